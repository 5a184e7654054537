//! Format 2: the types that differ from format 1.

mod data;
pub(super) mod job;
pub(super) mod run;
