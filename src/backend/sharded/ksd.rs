//! The kernel Stein discrepancy from inner products, which add up over the ranks' coordinates.

use nalgebra::{DMatrix, DMatrixView};

use crate::backend::MIN_MEDIAN;
use crate::particles::Packed;

/// The coordinates that are widened at a time.
const SPAN: usize = 256;

/// The Gram matrix of the particles, less the first, and then of their scores.
pub(super) fn gram(x: &Packed, score: &Packed) -> Vec<f64> {
    let (n, mut values) = (x.len(), Vec::new());
    let mut gram = DMatrix::zeros(2 * n, 2 * n);
    for first in (0..x.dim()).step_by(SPAN) {
        let width = SPAN.min(x.dim() - first);
        values.resize(2 * n * width, 0.0);
        for (k, column) in (first..).zip(values.chunks_mut(2 * n)) {
            x.read(k, &mut column[..n]);
            score.read(k, &mut column[n..]);
            let origin = column[0];
            column[..n].iter_mut().for_each(|value| *value -= origin);
        }
        let transpose = DMatrixView::from_slice_with_strides(&values, width, 2 * n, 2 * n, 1);
        gram.gemm(1.0, &DMatrixView::from_slice(&values, 2 * n, width), &transpose, 1.0);
    }
    gram.data.into()
}

/// As `Backend::ksd`, of `n` particles that the median takes all of.
pub(super) fn ksd(gram: &[f64], n: usize, dim: usize) -> f64 {
    let at = |i: usize, j: usize| gram[i * 2 * n + j];
    // (a_i - a_j).(x_i - x_j), where a is x at an offset of 0 and the score at one of n.
    let across = |a: usize, i: usize, j: usize| at(a + i, i) - at(a + i, j) - at(a + j, i) + at(a + j, j);
    let mut distances = Vec::from_iter((0..n).flat_map(|i| (0..i).map(move |j| across(0, i, j))));
    distances.sort_unstable_by(f64::total_cmp);
    let middle = distances.get(distances.len() / 2).map(|upper| (distances[(distances.len() - 1) / 2] + upper) / 2.0);
    let b = middle.map_or(1.0, |median| if median < MIN_MEDIAN { 1.0 } else { median });
    let term = |i: usize, j: usize| {
        let t = across(0, i, j) / b;
        (-t / 2.0).exp() * (at(n + i, n + j) + (across(n, i, j) + dim as f64 - t) / b)
    };
    let total: f64 = (0..n * n).map(|pair| term(pair / n, pair % n)).sum();
    if total < 0.0 { 0.0 } else { total.sqrt() / n as f64 }
}
