//! No fault outside the trusted programs makes a false answer. `QUERY_FAULTS` and `MPI_QUERY_FAULTS`
//! set how many must fire.

use super::script::{EAGER, Script, answers};
use crate::faults::{Launch, all_are_noticed, opposite_units};
use crate::support::{ENGINES, KEY};
use fastrand::Rng;
use vouchsat_formulas::Cnf;
use vouchsat_protocol::directive::Literals;
use vouchsat_sharing::SharedId;
use vouchsat_signing::Key;

/// With the `remote-` ones the first lane is idle, so each answer has crossed the network.
const FAULTS: [&str; 12] = [
    "query-assumption",
    "query-increment",
    "query-model",
    "query-short-model",
    "query-refutation",
    "query-not-assumed",
    "query-failed",
    "remote-literal",
    "remote-increment",
    "remote-assumption",
    "remote-other-query",
    "remote-reply",
];

/// As that of one-shot jobs. The answers before a refusal are true.
fn trial(seed: u64, fault: &str, launch: Launch) -> Option<&'static str> {
    let random = &mut Rng::with_seed(seed);
    let (script, engine) = (Script::random(random, 12), ENGINES[random.usize(..ENGINES.len())]);
    let (sandbox, launch) = (script.sandbox(), launch(random.usize(2..4)));
    // An engine's lie is of no interest if another lane is faster.
    let options = if fault.starts_with("remote") { EAGER } else { "--set start_after=1000000000" };
    let run = sandbox.run(&format!(
        "FAULT={fault} FAULT_SEED={seed} FAULT_MARKER=fired {launch} faulty -t 1 --engine {engine} {options} f.icnf"
    ));
    let (fired, is_refused) = (sandbox.path("fired").exists(), run.stderr.contains("check failed"));
    if is_refused {
        assert!(fired && run.status == Some(3) && run.stderr.contains("rank "), "{run:#?}");
        script.judge(&answers(&run.stdout));
    } else {
        script.assert_answered(&sandbox, &run);
    }
    fired.then_some(if is_refused { "refused" } else { "true verdict" })
}

#[test]
fn faults_in_queries_never_give_a_wrong_answer() {
    all_are_noticed(&FAULTS, "QUERY_FAULTS", trial);
}

#[cfg(feature = "mpi")]
#[test]
fn faults_in_queries_under_mpi_never_give_a_wrong_answer() {
    use crate::{faults::campaign, support};
    let wanted = support::rounds("MPI_QUERY_FAULTS", 10);
    let tally = campaign(&FAULTS[7..], wanted, support::mpirun, trial);
    assert!(tally.keys().any(|&(_, outcome)| outcome == "refused"));
}

/// The second increment is unsatisfiable, and so implies the units that the rig slips in while the
/// first query runs.
#[test]
fn a_clause_from_a_later_increment_is_left_alone_or_refused() {
    let (cnf, contradiction) = (Cnf::pigeons(8), vec![vec![1], vec![-1]]);
    let mut signer = Key::new(KEY).formula_signer();
    signer.update(Literals::of(&[cnf.literals(), vec![1, 0, -1, 0]].concat()));
    let script = Script(vec![(cnf.clauses, vec![]), (contradiction, vec![])]);
    let mpi = cfg!(feature = "mpi").then(|| crate::support::mpirun(2));
    for launch in ["RIG_RANKS=2 exec".into()].into_iter().chain(mpi) {
        // A shared clause names its increment.
        for named in [2, 1] {
            let sandbox = script.sandbox();
            let id = SharedId { lane: 7, serial: named };
            sandbox.write("later", opposite_units(1, [id; 2], signer.finish()));
            let run = sandbox.run(&format!(
                "FAULT=foreign-clause FAULT_CLAUSE=later FAULT_MARKER=fired {launch} faulty -t 1 {EAGER} f.icnf"
            ));
            assert!(sandbox.path("fired").exists(), "{run:#?}");
            if named == 1 {
                run.assert_fails(3, &["refused imported clause", "does not match its signature"]);
            } else {
                script.assert_confirmed(&sandbox, &run.stdout);
            }
        }
    }
}

#[test]
fn an_engine_that_leaves_without_a_reply_or_panics_fails_the_job() {
    let sandbox = Script::pigeons(&[6]).sandbox();
    sandbox.run("FAULT=query-unanswered faulty -t 1 f.icnf").assert_fails(1, &["lane 0 gave up"]);
    sandbox.run("FAULT=panic faulty -t 1 f.icnf").assert_fails(1, &["lane 0 panicked"]);
    sandbox
        .run("FAULT=unsound-clause faulty -t 1 f.icnf")
        .assert_fails(3, &["rank 0, lane 0", "refused clause"]);
    sandbox.assert_nothing_is_left();
}

#[test]
fn even_an_unchecked_job_prints_no_false_model() {
    let sandbox = Script(vec![(vec![vec![-1, 2]], vec![1]); 30]).sandbox();
    for fault in ["query-model", "query-assumption"] {
        let run = sandbox.run(&format!("FAULT={fault} faulty -t 1 --no-check f.icnf"));
        assert!(run.status == Some(3) && run.stderr.contains("the model of rank 0"), "{run:#?}");
    }
}
