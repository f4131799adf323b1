//! Faults of an incremental job: those named `query-` in an engine, and `remote-` between ranks.

use crate::FAULT;
use std::sync::Mutex;
use vouchsat_engine::{Queries, Query, Reply};
use vouchsat_runtime::Tag;

/// Changes what the engine hears.
pub fn mishear(query: &mut Query) {
    if !query.assumptions.is_empty() && FAULT.strikes("query-assumption", 3) {
        let at = FAULT.pick(query.assumptions.len());
        query.assumptions[at] *= -1;
    } else if !query.ids.is_empty() && FAULT.strikes("query-increment", 2) {
        (query.literals, query.ids) = Default::default();
    }
}

/// Changes what it says to `query`.
pub fn misreply(query: &Query, reply: Reply, lane: &mut dyn Queries) {
    match reply {
        Reply::Satisfiable(model) if FAULT.strikes("query-model", 3) => {
            let (mut model, at) = (model.to_vec(), FAULT.pick(model.len()));
            model[at] ^= true;
            lane.reply(Reply::Satisfiable(&model));
        }
        Reply::Satisfiable(model) if FAULT.strikes("query-short-model", 3) => {
            lane.reply(Reply::Satisfiable(&model[..model.len() - 1]));
        }
        Reply::Satisfiable(_) if FAULT.strikes("query-refutation", 3) => {
            lane.reply(Reply::Unsatisfiable { failed: &query.assumptions, hints: &[] });
        }
        // This clause is true, and its checker will sign it.
        Reply::Satisfiable(_) if FAULT.strikes("query-not-assumed", 3) => {
            lane.reply(Reply::Unsatisfiable { failed: &[1, -1], hints: &[] });
        }
        Reply::Unsatisfiable { failed: [_, rest @ ..], hints }
            if FAULT.strikes("query-failed", 2) =>
        {
            lane.reply(Reply::Unsatisfiable { failed: rest, hints });
        }
        honest => lane.reply(honest),
    }
}

/// Damages a message, and returns whether to send it.
pub fn damage(tag: u8, bytes: &mut Vec<u8>) -> bool {
    static LAST_REPLY: Mutex<Vec<u8>> = Mutex::new(Vec::new());
    if tag == Tag::Increment as u8 {
        if FAULT.strikes("remote-literal", 2) {
            let literal = i32::from_le_bytes(*bytes.first_chunk().unwrap());
            bytes[..4].copy_from_slice(&(-literal).to_le_bytes());
        }
        return !FAULT.strikes("remote-increment", 2);
    }
    // A call of a small job is a byte each for its number, the variables, the count of assumptions
    // and each of those. A reply starts with the number and the lane.
    if tag == Tag::Call as u8 && bytes.len() > 3 && FAULT.strikes("remote-assumption", 3) {
        bytes[3] = if bytes[3].is_multiple_of(2) { bytes[3] - 1 } else { bytes[3] + 1 };
    } else if tag == Tag::Reply as u8 {
        let last = std::mem::replace(&mut *LAST_REPLY.lock().unwrap(), bytes.clone());
        if last.first().is_some_and(|&query| query < bytes[0])
            && FAULT.strikes("remote-other-query", 3)
        {
            bytes.splice(1.., last[1..].iter().copied());
        } else if FAULT.strikes("remote-reply", 3) {
            FAULT.flip_bit(&mut bytes[2..]);
        }
    }
    true
}
