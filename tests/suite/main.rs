//! The product as its users meet it: real programs, pipes and launchers. One test program, so that
//! the engines are linked once.

mod api;
#[cfg(feature = "mpi")]
mod cluster;
mod command_line;
mod confirming;
mod deterministic;
mod differential;
mod drat;
mod endings;
mod experiments;
mod faults;
#[cfg(feature = "mpi")]
mod hosts;
mod incremental;
mod inheritance;
mod inputs;
mod limits;
mod presolving;
mod proofs;
mod slurm;
mod solving;
mod standing_in;
mod streams;
mod support;
mod trust;
