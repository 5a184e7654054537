//! Typed columns, and where each row came from.

use std::borrow::Cow;
use std::sync::Arc;

use super::format::Decimal;
use super::levels::{Levels, NO_LEVEL};
use super::messages::Example;
use super::sparse::Sparse;
use crate::error::Result;
use crate::ranks::Ranks;

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// What messages call it.
    pub name: String,
    pub columns: Vec<Column>,
    /// The cells of the `Cells::Sparse` columns, row by row as files give them and models want them.
    pub sparse: Sparse,
    pub places: Vec<Place>,
    /// The data rows of the file, including those that have no value or were removed since.
    pub n_input_rows: usize,
    pub libsvm: Option<Libsvm>,
    /// Those that have its other rows, in their order. Levels, gaps and spellings are of all ranks' rows.
    pub ranks: Ranks,
}

/// What is known of a LIBSVM file besides its cells.
#[derive(Clone, Debug)]
pub(crate) struct Libsvm {
    /// The index of each feature, ascending.
    pub indices: Vec<u32>,
    pub zero_on_line: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    /// In the file, from 1.
    pub line: u32,
    /// Among the file's data rows, from 0.
    pub row: u32,
}

impl Place {
    pub(super) fn new(line: usize, row: usize) -> Self {
        Self { line: u32::try_from(line).unwrap_or(u32::MAX), row: row as u32 }
    }
}

/// All but its `cells` describe the column as it was read, whichever rows were removed since.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub cells: Cells,
    /// What it was requested as.
    pub want: Want,
    pub gaps: Gaps,
    pub spelling: Option<Box<Spelling>>,
}

/// What the reader saw of a column's cells, above all how they were written.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spelling {
    /// The cell that made it text, where it might have been numbers.
    pub first_word: Option<Example>,
    pub decimal: Option<Decimal>,
    /// A currency or a percent sign, or nothing.
    pub unit: String,
    /// An early cell with leading zeros, such as 02139.
    pub padded: Option<Example>,
    /// The least and the greatest of its numbers and zero.
    pub extremes: (f64, f64),
}

/// A missing number is NaN.
#[derive(Clone, Debug)]
pub(crate) enum Cells {
    /// Every cell is missing.
    Empty,
    /// Numbers, in this slot of the table's `sparse`.
    Sparse(u32),
    Dense(Vec<f64>),
    Text(Text),
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub levels: Arc<Levels>,
    /// Each row's level, or `NO_LEVEL`.
    pub codes: Vec<u32>,
}

/// A column's missing cells.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Gaps {
    pub count: usize,
    pub first: Option<Box<Example>>,
}

/// A column to read.
#[derive(Debug)]
pub(crate) struct Request {
    pub position: usize,
    /// What the table is to call it.
    pub name: String,
    pub want: Want,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Want {
    /// Numbers if every cell is one, else text.
    Any,
    /// Anything else is refused.
    Numbers,
    Text,
}

impl Gaps {
    pub(super) fn then(self, later: Self) -> Self {
        Self { count: self.count + later.count, first: self.first.or(later.first) }
    }

    pub(super) fn add(&mut self, example: impl FnOnce() -> Example) {
        self.count += 1;
        self.first.get_or_insert_with(|| Box::new(example()));
    }
}

impl Text {
    /// Whether each level occurs in the rows.
    pub fn present(&self) -> Vec<bool> {
        let mut present = vec![false; self.levels.all.len()];
        self.codes.iter().filter(|&&code| code != NO_LEVEL).for_each(|&code| present[code as usize] = true);
        present
    }
}

impl Cells {
    pub(super) fn text(levels: Levels, codes: Vec<u32>) -> Self {
        Self::Text(Text { levels: Arc::new(levels), codes })
    }
}

impl Column {
    pub(super) fn new(name: String, cells: Cells) -> Self {
        Self {
            name,
            want: if let Cells::Text(_) = cells { Want::Text } else { Want::Numbers },
            cells,
            gaps: Gaps::default(),
            spelling: None,
        }
    }

    /// Gives a column that was just read the gaps and the levels of all ranks' rows.
    pub(super) fn agree(&mut self, ranks: &Ranks) {
        if ranks.are_several() {
            self.gaps = ranks.merge(std::mem::take(&mut self.gaps), Gaps::then);
            if let Cells::Text(Text { levels, codes }) = &mut self.cells {
                Arc::get_mut(levels).expect("the levels are not shared yet").agree(codes, ranks);
            }
        }
    }

    pub fn text(&self) -> Option<&Text> {
        if let Cells::Text(text) = &self.cells { Some(text) } else { None }
    }

    pub fn first_word(&self) -> Option<&Example> {
        self.spelling.as_ref()?.first_word.as_ref()
    }

