//! The distinct values of a text column.

use std::collections::HashMap;

use super::messages::Example;
use super::names::{folded, tidied};
use super::number::{self, Missing};

/// The code of a missing cell.
pub(crate) const NO_LEVEL: u32 = u32::MAX;

#[derive(Debug)]
pub(crate) struct Level {
    /// The value, and where it first stands.
    pub first: Example,
    pub count: usize,
}

/// Where the order of a column's levels comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    /// Nowhere, so they are sorted.
    Sorted,
    /// They were listed, and the first is the baseline.
    Listed,
    /// They were listed from low to high.
    Ranked,
}

/// Gives each value a code, in order of appearance.
#[derive(Debug)]
pub(crate) struct Levels {
    codes: HashMap<Box<str>, u32, foldhash::fast::RandomState>,
    pub all: Vec<Level>,
    limit: usize,
    /// There were more values than the limit, so the codes mean nothing and the column must be refused.
    pub overflowed: bool,
    pub order: Order,
}

impl Levels {
    pub(super) fn up_to(limit: usize) -> Self {
        Self { codes: HashMap::default(), all: Vec::new(), limit, overflowed: false, order: Order::Sorted }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::up_to(self.limit);
    }

    #[inline]
    pub(super) fn code(&mut self, cell: &str, line: usize, missing: &Missing) -> u32 {
        let code = self.codes.get(cell).copied().unwrap_or_else(|| self.insert(cell, line, missing));
        if let Some(level) = self.all.get_mut(code as usize) {
            level.count += 1;
        }
        code
    }

    fn insert(&mut self, cell: &str, line: usize, missing: &Missing) -> u32 {
        let text = tidied(cell);
        let code = if missing.matches(cell) {
            NO_LEVEL
        } else if let Some(&code) = self.codes.get(text.as_str()) {
            code
        } else if self.all.len() == self.limit {
            self.overflowed = true;
            return 0;
        } else {
            let code = self.all.len() as u32;
            if text != cell {
                self.codes.insert(text.as_str().into(), code);
            }
            self.all.push(Level { first: Example { line, text }, count: 0 });
            code
        };
        self.codes.insert(cell.into(), code);
        code
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|level| level.first.text.as_str())
    }

    /// The codes that are marked in `present`: as listed, or else by size if all are numbers, or else by code point.
    pub fn in_order(&self, present: &[bool]) -> Vec<u32> {
        let texts = self.texts().zip(0..).zip(present).filter(|(_, present)| **present);
        let mut keyed: Vec<_> = texts.map(|((text, code), _)| (number::plain(text), text, code)).collect();
        match self.order {
            Order::Sorted if keyed.iter().all(|(number, ..)| number.is_some()) => {
                keyed.sort_unstable_by(|a, b| a.partial_cmp(b).expect("the numbers are finite"));
            }
            Order::Sorted => keyed.sort_unstable_by_key(|&(_, text, _)| text),
            Order::Listed | Order::Ranked => {}
        }
        keyed.into_iter().map(|(.., code)| code).collect()
    }

    pub fn text(&self, code: u32) -> &str {
        &self.all[code as usize].first.text
    }
}

/// What is left of a value when its spelling is set aside: `1`, `+1` and `1.0` agree, as do `Yes` and `yes`.
pub(crate) fn meaning(text: &str) -> String {
    number::either(text).map_or_else(|| folded(text), |number| (number + 0.0).to_string())
}
