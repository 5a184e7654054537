//! What the readers tell the user, and the wording that they share.

use serde::{Deserialize, Serialize};

use crate::error::Error;

#[derive(Debug, Default)]
pub(crate) struct Messages {
    /// The result may not be what the user meant.
    pub warnings: Vec<String>,
    /// How the file was understood.
    pub notes: Vec<String>,
}

/// A cell to point at.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Example {
    pub line: usize,
    pub text: String,
}

impl Example {
    pub fn new(line: usize, text: &str) -> Self {
        Self { line, text: text.to_owned() }
    }
}

impl std::fmt::Display for Example {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let what = if self.text.is_empty() { "empty".to_owned() } else { quoted(&self.text) };
        write!(f, "{what} on line {}", self.line)
    }
}

pub(crate) fn at_line(file: &str, line: usize, problem: impl std::fmt::Display) -> Error {
    Error::Input(format!("{file}, line {line}: {problem}"))
}

/// `text` with each line of `file` that it names put in its `place`: a file, and a line there.
pub(super) fn relocated<'a>(text: &str, file: &str, place: impl Fn(usize) -> (&'a str, usize)) -> String {
    let (mut pieces, prefix) = (text.split(" line "), format!("{file},"));
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (digits, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_digit()).unwrap_or(piece.len()));
        out = match (digits.parse().map(&place), out.strip_suffix(&prefix)) {
            (Ok((name, line)), Some(before)) => format!("{before}{name}, line {line}{rest}"),
            (Ok((name, line)), None) if out.ends_with(" on") => format!("{out} line {line} of {name}{rest}"),
            _ => format!("{out} line {piece}"),
        };
    }
    out
}

pub(crate) fn not_a_number(file: &str, column: &str, cell: &Example) -> Error {
    let (text, column, hint) = (quoted(&cell.text), quoted(column), if_missing(&cell.text));
    at_line(file, cell.line, format!("{text} in column {column} is not a finite number; {hint}"))
}

pub(crate) fn if_missing(word: &str) -> String {
    format!("if it marks a missing value, say --also-missing {}", typed(word))
}

/// A user's text in quotes: cut short, and with nothing that could steer a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 48;
    let shown: String = text.chars().take(SHOWN).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(SHOWN).is_some() { "..." } else { "" })
}

/// A word as it would be typed after a flag, in a shell.
pub(crate) fn typed(word: &str) -> String {
    if !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_.,-".contains(c)) {
        return word.to_owned();
    }
    let shown: String = word.chars().take(200).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("'{}'", shown.replace('\'', "'\\''"))
}

/// The first few items, and a count of the rest.
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(8).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        rest => format!("{shown} and {} more", grouped(rest)),
    }
}

/// "1 row" or "1,200 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

pub(crate) fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}
