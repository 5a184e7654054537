//! Standard output for results, standard error for everything else. A closed pipe never panics.

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};

use crate::error::{Error, Result};
use crate::output::printable;

/// Writes results. A reader that stops early, as `head` does, is no failure.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Write { path: "standard output".into(), source })
        }
        _ => Ok(()),
    }
}

pub(super) fn note(text: &str) {
    let lines: Vec<String> = text.lines().map(|line| printable(&line.replace('\t', "    "))).collect();
    let _ = writeln!(io::stderr(), "{}", lines.join("\n"));
}

pub(super) fn warn(text: &str) {
    note(&format!("warning: {text}"));
}

pub(super) fn error(text: &str) {
    note(&format!("error: {text}"));
}

/// The command with these `arguments`, as a shell would take it, less what only says where its results go.
pub(super) fn command(arguments: &[OsString]) -> String {
    let (mut words, mut command) = (arguments.iter().map(|word| word.to_string_lossy()), "mrsvgd-gpu".to_string());
    while let Some(word) = words.next() {
        if word == "--out" {
            words.next();
        } else if !word.starts_with("--out=") && !["--force", "--quiet", "-q"].contains(&&*word) {
            command = format!("{command} {}", shell_word(&word));
        }
    }
    command
}

/// `text` as one word of a shell command.
pub(super) fn shell_word(text: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "._-/:=,".contains(c) || c == std::path::MAIN_SEPARATOR;
    if !text.is_empty() && text.chars().all(plain) { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
