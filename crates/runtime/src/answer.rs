//! Carries a lane's answer back to the user's formula, and has it confirmed against that.

use crate::event::{Side, SignedFormula};
use crate::failure::Halt;
use crate::network::Claim;
use crate::presolving::Presolving;
use crate::roles::{engine_of, lane_number};
use crate::tools::Parser;
use crate::{Conclusion, Failure, Job};
use std::sync::Arc;
use vouchsat_engine::Answer;
use vouchsat_protocol::Signature;
use vouchsat_sharing::Tree;

/// An answer that is yet to be confirmed, and what it takes to do so.
pub(crate) struct Found {
    pub(crate) parser: Parser,
    /// The user's.
    pub(crate) formula: Arc<SignedFormula>,
    pub(crate) rank: usize,
    pub(crate) claim: Claim,
}

pub(crate) fn confirm(
    job: &Job,
    ranks: usize,
    Found { parser, formula: signed, rank, claim }: Found,
    presolving: Option<&mut Presolving>,
) -> Result<Conclusion, Halt> {
    let (formula, lane) = (&signed.formula, usize::from(claim.lane));
    let origin = format!("rank {rank}, lane {lane}");
    let mut answer = claim.model.map_or(Answer::Unsatisfiable, Answer::Satisfiable);
    // A missing certificate is put to the trusted programs as zeros, which they refuse.
    let mut certificate = job.check.then(|| Signature(claim.certificate.unwrap_or_default()));
    if claim.side == Side::Presolved {
        let unknown =
            || Failure::check(format!("{origin} answers for a formula that it was not sent"));
        let presolving = presolving.filter(|it| it.summary().is_some()).ok_or_else(unknown)?;
        (answer, certificate) = presolving.carry_back(job, answer, certificate, &origin)?;
    }
    if let Answer::Satisfiable(model) = &answer {
        let complete = model.len() == formula.variables() as usize;
        if !(complete && (job.check || formula.is_satisfied_by(model))) {
            return Err(Failure::check(format!("the model of {origin} is wrong")).into());
        }
    }
    if let Some(certificate) = certificate {
        parser.confirm(job, formula, &answer, certificate, &origin)?;
    }
    let engine = engine_of(job, lane_number(Tree { rank, ranks }, lane)).name();
    let key_is_stored = signed.run_key.is_none();
    Ok(Conclusion { answer, failed: Vec::new(), certificate, key_is_stored, rank, lane, engine })
}
