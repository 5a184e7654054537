//! Delimited text. `cells` splits records, `layout` finds the table among them, and `scan` types its columns.

mod cells;
mod column;
mod layout;
mod scan;

pub(super) use layout::Layout;
pub(super) use scan::read;
