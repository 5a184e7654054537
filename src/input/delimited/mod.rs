//! Delimited text. `quoting` and `cells` split records, `layout` finds the header among them, `margins` the first
//! and last data rows, and `scan` types the columns.

mod cells;
mod column;
mod decimals;
mod layout;
mod margins;
mod profile;
mod quoting;
mod scan;
mod seams;

pub(super) use layout::Layout;
pub(crate) use profile::is_total;
pub(super) use quoting::requoted;
pub(super) use scan::read;
pub(super) use seams::mend as mend_seams;
