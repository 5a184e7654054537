//! Works out a table's delimiter, where it starts, and whether it has a header.

use std::collections::{BTreeMap, HashSet};

use clap::ValueEnum;

use super::cells::{Cursor, Flaw};
use crate::error::{Error, Result};
use crate::input::excerpt::Excerpt;
use crate::input::format::Delimiter;
use crate::input::format::Format;
use crate::input::limits::MAX_COLUMNS;
use crate::input::messages::{Example, Messages, at_line, counted, grouped, quoted};
use crate::input::names::{folded, tidied};
use crate::input::number::{self, Missing};
use crate::input::units;
use crate::ranks::Ranks;

const SAMPLE_RECORDS: usize = 200;
/// Long lines end the sample early, once it has `MIN_RECORDS`.
const SAMPLE_BYTES: usize = 1 << 18;
const MIN_RECORDS: usize = 10;
/// How many lines that look like rows may stand above the header.
const MAX_TITLE_ROWS: usize = 20;

pub(in crate::input) struct Layout<'a> {
    pub file: &'a str,
    /// At the first data row.
    pub(super) body: Cursor<'a>,
    /// V1, V2, ... where the file gives none.
    pub names: Vec<String>,
    /// Whether each column's name is the file's own.
    pub named: Vec<bool>,
    pub has_header: bool,
    /// The header's cells, after those of any title.
    pub(super) preamble: Vec<Vec<&'a str>>,
    /// The rows to read, where the text is only an outline.
    excerpt: Option<&'a Excerpt<'a>>,
}

pub(super) struct Record<'a> {
    pub start: Cursor<'a>,
    pub end: Cursor<'a>,
    pub cells: Vec<&'a str>,
}

impl<'a> Record<'a> {
    /// The next record, unless it is blank. A flawed one counts as a single cell.
    pub fn read(cursor: &mut Cursor<'a>) -> Option<Self> {
        let (start, mut cells) = (*cursor, Vec::new());
        if cursor.read(&mut cells).is_err() {
            cells = vec![cursor.peek_line()];
            cursor.skip_line();
        }
        let is_blank = cells.iter().all(|cell| cell.is_empty()) || cells[0].starts_with("```");
        (!is_blank).then_some(Self { start, end: *cursor, cells })
    }

    fn filled(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().copied().filter(|cell| !cell.is_empty())
    }
}

impl<'a> Layout<'a> {
    /// `expected` are names that the header probably holds.
    pub fn detect(
        text: &'a str,
        file: &'a str,
        format: &Format,
        expected: &[&str],
        messages: &mut Messages,
    ) -> Result<Self> {
        let start = start_of_table(text, format.delimiter);
        let mut records = sample(start);
        let width = usual_width(&records).map_or(1, |(width, _)| width);
        for record in &mut records {
            strip_comment_mark(record, width);
        }
        if records.is_empty() {
            return Err(Error::Input(format!("{file} holds no table")));
        }
        let usual_fill = records.last().map_or(0, |last| last.filled().count());
        let rows: Vec<usize> = (0..records.len()).filter(|&k| is_row(&records[k], width, usual_fill)).collect();
        let by_name = header_by_name(&records, &rows, expected).filter(|_| format.header != Some(false));
        let first = by_name.unwrap_or_else(|| top_by_shape(&records, &rows, width, format));
        let (top, below) = (&records[first], &records[first + 1..]);
        top.start.clone().read(&mut Vec::new()).map_err(|flaw| flawed(flaw, file, top.start.line, 0))?;
        let has_header = match format.header {
            Some(answer) => answer,
            None => by_name.is_some() || is_header(top, below, format, file)?,
        };
        if first > 0 {
            // What was skipped may have been data if it is as long as a row, or no header marks the start.
            let is_sure = has_header && !records[..first].iter().any(|record| record.filled().count() >= width);
            let list = if is_sure { &mut messages.notes } else { &mut messages.warnings };
            let (lines, title) =
                (counted(first, "line"), Example::new(records[0].start.line, records[0].start.peek_line()));
            list.push(format!("{file}: skipped {lines} above the table, starting with {title}"));
        }
        let mut names = if has_header {
            header_names(top, below, width, file)?
        } else {
            if format.header.is_none() && width > 1 && counts_from_zero(&top.cells) {
                let line = top.start.line;
                messages.warnings.push(format!(
                    "{file}: read 0, 1, ... on line {line} as data; if these are column names, as pandas writes them, \
                     remove the line or set --header yes"
                ));
            }
            messages.notes.push(format!("{file} has no header, so its columns are called V1, V2, ..."));
            vec![String::new(); width]
        };
        // A delimiter at the end of each line makes no column.
        let is_unused =
            |j: usize| records[first..].iter().all(|record| record.cells.get(j).is_none_or(|cell| cell.is_empty()));
        while names.len() > 1 && names.last().is_some_and(String::is_empty) && is_unused(names.len() - 1) {
            names.pop();
        }
        let named = names.iter().map(|name| !name.is_empty()).collect();
        for (j, name) in names.iter_mut().enumerate().filter(|(_, name)| name.is_empty()) {
            *name = format!("V{}", j + 1);
        }
        let preamble = records[..=first].iter().filter(|_| has_header).map(|record| record.cells.clone()).collect();
        let body = if has_header { top.end } else { top.start };
        Ok(Self { preamble, file, body, names, named, has_header, excerpt: None })
    }

