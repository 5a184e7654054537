//! Finds a column or a sheet by what the user typed.

use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use std::hash::Hash;

use foldhash::fast::RandomState;
use unicode_normalization::UnicodeNormalization;

use super::messages::{listed, quoted};
use crate::error::{Error, Result};

/// The first two places of each name.
type Places<K> = HashMap<K, (usize, Option<usize>), RandomState>;

pub(crate) struct Names<'a> {
    names: &'a [String],
    exact: OnceCell<Places<&'a str>>,
    by_folded: OnceCell<Places<String>>,
    /// Where to look first, if no name occurs twice. A million LIBSVM features, asked for in order, need no more.
    next: Option<Cell<usize>>,
    noun: &'a str,
    file: &'a str,
}

fn places<K: Hash + Eq>(names: impl Iterator<Item = K>) -> Places<K> {
    let mut places = HashMap::with_capacity_and_hasher(names.size_hint().0, RandomState::default());
    for (k, name) in names.enumerate() {
        places
            .entry(name)
            .and_modify(|(_, second): &mut (_, Option<_>)| _ = second.get_or_insert(k))
            .or_insert((k, None));
    }
    places
}

/// Undoes the splitting at commas of those items of a list that hold one, such as `f(a,b)`.
pub(crate) fn rejoined(mut pieces: &[String], is_item: impl Fn(&str) -> bool) -> Vec<String> {
    const MAX_PIECES: usize = 8;
    let mut items = Vec::new();
    while !pieces.is_empty() {
        let count =
            (2..=pieces.len().min(MAX_PIECES)).rev().find(|&count| is_item(&pieces[..count].join(","))).unwrap_or(1);
        items.push(pieces[..count].join(","));
        pieces = &pieces[count..];
    }
    items
}

/// A cell as it looks: doubled quotes are single, a no-break space is a space, and accents are composed.
pub(crate) fn tidied(cell: &str) -> String {
    let text = cell.replace("\"\"", "\"");
    if text.is_ascii() {
        text
    } else {
        text.nfc().map(|c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }).collect()
    }
}

/// A name without its case and padding.
pub(crate) fn folded(name: &str) -> String {
    // By way of capitals, so that ß matches SS.
    tidied(name.trim()).to_uppercase().to_lowercase()
}

impl<'a> Names<'a> {
    pub fn new(names: &'a [String], noun: &'a str, file: &'a str) -> Self {
        Self { names, exact: OnceCell::new(), next: None, by_folded: OnceCell::new(), noun, file }
    }

    pub(super) fn known_distinct(self, are_distinct: bool) -> Self {
        Self { next: are_distinct.then_some(Cell::new(0)), ..self }
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn name(&self, position: usize) -> &'a str {
        &self.names[position]
    }

    /// The exact name if there is one, else the name in another case.
    pub fn position(&self, name: &str) -> Result<Option<usize>> {
        if let Some(next) = self.next.as_ref().filter(|next| self.names.get(next.get()).is_some_and(|one| one == name))
        {
            return Ok(Some(next.replace(next.get() + 1)));
        }
        let exact = self.exact.get_or_init(|| places(self.names.iter().map(String::as_str)));
        let by_folded = || self.by_folded.get_or_init(|| places(self.names.iter().map(|name| folded(name))));
        match exact.get(name.trim()).or_else(|| by_folded().get(&folded(name))) {
            Some(&(first, Some(second))) => {
                let (Self { file, noun, .. }, first, second, name) = (self, first + 1, second + 1, quoted(name));
                Err(Error::Input(format!("{file}: {noun}s {first} and {second} are both named {name}; rename one")))
            }
            found => Ok(found.map(|&(first, _)| first)),
        }
    }

    /// By name, or else by number from 1.
    pub fn find(&self, name: &str) -> Result<usize> {
        let number = name.trim().parse::<usize>().ok().filter(|number| (1..=self.names.len()).contains(number));
        self.position(name)?.or(number.map(|number| number - 1)).ok_or_else(|| self.not_found(name))
    }

    /// Finds each of a list that was split at commas.
    pub fn find_all(&self, pieces: &[String]) -> Result<Vec<usize>> {
        rejoined(pieces, |name| !matches!(self.position(name), Ok(None))).iter().map(|name| self.find(name)).collect()
    }

    pub fn not_found(&self, name: &str) -> Error {
        Error::Input(self.absence(name, quoted))
    }

    /// Says that there is no such name, and which there are. `shown` writes a name as the user should.
    pub fn absence(&self, name: &str, shown: fn(&str) -> String) -> String {
        let Self { noun, file, .. } = self;
        let hint = match nearest(name, self.names.iter().map(String::as_str)) {
            Some(nearest) => format!("did you mean {}?", shown(nearest)),
            None => format!("its {noun}s are {}", listed(self.names.iter().map(|name| shown(name)))),
        };
        format!("{file} has no {noun} {}; {hint}", quoted(name))
    }
}

/// The name that `wanted` is most likely a slip for.
pub(crate) fn nearest<'a>(wanted: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = folded(wanted);
    let plausible = names.into_iter().filter(|other| other.len() <= 4 * wanted.len());
    let scored = plausible.map(|other| (strsim::normalized_damerau_levenshtein(&wanted, &folded(other)), other));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(likeness, _)| *likeness >= 0.6).map(|(_, name)| name)
}
