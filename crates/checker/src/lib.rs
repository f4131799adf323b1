//! Checks LRAT steps as they come, and signs what it has checked. Trusted.
//!
//! The invariant: every clause in the [`Store`] of a valid [`Checker`] is implied by the formula
//! whose signature it holds. Clauses enter by three doors only: loading, which ends in comparing
//! that signature; unit propagation over stored clauses; and a signature made under this invariant.

mod assignment;
mod machine;
mod refusal;
mod serve;
mod store;

pub use assignment::Assignment;
pub use machine::{Checker, Rules};
pub use refusal::Refusal;
pub use serve::{Arguments, Served, run, serve};
pub use store::{Code, Store, encode};
