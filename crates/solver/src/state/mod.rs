//! The engine's data structures.

mod arena;
mod database;
mod extension;
mod heap;
mod lists;
mod literal;
mod order;
mod phases;
mod propagate;
mod queue;
mod table;
mod trail;

pub(crate) use arena::{Arena, ClauseRef, MAX_GLUE, MAX_USED};
pub(crate) use database::{Database, Watch};
pub(crate) use extension::Extension;
pub(crate) use heap::Heap;
pub(crate) use lists::Lists;
pub(crate) use literal::{Lit, Var};
pub(crate) use order::Order;
pub(crate) use phases::Phases;
pub(crate) use propagate::{Conflict, propagate, propagate_within};
pub(crate) use table::{ByLit, ByVar, Renumbering, prefetch};
pub(crate) use trail::{Reason, Trail};
