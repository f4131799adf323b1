//! Finds out whether `mpirun`, `mpiexec` or `srun` started this process, and joins the other ranks.

use vouchsat_runtime::{Failure, InProcess, Transport};

/// For whoever has a launcher's variables without wanting one job of several ranks.
const ALONE: &str = "to solve alone in each task, pass --no-mpi";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Launcher {
    rank: usize,
    /// Not every launcher says.
    ranks: Option<usize>,
    /// Whether the ranks are the tasks of a Slurm step, which need not be meant as one job.
    is_srun: bool,
    /// Whether there is a process manager to tell MPI of the other ranks.
    has_pmi: bool,
}

impl Launcher {
    pub(crate) fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok()?.parse().ok())
    }

    /// A batch script has `SLURM_PROCID` too, but only `srun` sets the size of a step. A step of
    /// one task, such as a shell under `srun --pty`, is no launch.
    fn from_variables(number: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        let read = |rank, size| Some((number(rank)?, Some(number(size)?)));
        let open_mpi = read("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE");
        let pmi = open_mpi.or(read("PMI_RANK", "PMI_SIZE"));
        let (step, pmix) = (read("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"), number("PMIX_RANK"));
        let (rank, ranks) = pmi.or(step).or(pmix.map(|rank| (rank, None)))?;
        // An `mpirun` inside a step sets variables of its own.
        let is_mpirun = open_mpi.is_some() || number("MPI_LOCALNRANKS").is_some();
        let is_srun = !is_mpirun && step == Some((rank, ranks));
        let has_pmi = pmi.is_some() || pmix.is_some();
        (!is_srun || ranks != Some(1)).then_some(Self { rank, ranks, is_srun, has_pmi })
    }

    /// Whether rank 0 says for this one why the ranks cannot join. Each task of a step may have a
    /// formula and a log of its own, so there all speak.
    pub(crate) fn is_spoken_for(self) -> bool {
        self.rank > 0 && !self.is_srun
    }
}

/// MPI takes a third of a second to start, so a job of one rank does without.
pub(crate) fn connect(launcher: Option<Launcher>) -> Result<Box<dyn Transport>, Failure> {
    match launcher {
        Some(launcher) if launcher.ranks != Some(1) => connect_mpi(launcher),
        _ => Ok(Box::new(InProcess::alone())),
    }
}

#[cfg(feature = "mpi")]
fn connect_mpi(launcher: Launcher) -> Result<Box<dyn Transport>, Failure> {
    const TIMEOUT: &str = "VOUCHSAT_NETWORK_TIMEOUT";
    const PLUGIN: &str = "give srun the `--mpi=pmix` or `--mpi=pmi2` that this MPI was built for \
                          (`srun --mpi=list` shows the choices)";
    // Only rank 0's counts.
    let timeout = std::env::var(TIMEOUT).ok().filter(|_| launcher.rank == 0);
    let patience = crate::quantities::seconds(timeout.as_deref().unwrap_or("60"))
        .map_err(|why| Failure::system(format!("{TIMEOUT}: {why}")))?;
    if !launcher.has_pmi {
        // Some libraries manage without. Others abort, which leaves us no chance to advise.
        vouchsat_protocol::tool::complain(&format!(
            "vouchsat: warning: srun started several tasks without PMI. If MPI fails to start, \
             {PLUGIN}; {ALONE}"
        ));
    }
    let mpi = vouchsat_mpi::Mpi::connect(patience).ok_or_else(|| {
        Failure::system(format!("cannot start MPI; check its installation, or, {ALONE}"))
    })?;
    match (launcher.ranks, mpi.tree().ranks) {
        (Some(started), joined) if started != joined => Err(Failure::system(format!(
            "the launcher started {started} ranks, but MPI joined {joined}; use the launcher of \
             {}, or {PLUGIN}; {ALONE}",
            mpi_version()
        ))),
        _ => Ok(Box::new(mpi)),
    }
}

#[cfg(not(feature = "mpi"))]
fn connect_mpi(_: Launcher) -> Result<Box<dyn Transport>, Failure> {
    Err(Failure::system(format!(
        "a launcher started several ranks, but this build has no MPI; build with \
         `--features mpi`, or, {ALONE}"
    )))
}

pub(crate) fn mpi_version() -> String {
    #[cfg(feature = "mpi")]
    return vouchsat_mpi::library_version();
    #[cfg(not(feature = "mpi"))]
    "none".into()
}

#[cfg(test)]
mod tests {
    use super::Launcher;

    fn detect(variables: &[(&str, usize)]) -> Option<(usize, Option<usize>)> {
        let number = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1);
        Launcher::from_variables(number).map(|launcher| (launcher.rank, launcher.ranks))
    }

    #[test]
    fn launchers_are_recognised_and_a_batch_script_is_not() {
        let step = [("SLURM_PROCID", 1), ("SLURM_STEP_NUM_TASKS", 2)];
        assert_eq!(detect(&step), Some((1, Some(2))));
        let nested = [step[0], step[1], ("OMPI_COMM_WORLD_RANK", 5), ("OMPI_COMM_WORLD_SIZE", 8)];
        assert_eq!(detect(&nested), Some((5, Some(8))));
        assert_eq!(detect(&[("PMI_RANK", 2), ("PMI_SIZE", 3)]), Some((2, Some(3))));
        assert_eq!(detect(&[("PMIX_RANK", 4)]), Some((4, None)));
        assert_eq!(detect(&[("SLURM_PROCID", 0), ("SLURM_NTASKS", 4)]), None);
    }

    #[test]
    fn a_step_of_one_task_is_no_launch_but_an_mpirun_inside_it_is() {
        let within = |more: &[(&str, usize)]| {
            detect(&[&[("SLURM_PROCID", 0), ("SLURM_STEP_NUM_TASKS", 1)], more].concat())
        };
        let (pmi, one) = ([("PMI_RANK", 0), ("PMI_SIZE", 1)], Some((0, Some(1))));
        assert_eq!([within(&[]), within(&pmi), within(&[("PMIX_RANK", 0)])], [None; 3]);
        assert_eq!(within(&[pmi[0], pmi[1], ("MPI_LOCALNRANKS", 1)]), one);
        assert_eq!(within(&[("OMPI_COMM_WORLD_RANK", 0), ("OMPI_COMM_WORLD_SIZE", 1)]), one);
        assert_eq!(within(&[("PMI_RANK", 0), ("PMI_SIZE", 3)]), Some((0, Some(3))));
    }
}
