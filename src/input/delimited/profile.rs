//! What the rows of a sample have in common, and so whether another row is one of them.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::input::number::Missing;
use crate::input::units::amount;

/// Fewer rows show no pattern.
const MIN_ROWS: usize = 3;
/// The first columns tell enough, and a table may have a million.
const MAX_COLUMNS: usize = 64;

/// Each is a total wherever it stands in a label, as in "Grand total" or "North Total".
const TOTALS: [&str; 16] = [
    "total",
    "totals",
    "subtotal",
    "totale",
    "totaal",
    "totalt",
    "totaux",
    "gesamt",
    "insgesamt",
    "summe",
    "gesamtsumme",
    "gesamtergebnis",
    "итого",
    "合计",
    "合計",
    "总计",
];
/// Each is a summary if it is a whole label.
const SUMMARIES: [&str; 13] = [
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "overall",
    "std dev",
    "standard deviation",
    "somme",
    "suma",
    "moyenne",
    "mittelwert",
    "durchschnitt",
];
/// These could be a name, a state or a level too.
const SHORT_SUMMARIES: [&str; 11] =
    ["n", "count", "all", "min", "max", "minimum", "maximum", "sd", "se", "std", "stdev"];

pub(crate) fn is_total(cell: &str) -> bool {
    let is_one = |word: &str| match word.is_ascii() {
        true => TOTALS.iter().any(|total| total.eq_ignore_ascii_case(word)),
        false => TOTALS.contains(&word.to_lowercase().as_str()),
    };
    let mut words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    // A sentence is no label, and nor is a number.
    (5..=40).contains(&cell.len())
        && cell.bytes().any(|byte| byte >= b'A')
        && words.next().into_iter().chain(words.next_back()).any(is_one)
}

/// Whether two ids or dates are built alike, as P-17 and P-205 are.
fn is_built_like(a: &str, b: &str) -> bool {
    let shape = |text: &str| {
        let mut shape: Vec<char> = text.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
        shape.dedup();
        shape
    };
    a.contains(|c: char| c.is_ascii_digit()) && shape(a) == shape(b)
}

fn is_among(cell: &str, words: &[&str]) -> bool {
    words.contains(&cell.trim_end_matches([':', '.', ' ', '=']).to_lowercase().as_str())
}

#[derive(Default)]
struct Column<'a> {
    n_numbers: usize,
    n_missing: usize,
    /// The largest size among the numbers.
    largest: f64,
    /// How often each word occurs.
    words: HashMap<&'a str, usize, RandomState>,
}

pub(super) struct Profile<'a> {
    columns: Vec<Column<'a>>,
    width: usize,
    n_rows: usize,
    missing: Missing,
}

/// How a row compares with the sample.
#[derive(Default)]
struct Likeness {
    /// Numbers where numbers are usual.
    numbers: usize,
    /// Words that other rows have in the same column, or ids like theirs.
    familiar: usize,
    /// Words where numbers are usual.
    misplaced: usize,
    /// Unheard-of words where a few words repeat.
    novel: usize,
    /// Empty or absent cells where the sample has none.
    holes: usize,
}

impl Column<'_> {
    fn is_numeric(&self) -> bool {
        self.n_numbers > 4 * self.words.values().sum::<usize>()
    }
}

