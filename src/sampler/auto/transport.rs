//! SVGD with the affine kernel 1 + v.v', in whitened coordinates.
//!
//! Its velocity, mean(s) + (mean(s v^T) + I) v, is affine in v. So the whitened particles stay as
//! they are and the frame moves. The drift mean(s v^T) v is stiff and is taken implicitly, and the
//! repulsion v explicitly. A step that does not lower the KL divergence is taken again, shorter.

use nalgebra::{DMatrix, DMatrixView, DVector};
use serde::{Deserialize, Serialize};

use super::ensemble::Ensemble;
use super::metric::standardising_frame;
use crate::backend::{Backend, Frame};
use crate::error::Result;
use crate::particles::Particles;

const MAX_STEPS: usize = 80;
/// In nats of KL divergence: about a seventh of a standard deviation in one mean.
const SETTLED: f64 = 0.01;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Transport {
    step: f64,
    taken: usize,
    /// At the accepted frame, mean log p + log det: minus the KL divergence, up to a constant.
    objective: f64,
    mean_score: DVector<f64>,
    /// -mean(s v^T), made symmetric: the mean curvature.
    curvature: DMatrix<f64>,
}

/// The frame in which `x` has mean zero and covariance I, if `x` spans the space.
pub(super) fn whitening_frame(x: &Particles) -> Option<Frame> {
    let mut frame = standardising_frame(x, x.dim());
    let standard = super::metric::whiten(&frame, x.clone());
    let standard = DMatrixView::from_slice(standard.values(), x.len(), x.dim());
    let factor = (standard.transpose() * standard / x.len() as f64).cholesky()?.unpack();
    (factor.diagonal().min() > 1e-3).then(|| {
        frame.dense *= factor;
        frame
    })
}

fn mean_log_density(ensemble: &Ensemble) -> f64 {
    ensemble.densities.iter().map(|density| density.model).sum::<f64>() / ensemble.len as f64
}

impl Transport {
    /// `ensemble` has been evaluated in its `whitening_frame`.
    pub fn new(backend: &mut dyn Backend, ensemble: &Ensemble) -> Result<Self> {
        let (mean_score, outer) = backend.moments(ensemble.gradient, ensemble.white)?;
        let curvature = (&outer + outer.transpose()) / -2.0;
        Ok(Self { step: 0.5, taken: 0, objective: mean_log_density(ensemble), mean_score, curvature })
    }

    /// Tries one step on `frame`, and returns whether transport is over.
    pub fn advance(&mut self, backend: &mut dyn Backend, ensemble: &mut Ensemble, frame: &mut Frame) -> Result<bool> {
        let h = self.step;
        let finite = self.curvature.iter().all(|value| value.is_finite());
        let eigen =
            finite.then(|| self.curvature.clone().try_symmetric_eigen(1e-12, 100 * self.mean_score.len())).flatten();
        let Some(eigen) = eigen else { return Ok(true) };
        // The new precision along each axis; the floor bounds growth where noise hides the curvature.
        let precision = eigen.eigenvalues.map(|curvature| (1.0 - h + h * curvature).max(0.1));
        let axes = &eigen.eigenvectors;
        let moved = &frame.dense * (axes * (axes.tr_mul(&self.mean_score) * h).component_div(&precision));
        let mut trial = frame.clone();
        trial.shift.iter_mut().zip(&moved).for_each(|(shift, moved)| *shift += moved);
        trial.dense *= axes.map_with_location(|_, l, value| value / precision[l].sqrt()) * axes.transpose();
        ensemble.refresh(backend, &trial, None)?;

        let gain = mean_log_density(ensemble) - precision.map(f64::ln).sum() / 2.0 - self.objective;
        if gain > 0.0 {
            *self = Self { step: (1.5 * h).min(1.0), taken: self.taken, ..Self::new(backend, ensemble)? };
            *frame = trial;
        } else {
            self.step /= 3.0;
            backend.set_frame(frame)?;
        }
        self.taken += 1;
        Ok(gain.abs() < SETTLED || self.taken >= MAX_STEPS)
    }
}
