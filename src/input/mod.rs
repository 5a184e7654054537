//! Bytes to a table of typed columns.
//!
//! `read` runs the steps in order: `decode` gives UTF-8 text, `delimited` or `libsvm` finds the columns,
//! the caller says which of them it wants, and those are typed. `Table::from_columns` starts from memory instead.

mod data_frame;
mod decode;
mod delimited;
mod excerpt;
mod format;
mod in_memory;
pub(crate) mod levels;
pub(crate) mod libsvm;
pub(crate) mod limits;
mod lines;
pub(crate) mod messages;
pub(crate) mod names;
pub(crate) mod number;
mod parquet;
mod part;
mod read;
mod skip;
mod source;
mod sparse;
mod table;
mod typed;
pub(crate) mod units;
mod workbook;

pub(crate) use delimited::is_total;
pub(crate) use format::{Decimal, Delimiter, Format};
#[cfg(test)]
pub(crate) use in_memory::Values;
pub(crate) use read::{Data, Header, Hints, Numbers, open_part, read, read_numbers};
pub(crate) use skip::Lines;
pub(crate) use source::Source;
pub(crate) use sparse::Sparse;
pub(crate) use table::{Cells, Column, Libsvm, Request, Table, Text, Want};
