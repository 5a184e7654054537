//! A network's hidden layer, over one band of rows. Units go in pairs, which share the loads of each entry.

use fearless_simd::prelude::*;

use super::design::Design;
use super::lanes::{Band, Lanes, Row};

/// A last unit without a partner gets one whose weights are zero.
pub(super) const PAIR: usize = 2;

/// Writes the logits, and each unit's activations. `units` has each one's weights and bias; `last` has their output
/// weights, and then the output's bias.
#[inline(always)]
pub(super) fn forward<S: Simd>(
    simd: S,
    (design, band): (&Design, usize),
    [units, last]: [&[Row]; 2],
    activations: &mut [Band],
    logits: &mut Band,
) {
    let (p, (bias, outers)) = (design.n_features(), last.split_last().expect("the output has a bias"));
    logits.fill(*bias);
    let pairs = units.chunks(PAIR * (p + 1)).zip(activations.as_chunks_mut::<PAIR>().0).zip(outers.chunks(PAIR));
    for ((pair, activations), outers) in pairs {
        let (pair, outers) = ([pair, &pair[p + 1..]], [&outers[0], outers.get(1).unwrap_or(&Row::ZERO)]);
        design.forward(
            simd,
            band,
            [&pair[0][..p], &pair[1][..p]],
            [Lanes::load(simd, &pair[0][p]), Lanes::load(simd, &pair[1][p])],
            #[inline(always)]
            |r, inputs| {
                let mut logit = Lanes::load(simd, &logits[r]);
                for unit in 0..PAIR {
                    let value = inputs[unit].tanh();
                    value.store(&mut activations[unit][r]);
                    logit = value.mul_add(Lanes::load(simd, outers[unit]), logit);
                }
                logit.store(&mut logits[r]);
            },
        );
    }
}

/// Adds to the derivatives in the output weights, and to those in each unit's weights and bias, which still lack the
/// factor of its output weight. It uses up the `activations`.
#[inline(always)]
pub(super) fn backward<S: Simd>(
    simd: S,
    (design, band): (&Design, usize),
    residuals: &Band,
    activations: &mut [Band],
    [in_units, in_outers]: [&mut [Row]; 2],
) {
    let (p, zero) = (design.n_features(), Lanes::splat(simd, 0.0));
    let pairs = in_units.chunks_mut(PAIR * (p + 1)).zip(activations.as_chunks_mut::<PAIR>().0);
    for ((pair, slopes), in_outers) in pairs.zip(in_outers.chunks_mut(PAIR)) {
        let (mut in_bias, mut in_outer) = ([zero; PAIR], [zero; PAIR]);
        for (r, residual) in residuals[..design.touched(band)].iter().enumerate() {
            for unit in 0..PAIR {
                let (residual, value) = (Lanes::load(simd, residual), Lanes::load(simd, &slopes[unit][r]));
                let product = residual * value;
                let slope = product.mul_add(-value, residual);
                slope.store(&mut slopes[unit][r]);
                (in_bias[unit], in_outer[unit]) = (in_bias[unit] + slope, in_outer[unit] + product);
            }
        }
        for (unit, out) in in_outers.iter_mut().enumerate() {
            in_bias[unit].add_to(&mut pair[unit * (p + 1) + p]);
            in_outer[unit].add_to(out);
        }
        let (first, second) = pair.split_at_mut(p + 1);
        design.backward(simd, band, [&slopes[0], &slopes[1]], [&mut first[..p], &mut second[..p]]);
    }
}

/// Completes what `backward` has summed.
#[inline(always)]
pub(super) fn times_outers<S: Simd>(simd: S, n_features: usize, outers: &[Row], in_units: &mut [Row]) {
    for (unit, outer) in in_units.chunks_mut(n_features + 1).zip(outers) {
        for row in unit {
            (Lanes::load(simd, row) * Lanes::load(simd, outer)).store(row);
        }
    }
}
