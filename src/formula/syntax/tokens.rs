//! Splits a formula into names, numbers, texts and signs.

use super::fault::{Parsed, Span, fault};
use crate::input::messages::quoted;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Name(String),
    Number(f64),
    Text(String),
    Sign(&'static str),
    End,
}

const SIGNS: [&str; 15] = ["||", "**", "~", "+", "-", "*", "/", ":", "^", "|", "(", ")", ",", "=", "."];

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '.' | '_') || unicode_normalization::char::is_combining_mark(c)
}

/// Whether `text` starts as a number does, and so not as a name.
fn starts_number(text: &str) -> bool {
    text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit())
}

/// A column's name as a formula must have it.
pub(in crate::formula) fn written(name: &str) -> String {
    let is_bare = name.chars().all(is_in_name) && !starts_number(name) && !matches!(name, "" | ".");
    if is_bare { name.to_owned() } else { format!("`{}`", name.replace('\\', "\\\\").replace('`', "\\`")) }
}

/// The tokens, of which the last is `End`.
pub(super) fn split(text: &str) -> Parsed<Vec<(Token, Span)>> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    loop {
        at = text.len() - text[at..].trim_start().len();
        let (token, len) = first(&text[at..], at)?;
        let is_last = token == Token::End;
        tokens.push((token, at..at + len));
        at += len;
        if is_last {
            return Ok(tokens);
        }
    }
}

/// The token with which `rest` starts, and its length. `at` is where that is.
fn first(rest: &str, at: usize) -> Parsed<(Token, usize)> {
    let Some(c) = rest.chars().next() else { return Ok((Token::End, 0)) };
    let word_len = |from: usize| from + rest[from..].find(|c| !is_in_name(c)).unwrap_or(rest.len() - from);
    if starts_number(rest) {
        let (value, len): (f64, usize) = fast_float2::parse_partial(rest).unwrap_or((f64::NAN, 0));
        let end = word_len(len);
        if end > len || !value.is_finite() {
            let word = &rest[..end];
            return fault(&(at..at + end), format!("{word} is no finite number; a column of that name is `{word}`"));
        }
        return Ok((Token::Number(value), len));
    } else if is_in_name(c) && &rest[..word_len(0)] != "." {
        return Ok((Token::Name(rest[..word_len(0)].to_owned()), word_len(0)));
    } else if matches!(c, '`' | '"' | '\'') {
        let Some((content, len)) = unquoted(rest, c) else {
            return fault(&(at..at + 1), format!("this {c} is never closed"));
        };
        return Ok((if c == '`' { Token::Name(content) } else { Token::Text(content) }, len));
    } else if let Some(&sign) = SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
        return Ok((Token::Sign(if sign == "**" { "^" } else { sign }), sign.len()));
    }
    let hint = match c {
        '<' | '>' | '!' | '&' => "a formula has no comparisons, so add the result to the file as a column",
        '%' => "write a / b for b %in% a, and a name that holds it in backticks",
        '\u{2212}' | '\u{2013}' | '\u{2014}' => "write a plain -",
        '\u{223c}' | '\u{2dc}' | '\u{ff5e}' => "write a plain ~",
        '\u{2018}'..='\u{201f}' => "write plain quotes",
        _ => "a name that holds it goes in backticks, as in `cost ($)`",
    };
    fault(&(at..at + c.len_utf8()), format!("{} has no meaning here; {hint}", quoted(&c.to_string())))
}

/// What stands between the opening quote and its match, and the length with both.
fn unquoted(rest: &str, quote: char) -> Option<(String, usize)> {
    let (mut content, mut chars) = (String::new(), rest.char_indices().skip(1).peekable());
    loop {
        match chars.next()? {
            (at, c) if c == quote => return Some((content, at + 1)),
            (_, '\\') => content.push(chars.next_if(|&(_, c)| c == quote || c == '\\').map_or('\\', |(_, c)| c)),
            (_, c) => content.push(c),
        }
    }
}
