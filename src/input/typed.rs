//! Files whose columns have their types already, so that nothing is detected.

use super::format::Format;
use super::messages::{Messages, listed, quoted};
use super::source::Source;
use super::table::Table;
use super::{data_frame, parquet};
use crate::error::Result;

pub(super) fn is_typed(source: &Source) -> bool {
    [parquet::START, data_frame::START].iter().any(|start| source.bytes().starts_with(start))
}

pub(super) fn read(source: &Source, format: &Format, messages: &mut Messages) -> Result<Table> {
    let is_parquet = source.bytes().starts_with(parquet::START);
    let columns = if is_parquet { parquet::read(source)? } else { data_frame::read(source)? };
    let file = source.name();
    let mut unread = Vec::from_iter(columns.iter().filter(|column| column.1.is_none()).map(|column| quoted(&column.0)));
    unread.dedup();
    if !unread.is_empty() {
        messages.notes.push(format!("{file}: columns of lists, records or bytes are not read: {}", listed(unread)));
    }
    // These may have carried over from a training file.
    let mut rest = format.clone();
    (rest.missing, rest.also_missing, rest.encoding, rest.first_rules) = Default::default();
    if rest != Format::default() {
        messages.warnings.push(format!("{file} has typed columns, so the flags that lay out a text file are ignored"));
    }
    Table::from_columns(file, columns.into_iter().filter_map(|(name, values)| Some((name, values?))).collect())
}
