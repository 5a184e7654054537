//! Types the requested columns of a table's rows.
//!
//! A short trial learns what each column holds, and one full pass reads the table. Only a late
//! surprise, such as a word far down a column of numbers, costs another.

use super::column::{ColumnReader, Kind};
use super::layout::{Layout, flawed};
use crate::error::{Error, Result};
use crate::input::format::{Decimal, Delimiter, Format};
use crate::input::limits::{check_rows, require_memory};
use crate::input::messages::{Example, Messages, at_line, counted, listed, not_a_number, quoted};
use crate::input::number::{self, Missing};
use crate::input::table::{Place, Request, Table};

const TRIAL_ROWS: usize = 1000;

/// `usual_decimal` is the mark to assume where the file leaves it open.
pub(in crate::input) fn read(
    layout: &Layout,
    format: &Format,
    requests: Vec<Request>,
    usual_decimal: Option<Decimal>,
    messages: &mut Messages,
) -> Result<Table> {
    let columns = requests.into_iter().map(|request| ColumnReader::new(request, format.decimal)).collect();
    let mut scan = Scan { layout, format, columns, usual_decimal };
    let mut table = scan.run(messages)?;
    table.columns = scan.columns.into_iter().zip(0..).map(|(column, slot)| column.into_column(slot)).collect();
    Ok(table)
}

struct Scan<'a> {
    layout: &'a Layout<'a>,
    format: &'a Format,
    columns: Vec<ColumnReader>,
    usual_decimal: Option<Decimal>,
}

struct Pass {
    table: Table,
    /// The lines that were taken for comments, and how many cells each would have had.
    comments: Vec<(usize, usize)>,
    bytes_left: usize,
}

impl Scan<'_> {
    fn run(&mut self, messages: &mut Messages) -> Result<Table> {
        let (total, file) = (self.layout.body.bytes_left(), self.layout.file);
        let mut pass = self.pass(0, 0, TRIAL_ROWS)?;
        loop {
            if pass.bytes_left == 0 {
                self.settle_decimals()?;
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
        if pass.table.len() == 0 {
            return Err(Error::Input(format!("{file} has a header but no rows")));
        }
        if let Some((first, _)) = pass.comments.first() {
            // A comment that holds the delimiter may be a damaged row.
            let is_sure = pass.comments.iter().all(|&(_, n_cells)| n_cells == 1);
            let list = if is_sure { &mut messages.notes } else { &mut messages.warnings };
            let count = counted(pass.comments.len(), "comment");
            list.push(format!("{file}: skipped {count} within the table, first on line {first}"));
        }
        self.report_decimals(messages);
        Ok(pass.table)
    }

    /// Reads up to `max_rows`, expecting so many `rows` and `entries`.
    fn pass(&mut self, rows: usize, entries: usize, max_rows: usize) -> Result<Pass> {
        let Layout { file, body: mut cursor, .. } = *self.layout;
        let (width, missing) = (self.layout.names.len(), &Missing::of(self.format));
        let n_texts = self.columns.iter().filter(|column| column.kind == Kind::Text).count();
        require_memory(rows.saturating_mul(4 * n_texts + 20).saturating_add(entries.saturating_mul(12)), file)?;
        self.columns.iter_mut().for_each(|column| column.restart(rows));
        let mut table = Table { places: Vec::with_capacity(rows), ..Table::named(file) };
        table.sparse.reserve(rows, entries, file)?;
        let (mut cells, mut comments, mut rows_have_hash) = (Vec::new(), Vec::new(), false);
        while cursor.bytes_left() > 0 && table.n_input_rows < max_rows {
            let (start, line) = (cursor, cursor.line);
            let outcome = cursor.read(&mut cells);
            if outcome.is_ok() && cells.iter().all(|cell| cell.is_empty()) {
                // Unlike a blank line, a row of empty cells keeps its place, so that predictions line up.
                table.n_input_rows += usize::from(cells.len() > 1 || !start.peek_line().is_empty());
                continue;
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
                    None => return Err(not_a_number(file, &column.name, &Example::new(line, cell))),
                }
            }
            table.sparse.end_row();
        }
        // Where rows start with #, so may a damaged one.
        if let Some(&(line, n_cells)) = comments.first().filter(|_| rows_have_hash) {
            return Err(ragged(self.layout, line, n_cells));
        }
        Ok(Pass { table, comments, bytes_left: cursor.bytes_left() })
    }

    fn uses(&self, decimal: Decimal) -> Option<&ColumnReader> {
        self.columns.iter().find(|column| column.kind == Kind::Number && column.decimal == Some(decimal))
    }

    /// A column that holds nothing but the likes of 1,234 takes the decimal mark of the other columns.
    fn settle_decimals(&mut self) -> Result<()> {
        let shared = match (self.uses(Decimal::Point), self.uses(Decimal::Comma)) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => self.usual_decimal,
        };
        for column in self.columns.iter_mut().filter(|column| column.kind == Kind::Number && column.decimal.is_none()) {
            let Some(cell) = &column.two_way else { continue };
            let has_point = cell.text.contains('.');
            let delimiter = self.layout.body.delimiter;
            match shared {
                // Commas between the cells speak for decimal points, whatever some quoted column says.
                Some(decimal) if !(has_point && decimal == Decimal::Comma && delimiter == Delimiter::Comma) => {
                    column.settle(decimal)
                }
                None if has_point && delimiter != Delimiter::Semicolon => {}
                _ => {
                    let [point, comma] = [Decimal::Point, Decimal::Comma]
                        .map(|mark| number::written(&cell.text, mark).unwrap_or_default());
                    let (text, name) = (quoted(&cell.text), quoted(&column.name));
                    let problem = format!(
                        "{text} in column {name} is {point} with --decimal point and {comma} with --decimal comma; say which"
                    );
                    return Err(at_line(self.layout.file, cell.line, problem));
                }
            }
        }
        Ok(())
    }

    fn report_decimals(&self, messages: &mut Messages) {
        let file = self.layout.file;
        if self.format.decimal.is_some() {
            return;
        }
        if let (Some(point), Some(comma)) = (self.uses(Decimal::Point), self.uses(Decimal::Comma)) {
            let (point, comma) = (quoted(&point.name), quoted(&comma.name));
            messages
                .warnings
                .push(format!("{file}: column {point} was read with decimal points, but {comma} with decimal commas"));
        }
        let as_thousands =
            listed(self.columns.iter().filter(|column| column.kind == Kind::Number).filter_map(|column| {
                let (cell, decimal) = (column.two_way.as_ref()?, column.decimal?);
                let value = number::written(&cell.text, decimal).filter(|value| value.abs() >= 1000.0)?;
                Some(format!("{cell} in column {} as {value}", quoted(&column.name)))
            }));
        if !as_thousands.is_empty() {
            messages.warnings.push(format!("{file}: read {as_thousands}; if that is wrong, set --decimal"));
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
        "{}, but the table has {} (delimiter: {delimiter}); {hint}",
        counted(found, "cell"),
        counted(width, "column")
    );
    at_line(layout.file, line, problem)
}
