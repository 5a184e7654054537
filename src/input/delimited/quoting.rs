//! Rewrites the other ways of quoting, backslashes and single quotes, as the usual one.

use super::cells::Cursor;
use super::layout::start_of_table;
use crate::input::excerpt::Excerpt;
use crate::input::format::Delimiter;
use crate::input::messages::Messages;
use crate::ranks::Ranks;

/// The text with doubled double quotes, if it is written otherwise. Lines keep their numbers.
///
/// A backslash may be part of a path and a single quote an apostrophe, so the rows decide: a rewriting is
/// kept only if it leaves fewer of them broken, or for single quotes no more. Where ranks share the rows, `whole`
/// is their outline, and the `excerpt` is rewritten too.
pub(in crate::input) fn requoted(
    whole: &str,
    excerpt: Option<&mut Excerpt>,
    given: Option<Delimiter>,
    file: &str,
    messages: &mut Messages,
) -> Option<String> {
    let text = excerpt.as_ref().map_or(whole, |excerpt| &excerpt.text);
    let (bytes, ranks) = (text.as_bytes(), excerpt.as_ref().map(|own| own.part.ranks.clone()).unwrap_or_default());
    if ranks.all(memchr::memchr2(b'\\', b'\'', bytes).is_none()) {
        return None;
    }
    let delimiter = start_of_table(whole, given).delimiter;
    let starts_cell = |at: usize| {
        let before = bytes[..at].iter().rev().find(|&&byte| byte != b' ' || delimiter == Delimiter::Space);
        before.is_none_or(|&byte| byte == delimiter.byte() || byte == b'\n' || byte == b'\r')
    };
    let escapes = |at: usize| bytes.get(at + 1).is_some_and(|&byte| byte == b'"' || byte == delimiter.byte());
    let has_single = ranks.any(memchr::memchr_iter(b'\'', bytes).any(starts_cell));
    let has_backslash = ranks.any(memchr::memchr_iter(b'\\', bytes).any(escapes));
    if !has_single && !has_backslash {
        return None;
    }
    let (mut best, mut least) = (None, broken_rows(text, delimiter, &ranks));
    for (single, backslash) in [(true, false), (false, true), (true, true)] {
        if (single && !has_single) || (backslash && (!has_backslash || least == 0)) {
            continue;
        }
        let rewritten = Dialect { delimiter: char::from(delimiter.byte()), single, backslash }.rewrite(text);
        let broken = broken_rows(&rewritten, delimiter, &ranks);
        if broken < least || (broken == least && !backslash && ranks.any(rewritten != text)) {
            (best, least) = (Some((rewritten, single, backslash)), broken);
        }
    }
    let (rewritten, single, backslash) = best?;
    let ways = [(single, "single quotes as quotes"), (backslash, "backslashes as escapes")];
    let ways: Vec<&str> = ways.into_iter().filter(|(is_used, _)| *is_used).map(|(_, way)| way).collect();
    messages.notes.push(format!("{file}: read {}", ways.join(", and ")));
    let Some(excerpt) = excerpt else { return Some(rewritten) };
    excerpt.text = rewritten.into();
    Some(Dialect { delimiter: char::from(delimiter.byte()), single, backslash }.rewrite(whole))
}

/// The lines that cannot be split, or not into the commonest number of cells.
fn broken_rows(text: &str, delimiter: Delimiter, ranks: &Ranks) -> usize {
    let (mut cursor, mut cells, mut counts) =
        (Cursor::new(text, delimiter), Vec::new(), std::collections::HashMap::new());
    while cursor.bytes_left() > 0 {
        match cursor.read(&mut cells) {
            Ok(()) => *counts.entry(cells.len()).or_insert(0) += 1,
            Err(_) => cursor.skip_line(),
        }
    }
    let counts = ranks.concat(Vec::from_iter(counts));
    let of_width = |width: usize| counts.iter().filter(|one| one.0 == width).map(|one| one.1).sum::<usize>();
    ranks.count(cursor.line - 1) - counts.iter().map(|one| of_width(one.0)).max().unwrap_or(0)
}

struct Dialect {
    delimiter: char,
    single: bool,
    backslash: bool,
}

impl Dialect {
    fn ends_cell(&self, c: char) -> bool {
        c == self.delimiter || c == '\n' || c == '\r'
    }

    fn rewrite(&self, mut rest: &str) -> String {
        let mut out = String::with_capacity(rest.len());
        while !rest.is_empty() {
            let cell = rest.trim_start_matches(|c| c == ' ' && self.delimiter != ' ');
            let (content, after) = self.quoted(cell).unwrap_or_else(|| self.bare(rest));
            match content {
                Some(content) => out.extend(["\"", &content.replace('"', "\"\""), "\""]),
                None => out.push_str(&rest[..rest.len() - after.len()]),
            }
            // Each end of a cell is one byte.
            let (end, next) = after.split_at(after.len().min(1));
            out.push_str(end);
            rest = next;
        }
        out
    }

    /// A quoted cell's content, and the text from its end.
    fn quoted<'a>(&self, cell: &'a str) -> Option<(Option<String>, &'a str)> {
        let quote = cell.chars().next().filter(|&c| c == '"' || (c == '\'' && self.single))?;
        let (mut content, mut chars) = (String::new(), cell.char_indices().skip(1).peekable());
        loop {
            let (at, c) = chars.next()?;
            let mut take =
                |is_wanted: &dyn Fn(char) -> bool| chars.next_if(|&(_, next)| is_wanted(next)).map(|(_, c)| c);
            if c == '\\' && (self.backslash || quote == '\'') {
                content.push(take(&|next| next == quote || next == '\\').unwrap_or(c));
            } else if c == quote && take(&|next| next == quote).is_none() {
                let after = cell[at + 1..].trim_start_matches(|c| c == ' ' && self.delimiter != ' ');
                if after.chars().next().is_none_or(|next| self.ends_cell(next)) {
                    return Some((Some(content), after));
                } else if quote == '"' || content.contains(self.delimiter) {
                    return None;
                }
                // An apostrophe, as in 'O'Neil'.
                content.push(c);
            } else if quote == '\'' && matches!(c, '\n' | '\r') {
                return None;
            } else {
                content.push(c);
            }
        }
    }

    /// As `quoted`, but with no content if the cell can stay as it is.
    fn bare<'a>(&self, cell: &'a str) -> (Option<String>, &'a str) {
        let (mut content, mut has_escape, mut chars) = (String::new(), false, cell.char_indices().peekable());
        while let Some((at, c)) = chars.next() {
            if self.ends_cell(c) {
                return (has_escape.then_some(content), &cell[at..]);
            }
            let escaped =
                chars.next_if(|&(_, next)| self.backslash && c == '\\' && [self.delimiter, '"', c].contains(&next));
            has_escape |= escaped.is_some();
            content.push(escaped.map_or(c, |(_, next)| next));
        }
        (has_escape.then_some(content), "")
    }
}
