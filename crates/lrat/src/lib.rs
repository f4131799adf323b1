//! Checks an LRAT proof file, RAT steps included. Trusted for its own verdict only.
//!
//! It shares the clause store and unit propagation with the signing checker, and never opens the
//! key. RAT lives here alone: such a clause is not implied by the formula and must never be signed.
#![forbid(unsafe_code)]

mod rat;
mod reader;
mod verifier;

use reader::Reader;
use std::error::Error;
use std::sync::mpsc::sync_channel;
use verifier::Verifier;
use vouchsat_parser::{Dimacs, source::Source};

/// Succeeds if the uncompressed `proof` derives the empty clause from `formula`. What follows that
/// step is not looked at. One thread reads while this one checks.
pub fn verify(formula: Dimacs, proof: Source) -> Result<(), Box<dyn Error>> {
    let (sender, batches) = sync_channel(4);
    let mut reader = Reader::new(proof)?;
    std::thread::Builder::new().spawn(move || {
        while let Some(batch) = reader.next_batch() {
            if sender.send(batch).is_err() {
                break;
            }
        }
    })?;
    let mut verifier = Verifier::load(formula)?;
    for batch in batches {
        if verifier.check(&batch?)? {
            return Ok(());
        }
    }
    Err("the proof ends without deriving the empty clause".into())
}