    pub fn reading(self, excerpt: Option<&'a Excerpt<'a>>) -> Self {
        Self { excerpt, ..self }
    }

    pub(super) fn ranks(&self) -> Ranks {
        self.excerpt.map(|excerpt| excerpt.part.ranks.clone()).unwrap_or_default()
    }

    /// At the first of this rank's lines that is not above `top`, which is near the top of the text.
    pub(super) fn own_rows(&self, top: Cursor<'a>) -> Cursor<'a> {
        let Some(excerpt) = self.excerpt else { return top };
        let mut rows = Cursor::new(&excerpt.text, top.delimiter);
        rows.line = excerpt.first_line;
        rows.at_line(top.line)
    }

    /// The line of a cursor near the end of the text.
    pub(super) fn line_of(&self, late: &Cursor) -> usize {
        self.body.line_of(late) + self.excerpt.map_or(0, |excerpt| excerpt.omitted)
    }

    /// The bytes of this rank's lines from such a cursor on.
    pub(super) fn own_bytes_from(&self, late: &Cursor) -> usize {
        self.excerpt.map_or(late.bytes_left(), |_| self.own_rows(self.body).at_line(self.line_of(late)).bytes_left())
    }

    pub fn first_line(&self) -> usize {
        self.body.line
    }

    /// Whether this is the column of row names that R and pandas write, or what they call it on reading it back.
    pub fn is_row_names(&self, j: usize) -> bool {
        let name = &self.names[j];
        self.has_header
            && self.names.len() > 1
            && ((j == 0 && !self.named[0]) || name.starts_with("Unnamed: 0") || name == "...1")
    }
}

pub(super) fn flawed(flaw: Flaw, file: &str, line: usize, column: usize) -> Error {
    let column = column + 1;
    match flaw {
        Flaw::UnclosedQuote => at_line(file, line, format!("the quote that opens column {column} is never closed")),
        Flaw::TextAfterQuote => at_line(
            file,
            line,
            format!("column {column} goes on after its closing quote; a quote within quotes must be doubled"),
        ),
        Flaw::TooManyCells => {
            Error::TooLarge(format!("{file}, line {line}: more columns than the limit of {}", grouped(MAX_COLUMNS)))
        }
    }
}

/// Chooses the delimiter, and steps over the line in which Excel declares it.
pub(super) fn start_of_table(text: &str, given: Option<Delimiter>) -> Cursor<'_> {
    let declares = |delimiter: &Delimiter| {
        text.strip_prefix("sep=").is_some_and(|rest| rest.as_bytes().first() == Some(&delimiter.byte()))
    };
    let all = Delimiter::value_variants().iter().copied();
    if let Some(declared) = all.clone().find(declares) {
        let mut start = Cursor::new(text, given.unwrap_or(declared));
        start.skip_line();
        return start;
    }
    // Of equal scores `max_by` keeps the last, and the variants are listed from the least likely accident.
    let scored = all.rev().map(|delimiter| (score(Cursor::new(text, delimiter)), delimiter));
    let detect = || scored.filter(|(score, _)| *score > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, best)| best);
    Cursor::new(text, given.or_else(detect).unwrap_or(Delimiter::Comma))
}

