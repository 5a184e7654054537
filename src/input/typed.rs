//! Files whose columns have their types already, so that nothing is detected.

use super::format::Format;
use super::in_memory::Values;
use super::messages::Messages;
use super::source::Source;
use super::table::Table;
use super::{data_frame, number, parquet};
use crate::error::Result;

pub(super) fn is_typed(source: &Source) -> bool {
    [parquet::START, data_frame::START].iter().any(|start| source.bytes().starts_with(start))
}

pub(super) fn read(source: &Source, format: &Format, messages: &mut Messages) -> Result<Table> {
    let is_parquet = source.bytes().starts_with(parquet::START);
    let mut columns = if is_parquet { parquet::read(source, messages)? } else { data_frame::read(source)? };
    let marks = [&format.missing[..], &format.also_missing].concat();
    if !marks.is_empty() {
        columns.iter_mut().for_each(|(_, values)| remove_marked(values, &marks));
    }
    // These may have carried over from a training file.
    let mut rest = format.clone();
    (rest.missing, rest.also_missing, rest.encoding, rest.first_rules) = Default::default();
    if rest != Format::default() {
        let file = source.name();
        messages.warnings.push(format!("{file} has typed columns, so the flags that lay out a text file are ignored"));
    }
    Table::from_columns(source.name(), columns)
}

fn remove_marked(values: &mut Values, marks: &[String]) {
    match values {
        Values::Numbers(numbers) => {
            let marks: Vec<f64> = marks.iter().filter_map(|mark| number::plain(mark)).collect();
            numbers.iter_mut().filter(|number| marks.contains(number)).for_each(|number| *number = f64::NAN);
        }
        Values::Text(cells) => cells.iter_mut().for_each(|cell| drop(cell.take_if(|cell| marks.contains(cell)))),
        Values::Categories { levels, codes, .. } => {
            let is_marked = |code: u32| levels.get(code as usize).is_some_and(|level| marks.contains(level));
            codes.iter_mut().for_each(|code| *code = code.filter(|&code| !is_marked(code)));
        }
        Values::Booleans(_) => {}
    }
}
