//! A regression's forward pass, shared by the gradient and by prediction.

use fearless_simd::{Level, dispatch, prelude::*};

use super::design::Design;
use super::factor::{GROUPS_PER_TASK, effects, factor};
use super::lanes::{Band, Lanes, Row};
use super::network::{self, PAIR};
use super::panels::{Panels, each_chunk};
use crate::formula::Rows;
use crate::model::Predictor;

/// One term's part of the rows, in the design's order.
pub(super) struct TermRows {
    pub groups: Vec<u32>,
    /// `width` for each row; empty for an intercept alone.
    pub values: Vec<f32>,
}

pub(super) struct Forward {
    pub predictor: Predictor,
    pub design: Design,
    pub terms: Vec<TermRows>,
    /// For each unit, its weights and then its bias, into which the features' shift is folded.
    units: Panels,
    /// Every term's u.
    effects: Panels,
}

impl Forward {
    pub fn new(predictor: &Predictor, rows: &Rows, with_backward: bool) -> Self {
        let design = Design::new(rows, with_backward);
        let order = || design.order.iter().map(|&i| i as usize);
        let terms = predictor.terms.iter().map(|term| {
            let valued = order().filter(|_| !rows.terms[term.source].values.is_empty());
            let values = valued.flat_map(|i| term.values(rows, i)).map(|&value| value as f32).collect();
            TermRows { groups: order().map(|i| term.group(rows, i)).collect(), values }
        });
        let terms = terms.collect();
        Self { predictor: predictor.clone(), design, terms, units: Panels::default(), effects: Panels::default() }
    }

    /// The rows of `units` for one panel.
    pub fn first_layer_len(&self) -> usize {
        self.predictor.units().max(self.hidden_bands()) * (self.predictor.n_features + 1)
    }

    /// The length of `band`'s `activations`.
    pub fn hidden_bands(&self) -> usize {
        self.predictor.hidden.unwrap_or(0).next_multiple_of(PAIR)
    }

    /// Works out what all rows share of the particles `theta`.
    pub fn prepare(&mut self, level: Level, theta: &Panels) {
        let (first_layer, predictor, design) = (self.first_layer_len(), &self.predictor, &self.design);
        self.units.reshape(theta.len, first_layer);
        each_chunk(&mut self.units.rows, first_layer, theta.n_panels() * first_layer * 4, &|p, units| {
            dispatch!(level, simd => pack_units(simd, predictor, design, theta.panel(p), units));
        });
        let all = predictor.effects();
        self.effects.reshape(theta.len, all.len());
        each_chunk(&mut self.effects.rows, all.len().max(1), theta.n_panels() * all.len() * 6, &|p, out| {
            for term in &predictor.terms {
                let (theta, q, size) = (theta.panel(p), term.width, GROUPS_PER_TASK * term.width);
                let (factor, z) = (dispatch!(level, simd => factor(simd, term, theta)), &theta[term.effects()]);
                each_chunk(&mut out[term.first_effect - all.start..][..z.len()], size, z.len() * 6, &|chunk, u| {
                    dispatch!(level, simd => effects(simd, q, &factor, &z[chunk * size..], u));
                });
            }
        });
    }

    /// A band's predictors under one panel, one `Band` for each output. A row whose group is past the last
    /// gets no effect. A network keeps its hidden layer in `activations`.
    #[inline(always)]
    pub fn band<S: Simd>(
        &self,
        simd: S,
        theta: &Panels,
        panel: usize,
        band: usize,
        activations: &mut [Band],
        out: &mut [Band],
    ) {
        let (p, theta, units) = (self.predictor.n_features, theta.panel(panel), self.units.panel(panel));
        if self.predictor.hidden.is_some() {
            let layers = [units, &theta[self.predictor.n_fixed()..]];
            return network::forward(simd, (&self.design, band), layers, activations, &mut out[0]);
        }
        for (unit, out) in units.chunks(p + 1).zip(out.iter_mut()) {
            self.design.forward(
                simd,
                band,
                [&unit[..p]],
                [Lanes::load(simd, &unit[p])],
                #[inline(always)]
                |r, [sum]| sum.store(&mut out[r]),
            );
        }
        let positions = self.design.positions(band..band + 1);
        for (term, rows) in self.predictor.terms.iter().zip(&self.terms) {
            let effects =
                &self.effects.panel(panel)[term.first_effect - self.predictor.n_fixed()..][..term.effects().len()];
            let (q, each) = (term.width, out[term.output].iter_mut().zip(&rows.groups[positions.clone()]));
            if rows.values.is_empty() {
                for (row, &group) in each {
                    if let Some(effect) = effects.get(group as usize) {
                        Lanes::load(simd, effect).add_to(row);
                    }
                }
                continue;
            }
            for ((row, &group), values) in each.zip(rows.values[positions.start * q..].chunks(q)) {
                let mut sum = Lanes::load(simd, row);
                for (effect, &value) in
                    effects.get((group as usize).saturating_mul(q)..).unwrap_or_default().iter().zip(values)
                {
                    sum = Lanes::load(simd, effect).scale_add(value, sum);
                }
                sum.store(row);
            }
        }
    }
}

/// Gathers each unit's weights, which `theta` interleaves.
#[inline(always)]
fn pack_units<S: Simd>(simd: S, predictor: &Predictor, design: &Design, theta: &[Row], units: &mut [Row]) {
    let (p, fixed) = (predictor.n_features, &theta[..predictor.n_fixed()]);
    for (h, unit) in units.chunks_mut(p + 1).take(predictor.units()).enumerate() {
        for (j, row) in unit.iter_mut().enumerate() {
            *row = fixed.get(j * predictor.units() + h).copied().unwrap_or(Row::ZERO);
        }
        design.shifted_bias(simd, &unit[..p], &unit[p]).store(&mut unit[p]);
    }
}
