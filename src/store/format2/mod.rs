//! Format 2: the types that differ from format 1.

mod data;
mod draws;
pub(super) mod job;
pub(super) mod run;
