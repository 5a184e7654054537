//! Finds the columns that should not become features as they are: ids, dates, free text, damaged numbers.

use std::collections::HashMap;

use super::column::{ColumnReader, Kind};
use crate::error::{Error, Result};
use crate::formula::levels::Level;
use crate::formula::limits::MAX_LEVELS;
use crate::formula::messages::{Messages, counted, grouped, quoted, typed};
use crate::formula::number;
use crate::formula::records::Records;
use crate::formula::selection::Decimal;

/// More levels than this become indicators only when the user asks.
const USUAL_LEVELS: usize = 100;
/// A column of words and more different numbers than this is no list of categories.
const NUMERIC_LEVELS: usize = 12;

/// Refuses all the doubtful text columns at once, so that one more try is enough.
pub(super) fn text_columns(columns: &[ColumnReader], file: &str, messages: &mut Messages) -> Result<()> {
    let (mut problems, mut names) = (Vec::new(), Vec::new());
    for column in columns.iter().filter(|column| column.kind == Kind::Text) {
        let name = quoted(&column.name);
        if column.fixed && column.levels.overflowed {
            let limit = grouped(MAX_LEVELS);
            return Err(Error::TooLarge(format!("{file}, column {name}: more levels than the limit of {limit}")));
        } else if column.fixed {
            continue;
        }
        match doubt(column) {
            Some(problem) => {
                problems.push(format!("{file}, column {name}: {problem}"));
                names.push(column.name.as_str());
            }
            None => {
                messages.warnings.extend(caution(column).map(|caution| format!("{file}, column {name}: {caution}")))
            }
        }
    }
    const SHOWN: usize = 10;
    if problems.is_empty() {
        return Ok(());
    } else if problems.len() > SHOWN {
        let more = format!("and {}", counted(problems.len() - SHOWN, "more column"));
        problems.splice(SHOWN.., [more]);
    }
    let names = names[..names.len().min(SHOWN)].iter().map(|name| typed(name)).collect::<Vec<_>>().join(",");
    let advice =
        format!("Correct the file, leave out with --drop {names}, or make indicators with --categorical {names}");
    let separator = if problems.len() == 1 { ". " } else { "\n" };
    Err(Error::Input(format!("{}{separator}{advice}", problems.join("\n"))))
}

fn numbers_and_words(column: &ColumnReader) -> (Vec<&Level>, Vec<&Level>) {
    let decimal = column.decimal.unwrap_or(Decimal::Point);
    column.levels.all.iter().partition(|level| number::written(&level.first.text, decimal).is_some())
}

fn cells(levels: &[&Level]) -> usize {
    levels.iter().map(|level| level.count).sum()
}

/// Why a text column is not plainly a list of categories.
fn doubt(column: &ColumnReader) -> Option<String> {
    let (numbers, words) = numbers_and_words(column);
    let (n_levels, n_words, n_cells) = (column.levels.all.len(), cells(&words), cells(&words) + cells(&numbers));
    let word = column.first_word.as_ref()?;
    let mostly = |is: fn(&str) -> bool| 2 * words.iter().filter(|level| is(&level.first.text)).count() > n_levels;
    let is_rare = n_words == 1 || (10 * n_words < n_cells && !words.iter().all(|level| is_bin(&level.first.text)));
    let at_least = if column.levels.overflowed { "over " } else { "" };
    if numbers.len() > NUMERIC_LEVELS || (!numbers.is_empty() && is_rare) {
        let others = if n_words > 1 {
            format!(", nor are {at_least}{}", counted(n_words - 1, "more cell"))
        } else {
            String::new()
        };
        let hint = match number::either(&word.text) {
            Some(_) => "it has the other decimal mark".to_owned(),
            None => format!("if it marks a missing value, say --missing {}", typed(&word.text)),
        };
        Some(format!("it holds numbers, but {word} is not a finite number{others}; {hint}"))
    } else if n_levels > 1 && mostly(is_date) {
        Some(format!("it holds dates or times, such as {word}; turn them into a number, such as days since a start"))
    } else if n_levels > NUMERIC_LEVELS && mostly(is_decorated_number) {
        Some(format!("it holds numbers with signs or units, such as {word}; write them plainly"))
    } else if (n_levels > NUMERIC_LEVELS && 2 * n_levels > n_cells) || (n_levels > 4 && n_levels == n_cells) {
        let (levels, cells) = (grouped(n_levels), counted(n_cells, "row"));
        let extent = if column.levels.overflowed {
            format!("over {levels} values")
        } else {
            format!("{levels} values in {cells}")
        };
        Some(format!("it looks like an id or free text, with {extent}, such as {word}"))
    } else if n_levels > USUAL_LEVELS {
        let (levels, name) = (grouped(n_levels), typed(&column.name));
        Some(format!("it has {at_least}{levels} different values, such as {word}; --group {name} would pool them"))
    } else {
        None
    }
}

