//! The table of the columns in use, found by name.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use foldhash::fast::RandomState;

use crate::error::Result;
use crate::input::messages::{Messages, counted, grouped, listed, quoted};
use crate::input::names::Names;
use crate::input::{Column, Request, Table, Text, Want};

pub(super) struct Frame {
    pub table: Table,
    /// By name, the columns of numbers, of text, and of whichever the cells gave. A name has several in `x + (1 | x)`.
    index: Rc<HashMap<String, [Option<u32>; 3], RandomState>>,
}

/// One request for each distinct pair of a name and what it must hold.
pub(super) fn requests<'a>(reads: impl Iterator<Item = (&'a str, Want)>, names: &Names) -> Result<Vec<Request>> {
    let mut seen = HashSet::with_hasher(RandomState::default());
    let request = |(name, want): (&str, Want)| {
        let position = names.position(name)?.ok_or_else(|| names.not_found(name))?;
        Ok(Request { position, name: name.to_owned(), want })
    };
    reads.filter(|read| seen.insert(*read)).map(request).collect()
}

impl Frame {
    pub fn new(table: Table) -> Self {
        let mut index = HashMap::with_capacity_and_hasher(table.columns.len(), RandomState::default());
        for (k, column) in (0..).zip(&table.columns) {
            let all: &mut [Option<u32>; 3] = index.entry(column.name.clone()).or_default();
            all[usize::from(column.text().is_some())].get_or_insert(k);
            all[2] = all[2].or((column.want == Want::Any).then_some(k));
        }
        Self { table, index: Rc::new(index) }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn file(&self) -> &str {
        &self.table.name
    }

    /// The column as `want` read it.
    pub fn find(&self, name: &str, want: Want) -> Option<&Column> {
        let [numbers, text, any] = *self.index.get(name)?;
        let k = match want {
            Want::Any => any.or(numbers).or(text),
            Want::Numbers => numbers,
            Want::Text => text,
        };
        Some(&self.table.columns[k? as usize])
    }

    pub fn column(&self, name: &str, want: Want) -> &Column {
        self.find(name, want).expect("the column was requested")
    }

    pub fn numbers(&self, name: &str) -> Cow<'_, [f64]> {
        self.table.numbers(self.column(name, Want::Numbers))
    }

    pub fn text(&self, name: &str) -> &Text {
        self.column(name, Want::Text).text().expect("it is indexed as text")
    }

    /// Makes a column of numbers available as text too.
    pub fn add_text(&mut self, name: &str) {
        if self.find(name, Want::Text).is_none() {
            let column = self.table.as_text(self.column(name, Want::Numbers), name.to_owned());
            self.table.columns.push(column);
            *self = Self::new(std::mem::take(&mut self.table));
        }
    }

    pub fn extract(&mut self, marked: &[bool]) -> Result<Self> {
        Ok(Self { table: self.table.extract(marked)?, index: self.index.clone() })
    }

    /// Removes the rows that lack any of these, and says so.
    pub fn remove_incomplete<'a>(&mut self, reads: impl Iterator<Item = (&'a str, Want)>, messages: &mut Messages) {
        if self.table.columns.iter().all(|column| column.gaps.count == 0) {
            return;
        }
        let mut seen = HashSet::new();
        let columns = reads.map(|(name, want)| self.column(name, want));
        let mut columns: Vec<_> = columns.filter(|column| column.gaps.count > 0 && seen.insert(&column.name)).collect();
        let marked = self.table.incomplete(columns.iter().copied());
        columns.sort_by_key(|column| std::cmp::Reverse(column.gaps.count));
        let gaps = listed(columns.into_iter().filter_map(|Column { name, gaps, .. }| {
            Some(format!("{} in column {} (first {})", grouped(gaps.count), quoted(name), gaps.first.as_ref()?))
        }));
        let (all, lost) = (counted(self.len(), "row"), self.table.remove(&marked));
        if lost > 0 {
            let (file, lost) = (self.file(), grouped(lost));
            messages.warnings.push(format!("{file}: left out {lost} of {all} for a missing value: {gaps}"));
        }
    }
}
