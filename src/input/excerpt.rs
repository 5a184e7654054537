//! A rank's lines as text, with an outline of the whole from which every rank detects the same layout.

use std::borrow::Cow;

use super::decode;
use super::format::Format;
use super::lines::{count_line_ends, next_line};
use super::messages::{Messages, relocated};
use super::part::Part;
use crate::error::{Error, Result};

/// Each end of the outline has more lines, or else more bytes, than detecting the layout or a footer looks at.
const TOP_LINES: usize = 2000;
const TOP_BYTES: usize = 1 << 20;
const END_LINES: usize = 64;

pub(super) struct Excerpt<'a> {
    pub part: &'a Part,
    pub text: Cow<'a, str>,
    pub first_line: usize,
    /// The lines between the two ends of the outline.
    pub omitted: usize,
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || c == ',' || c == ';')
}

/// The offset of the line `count` lines down, or of the end.
pub(super) fn skip_lines(text: &str, count: usize) -> usize {
    let starts = std::iter::successors(Some(0), |&at| (at < text.len()).then(|| next_line(text.as_bytes(), at)));
    starts.take(count.saturating_add(1)).last().unwrap_or(0)
}

fn top(text: &str) -> String {
    let (mut at, mut lines, mut bytes) = (0, 0, 0);
    while at < text.len() && lines < if bytes < TOP_BYTES { TOP_LINES } else { END_LINES } {
        let line = &text[at..next_line(text.as_bytes(), at)];
        at += line.len();
        if !is_blank(line) {
            (lines, bytes) = (lines + 1, bytes + line.len());
        }
    }
    text[..at].to_owned()
}

fn end(text: &str) -> String {
    let bytes = text.as_bytes();
    let ends = memchr::memrchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n"));
    let mut starts = ends.map(|at| at + 1).filter(|&at| !is_blank(&text[at..next_line(bytes, at)]));
    text[starts.nth(END_LINES).unwrap_or(0)..].to_owned()
}

impl<'a> Excerpt<'a> {
    /// Decodes this rank's `bytes`, and gives the outline too: the first and the last lines of all ranks.
    pub fn new(
        part: &'a Part,
        bytes: &'a [u8],
        file: &str,
        format: &Format,
        messages: &mut Messages,
    ) -> Result<(Self, String)> {
        let (ranks, first_line) = (&part.ranks, part.first_line);
        let in_file = |text: &str| relocated(text, file, |line| (file, line + first_line - 1));
        let mut text = decode::lines(bytes, format, file, ranks, messages).map_err(|error| error.reworded(in_file))?;
        if ranks.all(text.trim_start().is_empty()) {
            return Err(Error::Input(format!("{file} is empty")));
        }
        if let Some(lines) = &format.skip_rows {
            text = lines.blank(&text, first_line, file, ranks, messages)?.into();
        }
        let mut outline = ranks.merge(top(&text), |a, b| top(&(a + &b)));
        let end = ranks.merge(end(&text), |a, b| end(&(a + &b)));
        let shown = count_line_ends(outline.as_bytes()) + count_line_ends(end.as_bytes());
        outline += &end[skip_lines(&end, shown.saturating_sub(part.n_lines))..];
        Ok((Self { part, text, first_line, omitted: part.n_lines.saturating_sub(shown) }, outline))
    }

    /// Refuses files that do not all start with the same line.
    fn check_headers(&self) -> Result<()> {
        let mut files = self.part.filled_files();
        let first = files.next().expect("the text is not empty");
        let Some(other) = files.find(|file| file.heading() != first.heading()) else { return Ok(()) };
        Err(Error::Input(format!("{} does not start with the header of {}, as each file must", other.name, first.name)))
    }

    /// The likelier cause of an `error` in detecting the layout, where the first line holds only words.
    pub fn explain(&self, error: Error) -> Error {
        let has_digits = self.part.filled_files().take(1).any(|first| first.heading().iter().any(u8::is_ascii_digit));
        self.check_headers().err().filter(|_| !has_digits).unwrap_or(error)
    }

    /// Blanks the header on the first line of each later file.
    pub fn drop_later_headers(&mut self) -> Result<()> {
        self.check_headers()?;
        let (mut at, mut line) = (0, self.first_line);
        for file in self.part.filled_files().skip(1).filter(|file| file.first_line >= self.first_line) {
            at += skip_lines(&self.text[at..], file.first_line - line);
            line = file.first_line;
            let Some(len) = self.text[at..].find(['\r', '\n']) else { break };
            self.text.to_mut().replace_range(at..at + len, &" ".repeat(len));
        }
        Ok(())
    }
}
