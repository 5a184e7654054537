//! Splits delimited text into cells.
//!
//! Unlike a strict CSV parser it allows padding around quotes and runs of spaces as the delimiter,
//! and unlike a lenient one it reports a quote that is never closed.

use crate::input::format::Delimiter;
use crate::input::limits::MAX_COLUMNS;
use crate::input::lines::{count_line_ends, next_line};

/// A position in the text. Copying it is cheap, and is how a table is read twice.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    text: &'a str,
    at: usize,
    /// The line at `at`, from 1.
    pub line: usize,
    pub delimiter: Delimiter,
}

#[derive(Debug, PartialEq)]
pub(super) enum Flaw {
    UnclosedQuote,
    TextAfterQuote,
    TooManyCells,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, delimiter: Delimiter) -> Self {
        Self { text, at: 0, line: 1, delimiter }
    }

    pub fn bytes_left(&self) -> usize {
        self.text.len() - self.at
    }

    /// The next line, as it is written.
    pub fn peek_line(&self) -> &'a str {
        self.text[self.at..next_line(self.text.as_bytes(), self.at)].trim()
    }

    /// A cursor at most `count` lines before the end, not counting blank ones at the very end.
    /// Its line is as if none lay between, since counting them takes a pass over the text.
    pub fn last_lines(&self, count: usize) -> Self {
        let rest =
            self.text[self.at..].trim_end_matches(|c: char| c.is_whitespace() || c == ',' || c == ';').as_bytes();
        let is_last_byte = |&at: &usize| !rest[at..].starts_with(b"\r\n");
        let skipped =
            memchr::memrchr2_iter(b'\n', b'\r', rest).filter(is_last_byte).nth(count).map_or(0, |end| end + 1);
        Self { at: self.at + skipped, ..*self }
    }

    /// The true line of a later cursor.
    pub fn line_of(&self, later: &Self) -> usize {
        self.line + count_line_ends(&self.text.as_bytes()[self.at..later.at])
    }

    /// Moves down to the start of `line`, or to the end.
    pub fn at_line(mut self, line: usize) -> Self {
        while self.line < line && self.bytes_left() > 0 {
            self.skip_line();
        }
        self
    }

    pub fn skip_line(&mut self) {
        self.at = next_line(self.text.as_bytes(), self.at);
        self.line += 1;
    }

    /// Reads a record's cells, without padding or outer quotes. Inner quotes stay doubled.
    /// After a flaw the cursor has not moved, and `cells` holds those before it.
    pub fn read(&mut self, cells: &mut Vec<&'a str>) -> Result<(), Flaw> {
        let (text, bytes) = (self.text, self.text.as_bytes());
        let delimiter = self.delimiter.byte();
        let runs = self.delimiter == Delimiter::Space;
        let other_delimiter = if runs { b'\t' } else { delimiter };
        let skip_padding = |mut at: usize| {
            while bytes.get(at).is_some_and(|&byte| byte == b' ' || (byte == b'\t' && delimiter != b'\t')) {
                at += 1;
            }
            at
        };
        let ends_cell = |byte: u8| byte == delimiter || byte == other_delimiter || byte == b'\n' || byte == b'\r';
        let ends_line = |at: usize| matches!(bytes.get(at), None | Some(b'\n' | b'\r'));
        let (mut at, mut line) = (self.at, self.line);
        cells.clear();
        loop {
            // Most cells are a few plain characters, with nothing to trim or unquote.
            while let Some(len @ 1..) = plain_len(&bytes[at..], delimiter)
                && (bytes[at + len] == delimiter || bytes[at + len] == b'\n')
                && cells.len() + 1 < MAX_COLUMNS
            {
                cells.push(&text[at..at + len]);
                at += len + 1;
                if bytes[at - 1] == b'\n' {
                    (self.at, self.line) = (at, line + 1);
                    return Ok(());
                }
            }
            at = skip_padding(at);
            if runs && ends_line(at) {
                break;
            }
            let start = at;
            if bytes.get(at) == Some(&b'"') {
                let end = closing_quote(bytes, start + 1, &mut line).ok_or(Flaw::UnclosedQuote)?;
                at = if runs { end + 1 } else { skip_padding(end + 1) };
                if bytes.get(at).is_some_and(|&byte| !ends_cell(byte)) {
                    return Err(Flaw::TextAfterQuote);
                }
                cells.push(trimmed(&text[start + 1..end]));
            } else {
                while bytes.get(at).is_some_and(|&byte| !ends_cell(byte)) {
                    at += 1;
                }
                cells.push(trimmed(&text[start..at]));
            }
            if ends_line(at) {
                break;
            } else if cells.len() >= MAX_COLUMNS {
                return Err(Flaw::TooManyCells);
            }
            at += 1;
        }
        self.at = bytes.len().min(at + if bytes[at..].starts_with(b"\r\n") { 2 } else { 1 });
        self.line = line + 1;
        Ok(())
    }
}

/// Where the first byte is that is the delimiter or lies outside `#` to `~`, unless that is within 7 of the end.
///
/// It tests eight bytes at once, so that the varying lengths of cells cost no mispredicted branch.
#[inline(always)]
fn plain_len(bytes: &[u8], delimiter: u8) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // The top bit of each byte below `limit`. A borrow can only mark bytes after the first true one.
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
    bytes.as_chunks().0.iter().enumerate().find_map(|(k, chunk)| {
        let word = u64::from_le_bytes(*chunk);
        let is_delimiter = below(word ^ (ONES * u64::from(delimiter)), 1);
        let marks = (below(word, b'#') | is_delimiter | word | word.wrapping_add(ONES)) & (ONES << 7);
        (marks != 0).then(|| 8 * k + marks.trailing_zeros() as usize / 8)
    })
}

/// Finds the end of a quoted cell, counting the lines that it spans.
fn closing_quote(bytes: &[u8], start: usize, line: &mut usize) -> Option<usize> {
    let (mut at, mut spans_lines) = (start, false);
    loop {
        match *bytes.get(at)? {
            b'"' if bytes.get(at + 1) == Some(&b'"') => at += 1,
            b'"' => break,
            b'\n' | b'\r' => spans_lines = true,
            _ => {}
        }
        at += 1;
    }
    if spans_lines {
        *line += count_line_ends(&bytes[start..at]);
    }
    Some(at)
}

#[inline]
fn trimmed(cell: &str) -> &str {
    let bytes = cell.as_bytes();
    if bytes.first().is_some_and(u8::is_ascii_graphic) && bytes.last().is_some_and(u8::is_ascii_graphic) {
        return cell;
    }
    cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eight_bytes_at_once_find_what_one_at_a_time_would() {
        for (byte, place) in (0..=255).flat_map(|byte| (0..16).map(move |place| (byte, place))) {
            let mut bytes = *b"#$+-0123456789}~,\0\0\0\0\0\0\0";
            bytes[place] = byte;
            let expected = bytes.iter().position(|byte| !(b'#'..=b'~').contains(byte) || *byte == b',');
            assert_eq!(plain_len(&bytes, b','), expected, "{byte} at {place}");
        }
    }
}
