//! Rows of a table that are not data: more of the header, totals, footers, and headers of files that were joined.

use super::cells::Cursor;
use super::layout::{Layout, Record, sample};
use super::profile::{Profile, may_be_footer};
use crate::input::format::Format;
use crate::input::messages::{Example, Messages, listed};
use crate::input::names::folded;
use crate::input::number::Missing;
use crate::input::units::amount;

/// Rows of units or questions below the header.
const MAX_HEADINGS: usize = 4;
const MAX_FOOTER_LINES: usize = 40;

pub(super) struct Margins<'a> {
    /// At the first data row.
    pub body: Cursor<'a>,
    /// The bytes left when the footer begins, and what to say if the rows do end there.
    pub footer: Option<(usize, String)>,
    profile: Profile<'a>,
    /// The records above the data, which each of several joined files may bring.
    preamble: Vec<Vec<String>>,
    names: Vec<String>,
    /// Whether a row that starts with this byte may be one of those.
    initials: [bool; 256],
}

/// What a row among the data is instead.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) enum Intruder {
    Header,
    /// The columns below it stand in another order.
    ReorderedHeader,
    Total,
}

/// The byte-order mark of a joined file keeps the quotes of its first cell from being taken off.
fn unquoted(cell: &str) -> &str {
    cell.trim_matches('"')
}

fn filled(cells: &[&str]) -> Vec<String> {
    cells.iter().filter(|cell| !cell.is_empty()).map(|cell| folded(unquoted(cell))).collect()
}

fn example(record: &Record) -> String {
    Example::new(record.start.line, record.start.peek_line()).to_string()
}

