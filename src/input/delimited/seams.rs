//! Ranks part a table at line ends. Where one lies within a quoted cell, the rest of that record goes back to the
//! rank that has its start.

use super::layout::Layout;
use crate::input::excerpt::{Excerpt, skip_lines};
use crate::input::format::Delimiter;
use crate::input::limits::MAX_LINE_BYTES;
use crate::input::lines::count_line_ends;

/// For a text that starts within quotes or not: where its first record starts, and whether it ends within quotes.
fn follow_quotes(text: &[u8], delimiter: Delimiter, mut inside: bool) -> (Option<usize>, bool) {
    let runs = delimiter == Delimiter::Space;
    let is_padding = |byte: u8| !runs && (byte == b' ' || (byte == b'\t' && delimiter != Delimiter::Tab));
    let parts = |byte: u8| byte == delimiter.byte() || byte == b'\n' || byte == b'\r' || (runs && byte == b'\t');
    let (mut first, mut at) = ((!inside).then_some(0), 0);
    loop {
        let quote = memchr::memchr(b'"', &text[at..]).map(|offset| at + offset);
        if !inside && first.is_none() {
            let end = memchr::memchr2(b'\n', b'\r', &text[at..quote.unwrap_or(text.len())]);
            first = end.map(|end| crate::input::lines::next_line(text, at + end));
        }
        let Some(quote) = quote else { return (first, inside) };
        at = quote + 1;
        if inside && text.get(at) == Some(&b'"') {
            at += 1;
        } else {
            inside = !inside && text[..quote].iter().rfind(|&&byte| !is_padding(byte)).is_none_or(|&byte| parts(byte));
        }
    }
}

pub(in crate::input) fn mend(excerpt: &mut Excerpt, layout: &Layout) {
    let (ranks, delimiter) = (&excerpt.part.ranks, layout.body.delimiter);
    let above = skip_lines(&excerpt.text, layout.body.line.saturating_sub(excerpt.first_line));
    let rows = &excerpt.text.as_bytes()[above..];
    let cases = [false, true].map(|inside| follow_quotes(rows, delimiter, inside));
    let cases = ranks.concat(vec![cases.map(|(first, inside)| (first.unwrap_or(rows.len()), inside))]);
    // The bytes that each rank gives back.
    let mut inside = false;
    let lengths = Vec::from_iter(cases.iter().map(|case| {
        let length;
        (length, inside) = case[usize::from(inside)];
        length
    }));
    // A quote that is never closed is left for the rank that has it to report.
    if inside || lengths.iter().all(|&length| length == 0) || lengths.iter().any(|&length| length > MAX_LINE_BYTES) {
        return;
    }
    let length = if lengths[ranks.rank()] == 0 { 0 } else { above + lengths[ranks.rank()] };
    let (rest, keeps_rows) = (excerpt.text[..length].to_owned(), length < excerpt.text.len());
    let given = ranks.concat(vec![(rest, keeps_rows)]);
    excerpt.first_line += count_line_ends(&excerpt.text.as_bytes()[..length]);
    excerpt.text.to_mut().drain(..length);
    for (rest, keeps_rows) in given[ranks.rank() + 1..].iter().take_while(|_| keeps_rows) {
        excerpt.text.to_mut().push_str(rest);
        if *keeps_rows {
            break;
        }
    }
}
