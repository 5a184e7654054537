//! Reads files, encodes columns and holds the rows that a model sees.

mod rows;

pub(crate) use rows::{Csr, Rows};
