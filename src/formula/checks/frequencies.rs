//! Recognises a table of frequencies, each of whose rows would count as one observation.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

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
    let holds_counts = |column: &Column| {
        column.text().is_none() && table.ranks.all((0..table.len()).all(|i| is_count(table.number(column, i))))
    };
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
    let n_rows = table.total();
    if n_rows < min_rows || !others().chain([response]).all(|column| has_few(column, frame)) {
        return None;
    }
    // Every rank hashes alike.
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let is_new = |i: usize| {
        let key = hasher.hash_one(Vec::from_iter(others().map(|column| cell(column, i))));
        cells.insert(key);
        rows.insert(hasher.hash_one((key, cell(response, i))))
    };
    let count = |keys: HashSet<u64>| table.ranks.count_distinct(&Vec::from_iter(keys));
    if !table.ranks.all((0..table.len()).all(is_new)) || count(rows) < n_rows {
        return None;
    }
    // Matched pairs have that shape too, but each pair has a level of its own.
    let is_crossed = min_rows == MIN_ROWS || others().count() > 1;
    (is_crossed && 2 * n_rows >= 3 * count(cells)).then_some(name)
}

/// Judged by the first rows.
fn has_few(column: &Column, frame: &Frame) -> bool {
    column.text().is_some() || distinct(frame.table.head(column, 200).into_iter()).len() <= NUMERIC_LEVELS
}
