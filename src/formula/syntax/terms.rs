//! Expands the right side of a formula into terms, in the order of R's `terms.formula`
//! (Wilkinson and Rogers 1973; Chambers and Hastie 1992, chapter 2).

use std::collections::{HashMap, HashSet};

use super::fault::{Parsed, Span, fault};
use super::parse::{Kind, Node};
use super::variables;
use crate::formula::description::{Input, Terms};
use crate::formula::limits::{MAX_DESIGN_COLUMNS, MAX_EXPANSION};
use crate::input::messages::grouped;
use crate::input::names::Names;

/// Its variables, ascending.
type Term = Vec<usize>;

pub(super) struct Expansion<'a, 'n> {
    names: &'a Names<'n>,
    /// The columns that `.` stands for, where it is allowed.
    dot: Option<&'a [&'a str]>,
    variables: Vec<Input>,
    /// Where each variable is first written, unless it only came with `.`.
    pub spans: Vec<Option<Span>>,
    known: HashMap<String, usize>,
    intercept: bool,
    work: usize,
    /// The `(x | g)` and `offset(x)` among the summands, which are no terms of this design.
    pub extras: Vec<&'a Node>,
}

/// What the operators above a node make of it.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Added,
    Removed,
    /// Within a product or a power.
    Combined {
        removed: bool,
    },
}

impl Role {
    fn is_removed(self) -> bool {
        matches!(self, Self::Removed | Self::Combined { removed: true })
    }

    fn negated(self) -> Self {
        if self == Self::Added { Self::Removed } else { Self::Combined { removed: !self.is_removed() } }
    }
}

