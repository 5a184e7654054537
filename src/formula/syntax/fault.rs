//! A fault in a formula, and the picture that points at it.

use std::ops::Range;

use crate::error::Error;

/// Bytes of the formula's text.
pub(super) type Span = Range<usize>;

#[derive(Debug)]
pub(super) struct Fault {
    span: Span,
    problem: String,
}

pub(super) type Parsed<T> = Result<T, Fault>;

pub(super) fn fault<T>(span: &Span, problem: impl Into<String>) -> Parsed<T> {
    Err(Fault { span: span.clone(), problem: problem.into() })
}

impl Fault {
    pub fn into_error(self, text: &str) -> Error {
        /// Characters shown on either side, and at most marked.
        const CONTEXT: usize = 40;
        let shown = |text: &str| -> Vec<char> { text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect() };
        let (before, rest) = (shown(&text[..self.span.start]), shown(&text[self.span.start..]));
        let marked = text[self.span].chars().count().clamp(1, CONTEXT);
        let (from, to) = (before.len().saturating_sub(CONTEXT), rest.len().min(marked + CONTEXT));
        let left: String = if from > 0 { "..." } else { "" }.chars().chain(before[from..].iter().copied()).collect();
        let right: String =
            rest[..to].iter().copied().chain(if to < rest.len() { "..." } else { "" }.chars()).collect();
        let (indent, marks) = (" ".repeat(left.chars().count()), "^".repeat(marked));
        let place = before.len() + 1;
        Error::Setting(format!(
            "the formula, at character {place}: {}\n  {left}{right}\n  {indent}{marks}",
            self.problem
        ))
    }
}
