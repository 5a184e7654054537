//! The processes that share a job's rows, and what they work out together.
//!
//! A single process is the one rank of its job, and there every operation returns its input. So the code that reads
//! and encodes rows is written once, for any number of ranks.

mod agree;
mod launch;
mod link;
#[cfg(feature = "mpi")]
mod mpi;
mod tree;
mod wire;

pub(crate) use agree::Distinct;
pub(crate) use tree::Ranks;
pub(crate) use wire::{Reader, Writer, decode, encode};
