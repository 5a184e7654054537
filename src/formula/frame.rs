//! The table of the columns in use, found by name.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashSet;

use crate::error::Result;
use crate::input::messages::{Messages, counted, grouped, listed, quoted};
use crate::input::names::Names;
use crate::input::{Column, Request, Table, Text, Want};
use crate::ranks::Ranks;

pub(super) struct Frame {
    pub table: Table,
    /// The column last found. Most searches are for the next, and so a million columns need no index.
    last: Cell<usize>,
}

/// One request for each distinct pair of a name and what it must hold.
pub(super) fn requests<'a>(reads: impl Iterator<Item = (&'a str, Want)>, names: &Names) -> Result<Vec<Request>> {
    let (mut requests, mut made) = (Vec::new(), vec![[None; 3]; names.len()]);
    for (name, want) in reads {
        let position = names.position(name)?.ok_or_else(|| names.not_found(name))?;
        // Two columns of training that differ only in case must not both be read from one.
        if made[position]
            .iter()
            .flatten()
            .any(|&k: &u32| requests.get(k as usize).is_some_and(|one: &Request| one.name != name))
        {
            return Err(names.not_found(name));
        } else if made[position][want as usize].is_none() {
            made[position][want as usize] = Some(requests.len() as u32);
            requests.push(Request { position, name: name.to_owned(), want });
        }
    }
    Ok(requests)
}

impl Frame {
    pub fn new(table: Table) -> Self {
        Self { table, last: Cell::new(0) }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn ranks(&self) -> &Ranks {
        &self.table.ranks
    }

    /// Whether each level of `text` occurs in the rows of any rank.
    pub fn present(&self, text: &Text) -> Vec<bool> {
        self.ranks().merge_each(text.present(), |a, b| a || b)
    }

    /// How many of `found` all ranks have, and what `describe` says of the first.
    #[track_caller]
    pub fn count_and_first<T>(
        &self,
        mut found: impl Iterator<Item = T>,
        describe: impl FnOnce(T) -> String,
    ) -> Option<(usize, String)> {
        let own = found.next().map(|first| (1 + found.count(), describe(first)));
        self.ranks().merge(own, |a, b| match (a, b) {
            (Some(a), Some(b)) => Some((a.0 + b.0, a.1)),
            (a, b) => a.or(b),
        })
    }

    /// Removes the rows that are marked, and counts those of all ranks.
    pub fn remove(&mut self, marked: &[bool]) -> usize {
        let count = self.table.remove(marked);
        self.ranks().count(count)
    }

    pub fn file(&self) -> &str {
        &self.table.name
    }

    /// The column as `want` read it. One name may have several, as in `x + (1 | x)`.
    pub fn find(&self, name: &str, want: Want) -> Option<&Column> {
        let columns = &self.table.columns;
        let search = |fits: fn(&Column) -> bool| {
            let from_last = (self.last.get()..columns.len()).chain(0..self.last.get());
            self.last.set(from_last.into_iter().find(|&k| columns[k].name == name && fits(&columns[k]))?);
            Some(&columns[self.last.get()])
        };
        match want {
            Want::Any => search(|column| column.want == Want::Any).or_else(|| search(|_| true)),
            Want::Numbers => search(|column| column.text().is_none()),
            Want::Text => search(|column| column.text().is_some_and(|text| !text.levels.overflowed)),
        }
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
        }
    }

    pub fn extract(&mut self, marked: &[bool]) -> Result<Self> {
        self.table.extract(marked).map(Self::new)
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
        let (all, lost) = (counted(self.table.total(), "row"), self.remove(&marked));
        if lost > 0 {
            let (file, lost) = (self.file(), grouped(lost));
            messages.warnings.push(format!("{file}: left out {lost} of {all} for a missing value: {gaps}"));
        }
    }
}
