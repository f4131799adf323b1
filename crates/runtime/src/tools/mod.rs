//! The trusted programs as child processes, and the named pipes to them.

mod checkers;
mod child;
mod parser;
mod pipes;

pub(crate) use checkers::{Checkers, load};
pub(crate) use parser::Parser;
pub(crate) use pipes::Connection;