impl<'a, 'n> Expansion<'a, 'n> {
    pub fn new(names: &'a Names<'n>, dot: Option<&'a [&'a str]>) -> Self {
        let (variables, spans, extras) = (Vec::new(), Vec::new(), Vec::new());
        Self { names, dot, variables, spans, known: HashMap::new(), intercept: true, work: 0, extras }
    }

    /// Main effects come first, then pairs, and so on.
    pub fn run(&mut self, node: &'a Node) -> Parsed<Terms> {
        let mut terms = self.expand(node, Role::Added)?;
        terms.sort_by_key(Vec::len);
        let named = self.spans.iter().map(Option::is_some).collect();
        Ok(Terms { intercept: self.intercept, variables: std::mem::take(&mut self.variables), named, terms })
    }

    fn expand(&mut self, node: &'a Node, role: Role) -> Parsed<Vec<Term>> {
        let is_bar = |node: &Node| matches!(&node.kind, Kind::Chain(_, rest) if rest[0].0.starts_with('|'));
        match &node.kind {
            Kind::Brackets(inner) if is_bar(inner) => self.extra(node, role, "a group term"),
            Kind::Call(name, _) if name == "offset" => self.extra(node, role, "an offset"),
            Kind::Chain(..) if is_bar(node) => fault(&node.span, "a group term goes in brackets, as in x + (1 | g)"),
            Kind::Brackets(inner) => self.expand(inner, role),
            Kind::Negative(inner) => self.expand(inner, role.negated()).map(|_| Vec::new()),
            Kind::Number(value) if *value == 0.0 || *value == 1.0 => {
                self.intercept = (*value == 1.0) != role.is_removed();
                Ok(Vec::new())
            }
            Kind::Number(value) => fault(
                &node.span,
                format!("only 0 and 1 are terms; arithmetic goes in I(), and a column of this name is `{value}`"),
            ),
            Kind::Dot => {
                let Some(columns) = self.dot else { return fault(&node.span, ". cannot stand in a group term") };
                self.spend(columns.len(), &node.span)?;
                Ok(columns.iter().map(|&name| self.variable(Input::Column(name.to_owned()), None)).collect())
            }
            Kind::Name(_) | Kind::Text(_) | Kind::Call(..) => {
                Ok(vec![self.variable(variables::input(node, self.names)?, Some(&node.span))])
            }
            Kind::Chain(first, rest) if matches!(rest[0].0, "+" | "-") => self.sum(first, rest, role),
            Kind::Chain(first, rest) => {
                let role = Role::Combined { removed: role.is_removed() };
                let mut terms = self.operand(first, role)?;
                for (sign, right) in rest {
                    terms = self.combine(terms, sign, right, role, &node.span)?;
                }
                Ok(terms)
            }
        }
    }

    fn extra(&mut self, node: &'a Node, role: Role, what: &str) -> Parsed<Vec<Term>> {
        if role != Role::Added || self.dot.is_none() {
            return fault(&node.span, format!("{what} can only be added to the other terms, with +"));
        }
        self.extras.push(node);
        Ok(Vec::new())
    }

    fn variable(&mut self, input: Input, span: Option<&Span>) -> Term {
        let k = *self.known.entry(format!("{input:?}")).or_insert(self.variables.len());
        if k == self.variables.len() {
            self.variables.push(input);
            self.spans.push(None);
        }
        self.spans[k] = self.spans[k].take().or(span.cloned());
        vec![k]
    }

    fn sum(&mut self, first: &'a Node, rest: &'a [(&str, Node)], role: Role) -> Parsed<Vec<Term>> {
        let mut terms = self.expand(first, role)?;
        let mut present: HashSet<Term> = terms.iter().cloned().collect();
        for (sign, node) in rest {
            if *sign == "+" {
                terms.extend(self.expand(node, role)?.into_iter().filter(|term| present.insert(term.clone())));
                check_count(&terms, &node.span)?;
            } else {
                let removed: HashSet<Term> = self.expand(node, role.negated())?.into_iter().collect();
                self.spend(terms.len() / 16, &node.span)?;
                terms.retain(|term| !removed.contains(term));
                removed.iter().for_each(|term| _ = present.remove(term));
            }
        }
        Ok(terms)
    }

    fn operand(&mut self, node: &'a Node, role: Role) -> Parsed<Vec<Term>> {
        match self.expand(node, role)? {
            terms if terms.is_empty() => fault(&node.span, "there is no term here to combine; arithmetic goes in I()"),
            terms => Ok(terms),
        }
    }

    fn combine(&mut self, left: Vec<Term>, sign: &str, right: &'a Node, role: Role, span: &Span) -> Parsed<Vec<Term>> {
        if sign == "^" {
            return self.power(&left, right, span);
        }
        let right = self.operand(right, role)?;
        let terms = match sign {
            ":" => self.products(&left, &right, span)?,
            "*" => [left.clone(), right.clone(), self.products(&left, &right, span)?].concat(),
            _ => [left.clone(), self.products(&[joined(left.iter().flatten())], &right, span)?].concat(),
        };
        let terms = distinct(terms);
        check_count(&terms, span)?;
        Ok(terms)
    }

    fn power(&mut self, base: &[Term], power: &Node, span: &Span) -> Parsed<Vec<Term>> {
        let order = match power.kind {
            Kind::Number(order) if order >= 1.0 && order.fract() == 0.0 => order as usize,
            _ => return fault(&power.span, "the order of interactions is a whole number; a power goes in I()"),
        };
        // R would take x^2 for x, in silence.
        if base.len() == 1 && order > 1 {
            return fault(span, "^ gives interactions, and one term has none; a power is written I(x^2)");
        }
        let mut terms = base.to_vec();
        for _ in 1..order.min(base.len() + 1) {
            terms = self.products(base, &terms, span)?;
        }
        Ok(terms)
    }

    fn products(&mut self, left: &[Term], right: &[Term], span: &Span) -> Parsed<Vec<Term>> {
        let size = |terms: &[Term]| terms.iter().map(Vec::len).sum::<usize>();
        self.spend(
            size(left).saturating_mul(right.len()).saturating_add(size(right).saturating_mul(left.len())),
            span,
        )?;
        let terms = distinct(left.iter().flat_map(|a| right.iter().map(move |b| joined(a.iter().chain(b)))));
        check_count(&terms, span)?;
        Ok(terms)
    }

    fn spend(&mut self, work: usize, span: &Span) -> Parsed<()> {
        self.work = self.work.saturating_add(work);
        if self.work > MAX_EXPANSION {
            return fault(span, format!("expanding it takes more than the limit of {} steps", grouped(MAX_EXPANSION)));
        }
        Ok(())
    }
}

fn joined<'a>(variables: impl Iterator<Item = &'a usize>) -> Term {
    let mut term: Term = variables.copied().collect();
    term.sort_unstable();
    term.dedup();
    term
}

fn distinct(terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut seen = HashSet::new();
    terms.into_iter().filter(|term| seen.insert(term.clone())).collect()
}

fn check_count(terms: &[Term], span: &Span) -> Parsed<()> {
    if terms.len() > MAX_DESIGN_COLUMNS {
        return fault(span, format!("it gives more columns than the limit of {}", grouped(MAX_DESIGN_COLUMNS)));
    }
    Ok(())
}
