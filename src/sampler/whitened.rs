//! The step of a whitened method, chosen from how far its particles are from rest.
//!
//! At rest, whitened particles u with scores s have mean(s) = 0 and mean(s u^T) = -I.

use nalgebra::{DMatrixView, DVector};

use super::plan::Plan;
use crate::particles::Particles;
use crate::settings::Kernel;

/// An Euler step of the drift may halve the stiffest direction; twice that would flatten it.
const STABLE: f64 = 0.5;
/// Splitting narrows the particles by about 1.25 times the step, so a run ends at this one.
const LEAST_STEP: f64 = 0.01;
/// Splitting itself leaves a residual of a few times the step, which must stay below what is still to go.
const ERROR_SHARE: f64 = 0.125;
/// The stiffness is that of the step before, so a step grows only gradually.
const MAX_GROWTH: f64 = 1.5;
const POWER_ITERATIONS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Imbalance {
    /// The drift's fastest rate: |mean(s u^T)|, or what moves the mean by three times the cloud's radius.
    stiffness: f64,
    /// The larger of |mean(s)| and |mean(s u^T) + I|.
    residual: f64,
}

impl Imbalance {
    pub fn new(white: &Particles, score: &Particles) -> Self {
        let (n, d) = (white.len(), white.dim());
        let [u, s] = [white, score].map(|each| DMatrixView::from_slice(each.values(), n, d));
        let norm = |diagonal: f64| {
            let (mut v, mut norm) = (u.row(0).transpose().add_scalar(0.1).normalize(), 0.0);
            for _ in 0..POWER_ITERATIONS {
                let image: DVector<f64> = s.tr_mul(&(u * &v)) / n as f64 + diagonal * &v;
                norm = image.norm();
                v = image / norm.max(f64::MIN_POSITIVE);
            }
            norm
        };
        let offset = s.row_mean_tr().norm();
        Self { stiffness: norm(0.0).max(offset / (3.0 * (d as f64).sqrt())).max(1.0), residual: norm(1.0).max(offset) }
    }

    /// The step to take after one of size `last`, which is zero at the start.
    pub fn step(self, plan: &Plan, last: f64) -> f64 {
        let wanted = if plan.kernel == Kernel::Affine {
            (STABLE / self.stiffness).min((ERROR_SHARE * self.residual).clamp(LEAST_STEP, STABLE / 2.0))
        } else {
            STABLE / 2.0 / (plan.mean_kernel() * self.stiffness)
        };
        if last > 0.0 { wanted.min(MAX_GROWTH * last) } else { wanted }
    }
}
