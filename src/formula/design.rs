//! Terms to the columns of a sparse matrix, as R's `model.matrix` gives them with treatment contrasts.

use super::description::{Read, Terms, keep, renumber};
use super::frame::Frame;
use super::variable::Variable;
use crate::error::Result;

/// Its columns are those of its terms in turn, without the intercept. Within a term the first part varies fastest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Design {
    pub intercept: bool,
    pub variables: Vec<Variable>,
    pub terms: Vec<Vec<Part>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Part {
    pub variable: usize,
    /// A factor keeps its baseline here.
    pub all_levels: bool,
}

/// The weights of the training rows, if there are any.
#[derive(Clone, Copy)]
pub(super) struct Weights<'a> {
    pub all: &'a [f64],
    /// The same if they are whole numbers, so that `scale` and `poly` learn from a frequency table what they would
    /// from its expanded rows. Other weights do not count rows, and are ignored there as in R.
    pub copies: &'a [f64],
}

impl<'a> Weights<'a> {
    pub fn new(all: &'a [f64], frame: &Frame) -> Self {
        let are_whole = frame.ranks().all(all.iter().all(|weight| weight.fract() == 0.0));
        Self { all, copies: if are_whole { all } else { &[] } }
    }
}

impl Design {
    /// An intercept, and one term for each variable.
    pub fn main_effects(variables: Vec<Variable>) -> Self {
        let terms = (0..variables.len()).map(|variable| vec![Part { variable, all_levels: false }]).collect();
        Self { intercept: true, variables, terms }
    }

    pub(super) fn learn(terms: Terms, frame: &Frame, weights: Weights) -> Result<Self> {
        let Terms { intercept, variables, terms, .. } = terms;
        let variables = variables.into_iter().map(|input| Variable::learn(input, frame, weights.copies));
        let variables: Vec<Variable> = variables.collect::<Result<_>>()?;
        let is_factor = |k: usize| matches!(variables[k], Variable::Factor { .. });
        let mut terms = contrasts(&terms, variables.len(), is_factor);
        if let Some(first) = terms.iter_mut().flatten().find(|part| !intercept && is_factor(part.variable)) {
            first.all_levels = true;
        }
        Ok(Self { intercept, variables, terms })
    }

    pub(super) fn term_width(&self, term: &[Part]) -> usize {
        term.iter().fold(1, |width, part| self.variables[part.variable].width(part.all_levels).saturating_mul(width))
    }

    pub(super) fn width(&self) -> usize {
        self.terms.iter().fold(0, |width, term| self.term_width(term).saturating_add(width))
    }

    pub(super) fn term_name(&self, term: &[Part]) -> String {
        term.iter().map(|part| self.variables[part.variable].name()).collect::<Vec<_>>().join(":")
    }

    /// For column `k` of a term, each part with its own column.
    pub(super) fn parts_of<'a>(&'a self, term: &'a [Part], mut k: usize) -> impl Iterator<Item = (Part, usize)> {
        term.iter().map(move |&part| {
            let width = self.variables[part.variable].width(part.all_levels);
            let own = k % width;
            k /= width;
            (part, own)
        })
    }

    /// Each column as its term and its place there.
    pub(super) fn columns(&self) -> impl Iterator<Item = (&[Part], usize)> {
        self.terms.iter().flat_map(|term| (0..self.term_width(term)).map(move |k| (&term[..], k)))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        self.columns().map(|(term, k)| {
            let names =
                self.parts_of(term, k).map(|(part, k)| self.variables[part.variable].column_name(k, part.all_levels));
            names.reduce(|all, name| format!("{all}:{name}")).unwrap_or_default()
        })
    }

    pub(super) fn reads(&self) -> impl Iterator<Item = Read<'_>> {
        self.variables.iter().flat_map(Variable::reads)
    }

    /// Keeps the marked terms, and the variables that they hold.
    pub(super) fn keep_terms(&mut self, marked: &[bool]) {
        keep(&mut self.terms, marked);
        let references = self.terms.iter_mut().flatten().map(|part| &mut part.variable).collect();
        let used = renumber(self.variables.len(), references);
        keep(&mut self.variables, &used);
    }
}

/// R's rule: a factor drops its baseline in a term if the rest of that term is empty, or within an earlier term.
fn contrasts(terms: &[Vec<usize>], n_variables: usize, is_factor: impl Fn(usize) -> bool) -> Vec<Vec<Part>> {
    let mut holders = vec![Vec::new(); if terms.iter().any(|term| term.len() > 1) { n_variables } else { 0 }];
    let coded = terms.iter().map(|term| {
        let has_margin = |variable: usize| {
            let rest = || term.iter().filter(move |&&other| other != variable);
            let earlier: Option<&Vec<&Vec<usize>>> = rest().map(|&k| &holders[k]).min_by_key(|terms| terms.len());
            earlier.is_none_or(|terms| terms.iter().any(|earlier| rest().all(|k| earlier.binary_search(k).is_ok())))
        };
        let part = |&variable: &usize| Part { variable, all_levels: is_factor(variable) && !has_margin(variable) };
        let parts = term.iter().map(part).collect();
        term.iter().for_each(|&k| holders.get_mut(k).into_iter().for_each(|holders| holders.push(term)));
        parts
    });
    coded.collect()
}
