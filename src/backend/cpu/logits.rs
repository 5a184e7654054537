//! The forward pass of the three regression models, shared by the gradient and by prediction.

use fearless_simd::prelude::*;

use super::design::{Band, Design};
use super::lanes::{Lanes, Row};
use super::panels::Panels;
use crate::model::{MAX_LOG_SCALE, Predictor};

/// Gathers each unit's weights, which `theta` interleaves, and folds the features' shift into its bias.
#[inline(always)]
pub(super) fn pack_units<S: Simd>(simd: S, design: &Design, theta: &[Row], units: &mut [Row]) {
    let p = design.n_features();
    let n_units = units.len() / (p + 1);
    for (h, unit) in units.chunks_mut(p + 1).enumerate() {
        for (j, row) in unit.iter_mut().enumerate() {
            *row = theta[j * n_units + h];
        }
        design.shifted_bias(simd, &unit[..p], &unit[p]).store(&mut unit[p]);
    }
}

#[inline(always)]
pub(super) fn tau<S: Simd>(simd: S, theta: &[Row]) -> Lanes<S> {
    let log_tau = Lanes::load(simd, &theta[theta.len() - 1]);
    log_tau.at_most(log_tau.constant(MAX_LOG_SCALE as f32)).exp()
}

/// One panel's parameters.
#[derive(Clone, Copy)]
pub(super) struct Forward<'a> {
    pub predictor: &'a Predictor,
    pub design: &'a Design,
    pub theta: &'a [Row],
    pub units: &'a [Row],
}

impl<'a> Forward<'a> {
    pub fn new(
        predictor: &'a Predictor,
        design: &'a Design,
        theta: &'a Panels,
        units: &'a Panels,
        panel: usize,
    ) -> Self {
        Self { predictor, design, theta: theta.panel(panel), units: units.panel(panel) }
    }

    /// A band's logits. A row whose group is past the last gets no effect. `bnn` keeps its
    /// hidden layer in `activations`.
    #[inline(always)]
    pub fn logits<S: Simd>(self, simd: S, band: usize, groups: &[u32], activations: &mut [Band], out: &mut Band) {
        let p = self.design.n_features();
        let last = self.theta.len() - 1;
        if let Some(hidden) = self.predictor.hidden {
            out.fill(self.theta[last]);
            let outer = &self.theta[last - hidden..];
            for ((unit, activation), outer) in self.units.chunks(p + 1).zip(activations).zip(outer) {
                self.design.forward(simd, band, &unit[..p], activation);
                let (bias, outer) = (Lanes::load(simd, &unit[p]), Lanes::load(simd, outer));
                for (row, logit) in activation.iter_mut().zip(out.iter_mut()) {
                    let value = (Lanes::load(simd, row) + bias).tanh();
                    value.store(row);
                    value.mul_add(outer, Lanes::load(simd, logit)).store(logit);
                }
            }
            return;
        }
        self.design.forward(simd, band, &self.units[..p], out);
        let bias = Lanes::load(simd, &self.units[p]);
        for row in out.iter_mut() {
            bias.add_to(row);
        }
        if self.predictor.n_groups.is_some() {
            let (tau, effects) = (tau(simd, self.theta), &self.theta[p + 1..last]);
            for (row, &group) in out.iter_mut().zip(groups) {
                if let Some(z) = effects.get(group as usize) {
                    Lanes::load(simd, z).mul_add(tau, Lanes::load(simd, row)).store(row);
                }
            }
        }
    }
}
