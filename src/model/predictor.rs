//! How a regression's predictors follow from its coordinates, and in which order those are stored.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::likelihood::Link;
use super::response::Response;
use crate::formula::{GroupTerm, Rows};

/// The most correlated effects of one group. A shader holds four square matrices of them, within Metal's 8 KB.
pub(crate) const MAX_WIDTH: usize = 10;

/// The coordinates are, in this order:
///
/// 1. The first layer: for each feature, and then for the intercept, one weight for each unit.
/// 2. A network's output weights and bias.
/// 3. Each term's unit variables z, group by group. A group's effects are L z, where L is the term's `factor`.
/// 4. Each term's scales: the logs of its standard deviations, then its partial correlations' inverse tanh.
/// 5. The likelihood's own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Predictor {
    pub n_features: usize,
    pub has_intercept: bool,
    /// The predictors of a row.
    pub outputs: usize,
    /// The width of a network's hidden layer. A network has one output, and no terms.
    pub hidden: Option<usize>,
    /// Those of fewer groups come first.
    pub terms: Vec<Term>,
    pub n_own: usize,
}

/// Correlated effects for each group. Under `||`, and for each output, a formula's term makes several.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term {
    /// Its place in `Rows::terms`, and its first column there.
    pub source: usize,
    pub column: usize,
    pub width: usize,
    pub n_groups: usize,
    pub output: usize,
    pub first_effect: usize,
    pub first_scale: usize,
}

impl Term {
    pub fn effects(&self) -> Range<usize> {
        self.first_effect..self.first_effect + self.n_groups * self.width
    }

    /// The coordinates of one group's effects.
    pub fn of_group(&self, group: usize) -> Range<usize> {
        self.first_effect + group * self.width..self.first_effect + (group + 1) * self.width
    }

    pub fn scales(&self) -> Range<usize> {
        self.first_scale..self.first_scale + self.width * (self.width + 1) / 2
    }

    pub fn group(&self, rows: &Rows, i: usize) -> u32 {
        rows.terms[self.source].groups[i]
    }

    /// What the effects multiply in row `i`.
    pub fn values<'a>(&self, rows: &'a Rows, i: usize) -> &'a [f64] {
        let GroupTerm { values, width, .. } = &rows.terms[self.source];
        if values.is_empty() { &[1.0] } else { &values[i * width + self.column..][..self.width] }
    }
}

impl Predictor {
    /// `sources` give the terms' shapes; their rows do not matter.
    pub fn new(response: &Response, n_features: usize, has_intercept: bool, sources: &[GroupTerm]) -> Self {
        let (outputs, mut terms) = (response.outputs(), Vec::new());
        for (source, shape) in sources.iter().enumerate() {
            let (width, n_groups) = (if shape.correlated { shape.width } else { 1 }, shape.n_groups);
            for (output, column) in (0..outputs).flat_map(|k| (0..shape.width).step_by(width).map(move |j| (k, j))) {
                terms.push(Term { source, column, width, n_groups, output, first_effect: 0, first_scale: 0 });
            }
        }
        terms.sort_by_key(|term| term.n_groups);
        let has_intercept = has_intercept && response.link() != Link::CumulativeLogit;
        let mut predictor = Self { n_features, has_intercept, outputs, hidden: None, terms, n_own: response.n_own() };
        predictor.place_terms();
        predictor
    }

    /// Gives the terms their coordinates, in the order that they have.
    pub(super) fn place_terms(&mut self) {
        let mut next = self.n_fixed();
        for term in &mut self.terms {
            term.first_effect = next;
            next = term.effects().end;
        }
        for term in &mut self.terms {
            term.first_scale = next;
            next = term.scales().end;
        }
    }

    pub fn network(n_features: usize, hidden: usize) -> Self {
        Self { n_features, has_intercept: true, outputs: 1, hidden: Some(hidden), terms: Vec::new(), n_own: 0 }
    }

    /// The first layer's units: the outputs, or the network's width.
    pub fn units(&self) -> usize {
        self.hidden.unwrap_or(self.outputs)
    }

    /// The coordinates of the first layer.
    pub fn n_fixed(&self) -> usize {
        (self.n_features + usize::from(self.has_intercept)) * self.units()
    }

    /// The coordinates of all terms' effects.
    pub fn effects(&self) -> Range<usize> {
        self.n_fixed()..self.terms.last().map_or(self.n_fixed(), |term| term.effects().end)
    }

    pub fn own(&self) -> Range<usize> {
        let first = self.terms.last().map_or(self.n_fixed(), |term| term.scales().end);
        let first = first + self.hidden.map_or(0, |hidden| hidden + 1);
        first..first + self.n_own
    }

    pub fn dim(&self) -> usize {
        self.own().end
    }
}