/// What is odd about a column that becomes indicators all the same.
fn caution(column: &ColumnReader) -> Option<String> {
    let (numbers, words) = numbers_and_words(column);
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
    column.levels.all.iter().find_map(|level| {
        let other = spellings.insert(level.first.text.to_lowercase(), &level.first)?;
        Some(format!("{other} and {} differ only in case, and became separate levels", level.first))
    })
}

/// Such as 3+, <5 or 10-19.
fn is_bin(text: &str) -> bool {
    let is_whole = |text: &str| text.trim().parse::<u32>().is_ok();
    let open =
        text.strip_suffix('+').or_else(|| text.strip_prefix(['<', '>']).map(|rest| rest.trim_start_matches('=')));
    open.is_some_and(is_whole) || text.split_once('-').is_some_and(|(low, high)| is_whole(low) && is_whole(high))
}

/// Such as 2024-01-31, 31.1.24, 2024-01, 3 Jan 2024 or 12:30.
fn is_date(text: &str) -> bool {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let runs = |is_part: fn(char) -> bool| text.split(move |c| !is_part(c)).filter(|run| !run.is_empty());
    let digits: Vec<usize> = runs(|c| c.is_ascii_digit()).map(str::len).collect();
    let words: Vec<String> = runs(char::is_alphabetic).map(str::to_lowercase).collect();
    if words.iter().any(|word| word.len() >= 3 && MONTHS.iter().any(|month| month.starts_with(word))) {
        return !digits.is_empty() && words.len() <= 4;
    }
    let count = |mark| text.matches(mark).count();
    let starts_with_digit = text.starts_with(|c: char| c.is_ascii_digit());
    starts_with_digit
        && words.iter().all(|word| ["t", "z", "am", "pm", "utc"].contains(&word.as_str()))
        && match digits[..] {
            [1 | 2, 2, ..] if count(':') > 0 => true,
            [4, 2] | [2, 4] => count('-') + count('/') == 1,
            [4, 1 | 2, 1 | 2, ..] | [1 | 2, 1 | 2, 2 | 4, ..] => count('-') >= 2 || count('/') == 2 || count('.') == 2,
            _ => false,
        }
}

/// Such as $1,200, 12%, (3.5) or 70 kg.
fn is_decorated_number(text: &str) -> bool {
    let core = text.trim_start_matches(|c: char| !c.is_alphanumeric()).trim_end_matches(|c: char| !c.is_ascii_digit());
    number::either(core).is_some()
}

/// Warns of numeric columns that only number the rows. They stay, since a year or a rank looks the same.
pub(super) fn numeric_ids(
    columns: &[ColumnReader],
    records: &Records,
    n_input_rows: usize,
    file: &str,
    messages: &mut Messages,
) {
    const MIN_ROWS: usize = 20;
    let Some(&head) = records.starts.get(MIN_ROWS) else { return };
    // The distinct non-zero values of the wanted columns, among the first `len` entries.
    let distinct = |len: usize, wanted: &[bool]| {
        let mut values = vec![Vec::new(); columns.len()];
        records.entries().take(len).filter(|&(j, _)| wanted[j]).for_each(|(j, value)| values[j].push(value));
        for values in &mut values {
            values.sort_unstable_by(f64::total_cmp);
            values.dedup();
        }
        values
    };
    let are_whole = |values: &[f64]| values.iter().all(|value| value.fract() == 0.0);
    let numeric: Vec<bool> = columns.iter().map(|column| column.kind == Kind::Number).collect();
    let is_candidate = |(column, first): (&ColumnReader, Vec<f64>)| {
        let spans_rows = first.len() + 1 >= MIN_ROWS && first[first.len() - 1] - first[0] < n_input_rows as f64;
        column.kind == Kind::Number && are_whole(&first) && (spans_rows || is_id_name(&column.name))
    };
    let candidates: Vec<bool> = columns.iter().zip(distinct(head, &numeric)).map(is_candidate).collect();
    if !candidates.contains(&true) {
        return;
    }
    for (column, values) in columns.iter().zip(distinct(usize::MAX, &candidates)) {
        let numbers_rows =
            values.len() + 1 >= records.len() && values[values.len() - 1] - values[0] < n_input_rows as f64;
        if are_whole(&values) && (numbers_rows || (is_id_name(&column.name) && values.len() > NUMERIC_LEVELS)) {
            let (name, typed) = (quoted(&column.name), typed(&column.name));
            let advice = format!("leave it out with --drop {typed}");
            messages
                .warnings
                .push(format!("{file}, column {name}: it looks like an id, but is used as a number; {advice}"));
        }
    }
}

fn is_id_name(name: &str) -> bool {
    let last_word = name.rsplit(['_', ' ', '.', '-']).next().unwrap_or(name);
    last_word.eq_ignore_ascii_case("id")
        || name.ends_with("Id")
        || name.strip_suffix("ID").is_some_and(|rest| rest.ends_with(char::is_lowercase))
}
