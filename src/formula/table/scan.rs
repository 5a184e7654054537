//! Reads a table's rows into records.
//!
//! A short pass learns what each column holds, and one full pass reads the table. Only a late
//! surprise, such as a word far down a column of numbers, costs another.

use super::column::{Cell, ColumnReader, Kind};
use super::layout::{Layout, flawed};
use crate::error::{Error, Result};
use crate::formula::Format;
use crate::formula::levels::NO_LEVEL;
use crate::formula::limits::check_rows;
use crate::formula::messages::{Messages, at_line, counted, grouped, listed, quoted};
use crate::formula::number::{self, Missing};
use crate::formula::records::{Records, Tag};
use crate::formula::selection::{Decimal, Delimiter};

const TRIAL_ROWS: usize = 1000;

pub(super) struct Scan<'a> {
    pub layout: &'a Layout<'a>,
    pub format: &'a Format,
    pub features: Vec<ColumnReader>,
    pub target: Option<ColumnReader>,
    pub group: Option<ColumnReader>,
    /// Whether a row without a label is left out.
    pub needs_label: bool,
    /// The decimal mark to assume where the file leaves it open.
    pub usual_decimal: Option<Decimal>,
}

pub(super) struct Pass {
    pub records: Records,
    pub n_input_rows: usize,
    /// Rows left out for a missing cell.
    pub n_incomplete: usize,
    /// Rows whose every cell is empty.
    n_empty: usize,
    /// The lines that were taken for comments, and how many cells each would have had.
    comments: Vec<(usize, usize)>,
    bytes_left: usize,
}

