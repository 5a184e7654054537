//! Recognises a table of frequencies, each of whose rows would count as one observation.

use std::collections::HashSet;

use super::numbers::distinct;
use super::text::NUMERIC_LEVELS;
use crate::formula::description::Description;
use crate::formula::frame::Frame;
use crate::formula::response::is_count;
use crate::input::{Column, Want};

const NAMES: [&str; 10] = ["freq", "frequency", "count", "counts", "n", "cases", "number", "num", "total", "weight"];
/// A table of two factors has at least these.
const MIN_ROWS: usize = 4;
/// Without a telling name, more rows must show the pattern.
const MIN_UNNAMED_ROWS: usize = 12;

/// The names in a header that a column of frequencies might have.
pub(super) fn is_frequency_name(name: &str) -> bool {
    NAMES.iter().any(|known| name.eq_ignore_ascii_case(known))
}

/// The column of frequencies, where the model gives it no such part. `named` have a telling name, and may be unread.
///
/// In such a table the other columns have few values, and no two rows agree in all of them, though many agree in
/// all but the response.
pub(super) fn find<'a>(description: &Description, named: &'a [String], frame: &'a Frame) -> Option<&'a str> {
    let (outcome, table) = (&description.outcome, &frame.table);
    let response = frame.find(outcome.value.as_column()?, Want::Any)?;
    if outcome.weights.is_some() || outcome.trials.is_some() || !description.offsets.is_empty() {
        return None;
    }
    let holds_counts =
        |column: &Column| column.text().is_none() && (0..table.len()).all(|i| is_count(table.number(column, i)));
    let named =
        named.iter().find(|name| **name != response.name && frame.find(name, Want::Any).is_none_or(holds_counts));
    let mut numeric = table.columns.iter().filter(|column| column.text().is_none() && column.name != response.name);
    let (name, min_rows) = match (named, numeric.next(), numeric.next()) {
        // R's name for it, which stays telling when the model uses only some of the table's factors.
        (Some(name), ..)
            if name == "Freq" && table.columns.iter().all(|one| one.name == *name || has_few(one, frame)) =>
        {
            return Some(name);
        }
        (Some(name), ..) => (name, MIN_ROWS),
        (None, Some(only), None) if response.text().is_some() && holds_counts(only) => (&only.name, MIN_UNNAMED_ROWS),
        _ => return None,
    };
    let others = || table.columns.iter().filter(|column| column.name != *name && column.name != response.name);
    let cell = |column: &Column, i: usize| {
        column.text().map_or_else(|| table.number(column, i).to_bits(), |text| text.codes[i].into())
    };
    let (mut rows, mut cells) = (HashSet::new(), HashSet::new());
    if table.len() < min_rows || !others().chain([response]).all(|column| has_few(column, frame)) {
        return None;
    }
    for i in 0..table.len() {
        let key: Vec<u64> = others().map(|column| cell(column, i)).collect();
        if !rows.insert((key.clone(), cell(response, i))) {
            return None;
        }
        cells.insert(key);
    }
    // Matched pairs have that shape too, but each pair has a level of its own.
    let is_crossed = min_rows == MIN_ROWS || others().count() > 1;
    (is_crossed && 2 * rows.len() >= 3 * cells.len()).then_some(name)
}

/// Judged by the first rows.
fn has_few(column: &Column, frame: &Frame) -> bool {
    let head = (0..frame.len().min(200)).map(|i| frame.table.number(column, i));
    column.text().is_some() || distinct(head).len() <= NUMERIC_LEVELS
}
