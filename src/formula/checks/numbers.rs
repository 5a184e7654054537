//! Numeric columns that are no quantities, or hold some cells that are none.

use std::collections::HashSet;

use super::shapes::{is_code_name, is_id_name};
use super::text::NUMERIC_LEVELS;
use crate::input::messages::Example;
use crate::input::{Cells, Column, Decimal, Table};
use crate::ranks::{Distinct, Ranks};

/// The first rows rule out nearly every column, and fewer rows show no pattern.
const HEAD: usize = 20;

/// The different values, ascending.
pub(super) fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

fn is_whole(value: f64) -> bool {
    value == value as i64 as f64
}

/// Why a column's numbers are only labels.
pub(super) enum Label {
    /// Its name says so, and every row has its own.
    Id,
    /// Its name says so, and values repeat.
    SharedId,
    /// A year or a rank looks the same.
    RowNumbers,
    Postcodes,
    /// Such as 20240131.
    Dates(f64),
    /// Lists such as "1,2", read as decimals.
    Choices(f64),
}

pub(super) fn label(column: &Column, table: &Table) -> Option<Label> {
    let (ranks, head) = (&table.ranks, table.head(column, HEAD));
    let own = || distinct(table.numbers(column).iter().copied());
    if column.decimal() == Some(Decimal::Comma) && head.iter().copied().all(is_choice) {
        let own = Some(own()).filter(|own| ranks.all(own.iter().copied().all(is_choice)))?;
        return choices(&distinct(ranks.concat(own).into_iter())).map(Label::Choices);
    }
    if !head.iter().all(|&value| value.is_nan() || is_whole(value)) {
        return None;
    }
    if head.len() == HEAD && head.iter().all(|&value| value.is_nan() || is_date(value)) {
        let own = own();
        if ranks.all(own.iter().copied().all(is_date))
            && let Distinct { count: 3.., low, .. } = ranks.distinct(&own)
        {
            return Some(Label::Dates(low));
        }
    }
    let numbers_rows = |values: Distinct, len: usize| {
        len >= HEAD && values.count >= len && values.high - values.low < ranks.count(table.n_input_rows) as f64
    };
    let is_padded = column.spelling.as_ref().is_some_and(|spelling| spelling.padded.is_some());
    let (has_id_name, is_code) = (is_id_name(&column.name), is_padded || is_code_name(&column.name));
    if !(has_id_name || is_code || numbers_rows(Ranks::default().distinct(&distinct(head.into_iter())), HEAD)) {
        return None;
    }
    let (own, n_rows) = (own(), table.total());
    let all = ranks.distinct(&own);
    let is_each_own = all.count > NUMERIC_LEVELS && all.count + column.gaps.count == n_rows;
    match () {
        _ if !ranks.all(own.iter().copied().all(is_whole)) => None,
        _ if has_id_name && is_each_own => Some(Label::Id),
        _ if has_id_name && all.count > NUMERIC_LEVELS => Some(Label::SharedId),
        _ if numbers_rows(all, n_rows) => Some(Label::RowNumbers),
        _ => (is_code && all.count > 2).then_some(Label::Postcodes),
    }
}

/// Whether a number spells a year, a month and a day.
fn is_date(value: f64) -> bool {
    let (year, month, day) = (value as u64 / 10_000, value as u64 / 100 % 100, value as u64 % 100);
    is_whole(value) && (1900..2100).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day)
}

/// Whether a number could be a small choice, or two of them with a comma between.
fn is_choice(value: f64) -> bool {
    value.is_nan() || ((0.0..10.0).contains(&value) && ((value * 10.0).round() / 10.0 == value))
}

/// One of the lists, if the values, of which each `is_choice`, are choices of one or two of a few answers, in ascending order.
/// Measurements would also have the likes of 2,1, and ratings in halves only the likes of 2,5.
fn choices(values: &[f64]) -> Option<f64> {
    let lists = || values.iter().copied().filter(|&value| !is_whole(value));
    let second = |value: f64| (value.fract() * 10.0).round();
    let highest = values.last()?.floor().max(lists().count() as f64);
    let are_lists = lists().all(|value| value > 1.0 && second(value) > value.floor() && second(value) <= highest + 1.0)
        && lists().any(|value| second(value) != 5.0);
    lists().next().filter(|_| are_lists)
}

