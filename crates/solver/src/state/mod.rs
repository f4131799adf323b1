//! The engine's data structures.

mod archive;
mod arena;
mod database;
mod heap;
mod hints;
mod lists;
mod literal;
mod order;
mod phases;
mod propagate;
mod queue;
mod reconstruction;
mod removed;
mod table;
mod tiers;
mod touched;
mod trail;

pub(crate) use archive::Archive;
pub(crate) use arena::{Arena, ClauseRef, MAX_GLUE, MAX_USED};
pub(crate) use database::{Database, Watch};
pub(crate) use heap::Heap;
pub(crate) use hints::Hints;
pub(crate) use lists::Lists;
pub(crate) use literal::{Lit, Var};
pub(crate) use order::Order;
pub(crate) use phases::Phases;
pub(crate) use propagate::{Conflict, propagate, propagate_within};
pub use reconstruction::Reconstruction;
pub(crate) use removed::Removed;
pub(crate) use table::{ByLit, ByVar, Renumbering, prefetch};
pub(crate) use tiers::{GlueUses, Tiers};
pub(crate) use touched::Touched;
pub(crate) use trail::{Reason, Trail};
