//! A design's values in the rows of a frame.

use std::collections::HashSet;

use super::design::{Design, Part, Weights};
use super::frame::Frame;
use super::summary::Summary;
use super::variable::{Evaluated, Variable};
use crate::error::Result;
use crate::input::limits::require_memory;
use crate::input::messages::at_line;
use crate::input::{Cells, Sparse, Want};

impl Design {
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
                all.iter().map(|column| Summary::of(column, weights.all, frame.ranks()).scale()).collect()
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
        // A factor alone is the commonest term, and needs no more than each level's column.
        let indicators = |(term, first): &(&Vec<Part>, u32)| match (&term[..], &values[term[0].variable]) {
            ([part], Some(Evaluated::Ranks(ranks, codes))) => {
                let column = |rank: &u32| rank.checked_sub(u32::from(!part.all_levels)).map(|k| first + k);
                Some((ranks.iter().map(column).collect::<Vec<_>>(), *codes))
            }
            _ => None,
        };
        let indicators: Vec<_> = terms.iter().map(indicators).collect();
        let (mut matrix, mut entries) = (Sparse::default(), Vec::new());
        matrix.reserve(frame.len(), (frame.len() + 1) * indicators.iter().flatten().count(), frame.file())?;
        for i in 0..frame.len() {
            matrix.reserve_row(most, frame.file())?;
            for (&(term, first), indicators) in terms.iter().zip(&indicators) {
                if let Some((columns, codes)) = indicators {
                    matrix.push_if(columns[codes[i] as usize], 1.0);
                    continue;
                }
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
