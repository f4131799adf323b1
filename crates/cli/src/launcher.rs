//! Finds out whether `mpirun`, `mpiexec` or `srun` started this process, and joins the other ranks.

use vouchsat_runtime::{Failure, InProcess, Transport};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Launcher {
    pub(crate) rank: usize,
    /// Not every launcher says.
    ranks: Option<usize>,
}

impl Launcher {
    pub(crate) fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok()?.parse().ok())
    }

    /// A batch script has `SLURM_PROCID` too, but only `srun` sets the size of a step.
    fn from_variables(number: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        let sized = [
            ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
            ("PMI_RANK", "PMI_SIZE"),
            ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
        ];
        let read = |(rank, size)| Some(Self { rank: number(rank)?, ranks: Some(number(size)?) });
        let unsized_launcher = || Some(Self { rank: number("PMIX_RANK")?, ranks: None });
        sized.into_iter().find_map(read).or_else(unsized_launcher)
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
    let patience = crate::arguments::seconds(&std::env::var(TIMEOUT).unwrap_or("60".into()))
        .map_err(|why| Failure::system(format!("{TIMEOUT}: {why}")))?;
    let mpi = vouchsat_sharing::mpi::Mpi::connect(patience)
        .ok_or_else(|| Failure::system("cannot start MPI; check its installation"))?;
    match (launcher.ranks, mpi.tree().ranks) {
        (Some(started), joined) if started != joined => Err(Failure::system(format!(
            "the launcher started {started} ranks, but MPI joined {joined}; use the launcher of \
             {}, or pass `--mpi=pmix` to srun",
            mpi_version()
        ))),
        _ => Ok(Box::new(mpi)),
    }
}

#[cfg(not(feature = "mpi"))]
fn connect_mpi(_: Launcher) -> Result<Box<dyn Transport>, Failure> {
    Err(Failure::system(
        "a launcher started several ranks, but this build has no MPI; build with \
         `--features mpi`, or run vouchsat without the launcher",
    ))
}

pub(crate) fn mpi_version() -> String {
    #[cfg(feature = "mpi")]
    return vouchsat_sharing::mpi::library_version();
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
}