impl<'a> Margins<'a> {
    pub fn find(layout: &Layout<'a>, format: &Format, messages: &mut Messages) -> Self {
        let (file, width, records) = (layout.file, layout.names.len(), sample(layout.body));
        let profile =
            |rows: &[Record<'a>]| Profile::new(rows.iter().map(|row| &row.cells[..]), width, Missing::of(format));
        let candidates = if layout.has_header { MAX_HEADINGS.min(records.len().saturating_sub(1)) } else { 0 };
        let below = profile(&records[candidates.min(records.len() / 3)..]);
        let is_heading = |k: &usize| match *k < records.len() / 3 {
            true => below.is_heading(&records[*k].cells),
            false => profile(&records[k + 1..]).is_heading(&records[*k].cells),
        };
        let (headings, rows) = records.split_at((0..candidates).take_while(is_heading).count());
        if !headings.is_empty() {
            let lines = listed(headings.iter().map(example));
            messages.warnings.push(format!("{file}: skipped as part of the header, not data: {lines}"));
        }
        let body = headings.last().map_or(layout.body, |last| last.end);

        let (tail, usual) = (tail(body), profile(rows));
        let n_odd = tail.iter().rev().take_while(|row| may_be_footer(&row.cells, width)).count();
        let footer = (tail.len().saturating_sub(n_odd + 1)..tail.len()).find_map(|k| {
            // In a short table the sample reaches the footer, which must not count as usual.
            match rows.partition_point(|row| row.start.bytes_left() > tail[k].start.bytes_left()) {
                above if above == rows.len() => footer(&tail, k, &usual, layout, body),
                above => footer(&tail, k, &profile(&rows[..above]), layout, body),
            }
        });
        let footer = footer.map(|rows| {
            let lines = listed(
                rows.iter().map(|row| Example::new(layout.line_of(&row.start), row.start.peek_line()).to_string()),
            );
            (layout.own_bytes_from(&rows[0].start), format!("{file}: skipped as totals or a footer, not data: {lines}"))
        });

        let above = layout.preamble.iter().map(Vec::as_slice).chain(headings.iter().map(|row| &row.cells[..]));
        // Names that are numbers, or a single one, could as well be data.
        let above: Vec<&[&str]> = above
            .filter(|cells| width > 1 && cells.iter().any(|cell| !cell.is_empty() && amount(cell).is_none()))
            .collect();
        let mut initials = [false; 256];
        initials[usize::from(b'"')] = true;
        for cell in above.iter().copied().flatten() {
            let byte = cell.bytes().next().unwrap_or(0);
            [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()]
                .into_iter()
                .for_each(|byte| initials[byte as usize] = true);
        }
        let mut names = layout.preamble.last().map_or(Vec::new(), |header| filled(header));
        names.sort_unstable();
        Self { body, footer, profile: usual, preamble: above.into_iter().map(filled).collect(), names, initials }
    }

    #[inline]
    pub fn intruder(&self, cells: &[&str]) -> Option<Intruder> {
        let is_possible = |cell: &&str| cell.is_empty() || self.initials[cell.as_bytes()[0] as usize];
        if cells.iter().all(is_possible) && cells.iter().any(|cell| !cell.is_empty() && amount(cell).is_none()) {
            return self.header(cells).or(self.profile.is_subtotal(cells).then_some(Intruder::Total));
        }
        self.profile.is_subtotal(cells).then_some(Intruder::Total)
    }

    fn header(&self, cells: &[&str]) -> Option<Intruder> {
        let first = cells.iter().find(|cell| !cell.is_empty())?;
        let is_first = |known: &String| known.eq_ignore_ascii_case(unquoted(first)) || !known.is_ascii();
        if !self.preamble.iter().flatten().any(is_first) {
            return None;
        }
        let mut cells = filled(cells);
        if self.preamble.contains(&cells) {
            return Some(Intruder::Header);
        }
        cells.sort_unstable();
        (cells == self.names).then_some(Intruder::ReorderedHeader)
    }
}

/// The last records. The first may start within a quoted cell, which the reader finds out when it gets there.
fn tail(body: Cursor<'_>) -> Vec<Record<'_>> {
    let mut cursor = body.last_lines(MAX_FOOTER_LINES);
    let mut records = Vec::new();
    while cursor.bytes_left() > 0 {
        records.extend(Record::read(&mut cursor));
    }
    records
}

/// The records from `k` on, if none of them is data.
fn footer<'a, 'b>(
    tail: &'b [Record<'a>],
    k: usize,
    profile: &Profile,
    layout: &Layout<'a>,
    body: Cursor<'a>,
) -> Option<&'b [Record<'a>]> {
    let is_apart = |i: usize| i > k || (i > 0 && tail[i - 1].end.line < tail[i].start.line);
    let is_footer = |i: usize| profile.is_footer(&tail[i].cells, is_apart(i)) || tail[i].cells[0].starts_with('#');
    let is_comment = tail[k].cells[0].starts_with('#');
    (!is_comment
        && (k + 1..tail.len()).rev().all(is_footer)
        && (is_footer(k) || is_sum(&tail[k], profile, layout, body)))
    .then(|| &tail[k..])
}

/// Whether a row without a label holds the sums of the rows above it.
fn is_sum<'a>(row: &Record, profile: &Profile, layout: &Layout<'a>, body: Cursor<'a>) -> bool {
    let values = profile.possible_sums(&row.cells);
    if values.is_empty() {
        return false;
    }
    let (mut cursor, end) = (layout.own_rows(body), layout.own_bytes_from(&row.start));
    let (mut sums, mut cells, mut n_rows) = (vec![0.0; values.len()], Vec::new(), 0);
    while cursor.bytes_left() > end && cursor.read(&mut cells).is_ok() {
        n_rows += 1;
        for (sum, &(j, _)) in sums.iter_mut().zip(&values) {
            *sum += cells.get(j).and_then(|cell| amount(cell)).unwrap_or(0.0);
        }
    }
    let (sums, n_rows) = (layout.ranks().sums(sums), layout.ranks().count(n_rows));
    // The cells may be shown with fewer digits than were summed.
    let agree = sums
        .iter()
        .zip(&values)
        .filter(|(sum, (_, value))| *value != 0.0 && (*sum - value).abs() <= 1e-4 * value.abs());
    let agree = agree.count();
    2 * agree >= values.len() && agree >= if n_rows < 20 { 2 } else { 1 }
}
