//! A transport that damages what it sends.

use crate::FAULT;
use crossbeam_channel::Receiver;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use vouchsat_protocol::{Signature, Verdict};
use vouchsat_runtime::{Tag, Transport};
use vouchsat_sharing::{Tree, transport::Message};
use vouchsat_signing::Key;

static FORMULAS_SENT: AtomicUsize = AtomicUsize::new(0);

pub struct Faulty(pub Box<dyn Transport>);

/// Where each clause of a sharing buffer starts: after the epoch, each is its length, 8 bytes of
/// ID, 16 of signature, and its literals.
fn clause_starts(buffer: &[u8]) -> Vec<usize> {
    let next = |&at: &usize| Some(at + 25 + 4 * usize::from(*buffer.get(at)?));
    std::iter::successors(Some(4), next).filter(|&at| at < buffer.len()).collect()
}

fn damage_clauses(bytes: &mut Vec<u8>) {
    let starts = clause_starts(bytes);
    if FAULT.name == "every-signature" {
        FAULT.strikes("every-signature", 1);
        starts.iter().for_each(|&at| bytes[at + 9] ^= 1);
    } else if FAULT.strikes("foreign-clause", 2) {
        bytes.extend(std::fs::read(std::env::var("FAULT_CLAUSE").unwrap()).unwrap());
    } else if !starts.is_empty() {
        let at = starts[FAULT.pick(starts.len())];
        let end = at + 25 + 4 * usize::from(bytes[at]);
        let fields =
            [("shared-id", 1..9), ("shared-signature", 9..25), ("shared-literal", 25..end - at)];
        for (name, field) in fields {
            if FAULT.strikes(name, 2) {
                // Mostly the low byte of a literal, or it would just be out of range.
                let low_byte = name == "shared-literal" && FAULT.pick(4) > 0;
                FAULT.flip_bit(&mut bytes[at..][if low_byte { 25..26 } else { field }]);
            }
        }
        if FAULT.strikes("buffer-cut", 2) {
            bytes.truncate(FAULT.pick(bytes.len()));
        } else if FAULT.strikes("buffer-garbled", 2) {
            let from = FAULT.pick(bytes.len());
            bytes[from..]
                .iter_mut()
                .take(1 + FAULT.pick(64))
                .for_each(|byte| *byte = FAULT.pick(256) as u8);
        }
    }
}

impl Transport for Faulty {
    fn tree(&self) -> Tree {
        self.0.tree()
    }

    fn send(&self, mut message: Message) {
        let (tag, bytes) = (message.tag, &mut message.bytes);
        if tag == Tag::Start as u8 {
            FORMULAS_SENT.fetch_add(1, Relaxed);
        }
        // Rank 0 sends each formula to all of its children before it sends the next.
        let is_g = FORMULAS_SENT.load(Relaxed) >= self.tree().children().len();
        let strikes = |name| {
            FAULT.strikes(name, 1) || (is_g && FAULT.strikes(&format!("presolved-{name}"), 1))
        };
        if tag == Tag::Clauses as u8 || tag == Tag::PresolvedClauses as u8 {
            damage_clauses(bytes);
            if FAULT.strikes("buffer-repeated", 2) {
                self.0.send(message.clone());
            }
        } else if tag == Tag::Literals as u8 && strikes("formula") {
            let literal = 4 * FAULT.pick(bytes.len() / 4);
            FAULT.flip_bit(&mut bytes[literal..literal + if FAULT.pick(4) > 0 { 1 } else { 4 }]);
        } else if tag == Tag::Plan as u8 && strikes("formula-signature") {
            FAULT.flip_bit(&mut bytes[..16]);
        } else if tag == Tag::Claim as u8 {
            // A claim is a flag and 16 bytes of certificate, the lane, a flag and the model, and
            // the formula that it is for.
            let has_model = bytes.get(18) == Some(&1);
            if FAULT.strikes("presolved-other-certificate", 1) {
                let other = Signature([FAULT.pick(256) as u8; 16]);
                let certificate = Key::load().unwrap().sign_result(other, Verdict::Unsatisfiable);
                bytes[1..17].copy_from_slice(&certificate.0);
                bytes.splice(18.., [0, 1]);
            } else if has_model && FAULT.strikes("presolved-model-as-refutation", 1) {
                bytes.splice(18.., [0, 1]);
            } else if FAULT.strikes("presolved-answer-for-f", 1) {
                *bytes.last_mut().unwrap() = 0;
            } else if FAULT.strikes("certificate", 1) {
                FAULT.flip_bit(&mut bytes[..17]);
            } else if FAULT.strikes("model", 1) {
                let at = 18 + FAULT.pick(bytes.len() - 18);
                bytes[at] ^= 1;
            }
        } else if (tag == Tag::Standing as u8 || tag == Tag::Answer as u8) && strikes("ticks") {
            FAULT.flip_bit(bytes);
        } else if tag == Tag::Hello as u8 && FAULT.strikes("version", 1) {
            bytes[1] = b'9';
        }
        if crate::queries::damage(tag, &mut message.bytes) {
            self.0.send(message);
        }
    }

    fn inbox(&self) -> &Receiver<Message> {
        self.0.inbox()
    }
}
