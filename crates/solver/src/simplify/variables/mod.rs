//! Techniques that remove a variable with all its clauses.

mod candidates;
mod definition;
pub(super) mod eliminate;
