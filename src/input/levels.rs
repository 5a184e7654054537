//! The distinct values of a text column.

use std::collections::HashMap;

use super::messages::Example;
use super::names::{folded, tidied};
use super::number::{self, Missing};
use crate::ranks::Ranks;

/// The code of a missing cell.
pub(crate) const NO_LEVEL: u32 = u32::MAX;

#[derive(Debug, serde::Serialize, serde::Deserialize)]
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
    /// Those of short cells, as numbers, which are compared several times faster.
    short: HashMap<u128, u32, foldhash::fast::RandomState>,
    pub all: Vec<Level>,
    limit: usize,
    /// There were more values than the limit, so the codes mean nothing and the column must be refused.
    pub overflowed: bool,
    pub order: Order,
}

impl Levels {
    pub(super) fn up_to(limit: usize) -> Self {
        Self {
            codes: HashMap::default(),
            short: HashMap::default(),
            all: Vec::new(),
            limit,
            overflowed: false,
            order: Order::Sorted,
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::up_to(self.limit);
    }

    #[inline]
    pub(super) fn code(&mut self, cell: &str, line: usize, missing: &Missing) -> u32 {
        let code = self.known(cell).unwrap_or_else(|| self.insert(cell, line, missing));
        if let Some(level) = self.all.get_mut(code as usize) {
            level.count += 1;
        }
        code
    }

    #[inline]
    fn known(&self, cell: &str) -> Option<u32> {
        packed(cell).map_or_else(|| self.codes.get(cell), |key| self.short.get(&key)).copied()
    }

    fn enter(&mut self, cell: &str, code: u32) {
        match packed(cell) {
            Some(key) => self.short.insert(key, code),
            None => self.codes.insert(cell.into(), code),
        };
    }

    fn insert(&mut self, cell: &str, line: usize, missing: &Missing) -> u32 {
        let text = tidied(cell);
        let code = if missing.matches(cell) {
            NO_LEVEL
        } else if let Some(code) = self.known(&text) {
            code
        } else if self.all.len() == self.limit {
            self.overflowed = true;
            return 0;
        } else {
            let code = self.all.len() as u32;
            if text != cell {
                self.enter(&text, code);
            }
            self.all.push(Level { first: Example { line, text }, count: 0 });
            code
        };
        self.enter(cell, code);
        code
    }

    /// Takes the levels of all ranks, in their order of appearance in the file, and renumbers this rank's `codes`.
    pub(super) fn agree(&mut self, codes: &mut [u32], ranks: &Ranks) {
        fn places(levels: &[Level]) -> HashMap<&str, u32, foldhash::fast::RandomState> {
            levels.iter().map(|level| level.first.text.as_str()).zip(0..).collect()
        }
        let (own, limit) = (Vec::from_iter(self.texts().map(String::from)), self.limit);
        let mine = (std::mem::take(&mut self.all), self.overflowed);
        let (all, overflowed) = ranks.merge(mine, |(mut all, overflowed), (later, also)| {
            let known = places(&all);
            let known = Vec::from_iter(later.iter().map(|level| known.get(level.first.text.as_str()).copied()));
            for (level, code) in later.into_iter().zip(known) {
                match code {
                    Some(code) => all[code as usize].count += level.count,
                    None => all.push(level),
                }
            }
            let overflowed = overflowed || also || all.len() > limit;
            all.truncate(limit);
            (all, overflowed)
        });
        let known = places(&all);
        let renumbered = Vec::from_iter(own.iter().map(|text| known.get(text.as_str()).copied().unwrap_or(0)));
        codes.iter_mut().for_each(|code| *code = renumbered.get(*code as usize).copied().unwrap_or(NO_LEVEL));
        // No cell is read after this, so the maps from cells to codes stay empty.
        *self = Self { all, overflowed, order: self.order, ..Self::up_to(limit) };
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

/// The length and the bytes of a cell of up to 15. Reads that overlap take the place of a loop.
#[inline]
fn packed(cell: &str) -> Option<u128> {
    let (bytes, len) = (cell.as_bytes(), cell.len());
    let (low, high) = match len {
        0 => (0, 0),
        1..4 => (u32::from_le_bytes([bytes[0], bytes[len / 2], bytes[len - 1], 0]).into(), 0),
        4..8 => (u32::from_le_bytes(*bytes.first_chunk()?).into(), u32::from_le_bytes(*bytes.last_chunk()?).into()),
        8..16 => (u64::from_le_bytes(*bytes.first_chunk()?), u64::from_le_bytes(*bytes.last_chunk()?) >> 8),
        _ => return None,
    };
    Some(u128::from(high << 8 | len as u64) << 64 | u128::from(low))
}

/// What is left of a value when its spelling is set aside: `1`, `+1` and `1.0` agree, as do `Yes` and `yes`.
pub(crate) fn meaning(text: &str) -> String {
    number::either(text).map_or_else(|| folded(text), |number| (number + 0.0).to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_that_differ_in_one_byte_or_in_length_are_different_levels() {
        let mut levels = Levels::up_to(1000);
        let cells = (1..20)
            .flat_map(|len| (0..=len).map(move |odd| (0..len).map(|k| if k == odd { 'b' } else { 'a' }).collect()));
        let cells: Vec<String> = cells.collect();
        for (code, cell) in (0..).zip(&cells).chain((0..).zip(&cells)) {
            assert_eq!(levels.code(cell, 1, Missing::NONE), code, "{cell}");
        }
    }
}
