//! Text columns that should not become indicators as they are: ids, dates, free text, damaged numbers.

use std::collections::HashMap;

use super::advice::Advice;
use super::shapes::{is_bin, is_date, is_decorated_number, list_of_choices};
use crate::input::levels::{Level, Levels};
use crate::input::messages::{counted, grouped, typed};
use crate::input::{Column, Decimal, number, units};

/// More levels than this become indicators only when the user asks.
const USUAL_LEVELS: usize = 100;
/// A column of words and more different numbers than this is no list of categories.
pub(super) const NUMERIC_LEVELS: usize = 12;

/// More different words than this are not all marks of a missing value.
const MAX_MARKERS: usize = 8;

/// Why a text column is not plainly a list of categories.
pub(super) enum Doubt {
    /// It was meant to be numbers.
    Damaged(String),
    /// An id, a date or free text.
    NoPredictor(String),
    ManyLevels(String),
}

fn numbers_and_words<'a>(column: &Column, levels: &'a Levels, allows_dress: bool) -> (Vec<&'a Level>, Vec<&'a Level>) {
    let decimal = column.decimal().unwrap_or(Decimal::Point);
    let is_amount =
        |text| units::undress(text).is_some_and(|cell| !cell.unit.is_empty()) && units::amount(text).is_some();
    let is_number = |text| number::written(text, decimal).is_some() || (allows_dress && is_amount(text));
    levels.all.iter().partition(|level| is_number(&level.first.text))
}

fn cells(levels: &[&Level]) -> usize {
    levels.iter().map(|level| level.count).sum()
}

pub(super) fn doubt(column: &Column, levels: &Levels, advice: Advice, first_rules: bool) -> Option<Doubt> {
    let word = column.first_word()?;
    let (numbers, words) = numbers_and_words(column, levels, !first_rules);
    let (n_levels, n_words, n_cells) = (levels.all.len(), cells(&words), cells(&words) + cells(&numbers));
    let mostly = |is: fn(&str) -> bool| 2 * words.iter().filter(|level| is(&level.first.text)).count() > n_levels;
    let is_rare = n_words == 1 || (10 * n_words < n_cells && !words.iter().all(|level| is_bin(&level.first.text)));
    let at_least = if levels.overflowed { "over " } else { "" };
    // A few of the ids in a column may happen to be all digits.
    let is_mostly_numbers = numbers.len() > NUMERIC_LEVELS && 2 * numbers.len() > words.len();
    if list_of_choices(levels).is_some() && n_levels <= USUAL_LEVELS && 2 * n_levels <= n_cells {
        None
    } else if words.is_empty() {
        Some(Doubt::Damaged(format!("it holds numbers, but {word} is not in the unit of the others; write them alike")))
    } else if is_mostly_numbers || (!numbers.is_empty() && is_rare) {
        let others = if n_words > 1 {
            format!(", nor are {at_least}{}", counted(n_words - 1, "more cell"))
        } else {
            String::new()
        };
        let hint = match units::amount(&word.text) {
            Some(_) => "it has the other decimal mark, or another unit".to_owned(),
            // One more try must be enough.
            None if words.len() <= MAX_MARKERS => {
                let words: Vec<String> = words.iter().map(|level| typed(&level.first.text)).collect();
                format!("for a missing value, say --also-missing {}", words.join(","))
            }
            None => "write them as numbers, or leave those cells empty".to_owned(),
        };
        Some(Doubt::Damaged(format!("it holds numbers, but {word} is not a finite number{others}; {hint}")))
    } else if n_levels > 1 && mostly(is_date) {
        let hint = "to use them, turn them into a number, such as days since a start";
        Some(Doubt::NoPredictor(format!("it holds dates or times, such as {word}; {hint}")))
    } else if n_levels > NUMERIC_LEVELS && mostly(is_decorated_number) {
        Some(Doubt::Damaged(format!("it holds numbers with signs or units, such as {word}; write them plainly")))
    } else if (n_levels > NUMERIC_LEVELS && 2 * n_levels > n_cells) || (n_levels > 4 && n_levels == n_cells) {
        let extent = match levels.overflowed {
            true => format!("over {} values", grouped(n_levels)),
            false => format!("{} values in {}", grouped(n_levels), counted(n_cells, "row")),
        };
        Some(Doubt::NoPredictor(format!("it looks like an id or free text, with {extent}, such as {word}")))
    } else if n_levels > USUAL_LEVELS {
        let (levels, group) = (grouped(n_levels), advice.group(&column.name));
        Some(Doubt::ManyLevels(format!(
            "it has {at_least}{levels} different values, such as {word}; {group} would pool them"
        )))
    } else {
        None
    }
}

/// What is odd about a column that becomes indicators all the same.
pub(super) fn caution(column: &Column, levels: &Levels) -> Option<String> {
    if let Some(list) = list_of_choices(levels) {
        return Some(format!(
            "it holds lists of choices, such as {list}, and each list became a level; give each choice a column"
        ));
    }
    let (numbers, words) = numbers_and_words(column, levels, false);
    if let (Some(number), Some(word)) = (numbers.first(), words.iter().find(|level| !is_bin(&level.first.text))) {
        return Some(format!(
            "it mixes numbers ({}) and words ({}), and each became a level",
            number.first, word.first
        ));
    }
    if let Some(level) = words.iter().find(|level| level.first.text.contains(['\n', '\r'])) {
        return Some(format!("the cell on line {} spans several lines; a stray quote may hide rows", level.first.line));
    }
    let mut spellings = HashMap::new();
    levels.all.iter().find_map(|level| {
        let other = spellings.insert(level.first.text.to_lowercase(), &level.first)?;
        Some(format!("{other} and {} differ only in case, and became separate levels", level.first))
    })
}
