//! Checks LRAT steps as they come, and signs what it has checked. Trusted.
//!
//! The invariant: every clause in the [`Store`] of a valid [`Checker`] is implied by the formula
//! whose signature it holds. Clauses enter by four doors only: loading, which ends in comparing
//! that signature; an increment, which moves it on; unit propagation over stored clauses; and a
//! signature made under this invariant, for the formula as it is or as it was before an increment.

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
