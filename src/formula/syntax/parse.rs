//! Tokens to a tree, by R's precedence.

use super::fault::{Parsed, Span, fault};
use super::tokens::{self, Token};
use crate::formula::limits::{MAX_LENGTH, MAX_NESTING};
use crate::input::messages::grouped;

#[derive(Debug)]
pub(super) struct Node {
    pub span: Span,
    pub kind: Kind,
}

#[derive(Debug)]
pub(super) enum Kind {
    Name(String),
    Dot,
    Number(f64),
    Text(String),
    Call(String, Vec<Argument>),
    Brackets(Box<Node>),
    Negative(Box<Node>),
    /// Operands of one precedence, from the left. As a list, they keep a long sum from making a deep tree.
    Chain(Box<Node>, Vec<(&'static str, Node)>),
}

#[derive(Debug)]
pub(super) struct Argument {
    pub name: Option<String>,
    pub value: Node,
}

/// The signs that chain, from the loosest. A leading minus and then `^` bind tighter still.
const LEVELS: [&[&str]; 4] = [&["|", "||"], &["+", "-"], &["*", "/"], &[":"]];

/// The two sides of `~`.
pub(super) fn sides(text: &str) -> Parsed<(Node, Node)> {
    if let Some((at, _)) = text.char_indices().nth(MAX_LENGTH) {
        return fault(&(at..text.len()), format!("it is longer than the limit of {} characters", grouped(MAX_LENGTH)));
    }
    let mut parser = Parser { tokens: tokens::split(text)?, at: 0, depth: 0 };
    if matches!(parser.token(), Token::Sign("~") | Token::End) {
        return fault(&parser.span(), "a formula starts with its response, as in y ~ x");
    }
    let left = parser.chain(0)?;
    if parser.take(&["~"]).is_none() {
        return parser.unexpected("~, as in y ~ x");
    }
    let right = parser.chain(0)?;
    if *parser.token() != Token::End {
        return parser.unexpected("a sign such as +");
    }
    Ok((left, right))
}

struct Parser {
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: usize,
}

impl Parser {
    fn token(&self) -> &Token {
        &self.tokens[self.at].0
    }

    fn span(&self) -> Span {
        self.tokens[self.at].1.clone()
    }

    /// The node that began at `start` and ends with the last token taken.
    fn node(&self, start: usize, kind: Kind) -> Node {
        Node { span: start..self.tokens[self.at - 1].1.end, kind }
    }

    fn take(&mut self, signs: &[&str]) -> Option<&'static str> {
        let &Token::Sign(sign) = self.token() else { return None };
        signs.contains(&sign).then(|| {
            self.at += 1;
            sign
        })
    }

    fn unexpected<T>(&self, expected: &str) -> Parsed<T> {
        let follows_name = self.at > 0 && matches!(self.tokens[self.at - 1].0, Token::Name(_));
        let hint = match self.token() {
            Token::End => ", but the formula ends",
            Token::Name(_) | Token::Number(_) if follows_name => "; a name with spaces goes in backticks, as in `a b`",
            Token::Sign(")") if self.depth == 0 => ", but this ) closes nothing",
            Token::Sign("=") => "; a formula has no comparisons, and ~ follows its response",
            _ => "",
        };
        fault(&self.span(), format!("expected {expected}{hint}"))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return fault(&self.tokens[self.at - 1].1, format!("it is nested deeper than the limit of {MAX_NESTING}"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn chain(&mut self, level: usize) -> Parsed<Node> {
        let Some(signs) = LEVELS.get(level) else { return self.signed() };
        let (start, first, mut rest) = (self.span().start, self.chain(level + 1)?, Vec::new());
        while let Some(sign) = self.take(signs) {
            rest.push((sign, self.chain(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { self.node(start, Kind::Chain(Box::new(first), rest)) })
    }

    fn signed(&mut self) -> Parsed<Node> {
        let start = self.span().start;
        if let Some(sign) = self.take(&["-", "+"]) {
            let operand = self.nested(Self::signed)?;
            return Ok(if sign == "+" { operand } else { self.node(start, Kind::Negative(Box::new(operand))) });
        }
        let base = self.atom()?;
        if self.take(&["^"]).is_none() {
            return Ok(base);
        }
        let power = self.nested(Self::signed)?;
        Ok(self.node(start, Kind::Chain(Box::new(base), vec![("^", power)])))
    }

    fn atom(&mut self) -> Parsed<Node> {
        let (token, start) = (self.token().clone(), self.span().start);
        if matches!(token, Token::End) || matches!(token, Token::Sign(sign) if sign != "(" && sign != ".") {
            return self.unexpected("a column, a number or (");
        }
        self.at += 1;
        let kind = match token {
            Token::Name(name) if self.take(&["("]).is_some() => Kind::Call(name, self.bracketed(Self::arguments)?),
            Token::Name(name) => Kind::Name(name),
            Token::Number(value) => Kind::Number(value),
            Token::Text(text) => Kind::Text(text),
            Token::Sign("(") => Kind::Brackets(Box::new(self.bracketed(|parser| parser.chain(0))?)),
            _ => Kind::Dot,
        };
        Ok(self.node(start, kind))
    }

    /// Parses from after an opening bracket to after its match.
    fn bracketed<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let open = self.tokens[self.at - 1].1.clone();
        self.nested(|parser| {
            let inside = parse(parser)?;
            match parser.take(&[")"]) {
                Some(_) => Ok(inside),
                None if matches!(parser.token(), Token::End | Token::Sign("~")) => {
                    fault(&open, "this ( is never closed")
                }
                None => parser.unexpected("a sign or )"),
            }
        })
    }

    fn arguments(&mut self) -> Parsed<Vec<Argument>> {
        let mut arguments = Vec::new();
        while *self.token() != Token::Sign(")") && (arguments.is_empty() || self.take(&[","]).is_some()) {
            let name = match &self.tokens[self.at..] {
                [(Token::Name(name), _), (Token::Sign("="), _), (next, _), ..] if *next != Token::Sign("=") => {
                    Some(name.clone())
                }
                _ => None,
            };
            self.at += if name.is_some() { 2 } else { 0 };
            arguments.push(Argument { name, value: self.chain(0)? });
        }
        Ok(arguments)
    }
}
