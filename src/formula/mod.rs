//! Reads files, encodes columns and holds the rows that a model sees.
//!
//! A `Source` is decoded to text, which `table` or `libsvm` parses into `Records`. `prepare` splits
//! those and learns an `Encoding` from the training part, which turns records into `Rows`.

mod encoding;
mod labels;
mod levels;
mod libsvm;
mod limits;
mod messages;
mod names;
mod number;
mod prepare;
mod records;
mod rows;
mod selection;
mod source;
mod standardise;
pub(crate) mod synthetic;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod workbook;

pub(crate) use encoding::{Encoded, Encoding, Groups, Predictor};
pub(crate) use labels::Labels;
pub(crate) use prepare::{Prepared, Split, prepare};
pub(crate) use records::Form;
pub(crate) use rows::{Csr, GroupTerm, Rows};
pub(crate) use selection::{Decimal, Delimiter, Format, Selection};
pub(crate) use source::Source;
pub(crate) use table::{Numbers, read_numbers};
