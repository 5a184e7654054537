//! Types the requested columns of a table's rows.
//!
//! A short trial learns what each column holds, and one full pass reads the table. Only a late
//! surprise, such as a word far down a column of numbers, costs another.

use super::cells::Cursor;
use super::column::{self, ColumnReader, Kind};
use super::decimals;
use super::layout::{Layout, flawed, sample};
use super::margins::{Intruder, Margins};
use crate::error::{Error, Result};
use crate::input::format::{Decimal, Format};
use crate::input::limits::{check_rows, require_memory};
use crate::input::messages::{Example, Messages, at_line, counted, listed, quoted};
use crate::input::number::Missing;
use crate::input::table::{Place, Request, Table};
use crate::ranks::Ranks;

const TRIAL_ROWS: usize = 1000;

/// `usual_decimal` is the mark to assume where the file leaves it open.
pub(in crate::input) fn read(
    layout: &Layout,
    format: &Format,
    requests: Vec<Request>,
    usual_decimal: Option<Decimal>,
    messages: &mut Messages,
) -> Result<Table> {
    let columns = requests.into_iter().map(|request| ColumnReader::new(request, format)).collect();
    let margins = (!format.first_rules).then(|| Margins::find(layout, format, messages));
    let rows = layout.own_rows(margins.as_ref().map_or(layout.body, |margins| margins.body));
    let mut scan = Scan { margins, layout, rows, ranks: layout.ranks(), format, columns, usual_decimal };
    let mut table = scan.run(messages)?;
    let first_rows = sample(layout.body);
    let padded = |position: usize| {
        let mut cells = first_rows.iter().filter_map(|row| Some((row.start.line, *row.cells.get(position)?)));
        let is_padded =
            |cell: &str| cell.len() > 2 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit());
        cells.find(|(_, cell)| is_padded(cell)).map(|(line, cell)| Example::new(line, cell))
    };
    let column = |(column, slot): (ColumnReader, u32)| {
        let padded = padded(column.position);
        column.into_column(slot, padded)
    };
    table.columns = scan.columns.into_iter().zip(0..).map(column).collect();
    table.columns.iter_mut().for_each(|column| column.agree(&scan.ranks));
    Ok(Table { ranks: scan.ranks, ..table })
}

struct Scan<'a> {
    layout: &'a Layout<'a>,
    margins: Option<Margins<'a>>,
    /// At this rank's first row.
    rows: Cursor<'a>,
    ranks: Ranks,
    format: &'a Format,
    columns: Vec<ColumnReader>,
    usual_decimal: Option<Decimal>,
}

struct Pass {
    table: Table,
    /// The lines that were taken for comments, and how many cells each would have had.
    comments: Vec<(usize, usize)>,
    /// The lines that repeat the header, and those of totals.
    intruders: Vec<(Intruder, Example)>,
    met_footer: bool,
    bytes_left: usize,
}

