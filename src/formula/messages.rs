//! What the readers tell the user, and the wording that they share.

use crate::error::Error;

#[derive(Debug, Default)]
pub(super) struct Messages {
    /// The result may not be what the user meant.
    pub warnings: Vec<String>,
    /// How the file was understood.
    pub notes: Vec<String>,
}

/// A cell to point at.
#[derive(Clone, Debug)]
pub(super) struct Example {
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

pub(super) fn at_line(file: &str, line: usize, problem: impl std::fmt::Display) -> Error {
    Error::Input(format!("{file}, line {line}: {problem}"))
}

/// A user's text in quotes: cut short, and with nothing that could steer a terminal.
pub(super) fn quoted(text: &str) -> String {
    const SHOWN: usize = 48;
    let shown: String = text.chars().take(SHOWN).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(SHOWN).is_some() { "..." } else { "" })
}

/// A name as it would be typed after a flag.
pub(super) fn typed(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || "_.,".contains(c)) { name.to_owned() } else { quoted(name) }
}

/// The first few items, and a count of the rest.
pub(super) fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(8).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        rest => format!("{shown} and {} more", grouped(rest)),
    }
}

/// "1 row" or "1,200 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

pub(super) fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}
