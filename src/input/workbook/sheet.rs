//! The cells of one sheet. Only those that hold something are kept, so that one far away costs nothing.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Cell, Data, DataRef, Dimensions, Reader, Sheets};

use crate::error::{Error, Result};
use crate::input::limits::require_memory;
use crate::input::messages::quoted;

pub(super) type Book<'a> = Sheets<Cursor<&'a [u8]>>;
/// A row and a column, from 0.
pub(super) type Position = (u32, u32);

#[derive(Default)]
pub(super) struct Sheet {
    /// Row by row.
    pub cells: Vec<(Position, Data)>,
}

/// As a spreadsheet names it: B7.
pub(super) fn address((row, column): Position) -> String {
    let places = std::iter::successors(Some(column), |&rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = places.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    format!("{}{}", letters.iter().rev().collect::<String>(), u64::from(row) + 1)
}

impl Sheet {
    pub fn read(book: &mut Book, name: &str, file: &str) -> Result<Self> {
        let damaged = |error: &dyn std::fmt::Display| {
            Error::Input(format!("cannot read sheet {} of {file}: {error}", quoted(name)))
        };
        let mut sheet = Self::default();
        match book {
            Sheets::Xlsx(book) => {
                let mut reader = book.worksheet_cells_reader(name).map_err(|error| damaged(&error))?;
                while let Some(cell) = reader.next_cell().map_err(|error| damaged(&error))? {
                    sheet.push(&cell, file)?;
                }
            }
            Sheets::Xlsb(book) => {
                let mut reader = book.worksheet_cells_reader(name).map_err(|error| damaged(&error))?;
                while let Some(cell) = reader.next_cell().map_err(|error| damaged(&error))? {
                    sheet.push(&cell, file)?;
                }
            }
            _ => {
                let range = book.worksheet_range(name).map_err(|error| damaged(&error))?;
                let (top, left) = range.start().unwrap_or_default();
                sheet
                    .cells
                    .extend(range.used_cells().map(|(i, j, cell)| ((top + i as u32, left + j as u32), cell.clone())));
            }
        }
        sheet.sort();
        Ok(sheet)
    }

    fn push(&mut self, cell: &Cell<DataRef>, file: &str) -> Result<()> {
        if self.cells.len() == self.cells.capacity() {
            require_memory(self.cells.len() * size_of::<(Position, Data)>(), file)?;
        }
        if *cell.get_value() != DataRef::Empty {
            self.cells.push((cell.get_position(), cell.get_value().clone().into()));
        }
        Ok(())
    }

    fn sort(&mut self) {
        if !self.cells.is_sorted_by(|a, b| a.0 < b.0) {
            // Of two cells in one place the later one counts.
            self.cells.reverse();
            self.cells.sort_by_key(|cell| cell.0);
            self.cells.dedup_by_key(|cell| cell.0);
        }
    }

    /// The first and the last corner.
    pub fn extent(&self) -> Option<(Position, Position)> {
        let columns = || self.cells.iter().map(|((_, column), _)| *column);
        Some(((self.cells.first()?.0.0, columns().min()?), (self.cells.last()?.0.0, columns().max()?)))
    }

    /// Removes blank cells, and the few that stand apart from the table. Gives the places of the latter.
    pub fn remove_strays(&mut self) -> Vec<Position> {
        const FEW: usize = 5;
        /// A remark just below the table is a footer, and is judged by what it says.
        const FAR_ROWS: u32 = 100;
        self.cells.retain(|(_, cell)| !matches!(cell, Data::String(text) if text.trim().is_empty()));
        let mut counts = BTreeMap::<u32, usize>::new();
        self.cells.iter().for_each(|((_, column), _)| *counts.entry(*column).or_default() += 1);
        let most = counts.values().copied().max().unwrap_or(0);
        let full = || counts.iter().filter(|(_, count)| **count > FEW || 2 * **count > most).map(|(column, _)| *column);
        let (mut left, mut right) = (full().next().unwrap_or(0), full().next_back().unwrap_or(0));
        while left > 0 && counts.contains_key(&(left - 1)) {
            left -= 1;
        }
        while right < u32::MAX && counts.contains_key(&(right + 1)) {
            right += 1;
        }
        let last_few = &self.cells[self.cells.len().saturating_sub(FEW + 1).max(self.cells.len() / 2)..];
        let bottom =
            last_few.windows(2).find(|two| two[1].0.0 - two[0].0.0 > FAR_ROWS).map_or(u32::MAX, |two| two[0].0.0);
        let is_stray =
            |&mut ((row, column), _): &mut (Position, Data)| row > bottom || !(left..=right).contains(&column);
        self.cells.extract_if(.., is_stray).map(|(position, _)| position).collect()
    }

    /// Repeats each merged cell in the rows that it spans, and counts those that spanned any. A cell merged across
    /// columns is a title, and stays in the first.
    pub fn fill(&mut self, merged: &[Dimensions], file: &str) -> Result<usize> {
        let mut rows: Vec<u32> = self.cells.iter().map(|((row, _), _)| *row).collect();
        rows.dedup();
        let (mut copies, mut count) = (Vec::new(), 0);
        for &Dimensions { start, end } in merged.iter().filter(|region| region.end.0 > region.start.0) {
            let Ok(k) = self.cells.binary_search_by_key(&start, |cell| cell.0) else { continue };
            let spanned = &rows[rows.partition_point(|&row| row <= start.0)..rows.partition_point(|&row| row <= end.0)];
            if copies.len() + spanned.len() > copies.capacity() {
                require_memory(4 * (copies.len() + spanned.len()) * size_of::<(Position, Data)>(), file)?;
            }
            copies.extend(spanned.iter().map(|&row| ((row, start.1), self.cells[k].1.clone())));
            count += usize::from(!spanned.is_empty());
        }
        self.cells.append(&mut copies);
        self.sort();
        Ok(count)
    }

    /// Whether a column has a gap just below a value, as a merged cell leaves.
    pub fn has_gap(&self) -> bool {
        let rows = || self.cells.chunk_by(|a, b| a.0.0 == b.0.0);
        let lacks =
            |below: &[(Position, Data)], column: u32| below.binary_search_by_key(&column, |cell| cell.0.1).is_err();
        rows().zip(rows().skip(1)).any(|(above, below)| above.iter().any(|cell| lacks(below, cell.0.1)))
    }
}

/// The merged regions. A sheet whose list is damaged has none, and its gaps are reported as missing values.
pub(super) fn merged(book: &mut Book, name: &str) -> Vec<Dimensions> {
    match book {
        Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name).unwrap_or_default(),
        Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name).unwrap_or_default(),
        Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).unwrap_or_default(),
        _ => Vec::new(),
    }
}
