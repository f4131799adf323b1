//! The engine as an incremental job's lane runs it: one problem and one search for all queries.

use crate::link::{Done, Hinted, Link, Proof, Silent, Step};
use crate::options::Options;
use crate::problem::{Problem, increment::add_increment, load::load};
use crate::search::Search;
use crate::simplify::Simplifier;
use crate::state::{Archive, Removed};
use std::convert::Infallible;
use vouchsat_engine::{Formula, Lane, Query, Reply, Statistics};

/// Like `Native::solve_queries`, with any options.
pub fn solve_queries(options: &Options, lane: &mut dyn Lane) -> Statistics {
    if lane.is_checked() {
        solve_with(options, Link::<Hinted>::new(lane, u64::MAX))
    } else {
        solve_with(options, Link::<Silent>::new(lane, u64::MAX))
    }
}

fn solve_with<P: Proof>(options: &Options, link: Link<P>) -> Statistics {
    let (mut problem, mut query) = (Problem::new(link, options), Query::default());
    let Err(done) = reply_until_refuted(&mut problem, &mut query, options);
    if done == Done::Refuted {
        let hints = Vec::from_iter(P::ENABLED.then_some(problem.link.empty_clause()));
        loop {
            problem.link.reply(Reply::Unsatisfiable { failed: &[], hints: &hints });
            if !problem.link.next_query(&mut query) {
                break;
            }
        }
    }
    problem.link.report()
}

fn reply_until_refuted(
    problem: &mut Problem<impl Proof>,
    query: &mut Query,
    options: &Options,
) -> Step<Infallible> {
    load(problem, &Formula::new(0, Vec::new()).expect("no clause is a formula"))?;
    let mut simplifier = Simplifier::new(Removed::ForNow(Archive::default()));
    let mut search = Search::new(problem, options)?;
    while problem.link.next_query(query) {
        let Removed::ForNow(archive) = &mut simplifier.removed else { unreachable!("see above") };
        add_increment(problem, archive, query)?;
        search.assume(problem, &query.assumptions, options)?;
        let Err(done) = search.resume(problem, &mut simplifier, options);
        match done {
            Done::Satisfied => {
                let mut model = problem.link.names.values(&problem.trail);
                simplifier.removed.extend(&mut model);
                problem.link.reply(Reply::Satisfiable(&model));
            }
            Done::Contradicted => {
                let (failed, hints) = search.assumptions.explain(problem);
                problem.link.reply(Reply::Unsatisfiable { failed: &failed, hints: &hints });
            }
            Done::Withdrawn => {}
            Done::Refuted | Done::Stopped => return Err(done),
        }
        search.retract(problem);
    }
    Err(Done::Stopped)
}
