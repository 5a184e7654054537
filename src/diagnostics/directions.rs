//! R-hat along the directions in which chains differ most.
//!
//! Chains in two modes can agree in each coordinate and differ in a combination of them. Each half of the
//! chains chooses directions that the other half is judged in, so the choice does not inflate R-hat.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::ess::{Centred, split};
use super::statistics::sum;
use crate::particles::{Packed, Particles};
use crate::vectorised::vectorised;

const DIRECTIONS: usize = 3;
const POWER_ITERATIONS: usize = 12;
/// The coordinates that one task takes.
const SPAN: usize = 256;

/// The largest split R-hat, and its direction. `kept` has the chains at each kept transition.
///
/// Differences are measured after `whiten`, a linear map of rows; `transposed` applies its transpose.
pub(crate) fn directional_r_hat(
    kept: &[Packed],
    whiten: impl Fn(Particles) -> Particles + Sync,
    transposed: impl Fn(DVector<f64>) -> DVector<f64> + Sync,
) -> (f64, DVector<f64>) {
    let (chains, (first, second)) = (kept[0].len(), kept[..kept.len() / 2 * 2].split_at(kept.len() / 2));
    let judge = |choosing: &[Packed], judged: &[Packed]| {
        let directions = Vec::from_iter(principal_axes(whiten(sums(choosing))).into_iter().map(&transposed));
        let along: Vec<_> = judged.par_iter().map(|set| projections(set, &directions)).collect();
        let r_hat = |d: usize| {
            let draws = (0..chains).flat_map(|chain| along.iter().map(move |set| set[d * chains + chain]));
            Centred::new(&mut split(&Vec::from_iter(draws), chains), 2 * chains).r_hat()
        };
        Vec::from_iter((0..directions.len()).map(r_hat).zip(directions))
    };
    let (a, b) = rayon::join(|| judge(first, second), || judge(second, first));
    let none = (1.0, DVector::zeros(kept[0].dim()));
    a.into_iter().chain(b).fold(none, |worst, next| if next.0 > worst.0 { next } else { worst })
}

/// Each chain's sum over `sets`.
fn sums(sets: &[Packed]) -> Particles {
    let (chains, mut sums) = (sets[0].len(), Particles::zeros(sets[0].len(), sets[0].dim()));
    sums.values_mut().par_chunks_mut(SPAN * chains).enumerate().for_each(|(span, sums)| {
        let mut values = vec![0.0; chains];
        vectorised(
            #[inline(always)]
            || {
                // A fresh page that is read before it is written faults twice.
                (span * SPAN..).zip(sums.chunks_exact_mut(chains)).for_each(|(k, sums)| sets[0].read(k, sums));
                for set in &sets[1..] {
                    for (k, sums) in (span * SPAN..).zip(sums.chunks_exact_mut(chains)) {
                        set.read(k, &mut values);
                        sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += value);
                    }
                }
            },
        );
    });
    sums
}

/// For each direction in turn, each particle's place along it.
fn projections(set: &Packed, directions: &[DVector<f64>]) -> Vec<f64> {
    let (mut values, mut along) = (vec![0.0; set.len()], vec![0.0; directions.len() * set.len()]);
    vectorised(
        #[inline(always)]
        || {
            for k in 0..set.dim() {
                set.read(k, &mut values);
                for (along, direction) in along.chunks_exact_mut(set.len()).zip(directions) {
                    let weight = direction[k];
                    along.iter_mut().zip(&values).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        },
    );
    along
}

/// The leading principal axes of `points`, of any length. Power iteration with deflation finds them in the smaller of
/// the two Gram matrices.
fn principal_axes(points: Particles) -> Vec<DVector<f64>> {
    let (n, dim) = (points.len(), points.dim());
    let mut centred = DMatrix::from_vec(n, dim, points.into_values());
    for coordinate in centred.as_mut_slice().chunks_mut(n) {
        let mean = sum(coordinate) / n as f64;
        coordinate.iter_mut().for_each(|value| *value -= mean);
    }
    let transpose = nalgebra::DMatrixView::from_slice_with_strides(centred.as_slice(), dim, n, n, 1);
    let mut gram = if n < dim { &centred * transpose } else { centred.transpose() * &centred };
    let axis = |_| {
        let mut axis = gram.column(gram.diagonal().imax()).into_owned();
        for _ in 0..POWER_ITERATIONS {
            axis = (&gram * axis).try_normalize(f64::MIN_POSITIVE)?;
        }
        let image = &gram * &axis;
        gram.ger(-image.dot(&axis).recip(), &image, &image, 1.0);
        Some(if n < dim { centred.tr_mul(&axis) } else { axis })
    };
    (0..DIRECTIONS.min(dim)).map_while(axis).collect()
}
