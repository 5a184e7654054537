//! Bytes to a table of typed columns.

pub(crate) use crate::formula::{Format, Numbers, Source, read_numbers};