impl Scan<'_> {
    pub fn run(&mut self, messages: &mut Messages) -> Result<Pass> {
        for column in &mut self.features {
            column.decimal = self.format.decimal;
        }
        let total = self.layout.body.bytes_left();
        let mut pass = self.pass(Records::default(), TRIAL_ROWS)?;
        loop {
            if pass.bytes_left == 0 {
                self.settle_decimals()?;
                if !self.features.iter().any(|column| column.stale) {
                    break;
                }
            }
            // The last pass predicts the size, so a table that cannot fit is refused before it is read.
            let factor = 1.02 * total as f64 / (total - pass.bytes_left) as f64;
            let [rows, entries] =
                [pass.records.len(), pass.records.values.len()].map(|count| (count as f64 * factor) as usize);
            drop(pass);
            let mut records = Records::default();
            records.reserve(rows, entries, self.layout.file)?;
            pass = self.pass(records, usize::MAX)?;
        }
        if pass.n_input_rows == pass.n_empty {
            return Err(Error::Input(format!("{} has a header but no rows", self.layout.file)));
        }
        let file = self.layout.file;
        if let Some((first, _)) = pass.comments.first() {
            // A comment that holds the delimiter may be a damaged row.
            let is_sure = pass.comments.iter().all(|&(_, n_cells)| n_cells == 1);
            let list = if is_sure { &mut messages.notes } else { &mut messages.warnings };
            let count = counted(pass.comments.len(), "comment");
            list.push(format!("{file}: skipped {count} within the table, first on line {first}"));
        }
        if pass.n_empty > 0 && !self.needs_label {
            messages.warnings.push(format!("{file}: {} without any value", counted(pass.n_empty, "row")));
        }
        self.report_decimals(messages);
        self.report_gaps(&pass, messages);
        Ok(pass)
    }

    fn pass(&mut self, mut records: Records, max_rows: usize) -> Result<Pass> {
        let Layout { file, body: mut cursor, .. } = *self.layout;
        let (width, missing) = (self.layout.names.len(), Missing(&self.format.missing));
        self.features.iter_mut().chain(&mut self.target).chain(&mut self.group).for_each(ColumnReader::restart);
        let (mut n_input_rows, mut n_incomplete, mut n_empty) = (0, 0, 0);
        let (mut cells, mut comments, mut rows_have_hash) = (Vec::new(), Vec::new(), false);
        while cursor.bytes_left() > 0 && n_input_rows < max_rows {
            let (start, line) = (cursor, cursor.line);
            let outcome = cursor.read(&mut cells);
            if outcome.is_ok() && cells.iter().all(|cell| cell.is_empty()) {
                // Unlike a blank line, a row of empty cells keeps its place, so that predictions line up.
                let is_row = usize::from(cells.len() > 1 || !start.peek_line().is_empty());
                (n_input_rows, n_empty) = (n_input_rows + is_row, n_empty + is_row);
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
            n_input_rows += 1;
            rows_have_hash |= cells[0].starts_with('#');
            check_rows(n_input_rows, file)?;
            records.reserve_row(self.features.len(), file)?;
            let mut complete = true;
            for (j, column) in (0..).zip(&mut self.features) {
                let cell = cells[column.position];
                match column.read(cell, line, missing) {
                    Cell::Value(value) => records.push(j, value),
                    Cell::Nothing => {}
                    Cell::Missing => complete = false,
                    Cell::NotANumber => {
                        let (cell, name) = (quoted(cell), quoted(&column.name));
                        return Err(at_line(file, line, format!("{cell} in column {name} is not a finite number")));
                    }
                }
            }
            let code = |column: &mut ColumnReader| column.code(cells[column.position], line, missing);
            let (label, group) = (self.target.as_mut().map(code), self.group.as_mut().map(code));
            if complete && group != Some(NO_LEVEL) && !(self.needs_label && label == Some(NO_LEVEL)) {
                let input_row = n_input_rows as u32 - 1;
                records.end_row(Tag { label: label.unwrap_or(NO_LEVEL), group: group.unwrap_or(NO_LEVEL), input_row });
            } else {
                records.abandon_row();
                n_incomplete += 1;
            }
        }
        // Where rows start with #, so may a damaged one.
        if let Some(&(line, n_cells)) = comments.first().filter(|_| rows_have_hash) {
            return Err(ragged(self.layout, line, n_cells));
        }
        Ok(Pass { records, n_input_rows, n_incomplete, n_empty, comments, bytes_left: cursor.bytes_left() })
    }

    fn uses(&self, decimal: Decimal) -> Option<&ColumnReader> {
        self.features.iter().find(|column| column.kind == Kind::Number && column.decimal == Some(decimal))
    }

    /// A column that holds nothing but the likes of 1,234 takes the decimal mark of the other columns.
    fn settle_decimals(&mut self) -> Result<()> {
        let shared = match (self.uses(Decimal::Point), self.uses(Decimal::Comma)) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => self.usual_decimal,
        };
        for column in self.features.iter_mut().filter(|column| column.kind == Kind::Number && column.decimal.is_none())
        {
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
            listed(self.features.iter().filter(|column| column.kind == Kind::Number).filter_map(|column| {
                let (cell, decimal) = (column.two_way.as_ref()?, column.decimal?);
                let value = number::written(&cell.text, decimal).filter(|value| value.abs() >= 1000.0)?;
                Some(format!("{cell} in column {} as {value}", quoted(&column.name)))
            }));
        if !as_thousands.is_empty() {
            messages.warnings.push(format!("{file}: read {as_thousands}; if that is wrong, set --decimal"));
        }
    }

    fn report_gaps(&self, pass: &Pass, messages: &mut Messages) {
        if pass.n_incomplete == 0 {
            return;
        }
        let used = self.features.iter().chain(self.target.iter().filter(|_| self.needs_label)).chain(&self.group);
        let mut gaps: Vec<_> = used.filter_map(|column| Some((column, column.first_missing.as_ref()?))).collect();
        gaps.sort_by_key(|(column, _)| std::cmp::Reverse(column.n_missing));
        let gaps = listed(gaps.into_iter().map(|(column, first)| {
            format!("{} in column {} (first {first})", grouped(column.n_missing), quoted(&column.name))
        }));
        let (lost, all) = (grouped(pass.n_incomplete), counted(pass.n_incomplete + pass.records.len(), "row"));
        messages.warnings.push(format!("{}: left out {lost} of {all} for a missing value: {gaps}", self.layout.file));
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
