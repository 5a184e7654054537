//! A term's Cholesky factor L for 32 particles, and the effects u = L z. `model::factor` has the equations.

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row};
use crate::model::Term;

/// Groups that one task takes. It also bounds the length of f32 sums over groups.
pub(super) const GROUPS_PER_TASK: usize = 256;

/// tanh and sech.
#[inline(always)]
fn correlation<S: Simd>(coordinate: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let e = (-coordinate.abs()).exp();
    (coordinate.tanh(), e * 2.0 / (e * e + 1.0))
}

/// L row by row, with zeros above the diagonal.
#[inline(always)]
pub(super) fn factor<S: Simd>(simd: S, term: &Term, theta: &[Row]) -> Vec<Row> {
    let (q, scales) = (term.width, &theta[term.scales()]);
    let (mut factor, mut pair) = (vec![Row::ZERO; q * q], q);
    for i in 0..q {
        let mut left = Lanes::load(simd, &scales[i]).scale();
        for j in 0..i {
            let (tanh, sech) = correlation(Lanes::load(simd, &scales[pair]));
            (left * tanh).store(&mut factor[i * q + j]);
            (left, pair) = (left * sech, pair + 1);
        }
        left.store(&mut factor[i * q + i]);
    }
    factor
}

/// Adds to `out` the derivatives in the term's scales, given those in L.
#[inline(always)]
pub(super) fn add_scale_scores<S: Simd>(simd: S, term: &Term, theta: &[Row], in_factor: &[Row], out: &mut [Row]) {
    let (q, factor, scales, out) =
        (term.width, factor(simd, term, theta), &theta[term.scales()], &mut out[term.scales()]);
    for i in 0..q {
        let diagonal = Lanes::load(simd, &factor[i * q + i]);
        // From right to left: the sum of in_L L over the row's later entries, and of their squares.
        let (mut later, mut squares) = (Lanes::load(simd, &in_factor[i * q + i]) * diagonal, diagonal * diagonal);
        for j in (0..i).rev() {
            let (pair, entry) = (q + i * (i - 1) / 2 + j, Lanes::load(simd, &factor[i * q + j]));
            let ((tanh, sech), in_entry) =
                (correlation(Lanes::load(simd, &scales[pair])), Lanes::load(simd, &in_factor[i * q + j]));
            squares = entry.mul_add(entry, squares);
            (in_entry * squares.sqrt() * sech * sech - tanh * later).add_to(&mut out[pair]);
            later = in_entry.mul_add(entry, later);
        }
        later.add_to(&mut out[i]);
    }
}

/// u = L z for some whole groups.
#[inline(always)]
pub(super) fn effects<S: Simd>(simd: S, q: usize, factor: &[Row], z: &[Row], u: &mut [Row]) {
    for (z, u) in z.chunks(q).zip(u.chunks_mut(q)) {
        for (i, u) in u.iter_mut().enumerate() {
            let mut sum = Lanes::splat(simd, 0.0);
            for j in 0..=i {
                sum = Lanes::load(simd, &factor[i * q + j]).mul_add(Lanes::load(simd, &z[j]), sum);
            }
            sum.store(u);
        }
    }
}

/// The chain rule through `effects`: adds L^T in_u to `in_z`, and in_u z^T to `in_factor`.
#[inline(always)]
pub(super) fn pull_back<S: Simd>(
    simd: S,
    q: usize,
    factor: &[Row],
    [z, in_u]: [&[Row]; 2],
    in_z: &mut [Row],
    in_factor: &mut [Row],
) {
    for i in 0..q {
        for j in 0..=i {
            let (entry, mut sum) = (Lanes::load(simd, &factor[i * q + j]), Lanes::splat(simd, 0.0));
            for first in (0..in_u.len()).step_by(q) {
                let slope = Lanes::load(simd, &in_u[first + i]);
                (entry * slope).add_to(&mut in_z[first + j]);
                sum = slope.mul_add(Lanes::load(simd, &z[first + j]), sum);
            }
            sum.add_to(&mut in_factor[i * q + j]);
        }
    }
}
