//! The trusted programs as child processes, and the named pipes to them.

mod checkers;
mod child;
mod line;
mod notary;
mod parser;
mod pipes;
mod precheck;
mod run_key;

pub(crate) use checkers::{Checkers, load};
pub(crate) use line::{Cut, Line};
pub(crate) use notary::{Notary, Part};
pub(crate) use parser::Parser;
pub(crate) use pipes::Connection;
pub(crate) use precheck::{Frame, Precheck, Requests};
