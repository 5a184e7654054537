//! The distinct values of a text column.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::messages::Example;
use super::names::folded;
use super::number::{self, Missing};

/// The code of a missing cell.
pub(super) const NO_LEVEL: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Level {
    /// The value, and where it first stands.
    pub first: Example,
    pub count: usize,
}

/// Gives each value a code, in order of appearance.
#[derive(Debug)]
pub(super) struct Levels {
    codes: HashMap<Box<str>, u32, foldhash::fast::RandomState>,
    pub all: Vec<Level>,
    limit: usize,
    /// There were more values than the limit, so the codes mean nothing and the column must be refused.
    pub overflowed: bool,
}

impl Levels {
    pub fn up_to(limit: usize) -> Self {
        Self { codes: HashMap::default(), all: Vec::new(), limit, overflowed: false }
    }

    pub fn clear(&mut self) {
        *self = Self::up_to(self.limit);
    }

    #[inline]
    pub fn code(&mut self, cell: &str, line: usize, missing: Missing) -> u32 {
        let code = self.codes.get(cell).copied().unwrap_or_else(|| self.insert(cell, line, missing));
        if let Some(level) = self.all.get_mut(code as usize) {
            level.count += 1;
        }
        code
    }

    fn insert(&mut self, cell: &str, line: usize, missing: Missing) -> u32 {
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

    /// The values that are marked in `present`: by size if all are numbers, else by code point.
    pub fn sorted(&self, present: &[bool]) -> Vec<String> {
        let texts = self.texts().zip(present).filter(|(_, present)| **present);
        let mut keyed: Vec<_> = texts.map(|(text, _)| (number::plain(text), text)).collect();
        if keyed.iter().all(|(number, _)| number.is_some()) {
            keyed.sort_unstable_by(|a, b| a.partial_cmp(b).expect("the numbers are finite"));
        } else {
            keyed.sort_unstable_by_key(|&(_, text)| text);
        }
        keyed.into_iter().map(|(_, text)| text.to_owned()).collect()
    }
}

/// A cell as it looks: doubled quotes are single, a no-break space is a space, and accents are composed.
pub(super) fn tidied(cell: &str) -> String {
    let text = cell.replace("\"\"", "\"");
    if text.is_ascii() {
        text
    } else {
        text.nfc().map(|c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }).collect()
    }
}

/// What is left of a value when its spelling is set aside: `1`, `+1` and `1.0` agree, as do `Yes` and `yes`.
pub(super) fn meaning(text: &str) -> String {
    number::either(text).map_or_else(|| folded(text), |number| (number + 0.0).to_string())
}