/// How well a delimiter cuts the sample: into rows of one width, with no other delimiter left in the cells.
fn score(start: Cursor) -> f64 {
    let records = sample(start);
    let Some((width, count)) = usual_width(&records) else { return 0.0 };
    let is_clean = |cell: &&&str| {
        let has_delimiter =
            cell.contains([',', ';', '\t', '|']) || (cell.contains(' ') && !cell.contains(char::is_alphabetic));
        !has_delimiter || number::either(cell).is_some()
    };
    let cells = records.iter().filter(|record| record.cells.len() == width).flat_map(|record| &record.cells);
    let clean = cells.filter(is_clean).count() as f64 / (width * count) as f64;
    let share = count as f64 / records.len() as f64;
    if share < 0.25 { 0.0 } else { share * (0.5 + clean) }
}

/// The first records that are not blank.
pub(super) fn sample(mut cursor: Cursor<'_>) -> Vec<Record<'_>> {
    let (mut records, total) = (Vec::new(), cursor.bytes_left());
    while cursor.bytes_left() > 0
        && records.len() < if total - cursor.bytes_left() < SAMPLE_BYTES { SAMPLE_RECORDS } else { MIN_RECORDS }
    {
        records.extend(Record::read(&mut cursor));
    }
    records
}

/// The commonest number of cells above one, and how many records have it.
fn usual_width(records: &[Record]) -> Option<(usize, usize)> {
    let mut counts = BTreeMap::new();
    for record in records.iter().filter(|record| record.cells.len() > 1) {
        *counts.entry(record.cells.len()).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count)
}

/// Tells a header or a row from a title, which is short. Numbers are data however few they are.
fn is_row(record: &Record, width: usize, usual_fill: usize) -> bool {
    let (len, fill) = (record.cells.len(), record.filled().count());
    let is_full = len + 1 >= width && fill >= width.min(2) && 2 * fill >= usual_fill;
    let is_comment = record.cells[0].starts_with('#') && len != width;
    (is_full && !is_comment) || (len > 1 && record.filled().all(|cell| number::either(cell).is_some()))
}

fn header_names(top: &Record, below: &[Record], width: usize, file: &str) -> Result<Vec<String>> {
    let name = |cell: &&str| tidied(cell).replace("\r\n", " ").replace(['\r', '\n'], " ");
    let mut names: Vec<String> = top.cells.iter().map(name).collect();
    // R's write.table gives its row names no cell in the header.
    let is_longer = |record: &Record| record.cells.len() == width && !record.cells[width - 1].is_empty();
    if names.len() + 1 == width && below.iter().any(is_longer) {
        let mut seen = HashSet::new();
        let is_row_name = |cell: &str| cell.parse::<u64>().is_ok() || number::either(cell).is_none();
        // Between commas, bare whole numbers may as well be the first halves of decimal commas.
        let is_sure = |(k, record): (usize, &Record)| {
            record.start.delimiter != Delimiter::Comma
                || record.start.peek_line().starts_with('"')
                || record.cells[0].parse::<usize>().ok().is_none_or(|number| number == k + 1)
        };
        let distinct = below.iter().all(|record| seen.insert(record.cells[0]) && is_row_name(record.cells[0]));
        if !distinct || !below.iter().enumerate().all(is_sure) {
            let names = counted(names.len(), "name");
            let problem = format!(
                "the header has {names}, but the rows have {width} cells; a cell that holds the delimiter needs quotes"
            );
            return Err(at_line(file, top.start.line, problem));
        }
        names.insert(0, String::new());
    }
    Ok(names)
}

/// NumPy writes its header as a comment.
fn strip_comment_mark(record: &mut Record, width: usize) {
    if record.cells.len() == width + 1 && record.cells[0] == "#" {
        record.cells.remove(0);
    } else if record.start.peek_line().starts_with("# ") {
        record.cells[0] = record.cells[0].trim_start_matches("# ");
    }
}

/// The first of `rows` to hold an expected name, unless that is also a value in its column.
fn header_by_name(records: &[Record], rows: &[usize], expected: &[&str]) -> Option<usize> {
    let expected: HashSet<String> =
        expected.iter().filter(|name| number::plain(name).is_none()).map(|name| folded(name)).collect();
    let name_in = |k: usize| records[k].cells.iter().position(|cell| expected.contains(&folded(cell)));
    let (k, j) = rows.iter().take(MAX_TITLE_ROWS).find_map(|&k| Some((k, name_in(k)?)))?;
    let cells = &records[k].cells;
    (!records.iter().any(|other| other.cells.get(j) == Some(&cells[j]) && other.cells != *cells)).then_some(k)
}

/// The first of `rows`, unless it is a longer title: one that has a fuller row of names below it.
fn top_by_shape(records: &[Record], rows: &[usize], width: usize, format: &Format) -> usize {
    let missing = Missing::of(format);
    let is_word = |cell: &str| !missing.matches(cell) && number::either(cell).is_none();
    let has_numbers = |record: &Record| record.filled().any(|cell| number::either(cell).is_some());
    let early = &rows[..rows.len().min(MAX_TITLE_ROWS)];
    let names =
        early.iter().position(|&k| records[k].filled().all(is_word) && records.get(k + 1).is_some_and(has_numbers));
    let is_title = |above: &Record, names: &Record| {
        // Between spaces, a title may well have more words than the table has columns.
        let is_long = above.cells.len() > width && names.cells.len() == width && !above.cells[width].is_empty();
        above.filled().count() < names.filled().count() || (is_long && !format.first_rules)
    };
    let is_fullest = |&at: &usize| early[..at].iter().all(|&k| is_title(&records[k], &records[early[at]]));
    rows.get(names.filter(is_fullest).unwrap_or(0)).copied().unwrap_or(0)
}

fn counts_from_zero(cells: &[&str]) -> bool {
    cells.iter().enumerate().all(|(j, cell)| cell.parse() == Ok(j))
}

/// Whether the top row is 0, 1, 2, ... as pandas names an array's columns. Data could be that too,
/// so it must stand above row names, or above two columns that hold no whole number.
fn is_numbering(top: &Record, below: &[Record]) -> bool {
    let names = top.cells.strip_prefix(&[""]).unwrap_or(&top.cells);
    let is_fractional = |&j: &usize| {
        let is_fraction = |cell: &&str| cell.parse::<i64>().is_err() && number::either(cell).is_some();
        !below.is_empty() && below.iter().all(|record| record.cells.get(j).is_some_and(is_fraction))
    };
    let has_row_names = names.len() < top.cells.len() && below.first().is_some_and(|record| record.cells[0] == "0");
    counts_from_zero(names) && (has_row_names || (0..top.cells.len()).filter(is_fractional).count() >= 2)
}

/// Compares each cell of the top row with the column below it.
fn is_header(top: &Record, below: &[Record], format: &Format, file: &str) -> Result<bool> {
    if is_numbering(top, below) {
        return Ok(true);
    }
    // Where files were joined the header recurs, as words among rows that have numbers.
    let has_numbers = |record: &&Record| record.filled().any(|cell| units::amount(cell).is_some());
    let is_joined =
        !format.first_rules && !has_numbers(&top) && 2 * below.iter().filter(has_numbers).count() > below.len();
    let is_top_again =
        |record: &Record| is_joined && !has_numbers(&record) && record.filled().all(|cell| top.cells.contains(&cell));
    let below: Vec<&Record> = below.iter().filter(|record| !is_top_again(record)).collect();
    let missing = Missing::of(format);
    let (mut as_name, mut as_value, mut recurring) = (None, None, Vec::new());
    for (j, &cell) in top.cells.iter().enumerate().filter(|(_, cell)| !missing.matches(cell)) {
        let aligned = below.iter().filter(|record| record.cells.len() == top.cells.len());
        let column: Vec<&str> = aligned.map(|record| record.cells[j]).filter(|cell| !missing.matches(cell)).collect();
        let is_numeric = 2 * column.iter().filter(|cell| number::either(cell).is_some()).count() > column.len();
        if number::either(cell).is_some() {
            as_value.get_or_insert(cell);
        } else if column.contains(&cell) {
            recurring.push(cell);
        } else if is_numeric || (column.len() > 10 && column.iter().collect::<HashSet<_>>().len() == 2) {
            as_name.get_or_insert(cell);
        }
    }
    // One name may well be a value too, as in a column "spam" of spam and ham.
    let as_value = as_value.or(recurring.first().copied().filter(|_| 2 * recurring.len() > top.cells.len()));
    match (as_name, as_value) {
        (Some(name), Some(value)) => {
            let (name, value) = (quoted(name), quoted(value));
            let problem =
                format!("{name} looks like a column name, but {value} like data; say which with --header yes or no");
            Err(at_line(file, top.start.line, problem))
        }
        (_, as_value) => Ok(as_value.is_none()),
    }
}
