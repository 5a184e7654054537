//! Whitened coordinates, in which the posterior is close to a standard normal.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::model::Term;

/// The map from whitened coordinates v to the model's x. A A^T is the inverse of HMC's mass matrix.
///
/// First y = shift + A v, where A is `dense` on some leading and trailing coordinates and `diag(scale)` on
/// those between. Then x = y, except for the group effects where there is a `GroupMetric`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Metric {
    /// One value per coordinate.
    pub shift: Vec<f64>,
    /// Square; may be empty.
    pub dense: DMatrix<f64>,
    /// How many of the dense coordinates are the model's last.
    pub n_trailing: usize,
    /// One value for each coordinate of `diagonal`.
    pub scale: Vec<f64>,
    pub groups: Option<GroupMetric>,
}

impl Metric {
    /// The widest dense part: beyond it, factorising on the host costs more than it saves.
    pub const MAX_DENSE: usize = 1024;

    pub fn dense(shift: DVector<f64>, dense: DMatrix<f64>) -> Self {
        Self { shift: shift.data.into(), dense, n_trailing: 0, scale: Vec::new(), groups: None }
    }

    /// The coordinates that are only scaled.
    pub fn diagonal(&self) -> Range<usize> {
        self.dense.nrows() - self.n_trailing..self.shift.len() - self.n_trailing
    }

    /// The others, in the order of `dense`.
    pub fn dense_coordinates(&self) -> Vec<usize> {
        (0..self.diagonal().start).chain(self.diagonal().end..self.shift.len()).collect()
    }

    pub fn terms(&self) -> &[TermMetric] {
        self.groups.as_ref().map_or(&[], |groups| &groups.terms)
    }

    /// Takes new `groups`. The effects of the diagonal part become their unit variables, unshifted and unscaled.
    pub fn regroup(&mut self, groups: Option<GroupMetric>) {
        self.groups = groups;
        let diagonal = self.diagonal();
        for k in self.diagonal_effects() {
            (self.shift[k], self.scale[k - diagonal.start]) = (0.0, 1.0);
        }
    }

    /// The part of `effects` that is only scaled: in a large model, nearly all coordinates.
    pub fn diagonal_effects(&self) -> Range<usize> {
        let (diagonal, effects) = (self.diagonal(), self.effects());
        let start = diagonal.start.max(effects.start);
        start..diagonal.end.min(effects.end).max(start)
    }

    /// The coordinates that `groups` maps.
    pub fn effects(&self) -> Range<usize> {
        let ends = self.terms().first().zip(self.terms().last());
        ends.map_or(0..0, |(first, last)| first.term.first_effect..last.term.effects().end)
    }
}

/// Writes each group's effects as their conditional mean plus a root of their conditional covariance times unit
/// variables w, which are y's values at their places. That suits a group of one row and one of a million alike,
/// where the centred and the non-centred form each fail one (after Kleppe 2019).
///
/// Term by term, a group's rows act as a normal likelihood of its effects u = L z, with precision s P and linear
/// coefficient s b. Here b = centre - coupling c, where c is x with the earlier terms' z replaced by their u. With
/// R R^T = I + s L^T P L and R lower triangular,
///
/// z = R^-T (R^-1 s L^T b + w), and log |J| = -sum ln R_jj.
///
/// The map is exact whatever these numbers are; good ones only make the posterior rounder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupMetric {
    pub terms: Vec<TermMetric>,
    pub dispersion: Dispersion,
}

/// s = exp(power (x[coordinate] - centre)), with the exponent held within `LIMIT`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dispersion {
    pub coordinate: usize,
    pub power: f64,
    pub centre: f64,
}

impl Dispersion {
    /// Far beyond any draw, and small enough that s P stays within f32.
    pub const LIMIT: f64 = 20.0;

    pub fn at(&self, x: f64) -> f64 {
        (self.power * (x - self.centre)).clamp(-Self::LIMIT, Self::LIMIT).exp()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TermMetric {
    pub term: Term,
    /// A symmetric matrix for each group.
    pub precision: Vec<f64>,
    /// One value for each effect.
    pub centre: Vec<f64>,
    /// The coupling has a sparse row for each effect: where it starts, and its earlier coordinates and values.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl TermMetric {
    pub fn precision_of(&self, group: usize) -> DMatrix<f64> {
        let q = self.term.width;
        DMatrix::from_column_slice(q, q, &self.precision[group * q * q..][..q * q])
    }

    pub fn coupling(&self, effect: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[effect]..self.starts[effect + 1]).map(|at| (self.columns[at] as usize, self.values[at]))
    }
}