    pub fn decimal(&self) -> Option<Decimal> {
        self.spelling.as_ref()?.decimal
    }

    pub fn unit(&self) -> &str {
        self.spelling.as_ref().map_or("", |spelling| &spelling.unit)
    }

    pub(super) fn renamed(&self, name: String) -> Self {
        self.with(name, self.cells.clone())
    }

    fn with(&self, name: String, cells: Cells) -> Self {
        Self { name, cells, want: self.want, gaps: self.gaps.clone(), spelling: self.spelling.clone() }
    }
}

impl Table {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// The rows of all ranks.
    #[track_caller]
    pub fn total(&self) -> usize {
        self.ranks.count(self.len())
    }

    /// The numbers in the first `count` rows of all ranks, of a column that is not text.
    #[track_caller]
    pub fn head(&self, column: &Column, count: usize) -> Vec<f64> {
        let own = (0..self.len().min(count)).map(|i| self.number(column, i)).collect();
        self.ranks.merge(own, |head: Vec<f64>, later| head.into_iter().chain(later).take(count).collect())
    }

    pub fn line(&self, i: usize) -> usize {
        self.places[i].line as usize
    }

    /// Row `i`'s number in a column that is not text.
    pub fn number(&self, column: &Column, i: usize) -> f64 {
        match &column.cells {
            Cells::Dense(values) => values[i],
            Cells::Sparse(slot) => self.sparse.get(i, *slot),
            Cells::Empty | Cells::Text(_) => f64::NAN,
        }
    }

    /// Each row's number in a column that is not text.
    pub fn numbers<'a>(&self, column: &'a Column) -> Cow<'a, [f64]> {
        match &column.cells {
            Cells::Dense(values) => Cow::Borrowed(values),
            _ => (0..self.len()).map(|i| self.number(column, i)).collect(),
        }
    }

    /// Marks the rows that lack a value in any of `columns`.
    pub fn incomplete<'a>(&self, columns: impl IntoIterator<Item = &'a Column>) -> Vec<bool> {
        let (mut marked, mut slots) = (vec![false; self.len()], Vec::new());
        for column in columns.into_iter().filter(|column| column.gaps.count > 0) {
            match &column.cells {
                Cells::Empty => marked.fill(true),
                Cells::Sparse(slot) => slots.push(*slot),
                Cells::Dense(values) => marked.iter_mut().zip(values).for_each(|(mark, x)| *mark |= x.is_nan()),
                Cells::Text(text) => marked.iter_mut().zip(&text.codes).for_each(|(mark, k)| *mark |= *k == NO_LEVEL),
            }
        }
        slots.sort_unstable();
        for (i, mark) in marked.iter_mut().enumerate().filter(|_| !slots.is_empty()) {
            let (columns, values) = self.sparse.row(i);
            *mark |= values.iter().zip(columns).any(|(x, slot)| x.is_nan() && slots.binary_search(slot).is_ok());
        }
        marked
    }

    /// Removes the rows that are marked, and counts them.
    pub fn remove(&mut self, marked: &[bool]) -> usize {
        let count = marked.iter().filter(|&&mark| mark).count();
        if count > 0 {
            self.sparse.remove(marked);
            remove(&mut self.places, marked);
            for column in &mut self.columns {
                match &mut column.cells {
                    Cells::Dense(values) => remove(values, marked),
                    Cells::Text(text) => remove(&mut text.codes, marked),
                    Cells::Empty | Cells::Sparse(_) => {}
                }
            }
        }
        count
    }

    /// Moves out the rows that are marked. Both parts keep their order.
    pub fn extract(&mut self, marked: &[bool]) -> Result<Self> {
        let column = |column: &Column| {
            column.with(
                column.name.clone(),
                match &column.cells {
                    Cells::Dense(values) => Cells::Dense(copy(values, marked)),
                    Cells::Text(text) => {
                        Cells::Text(Text { levels: text.levels.clone(), codes: copy(&text.codes, marked) })
                    }
                    other => other.clone(),
                },
            )
        };
        let taken = Self {
            sparse: self.sparse.copy(marked, &self.name)?,
            columns: self.columns.iter().map(column).collect(),
            places: copy(&self.places, marked),
            n_input_rows: self.n_input_rows,
            ranks: self.ranks.clone(),
            ..Self::named(&self.name)
        };
        self.remove(marked);
        Ok(taken)
    }
}

fn copy<T: Copy>(items: &[T], marked: &[bool]) -> Vec<T> {
    items.iter().zip(marked).filter(|(_, mark)| **mark).map(|(item, _)| *item).collect()
}

fn remove<T>(items: &mut Vec<T>, marked: &[bool]) {
    let mut marks = marked.iter();
    items.retain(|_| marks.next() == Some(&false));
}
