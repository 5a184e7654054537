//! Finds a column or a sheet by what the user typed.

use std::collections::HashMap;

use super::levels::tidied;
use super::messages::{listed, quoted};
use crate::error::{Error, Result};

pub(super) struct Names<'a> {
    names: &'a [String],
    by_folded: HashMap<String, Vec<usize>>,
    noun: &'a str,
    file: &'a str,
}

/// A name without its case and padding.
pub(super) fn folded(name: &str) -> String {
    // By way of capitals, so that ß matches SS.
    tidied(name.trim()).to_uppercase().to_lowercase()
}

impl<'a> Names<'a> {
    pub fn new(names: &'a [String], noun: &'a str, file: &'a str) -> Self {
        let mut by_folded = HashMap::<_, Vec<_>>::new();
        for (k, name) in names.iter().enumerate() {
            by_folded.entry(folded(name)).or_default().push(k);
        }
        Self { names, by_folded, noun, file }
    }

    /// The exact name if there is one, else the name in another case.
    pub fn position(&self, name: &str) -> Result<Option<usize>> {
        let Some(alike) = self.by_folded.get(&folded(name)) else { return Ok(None) };
        let exact: Vec<usize> = alike.iter().copied().filter(|&k| self.names[k] == name.trim()).collect();
        match if exact.is_empty() { &alike[..] } else { &exact[..] } {
            [first, second, ..] => Err(Error::Input(format!(
                "{}: {}s {} and {} are both named {}; rename one",
                self.file,
                self.noun,
                first + 1,
                second + 1,
                quoted(name)
            ))),
            found => Ok(found.first().copied()),
        }
    }

    /// By name, or else by number from 1.
    pub fn find(&self, name: &str) -> Result<usize> {
        let number = name.trim().parse::<usize>().ok().filter(|number| (1..=self.names.len()).contains(number));
        self.position(name)?.or(number.map(|number| number - 1)).ok_or_else(|| self.not_found(name))
    }

    /// Finds each of a list that was split at commas, which a name such as `f(a,b)` may itself hold.
    pub fn find_all(&self, mut pieces: &[String]) -> Result<Vec<usize>> {
        const MAX_PIECES: usize = 8;
        let mut found = Vec::new();
        while !pieces.is_empty() {
            let is_name = |&count: &usize| self.by_folded.contains_key(&folded(&pieces[..count].join(",")));
            let count = (1..=pieces.len().min(MAX_PIECES)).rev().find(is_name).unwrap_or(1);
            found.push(self.find(&pieces[..count].join(","))?);
            pieces = &pieces[count..];
        }
        Ok(found)
    }

    pub fn not_found(&self, name: &str) -> Error {
        let Self { noun, file, .. } = self;
        let wanted = folded(name);
        let plausible = self.names.iter().filter(|other| other.len() <= 4 * wanted.len());
        let scored = plausible.map(|other| (strsim::normalized_damerau_levenshtein(&wanted, &folded(other)), other));
        let hint = match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((likeness, nearest)) if likeness >= 0.6 => format!("did you mean {}?", quoted(nearest)),
            _ => format!("its {noun}s are {}", listed(self.names.iter().map(|name| quoted(name)))),
        };
        Error::Input(format!("{file} has no {noun} {}; {hint}", quoted(name)))
    }
}