impl Scan<'_> {
    fn run(&mut self, messages: &mut Messages) -> Result<Table> {
        let (total, file) = (self.rows.bytes_left(), self.layout.file);
        let mut pass = self.pass(0, 0, TRIAL_ROWS)?;
        loop {
            if pass.bytes_left == 0 {
                column::agree(&mut self.columns, &self.ranks);
                self.columns.iter_mut().for_each(ColumnReader::review);
                decimals::settle(&mut self.columns, self.layout, self.usual_decimal)?;
                if !self.columns.iter().any(|column| column.stale) {
                    break;
                }
            }
            // The last pass predicts the size, so a table that cannot fit is refused before it is read.
            let factor = 1.02 * total as f64 / (total - pass.bytes_left) as f64;
            let [rows, entries] =
                [pass.table.len(), pass.table.sparse.values.len()].map(|count| (count as f64 * factor) as usize);
            drop(pass);
            pass = self.pass(rows, entries, usize::MAX)?;
        }
        (pass.comments, pass.intruders) = (self.ranks.concat(pass.comments), self.ranks.concat(pass.intruders));
        pass.met_footer = self.ranks.any(pass.met_footer);
        if self.ranks.count(pass.table.len()) == 0 {
            return Err(Error::Input(format!("{file} has a header but no rows")));
        }
        if let Some((first, _)) = pass.comments.first() {
            // A comment that holds the delimiter may be a damaged row.
            let is_sure = pass.comments.iter().all(|&(_, n_cells)| n_cells == 1);
            let list = if is_sure { &mut messages.notes } else { &mut messages.warnings };
            let count = counted(pass.comments.len(), "comment");
            list.push(format!("{file}: skipped {count} within the table, first on line {first}"));
        }
        self.report_skipped(&pass, messages);
        self.report_units(messages);
        if self.format.decimal.is_none() {
            decimals::report(&self.columns, file, messages);
        }
        Ok(pass.table)
    }

    /// Reads up to `max_rows`, expecting so many `rows` and `entries`.
    fn pass(&mut self, rows: usize, entries: usize, max_rows: usize) -> Result<Pass> {
        let (file, margins) = (self.layout.file, self.margins.as_ref());
        let mut cursor = self.rows;
        let footer = margins.and_then(|margins| margins.footer.as_ref()).map_or(0, |(bytes_left, _)| *bytes_left);
        let mut intruders = Vec::new();
        let (width, missing) = (self.layout.names.len(), &Missing::of(self.format));
        let n_texts = self.columns.iter().filter(|column| column.kind == Kind::Text).count();
        require_memory(rows.saturating_mul(4 * n_texts + 20).saturating_add(entries.saturating_mul(12)), file)?;
        self.columns.iter_mut().for_each(|column| column.restart(rows));
        let mut table = Table { places: Vec::with_capacity(rows), ..Table::named(file) };
        table.sparse.reserve(rows, entries, file)?;
        let (mut cells, mut comments, mut rows_have_hash) = (Vec::new(), Vec::new(), false);
        while cursor.bytes_left() > 0 && cursor.bytes_left() != footer && table.n_input_rows < max_rows {
            let (start, line) = (cursor, cursor.line);
            let outcome = cursor.read(&mut cells);
            if outcome.is_ok() && cells.iter().all(|cell| cell.is_empty()) {
                // Unlike a blank line, a row of empty cells keeps its place, so that predictions line up.
                table.n_input_rows += usize::from(cells.len() > 1 || !start.peek_line().is_empty());
                continue;
            }
            match margins.filter(|_| outcome.is_ok()).and_then(|margins| margins.intruder(&cells)) {
                None => {}
                Some(Intruder::ReorderedHeader) => {
                    return Err(at_line(file, line, "the header again, but with the columns in another order"));
                }
                Some(intruder) => {
                    intruders.push((intruder, Example::new(line, start.peek_line())));
                    continue;
                }
            }
            if outcome.is_err()
                || cells.len() < width
                || cells[width..].iter().any(|cell| !cell.is_empty())
                || cells[0].starts_with("```")
            {
                if start.peek_line().starts_with('#') || start.peek_line().starts_with("```") {
                    comments.extend(start.peek_line().starts_with('#').then_some((line, cells.len())));
                    cursor = start;
                    cursor.skip_line();
                    continue;
                }
                outcome.map_err(|flaw| flawed(flaw, file, line, cells.len()))?;
                return Err(ragged(self.layout, line, cells.len()));
            }
            rows_have_hash |= cells[0].starts_with('#');
            table.places.push(Place::new(line, table.n_input_rows));
            table.n_input_rows += 1;
            check_rows(table.n_input_rows, file)?;
            table.sparse.reserve_row(self.columns.len(), file)?;
            for (slot, column) in (0..).zip(&mut self.columns) {
                let cell = cells[column.position];
                match column.read(cell, line, missing) {
                    Some(0.0) => {}
                    Some(value) => table.sparse.push(slot, value),
                    None => return Err(column.refusal(file, &Example::new(line, cell))),
                }
            }
            table.sparse.end_row();
        }
        // Where rows start with #, so may a damaged one.
        if let Some(&(line, n_cells)) = comments.first().filter(|_| rows_have_hash) {
            return Err(ragged(self.layout, line, n_cells));
        }
        let met_footer = footer > 0 && cursor.bytes_left() == footer;
        if met_footer {
            // Empty rows above a footer only set it apart.
            table.n_input_rows = table.places.last().map_or(0, |last| last.row as usize + 1);
        }
        Ok(Pass {
            table,
            comments,
            intruders,
            met_footer,
            bytes_left: if met_footer { 0 } else { cursor.bytes_left() },
        })
    }

    fn report_skipped(&self, pass: &Pass, messages: &mut Messages) {
        let of = |kind: Intruder| pass.intruders.iter().filter(move |(other, _)| *other == kind).map(|(_, row)| row);
        let headers = listed(of(Intruder::Header).map(|row| row.line.to_string()));
        let (file, totals) = (self.layout.file, listed(of(Intruder::Total).map(Example::to_string)));
        if !headers.is_empty() {
            messages.notes.push(format!("{file}: skipped the lines that repeat the header: {headers}"));
        }
        if !totals.is_empty() {
            messages.warnings.push(format!("{file}: skipped as totals, not data: {totals}"));
        }
        let footer = self.margins.as_ref().and_then(|margins| margins.footer.as_ref()).filter(|_| pass.met_footer);
        messages.warnings.extend(footer.map(|(_, warning)| warning.clone()));
    }

    fn report_units(&self, messages: &mut Messages) {
        let dressed = listed(self.columns.iter().filter(|column| column.kind == Kind::Number).filter_map(|column| {
            let (cell, value) = column.dress.as_ref()?.first.as_ref()?;
            Some(format!("{cell} in column {} as {value}", quoted(&column.name)))
        }));
        if !dressed.is_empty() {
            messages.notes.push(format!("{}: read {dressed}", self.layout.file));
        }
    }
}

fn ragged(layout: &Layout, line: usize, found: usize) -> Error {
    let width = layout.names.len();
    let hint = match layout.names.get(found) {
        Some(name) => format!("the row ends before column {}", quoted(name)),
        None => "a cell that holds the delimiter needs quotes".to_owned(),
    };
    let delimiter = format!("{:?}", layout.body.delimiter).to_lowercase();
    let problem = format!(
        "{}, but the table has {} (delimiter: {delimiter}); {hint}. If the line is no data, say --skip-rows {line}-{line}",
        counted(found, "cell"),
        counted(width, "column")
    );
    at_line(layout.file, line, problem)
}
