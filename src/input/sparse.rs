//! Sparse rows of numbers. Every change is made in place, since they may fill most of the memory.

use super::limits::require_memory;
use crate::error::Result;

/// Rows in CSR form, with ascending columns.
#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Default for Sparse {
    fn default() -> Self {
        Self::zeros(0)
    }
}

impl Sparse {
    pub fn zeros(rows: usize) -> Self {
        Self { starts: vec![0; rows + 1], columns: Vec::new(), values: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let span = self.starts[i]..self.starts[i + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    pub fn get(&self, i: usize, column: u32) -> f64 {
        let (columns, values) = self.row(i);
        columns.binary_search(&column).map_or(0.0, |k| values[k])
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().zip(&self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// Makes room for this many more rows and entries, or refuses.
    pub fn reserve(&mut self, rows: usize, entries: usize, file: &str) -> Result<()> {
        // Each row also has a place, a response and a group elsewhere.
        require_memory(rows.saturating_mul(28).saturating_add(entries.saturating_mul(12)), file)?;
        self.starts.reserve_exact(rows);
        self.columns.reserve_exact(entries);
        self.values.reserve_exact(entries);
        Ok(())
    }

    /// Makes sure that a row of this many entries fits, so that no push can run out of memory.
    #[inline]
    pub fn reserve_row(&mut self, entries: usize, file: &str) -> Result<()> {
        if self.starts.len() == self.starts.capacity() || self.values.capacity() - self.values.len() < entries {
            return self.reserve(self.len() / 4 + 1024, self.values.len() / 4 + entries, file);
        }
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, column: u32, value: f64) {
        self.columns.push(column);
        self.values.push(value);
    }

    /// Without a branch, which the rows' levels would keep mispredicting.
    #[inline]
    pub fn push_if(&mut self, column: Option<u32>, value: f64) {
        let len = self.values.len() + usize::from(column.is_some());
        self.push(column.unwrap_or_default(), value);
        self.columns.truncate(len);
        self.values.truncate(len);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.values.len());
    }

    fn truncate(&mut self, rows: usize) {
        self.columns.truncate(self.starts[rows]);
        self.values.truncate(self.starts[rows]);
        self.starts.truncate(rows + 1);
    }

    /// A copy of the rows that are marked.
    pub fn copy(&self, marked: &[bool], file: &str) -> Result<Self> {
        let rows = (0..self.len()).filter(|&i| marked[i]).map(|i| self.row(i));
        let mut copy = Self::default();
        copy.reserve(rows.clone().count(), rows.clone().map(|(columns, _)| columns.len()).sum(), file)?;
        for (columns, values) in rows {
            copy.columns.extend_from_slice(columns);
            copy.values.extend_from_slice(values);
            copy.end_row();
        }
        Ok(copy)
    }

    /// Removes the rows that are marked.
    pub fn remove(&mut self, marked: &[bool]) {
        let (mut kept, mut start) = (0, 0);
        for (i, &is_marked) in marked.iter().enumerate() {
            let span = start..self.starts[i + 1];
            start = span.end;
            if !is_marked {
                let to = self.starts[kept];
                if to != span.start {
                    self.columns.copy_within(span.clone(), to);
                    self.values.copy_within(span.clone(), to);
                }
                kept += 1;
                self.starts[kept] = to + span.len();
            }
        }
        self.truncate(kept);
    }

    /// Moves the entries of column `j` to column `to[j]`, and removes those that have none.
    pub fn renumber(&mut self, to: &[Option<u32>]) {
        let is_same = (0..).zip(to).all(|(j, to)| *to == Some(j));
        if is_same && self.columns.iter().fold(0, |end, &j| end.max(j + 1)) as usize <= to.len() {
            return;
        }
        let (mut kept, mut start) = (0, 0);
        for end in &mut self.starts[1..] {
            for k in start..*end {
                if let Some(&Some(column)) = to.get(self.columns[k] as usize) {
                    (self.columns[kept], self.values[kept]) = (column, self.values[k]);
                    kept += 1;
                }
            }
            start = std::mem::replace(end, kept);
        }
        self.truncate(self.len());
        if !to.iter().flatten().is_sorted() {
            self.sort_rows();
        }
    }

    fn sort_rows(&mut self) {
        let mut row = Vec::new();
        for span in self.starts.windows(2) {
            row.clear();
            row.extend((span[0]..span[1]).map(|k| (self.columns[k], self.values[k])));
            row.sort_unstable_by_key(|entry| entry.0);
            (span[0]..).zip(&row).for_each(|(k, entry)| (self.columns[k], self.values[k]) = *entry);
        }
    }

    /// Stores the zeros of the marked columns, so that each has an entry in every row.
    pub fn fill_in(&mut self, marked: &[bool], file: &str) -> Result<()> {
        let full: Vec<u32> = (0..).zip(marked).filter(|(_, mark)| **mark).map(|(j, _)| j).collect();
        if full.is_empty() {
            return Ok(());
        }
        let gappy = (0..self.len()).map(|i| self.row(i).0).filter(|columns| columns.len() < marked.len());
        let extra = gappy.map(|columns| full.len() - columns.iter().filter(|&&j| marked[j as usize]).count()).sum();
        let zeros = vec![0.0; full.len()];
        self.insert(extra, |_, len| if len < marked.len() { (&full, &zeros) } else { (&[], &[]) }, file)
    }

    /// Adds the entries of `other`, which has as many rows and none of the same columns.
    pub fn merge(&mut self, mut other: Self, file: &str) -> Result<()> {
        if self.values.len() < other.values.len() {
            std::mem::swap(self, &mut other);
        }
        self.insert(other.values.len(), |i, _| other.row(i), file)
    }

    /// Adds to each row the entries that `new` gives for its number and length, in the columns where it has none.
    /// They number `extra` in all.
    fn insert<'a>(
        &mut self,
        extra: usize,
        new: impl Fn(usize, usize) -> (&'a [u32], &'a [f64]),
        file: &str,
    ) -> Result<()> {
        self.reserve(0, extra, file)?;
        let (mut from, mut to) = (self.values.len(), self.values.len() + extra);
        self.columns.resize(to, 0);
        self.values.resize(to, 0.0);
        // Merging from the back never overwrites an entry that has yet to move.
        for i in (0..self.len()).rev() {
            if from == to {
                break;
            }
            self.starts[i + 1] = to;
            let start = self.starts[i];
            let (columns, values) = (&mut self.columns[..], &mut self.values[..]);
            let (new_columns, new_values) = new(i, from - start);
            for (&column, &value) in new_columns.iter().zip(new_values).rev() {
                while from > start && columns[from - 1] > column {
                    (from, to) = (from - 1, to - 1);
                    (columns[to], values[to]) = (columns[from], values[from]);
                }
                let stored = from > start && columns[from - 1] == column;
                (from, to) = (from - usize::from(stored), to - 1);
                (columns[to], values[to]) = (column, if stored { values[from] } else { value });
            }
            if from > start {
                to -= from - start;
                columns.copy_within(start..from, to);
                values.copy_within(start..from, to);
                from = start;
            }
        }
        Ok(())
    }
}
