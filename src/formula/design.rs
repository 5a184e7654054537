//! Terms to the columns of a sparse matrix, as R's `model.matrix` gives them with treatment contrasts.

use std::collections::HashSet;

use super::description::{Read, Terms, keep, renumber};
use super::frame::Frame;
use super::summary::Summary;
use super::variable::{Evaluated, Variable};
use crate::error::Result;
use crate::input::limits::require_memory;
use crate::input::messages::at_line;
use crate::input::{Cells, Sparse, Want};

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
    pub fn new(all: &'a [f64]) -> Self {
        Self { all, copies: if all.iter().all(|weight| weight.fract() == 0.0) { all } else { &[] } }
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
    fn parts_of<'a>(&'a self, term: &'a [Part], mut k: usize) -> impl Iterator<Item = (Part, usize)> {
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

    /// The variables of some terms in each row.
    fn evaluate<'a, 'b>(
        &self,
        terms: impl Iterator<Item = &'b Vec<Part>>,
        frame: &'a Frame,
    ) -> Result<Vec<Option<Evaluated<'a>>>> {
        let needed: HashSet<usize> = terms.flatten().map(|part| part.variable).collect();
        let numeric = needed.iter().map(|&k| &self.variables[k]).filter(|one| !matches!(one, Variable::Factor { .. }));
        let n_columns: usize = numeric.map(|variable| variable.width(true)).sum();
        require_memory(n_columns.saturating_mul(8 * frame.len()), frame.file())?;
        let all = self.variables.iter().enumerate();
        all.map(|(k, variable)| needed.contains(&k).then(|| variable.evaluate(frame)).transpose()).collect()
    }

    /// For each column of an interaction, the product of its parts' scales.
    pub(super) fn interaction_scales(&self, frame: &Frame, weights: Weights) -> Result<Vec<Option<f64>>> {
        let values = self.evaluate(self.terms.iter().filter(|term| term.len() > 1), frame)?;
        let scales = values.iter().map(|values| match values {
            Some(Evaluated::Columns(all)) => {
                all.iter().map(|column| Summary::of(column, weights.all).scale()).collect()
            }
            _ => Vec::new(),
        });
        let scales: Vec<Vec<f64>> = scales.collect();
        let product =
            |term, k| self.parts_of(term, k).map(|(part, k)| scales[part.variable].get(k).unwrap_or(&1.0)).product();
        Ok(self.columns().map(|(term, k)| (term.len() > 1).then(|| product(term, k))).collect())
    }

    pub(super) fn matrix(&self, frame: &Frame) -> Result<Sparse> {
        self.compute(&vec![None; self.terms.len()], frame)
    }

    /// As `matrix`, but the file's sparse columns are moved into it, and so neither copied nor made dense.
    pub(super) fn take_matrix(&self, frame: &mut Frame) -> Result<Sparse> {
        let slot = |term: &Vec<Part>| match (&term[..], &self.variables[term[0].variable]) {
            ([_], Variable::Column(name)) => match frame.column(name, Want::Numbers).cells {
                Cells::Sparse(slot) => Some(slot as usize),
                _ => None,
            },
            _ => None,
        };
        let slots: Vec<Option<usize>> = self.terms.iter().map(slot).collect();
        let computed = self.compute(&slots, frame)?;
        let (mut to, mut first) = (vec![None; slots.iter().flatten().max().map_or(0, |last| last + 1)], 0);
        for (term, slot) in self.terms.iter().zip(slots) {
            slot.into_iter().for_each(|slot| to[slot] = Some(first));
            first += self.term_width(term) as u32;
        }
        let mut matrix = std::mem::take(&mut frame.table.sparse);
        matrix.renumber(&to);
        matrix.merge(computed, frame.file())?;
        Ok(matrix)
    }

    /// The columns of the terms that have no slot.
    fn compute(&self, slots: &[Option<usize>], frame: &Frame) -> Result<Sparse> {
        let (mut terms, mut first, mut most) = (Vec::new(), 0, 0);
        for (term, slot) in self.terms.iter().zip(slots) {
            if slot.is_none() && self.term_width(term) > 0 {
                terms.push((term, first));
                let is_poly = |part: &&Part| matches!(self.variables[part.variable], Variable::Poly { .. });
                most += self.term_width(&term.iter().filter(is_poly).copied().collect::<Vec<_>>());
            }
            first += self.term_width(term) as u32;
        }
        if terms.is_empty() {
            return Ok(Sparse::zeros(frame.len()));
        }
        let values = self.evaluate(terms.iter().map(|(term, _)| *term), frame)?;
        let (mut matrix, mut entries) = (Sparse::default(), Vec::new());
        for i in 0..frame.len() {
            matrix.reserve_row(most, frame.file())?;
            for &(term, first) in &terms {
                self.row_of_term(term, &values, i, &mut entries);
                for &(k, value) in entries.iter().filter(|(_, value)| *value != 0.0) {
                    if !value.is_finite() {
                        let problem = format!("{} is too large a number", self.term_name(term));
                        return Err(at_line(frame.file(), frame.table.line(i), problem));
                    }
                    matrix.push(first + k, value);
                }
            }
            matrix.end_row();
        }
        Ok(matrix)
    }

    /// Sets `entries` to the term's columns that may be non-zero in row `i`, ascending.
    #[inline]
    fn row_of_term(&self, term: &[Part], values: &[Option<Evaluated>], i: usize, entries: &mut Vec<(u32, f64)>) {
        entries.clear();
        entries.push((0, 1.0));
        let mut stride = 1;
        for part in term {
            match values[part.variable].as_ref().expect("the term's variables were evaluated") {
                Evaluated::Ranks(ranks, codes) => {
                    let (rank, dropped) = (ranks[codes[i] as usize], u32::from(!part.all_levels));
                    if rank < dropped {
                        return entries.clear();
                    }
                    entries.iter_mut().for_each(|entry| entry.0 += stride * (rank - dropped));
                }
                Evaluated::Columns(columns) => {
                    let len = entries.len();
                    for (k, column) in (1..).zip(&columns[1..]) {
                        (0..len).for_each(|e| entries.push((entries[e].0 + k * stride, entries[e].1 * column[i])));
                    }
                    entries[..len].iter_mut().for_each(|entry| entry.1 *= columns[0][i]);
                }
            }
            stride *= self.variables[part.variable].width(part.all_levels) as u32;
        }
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
