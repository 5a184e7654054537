//! The lines that `--skip-rows` names.

use super::lines::next_line;
use super::messages::{Messages, counted};
use crate::error::{Error, Result};
use crate::ranks::Ranks;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lines {
    /// The first and the last line of each, from 1.
    pub spans: Vec<(usize, usize)>,
}

impl std::str::FromStr for Lines {
    type Err = String;

    /// One number is a count of lines at the top, as in pandas and readr.
    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if let Ok(count) = text.trim().parse::<usize>() {
            return Ok(Self { spans: if count == 0 { Vec::new() } else { vec![(1, count)] } });
        }
        let span = |piece: &str| {
            let (first, last) = piece.split_once('-').unwrap_or((piece, piece));
            let last = if last.trim().is_empty() { usize::MAX } else { last.trim().parse().ok()? };
            Some((first.trim().parse().ok().filter(|first| (1..=last).contains(first))?, last))
        };
        let spans = text.split(',').map(span).collect::<Option<_>>();
        spans
            .map(|spans| Self { spans })
            .ok_or("expected a count of lines at the top, such as 3, or lines such as 2-3,250-".into())
    }
}

impl Lines {
    /// The text with these lines blank, so that the others keep their numbers.
    pub(super) fn blank(
        &self,
        text: &str,
        first_line: usize,
        file: &str,
        ranks: &Ranks,
        messages: &mut Messages,
    ) -> Result<String> {
        let (mut kept, mut at, mut line, mut count) = (String::with_capacity(text.len()), 0, first_line - 1, 0);
        while at < text.len() {
            let start = at;
            (at, line) = (next_line(text.as_bytes(), start), line + 1);
            let is_skipped = self.spans.iter().any(|&(first, last)| (first..=last).contains(&line));
            // A bare LF would join a CR before it.
            kept.push_str(if is_skipped { "\r\n" } else { &text[start..at] });
            count += usize::from(is_skipped);
        }
        let (line, count) = (ranks.merge(line, usize::max), ranks.count(count));
        if let Some((first, _)) = self.spans.iter().find(|(first, _)| *first > line) {
            return Err(Error::Setting(format!(
                "--skip-rows names line {first}, but {file} has {}",
                counted(line, "line")
            )));
        } else if ranks.all(kept.trim().is_empty()) {
            return Err(Error::Setting(format!("--skip-rows leaves nothing of {file}")));
        }
        messages.notes.push(format!("{file}: skipped {} for --skip-rows", counted(count, "line")));
        Ok(kept)
    }
}
