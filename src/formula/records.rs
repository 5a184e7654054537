//! What a parser hands on: sparse rows in the file's own units. Every change is made in place.

use super::levels::Levels;
use super::limits::require_memory;
use crate::error::Result;

/// A parsed file.
pub(super) struct Parsed {
    pub records: Records,
    pub schema: Schema,
    /// The data rows of the file, including those that were left out.
    pub n_input_rows: usize,
}

/// What the indices and codes of `Records` refer to.
pub(super) struct Schema {
    pub file: String,
    pub form: Form,
    pub columns: Vec<Column>,
    pub target: Option<TextColumn>,
    pub group: Option<TextColumn>,
}

/// How a file identifies its columns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    /// A table with a header.
    Named,
    /// A table without one, whose columns are called V1, V2, ...
    Positional { width: usize },
    /// Columns are called x1, x2, ... by their index. `unused` lists those that were seen and left out.
    Libsvm { zero_based: bool, unused: Vec<u32> },
}

pub(super) struct Column {
    pub name: String,
    /// For a text column, whose entries are then codes. Such a column has an entry in every row.
    pub levels: Option<Levels>,
}

pub(super) struct TextColumn {
    pub name: String,
    pub levels: Levels,
}

/// What a row holds besides its features.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tag {
    /// Codes, or `NO_LEVEL`.
    pub label: u32,
    pub group: u32,
    /// Its place among the file's data rows, from 0.
    pub input_row: u32,
}

/// Rows in CSR form, with ascending columns. Numeric zeros are left out.
#[derive(Debug)]
pub(super) struct Records {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
    pub tags: Vec<Tag>,
}

impl Default for Records {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new(), values: Vec::new(), tags: Vec::new() }
    }
}

impl Records {
    pub fn len(&self) -> usize {
        self.tags.len()
    }

    /// Makes room for this many more rows and entries, or refuses.
    pub fn reserve(&mut self, rows: usize, entries: usize, file: &str) -> Result<()> {
        let bytes = rows.saturating_mul(size_of::<(usize, Tag)>()).saturating_add(entries.saturating_mul(12));
        require_memory(bytes, file)?;
        self.starts.reserve_exact(rows);
        self.tags.reserve_exact(rows);
        self.columns.reserve_exact(entries);
        self.values.reserve_exact(entries);
        Ok(())
    }

    /// Makes sure that a row of this many entries fits, so that no push can run out of memory.
    #[inline]
    pub fn reserve_row(&mut self, entries: usize, file: &str) -> Result<()> {
        if self.tags.len() == self.tags.capacity() || self.values.capacity() - self.values.len() < entries {
            return self.reserve(self.len() / 4 + 1024, self.values.len() / 4 + entries, file);
        }
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, column: u32, value: f64) {
        self.columns.push(column);
        self.values.push(value);
    }

    pub fn end_row(&mut self, tag: Tag) {
        self.starts.push(self.values.len());
        self.tags.push(tag);
    }

    /// Forgets the entries pushed since the last `end_row`.
    pub fn abandon_row(&mut self) {
        self.truncate(self.len());
    }

    fn truncate(&mut self, rows: usize) {
        self.columns.truncate(self.starts[rows]);
        self.values.truncate(self.starts[rows]);
        self.starts.truncate(rows + 1);
        self.tags.truncate(rows);
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().zip(&self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// Moves out the rows that are marked. Both parts keep their order.
    pub fn extract(&mut self, marked: &[bool], file: &str) -> Result<Self> {
        let rows = (0..self.len()).filter(|&i| marked[i]);
        let mut taken = Self::default();
        taken.reserve(rows.clone().count(), rows.map(|i| self.starts[i + 1] - self.starts[i]).sum(), file)?;
        let mut marked = marked.iter();
        self.retain(|tag, columns, values| {
            let take = marked.next() == Some(&true);
            if take {
                taken.columns.extend_from_slice(columns);
                taken.values.extend_from_slice(values);
                taken.end_row(tag);
            }
            !take
        });
        Ok(taken)
    }

    /// Keeps the rows for which `keep` holds.
    pub fn retain(&mut self, mut keep: impl FnMut(Tag, &[u32], &[f64]) -> bool) {
        let (mut kept, mut start) = (0, 0);
        for i in 0..self.len() {
            let span = start..self.starts[i + 1];
            start = span.end;
            if keep(self.tags[i], &self.columns[span.clone()], &self.values[span.clone()]) {
                let to = self.starts[kept];
                if to != span.start {
                    self.columns.copy_within(span.clone(), to);
                    self.values.copy_within(span.clone(), to);
                }
                self.tags[kept] = self.tags[i];
                kept += 1;
                self.starts[kept] = to + span.len();
            }
        }
        self.truncate(kept);
    }

    /// Rewrites or removes each entry. `change` must keep the columns ascending.
    pub fn filter_map(&mut self, mut change: impl FnMut(usize, f64) -> Option<(u32, f64)>) {
        let (mut kept, mut start) = (0, 0);
        for end in &mut self.starts[1..] {
            for k in start..*end {
                if let Some(entry) = change(self.columns[k] as usize, self.values[k]) {
                    (self.columns[kept], self.values[kept]) = entry;
                    kept += 1;
                }
            }
            start = std::mem::replace(end, kept);
        }
        self.truncate(self.len());
    }

    /// Stores the zeros of these ascending columns, so that each has an entry in every row.
    pub fn fill_in(&mut self, full: &[u32], n_columns: usize, file: &str) -> Result<()> {
        if full.is_empty() {
            return Ok(());
        }
        let mut is_full = vec![false; n_columns];
        full.iter().for_each(|&column| is_full[column as usize] = true);
        let extra = full.len() * self.len() - self.columns.iter().filter(|&&column| is_full[column as usize]).count();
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
            for &column in full.iter().rev() {
                while from > start && columns[from - 1] > column {
                    (from, to) = (from - 1, to - 1);
                    (columns[to], values[to]) = (columns[from], values[from]);
                }
                let stored = from > start && columns[from - 1] == column;
                (from, to) = (from - usize::from(stored), to - 1);
                (columns[to], values[to]) = (column, if stored { values[from] } else { 0.0 });
            }
            while from > start {
                (from, to) = (from - 1, to - 1);
                (columns[to], values[to]) = (columns[from], values[from]);
            }
        }
        Ok(())
    }
}
