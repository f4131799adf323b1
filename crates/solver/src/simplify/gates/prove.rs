//! Proves a short clause by propagation and a few case splits. This gives congruence closure its
//! hints without any proof logic per kind of gate, and a conjecture that is wrong just fails.

use crate::link::{Proof, Step};
use crate::problem::Problem;
use crate::state::{ClauseRef, Lit, Reason, Var};
use vouchsat_engine::LocalId;

/// At level 0: adds the clause of `first` and `second`, which may be the same literal, if it
/// follows by splitting on `cases`. Returns whether the clause holds now.
pub(super) fn prove(
    problem: &mut Problem<impl Proof>,
    first: Lit,
    second: Lit,
    cases: &[Var],
) -> Step<bool> {
    if first == !second || problem.trail.value(first) > 0 || problem.trail.value(second) > 0 {
        return Ok(true);
    }
    let mut clause: Vec<Lit> =
        [first, second].into_iter().filter(|&lit| problem.trail.value(lit) == 0).collect();
    clause.dedup();
    let Some((&lit, rest)) = clause.split_first() else { return Ok(false) };
    // Both go on one level before any propagation, which then meets the conflict early.
    problem.trail.decide(!lit);
    rest.iter().for_each(|&other| problem.trail.assign(!other, 1, Reason::DECISION));
    let proved = refute(problem, &mut clause, cases)?;
    problem.retract(0);
    match (proved, &clause[..]) {
        (None, _) => return Ok(false),
        (Some(id), &[unit]) => problem.learn_unit(unit, id)?,
        (Some(id), _) => {
            problem.link.share(id, &clause, 1);
            problem.add_clause(&clause, id, None);
        }
    }
    Ok(true)
}

/// Derives `clause`, whose literals have been decided false.
fn refute(
    problem: &mut Problem<impl Proof>,
    clause: &mut Vec<Lit>,
    cases: &[Var],
) -> Step<Option<LocalId>> {
    if let Some(conflict) = problem.propagate(ClauseRef::NONE)? {
        return Ok(Some(problem.derive_from(clause, conflict)));
    }
    let Some(&var) = cases.iter().find(|&&var| problem.trail.is_free(var)) else {
        return Ok(None);
    };
    let (level, mut lemmas) = (problem.trail.level(), Vec::new());
    for lit in [var.lit(true), var.lit(false)] {
        problem.trail.decide(!lit);
        clause.push(lit);
        lemmas.extend(refute(problem, clause, cases)?);
        clause.pop();
        problem.retract(level);
    }
    let id = (lemmas.len() == 2).then(|| problem.link.derive(clause, &lemmas));
    lemmas.into_iter().for_each(|lemma| problem.link.delete(lemma));
    Ok(id)
}
