//! The map from whitened coordinates, and the chain rule through it. `Metric` has the equations.

use std::cell::Cell;

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row, WIDTH};
use super::logits::tau;
use super::product::Dense;
use crate::backend::Metric;

#[derive(Default)]
pub(super) struct Whitening {
    n_dense: usize,
    dense: Dense,
    transposed: Dense,
    shift: Vec<f32>,
    scale: Vec<f32>,
    precision: Vec<f32>,
    centre: Vec<f32>,
    columns: Vec<usize>,
    slopes: Vec<f32>,
}

/// Sums over groups are taken in runs of this many, to keep them short in f32.
const RUN: usize = 256;

thread_local! {
    /// A copy of the leading coordinates, since a product cannot work in place.
    static LEADING: Cell<Vec<Row>> = const { Cell::new(Vec::new()) };
}

impl Whitening {
    pub fn new(metric: &Metric) -> Self {
        let narrow = |values: &[f64]| values.iter().map(|&value| value as f32).collect();
        let mut whitening = Self {
            n_dense: metric.dense.nrows(),
            dense: Dense::from_matrix(&metric.dense),
            transposed: Dense::from_matrix(&metric.dense.transpose()),
            shift: narrow(&metric.shift),
            scale: narrow(&metric.scale),
            ..Self::default()
        };
        if let Some(groups) = &metric.groups {
            whitening.precision = narrow(&groups.precision);
            whitening.centre = narrow(&groups.centre);
            whitening.slopes = narrow(&groups.slopes);
            whitening.columns = groups.columns.iter().map(|&c| c as usize).collect();
        }
        whitening
    }

    /// Operations on a `Row` for one panel.
    pub fn cost(&self) -> usize {
        self.n_dense * self.n_dense + 4 * self.shift.len() + 20 * self.precision.len() + 3 * self.slopes.len()
    }

    fn first_group(&self) -> usize {
        self.shift.len() - 1 - self.precision.len()
    }

    /// Group g's 1 / lambda, and its gain dz/dm.
    #[inline(always)]
    fn shrink<S: Simd>(&self, g: usize, tau: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        let one = tau.constant(1.0);
        let inverse = one / (tau * tau).scale_add(self.precision[g], one);
        (inverse, tau * self.precision[g] * inverse)
    }

    fn slopes(&self, g: usize) -> impl Iterator<Item = (usize, f32)> {
        self.columns.iter().copied().zip(self.slopes[g * self.columns.len()..].iter().copied())
    }

    #[inline(always)]
    fn group_mean<S: Simd>(&self, simd: S, g: usize, x: &[Row]) -> Lanes<S> {
        let mut mean = Lanes::splat(simd, self.centre[g]);
        for (column, slope) in self.slopes(g) {
            mean = Lanes::load(simd, &x[column]).scale_add(-slope, mean);
        }
        mean
    }

    #[inline(always)]
    pub fn unwhiten<S: Simd>(&self, simd: S, white: &[Row], out: &mut [Row]) {
        let m = self.n_dense;
        self.dense.apply(simd, &white[..m], &mut out[..m]);
        for (out, &shift) in out[..m].iter_mut().zip(&self.shift) {
            Lanes::splat(simd, shift).add_to(out);
        }
        for (((out, white), &shift), &scale) in
            out[m..].iter_mut().zip(&white[m..]).zip(&self.shift[m..]).zip(&self.scale)
        {
            Lanes::load(simd, white).scale_add(scale, Lanes::splat(simd, shift)).store(out);
        }
        let tau = tau(simd, out);
        for (g, k) in (self.first_group()..out.len() - 1).enumerate() {
            let (inverse, gain) = self.shrink(g, tau);
            let mean = self.group_mean(simd, g, out);
            Lanes::load(simd, &out[k]).mul_add(inverse.sqrt(), gain * mean).store(&mut out[k]);
        }
    }

    /// `out` holds the score in y until the last step maps it through A^T.
    #[inline(always)]
    pub fn whiten_score<S: Simd>(&self, simd: S, white: &[Row], x: &[Row], score: &[Row], out: &mut [Row]) {
        let (m, last, first_group) = (self.n_dense, out.len() - 1, self.first_group());
        out[..first_group].copy_from_slice(&score[..first_group]);
        out[last] = score[last];
        let tau = tau(simd, x);
        for run in (first_group..last).step_by(RUN) {
            let mut in_log_tau = tau.constant(0.0);
            for k in run..(run + RUN).min(last) {
                let g = k - first_group;
                let ((inverse, gain), in_z) = (self.shrink(g, tau), Lanes::load(simd, &score[k]));
                let unit = Lanes::load(simd, &white[k]).scale_add(self.scale[k - m], tau.constant(self.shift[k]));
                let (shrinkage, spread) = (gain * tau, inverse.sqrt());
                let dz_dlog_tau =
                    gain * self.group_mean(simd, g, x) * (inverse - shrinkage) - unit * spread * shrinkage;
                in_log_tau = in_log_tau + in_z.mul_add(dz_dlog_tau, -shrinkage);
                (in_z * spread).store(&mut out[k]);
                for (column, slope) in self.slopes(g) {
                    (in_z * gain * -slope).add_to(&mut out[column]);
                }
            }
            in_log_tau.add_to(&mut out[last]);
        }
        for (out, &scale) in out[m..].iter_mut().zip(&self.scale) {
            (Lanes::load(simd, out) * scale).store(out);
        }
        let mut leading = LEADING.take();
        leading.clear();
        leading.extend_from_slice(&out[..m]);
        self.transposed.apply(simd, &leading, &mut out[..m]);
        LEADING.set(leading);
    }

    /// Eight lambdas, each below 2^100, multiply within f64 and share a logarithm.
    #[inline(always)]
    pub fn log_jacobian<S: Simd>(&self, simd: S, x: &[Row]) -> [f64; WIDTH] {
        let variance = tau(simd, x).row().0.map(|tau| f64::from(tau).powi(2));
        let mut totals = [0.0; WIDTH];
        for run in self.precision.chunks(8) {
            let mut products = [1.0; WIDTH];
            for &precision in run {
                for (product, variance) in products.iter_mut().zip(variance) {
                    *product *= 1.0 + variance * f64::from(precision);
                }
            }
            for (total, product) in totals.iter_mut().zip(products) {
                *total -= product.ln() / 2.0;
            }
        }
        totals
    }
}