impl<'a> Profile<'a> {
    /// Rows that are short or look like subtotals are passed over.
    pub fn new<'b>(rows: impl Iterator<Item = &'b [&'a str]>, width: usize, missing: Missing) -> Self
    where
        'a: 'b,
    {
        let mut columns: Vec<Column> = (0..width.min(MAX_COLUMNS)).map(|_| Column::default()).collect();
        let mut n_rows = 0;
        for cells in rows.filter(|cells| cells.len() >= width && !(cells[..width].contains(&"") && has_total(cells))) {
            n_rows += 1;
            for (column, &cell) in columns.iter_mut().zip(cells) {
                match amount(cell) {
                    Some(value) => {
                        (column.n_numbers, column.largest) = (column.n_numbers + 1, value.abs().max(column.largest))
                    }
                    None if missing.matches(cell) => column.n_missing += 1,
                    None => *column.words.entry(cell).or_default() += 1,
                }
            }
        }
        Self { columns, width, n_rows, missing }
    }

    fn likeness(&self, cells: &[&str]) -> Option<Likeness> {
        let mut likeness = Likeness::default();
        for (j, column) in self.columns.iter().enumerate() {
            let cell = cells.get(j).copied().unwrap_or_default();
            if self.missing.matches(cell) {
                likeness.holes += usize::from(cell.is_empty() && column.n_missing == 0);
            } else if column.words.contains_key(cell) || column.words.keys().any(|word| is_built_like(cell, word)) {
                likeness.familiar += 1;
            } else if amount(cell).is_some() {
                likeness.numbers += usize::from(column.n_numbers > 0);
            } else if column.is_numeric() {
                likeness.misplaced += 1;
            } else {
                likeness.novel += usize::from(!column.words.is_empty() && 5 * column.words.len() <= self.n_rows);
            }
        }
        (self.n_rows >= MIN_ROWS).then_some(likeness)
    }

    /// Whether a row below the header is more of it: units, or a survey's questions.
    pub fn is_heading(&self, cells: &[&str]) -> bool {
        let is_qualtrics = cells.iter().any(|cell| cell.starts_with('{') && cell.contains("ImportId"));
        is_qualtrics
            || self.likeness(cells).is_some_and(|one| {
                self.width > 1 && one.numbers + one.familiar == 0 && (one.misplaced > 0 || one.novel >= 2)
            })
    }

    /// Whether a row anywhere in the table is a total: it says so, and is not filled in as data are.
    #[inline]
    pub fn is_subtotal(&self, cells: &[&str]) -> bool {
        let label = |(cell, column): (&&str, &Column)| is_total(cell) && !column.words.contains_key(cell);
        cells.iter().take(MAX_COLUMNS.min(self.width)).any(|cell| cell.is_empty())
            && cells.iter().zip(&self.columns).take(LABEL_COLUMNS).any(label)
            && self.likeness(cells).is_some_and(|one| one.holes > 0)
    }

    /// Whether a row below the data sums them up or remarks on them. It `is_apart` if a blank line or such
    /// a row stands above it.
    pub fn is_footer(&self, cells: &[&str], is_apart: bool) -> bool {
        let Some(one) = self.likeness(cells).filter(|one| one.familiar == 0) else { return self.is_subtotal(cells) };
        let Some(&label) = cells.iter().find(|cell| !cell.is_empty()) else { return false };
        let is_odd = one.holes + one.misplaced > 0 || is_apart;
        let is_remark = one.numbers == 0
            && amount(label).is_none()
            && !self.missing.matches(label)
            && (cells.len() != self.width
                || (label.contains([' ', ':']) && one.holes > 0)
                || (is_apart && one.misplaced > 0));
        is_remark
            || has_total(cells)
            || is_among(label, &SUMMARIES)
            || (is_odd && (is_among(label, &SHORT_SUMMARIES) || label.ends_with(':')))
    }

    /// The columns in which a row might hold the sum of those above, with its value there.
    pub fn possible_sums(&self, cells: &[&str]) -> Vec<(usize, f64)> {
        let values = (0..self.columns.len()).filter(|&j| self.columns[j].is_numeric());
        let values: Vec<(usize, f64)> = values.filter_map(|j| Some((j, amount(cells.get(j)?)?))).collect();
        let stands_out = values.iter().any(|&(j, value)| value.abs() > 2.0 * self.columns[j].largest);
        if stands_out && self.likeness(cells).is_some_and(|one| one.familiar == 0) { values } else { Vec::new() }
    }
}

/// A total's label stands in one of the first columns.
const LABEL_COLUMNS: usize = 3;

fn has_total(cells: &[&str]) -> bool {
    cells.iter().take(LABEL_COLUMNS).any(|cell| is_total(cell))
}

/// Whether `is_footer` could hold, under any profile.
pub(super) fn may_be_footer(cells: &[&str], width: usize) -> bool {
    let is_label =
        |label: &str| label.ends_with(':') || is_among(label, &SUMMARIES) || is_among(label, &SHORT_SUMMARIES);
    cells.len() != width
        || cells.contains(&"")
        || has_total(cells)
        || is_label(cells[0])
        || cells.iter().all(|cell| amount(cell).is_none())
}
