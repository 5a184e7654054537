//! R-hat along the directions in which chains differ most.
//!
//! Chains in two modes can agree in each coordinate and differ in a combination of them. Each half of the
//! chains chooses directions that the other half is judged in, so the choice does not inflate R-hat.

use nalgebra::{DMatrix, DVector};

use super::ess::{Centred, split};
use crate::particles::Particles;

const DIRECTIONS: usize = 3;
const POWER_ITERATIONS: usize = 12;

/// The largest split R-hat, and its direction in the coordinates of `draws`, which come chain by chain.
///
/// Differences are measured after `whiten`, a linear map of rows; `transposed` applies its transpose.
pub(crate) fn directional_r_hat(
    draws: &Particles,
    chains: usize,
    whiten: impl Fn(Particles) -> Particles,
    transposed: impl Fn(DVector<f64>) -> DVector<f64>,
) -> (f64, DVector<f64>) {
    let (length, mut worst) = (draws.len() / chains, (1.0, DVector::zeros(draws.dim())));
    let half = |k: usize, chain: usize, which: usize| {
        &draws.coordinate(k)[chain * length + which * (length / 2)..][..length / 2]
    };
    for chooser in [0, 1] {
        let mean = |chain, k| half(k, chain, chooser).iter().sum::<f64>() / (length / 2) as f64;
        let means = whiten(Particles::from_fn(chains, draws.dim(), mean));
        for direction in principal_axes(&means).into_iter().map(&transposed) {
            let mut along = vec![0.0; chains * (length / 2)];
            for (k, weight) in direction.iter().enumerate() {
                for (chain, along) in along.chunks_mut(length / 2).enumerate() {
                    along.iter_mut().zip(half(k, chain, 1 - chooser)).for_each(|(sum, value)| *sum += weight * value);
                }
            }
            let r_hat = Centred::new(split(&along, chains), 2 * chains).r_hat();
            if r_hat > worst.0 {
                worst = (r_hat, direction);
            }
        }
    }
    worst
}

/// The leading principal axes of `points`, by power iteration from the farthest point, with deflation.
fn principal_axes(points: &Particles) -> Vec<DVector<f64>> {
    let mut centred = DMatrix::from_column_slice(points.len(), points.dim(), points.values());
    centred.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
    let axis = |_| {
        let farthest = centred.map(|value| value * value).column_sum().imax();
        let mut axis = centred.row(farthest).transpose();
        for _ in 0..POWER_ITERATIONS {
            axis = centred.tr_mul(&(&centred * axis)).try_normalize(f64::MIN_POSITIVE)?;
        }
        let along = &centred * &axis;
        centred.ger(-1.0, &along, &axis, 1.0);
        Some(axis)
    };
    (0..DIRECTIONS.min(points.dim())).map_while(axis).collect()
}
