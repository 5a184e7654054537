//! Format 1, as commit 3b7dbf7 wrote it. Fields that no later release reads are left out.

mod auto;
pub(super) mod data;
pub(super) mod job;
pub(super) mod points;
pub(super) mod run;
