//! Incremental jobs: lanes and checkers live through many queries.
//!
//! ```text
//! file or guest ─► session ─► board ─► first lane ◄─► its checker
//!                   │  ▲                   │
//!                   │  └────── reply ──────┘
//!                   └─► the parser, for the certificate
//! ```
//! Most queries are easy, so only the job's first lane gets one at once. The other lanes, and other
//! ranks, are called when it has lasted; until that first happens they do not exist.

mod backlog;
mod crew;
mod deputy;
mod file;
mod guest;
mod session;

pub(crate) use deputy::Deputy;
pub(crate) use file::{Host, answer_all, check_options};
pub use guest::{Callbacks, Guest};
pub(crate) use session::Session;
