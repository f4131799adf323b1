//! A simulation of sharing at sizes that no test machine has: `cargo bench --bench sharing -- CNF`.
//!
//! It records the exports of real lanes on one formula, and plays them to the real merge and filter
//! code of every rank, on a simulated clock and a network without delay. Each simulated lane shifts
//! its recording's variables by its own amount, so hardly any clause is a duplicate: the worst case
//! for volume.

use std::collections::VecDeque;
use std::error::Error;
use std::time::{Duration, Instant};
use vouchsat_engine::{Answer, Engine, Formula, Lane, Literal, LocalId, Variant};
use vouchsat_parser::Dimacs;
use vouchsat_protocol::Signature;
use vouchsat_sharing::{
    Clauses, Exchange, MAX_GLUE, MAX_LENGTH, SharedClause, SharedId, Step, Tree,
};

const TICK: Duration = Duration::from_millis(10);
const RECORDED_TICKS: usize = 300;
const RECORDINGS: u32 = 4;

/// Epochs reach their full length within the warm-up.
const WARM_UP_TICKS: u32 = 1400;
const MEASURED_TICKS: u32 = 400;

/// Ranks, and lanes per rank.
const JOBS: [(usize, usize); 5] = [(2, 1), (2, 38), (4, 38), (16, 38), (64, 38)];

/// One lane's exports, by tick.
type Recording = Vec<Vec<Vec<Literal>>>;

struct Recorder {
    start: Instant,
    ticks: Recording,
}

impl Recorder {
    fn tick(&self) -> usize {
        self.start.elapsed().div_duration_f64(TICK) as usize
    }
}

impl Lane for Recorder {
    fn is_checked(&self) -> bool {
        false
    }

    fn is_sharing(&self) -> bool {
        true
    }

    fn derive(&mut self, _: &[Literal], _: &[LocalId]) -> LocalId {
        0
    }

    fn delete(&mut self, _: LocalId) {}

    fn wants(&self, length: usize, glue: u32) -> bool {
        length <= MAX_LENGTH && glue <= MAX_GLUE
    }

    fn export(&mut self, _: LocalId, literals: &[Literal]) {
        let tick = self.tick().min(RECORDED_TICKS - 1);
        self.ticks[tick].push(literals.to_vec());
    }

    fn next_import(&mut self) -> Option<&[Literal]> {
        None
    }

    fn import(&mut self) -> LocalId {
        unreachable!("no clause was shown")
    }

    fn poll(&mut self, _: u64) -> bool {
        self.tick() >= RECORDED_TICKS
    }

    fn conclude(&mut self, _: Answer) {
        panic!("the formula was solved before the recording was over; take a harder one");
    }
}

/// What a lane offers in one tick, within the rank's export limit.
fn exports(
    recordings: &[Recording],
    lane: usize,
    tick: u32,
    limit: usize,
    variables: u32,
) -> Clauses {
    let round = tick as usize / RECORDED_TICKS;
    let shift = fastrand::Rng::with_seed((lane * 100 + round) as u64).u32(..variables);
    let shifted = |&literal: &Literal| {
        literal.signum() * (1 + (literal.unsigned_abs() + shift) % variables) as Literal
    };
    let mut clauses = Clauses::default();
    for recorded in
        &recordings[lane % recordings.len()][(tick as usize + 7 * lane) % RECORDED_TICKS]
    {
        if recorded.len() <= limit {
            let mut literals: Vec<Literal> = recorded.iter().map(shifted).collect();
            literals.sort_unstable();
            let id = SharedId { lane: lane as u32, serial: tick };
            clauses.push(SharedClause { id, signature: Signature::default(), literals: &literals });
        }
    }
    clauses
}

#[derive(Clone, Copy, Default)]
struct Load {
    bytes: usize,
    cpu: Duration,
}

impl Load {
    fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.cpu += start.elapsed();
        result
    }
}

fn simulate(
    recordings: &[Recording],
    variables: u32,
    ranks: usize,
    lanes: usize,
) -> Result<(), Box<dyn Error>> {
    let mut exchanges: Vec<_> =
        (0..ranks).map(|rank| Exchange::new(Tree { rank, ranks }, lanes, variables)).collect();
    let (mut loads, mut first_epoch) = (vec![Load::default(); ranks], 0);
    for tick in 0..WARM_UP_TICKS + MEASURED_TICKS {
        if tick == WARM_UP_TICKS {
            loads.fill(Load::default());
            first_epoch = exchanges[0].epoch();
        }
        let (now, mut steps) = (TICK * tick, VecDeque::<(usize, Step)>::new());
        for (rank, exchange) in exchanges.iter_mut().enumerate() {
            for lane in 0..lanes {
                let offer = exports(
                    recordings,
                    lane * ranks + rank,
                    tick,
                    exchange.export_limit(),
                    variables,
                );
                loads[rank].time(|| exchange.offer(lane, &offer));
            }
            steps.push_back((rank, loads[rank].time(|| exchange.tick(now))));
        }
        while let Some((from, step)) = steps.pop_front() {
            for (to, bytes) in step.messages {
                [from, to].into_iter().for_each(|rank| loads[rank].bytes += bytes.len());
                steps.push_back((to, loads[to].time(|| exchanges[to].receive(from, &bytes, now))?));
            }
        }
    }
    let (epochs, seconds) =
        (f64::from(exchanges[0].epoch() - first_epoch), (TICK * MEASURED_TICKS).as_secs_f64());
    let kib = loads.iter().map(|load| load.bytes).max().unwrap_or(0) as f64 / 1024.0;
    let ms = loads.iter().map(|load| load.cpu).max().unwrap_or_default().as_secs_f64() * 1e3;
    let (all, epoch_ms) = (ranks * lanes, 1e3 * seconds / epochs);
    let per_epoch = format!("{:.0} | {:.2}", kib / epochs, ms / epochs);
    println!(
        "| {all} | {ranks} | {epoch_ms:.0} | {per_epoch} | {:.0} | {:.1} |",
        kib / seconds,
        ms / seconds
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) else {
        println!("usage: cargo bench --bench sharing -- CNF");
        return Ok(());
    };
    let (size, literals) = Dimacs::open(path.as_ref(), false)?.read_all()?;
    let formula = Formula::new(size.variables, literals).ok_or("the parser gave no formula")?;
    let record = |index| {
        let mut recorder =
            Recorder { start: Instant::now(), ticks: vec![Vec::new(); RECORDED_TICKS] };
        vouchsat_solver::Native.solve(
            &formula,
            Variant { index, seed: index.into() },
            &mut recorder,
        );
        recorder.ticks
    };
    let recordings: Vec<Recording> = (0..RECORDINGS).map(record).collect();
    println!("Simulated. Bytes sent and received, and CPU time, of the busiest rank.\n");
    println!(
        "| lanes | ranks | epoch ms | KiB per epoch | CPU ms per epoch | KiB per s | CPU ms per s |"
    );
    println!("{}|", "| --- ".repeat(7));
    JOBS.into_iter()
        .try_for_each(|(ranks, lanes)| simulate(&recordings, size.variables, ranks, lanes))
}