/// Such as -999, 9998, 88, -999.9 or -1: what surveys and instruments write for a missing value.
#[inline]
fn is_missing_code(value: f64) -> bool {
    const FRACTIONAL: [f64; 6] = [99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99];
    let size = value.abs();
    if size < 7.0 {
        return value == -1.0;
    }
    let (whole, mut nines) = (size as u64, 9);
    while nines < whole && nines < 1 << 40 {
        nines = 10 * nines + 9;
    }
    // 97 to 99, 77, 88, and their longer forms.
    let is_near = nines.wrapping_sub(whole) <= 2 || 9 * whole == 8 * nines || 9 * whole == 7 * nines;
    whole < 1 << 40 && is_near && (whole as f64 == size || FRACTIONAL.contains(&size))
}

/// A column's codes for a missing value, with the first cell and the count of those that hold one.
pub(super) struct Codes {
    pub values: Vec<f64>,
    pub first: Example,
    pub count: usize,
    /// Of the other cells.
    pub range: (f64, f64),
}

/// The columns that hold a value which looks like a code and lies far from their other values.
pub(super) fn missing_codes(table: &Table) -> Vec<(&Column, Codes)> {
    // Only a column's extremes can lie far from the rest, and those of a file's columns are known.
    let is_candidate = |column: &&Column| match (&column.cells, &column.spelling) {
        (Cells::Sparse(_), Some(spelling)) => {
            is_missing_code(spelling.extremes.0) || is_missing_code(spelling.extremes.1)
        }
        (cells, _) => matches!(cells, Cells::Dense(_)),
    };
    let mut seen = HashSet::new();
    let candidates = table.columns.iter().filter(is_candidate).filter(|column| seen.insert(&column.name));
    candidates.filter_map(|column| Some((column, codes(&table.numbers(column), table)?))).collect()
}

/// For a later file that is too short to show its columns' ranges: the codes that lie far from training, whose mean
/// and standard deviation `trained` gives for a column's name.
pub(super) fn codes_far_from_training<'a>(
    table: &'a Table,
    trained: impl Fn(&str) -> Option<(f64, f64)>,
) -> Vec<(&'a Column, Example)> {
    const FAR_SDS: f64 = 6.0;
    let first_code = |column: &'a Column| {
        let values = matches!(column.cells, Cells::Sparse(_) | Cells::Dense(_)).then(|| table.numbers(column))?;
        let (mean, sd) = values.iter().any(|&value| is_missing_code(value)).then(|| trained(&column.name))??;
        let at = values.iter().position(|&value| is_missing_code(value) && (value - mean).abs() > FAR_SDS * sd)?;
        Some(Example::new(table.line(at), &values[at].to_string()))
    };
    let columns = if table.total() < HEAD { &table.columns[..] } else { &[] };
    let firsts = table.ranks.merge_each(columns.iter().map(first_code).collect(), Option::or);
    columns.iter().zip(firsts).filter_map(|(column, first)| Some((column, first?))).collect()
}

fn codes(values: &[f64], table: &Table) -> Option<Codes> {
    let (mut low, mut high, mut found, mut some) = (f64::INFINITY, f64::NEG_INFINITY, Vec::new(), Vec::new());
    for &value in values.iter().filter(|value| !value.is_nan()) {
        let list = if is_missing_code(value) { &mut found } else { &mut some };
        if list.len() < HEAD && !list.contains(&value) {
            list.push(value);
        }
        if !is_missing_code(value) {
            (low, high) = (low.min(value), high.max(value));
        }
    }
    let ranks = &table.ranks;
    let (low, high) = ranks.merge((low, high), |a, b| (a.0.min(b.0), a.1.max(b.1)));
    let [found, some] = [found, some].map(|list| distinct(ranks.concat(list).into_iter()));
    // The small ones are ordinary values too, and must recur or have the wrong sign.
    let count = |code: f64| ranks.count(values.iter().filter(|&&value| value == code).count());
    let is_apart = |&code: &f64| match code {
        -1.0 => low > 1.0 && some.len() >= 5,
        ..0.0 => (low >= 0.0 && (code <= -9.0 || found.contains(&-9.0))) || low - code > high - low,
        ..90.0 => code - high >= high - low && count(code) >= 3 && code != 7.0 && code != 8.0,
        _ => code - high > high - low,
    };
    let apart: Vec<f64> = found.iter().copied().filter(is_apart).collect();
    let first = values.iter().position(|value| apart.contains(value));
    let first = ranks.first(first.map(|i| Example::new(table.line(i), &values[i].to_string())));
    let first = first.filter(|_| some.len() >= 2 && table.total() >= HEAD)?;
    let count = apart.iter().copied().map(count).sum();
    let others = found.iter().filter(|code| !apart.contains(code));
    let range = others.fold((low, high), |(low, high), &value| (low.min(value), high.max(value)));
    Some(Codes { values: apart, first, count, range })
}
