//! Files whose columns have their types already, so that nothing is detected.

use super::format::Format;
use super::messages::Messages;
use super::source::Source;
use super::table::Table;
use super::{data_frame, parquet};
use crate::error::Result;

pub(super) fn is_typed(source: &Source) -> bool {
    [parquet::START, data_frame::START].iter().any(|start| source.bytes().starts_with(start))
}

pub(super) fn read(source: &Source, format: &Format, messages: &mut Messages) -> Result<Table> {
    let is_parquet = source.bytes().starts_with(parquet::START);
    let columns = if is_parquet { parquet::read(source, messages)? } else { data_frame::read(source)? };
    // These may have carried over from a training file.
    let mut rest = format.clone();
    (rest.missing, rest.also_missing, rest.encoding, rest.first_rules) = Default::default();
    if rest != Format::default() {
        let file = source.name();
        messages.warnings.push(format!("{file} has typed columns, so the flags that lay out a text file are ignored"));
    }
    Table::from_columns(source.name(), columns)
}
