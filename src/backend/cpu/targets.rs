//! Scores and log densities of the synthetic targets.

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row};
use super::product::Dense;
use crate::model::{MIX8_SD, Target, gauss50, mix8_centres};

pub(super) struct Synthetic {
    target: Target,
    negated_precision: Dense,
    centres: [[f32; 2]; 8],
}

/// log p = `exponent` + ln(`factor`), so that a score needs no logarithm.
struct Value<S: Simd> {
    exponent: Lanes<S>,
    factor: Lanes<S>,
    score: [Lanes<S>; 2],
}

#[inline(always)]
fn plain<S: Simd>(exponent: Lanes<S>, score: [Lanes<S>; 2]) -> Value<S> {
    Value { exponent, factor: exponent.constant(1.0), score }
}

impl Synthetic {
    pub fn new(target: Target) -> Self {
        let negated_precision =
            if target == Target::Gauss50 { Dense::from_matrix(&-&gauss50().precision) } else { Dense::default() };
        Self { target, negated_precision, centres: mix8_centres().map(|centre| centre.map(|c| c as f32)) }
    }

    /// One panel's scores, and as many of its log densities as `log_density` has room for.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, simd: S, panel: &[Row], out: &mut [Row], log_density: &mut [f64]) {
        let (x, y) = (Lanes::load(simd, &panel[0]), Lanes::load(simd, &panel[1]));
        let (zero, one) = (x.constant(0.0), x.constant(1.0));
        let value = match self.target {
            Target::Banana => {
                let t = (x * x - 100.0).scale_add(0.03, y);
                plain((x * x * 0.01 + t * t) * -0.5, [x * -0.01 - x * t * 0.06, -t])
            }
            Target::Ring => {
                let r = (x * x + y * y).sqrt();
                let slope = r.if_below(zero + f32::MIN_POSITIVE, zero, (r - 2.5) / (r * -0.09));
                plain((r - 2.5) * (r - 2.5) * (-1.0 / 0.18), [slope * x, slope * y])
            }
            Target::Squiggly => {
                let (sin, cos) = (x * 3.0).sin_cos();
                let pull = (y - sin) * (1.0 / 0.09);
                plain((x * x * 0.25 + (y - sin) * pull) * -0.5, [cos * pull * 3.0 - x * 0.25, -pull])
            }
            Target::TwoMoons => {
                let value = mixture([moon(x, y, -1.0), moon(x - 1.0, y + 0.5, 1.0)]);
                let t = x - 0.5;
                Value {
                    exponent: value.exponent - t * t * 0.125,
                    score: [value.score[0] - t * 0.25, value.score[1]],
                    ..value
                }
            }
            Target::Funnel => {
                let pull = y * (-x).at_most(zero + 88.0).exp();
                plain(x * x * (-1.0 / 18.0) - (x + y * pull) * 0.5, [(y * pull - one) * 0.5 - x * (1.0 / 9.0), -pull])
            }
            Target::Mix8 => {
                let [sx, sy] = MIX8_SD.map(|sd| sd as f32);
                let mut parts = [[zero; 3]; 8];
                for (part, [cx, cy]) in parts.iter_mut().zip(self.centres) {
                    let (u, v) = ((x - cx) * (1.0 / sx), (y - cy) * (1.0 / sy));
                    *part = [(u * u + v * v) * -0.5, u * (-1.0 / sx), v * (-1.0 / sy)];
                }
                let value = mixture(parts);
                Value { factor: value.factor * (1.0 / (8.0 * std::f32::consts::TAU * sx * sy)), ..value }
            }
            Target::Gauss50 => {
                self.negated_precision.apply(simd, panel, out);
                let mut total = zero;
                for (x, score) in panel.iter().zip(out.iter()) {
                    total = Lanes::load(simd, x).mul_add(Lanes::load(simd, score), total);
                }
                plain(total * 0.5, [Lanes::load(simd, &out[0]), Lanes::load(simd, &out[1])])
            }
        };
        value.score[0].store(&mut out[0]);
        value.score[1].store(&mut out[1]);
        for ((out, exponent), factor) in log_density.iter_mut().zip(value.exponent.row().0).zip(value.factor.row().0) {
            *out = f64::from(exponent) + f64::from(factor.ln());
        }
    }
}

/// The log density and score of a band around the half circle y = -side sqrt(4 - x²).
#[inline(always)]
fn moon<S: Simd>(x: Lanes<S>, y: Lanes<S>, side: f32) -> [Lanes<S>; 3] {
    let zero = x.constant(0.0);
    // (2 - x)(2 + x) keeps its digits at the circle's ends, where 4 - x² would not.
    let height = (-(x - 2.0) * (x + 2.0)).at_least(zero).sqrt();
    let slope = zero.if_below(height, x * -side / height, zero);
    let t = height.scale_add(side, y);
    [t * t * -12.5, t * slope * -25.0, t * -25.0]
}

/// A sum of densities, from each one's log and score.
#[inline(always)]
fn mixture<S: Simd, const N: usize>(parts: [[Lanes<S>; 3]; N]) -> Value<S> {
    let mut exponent = parts[0][0];
    for part in &parts {
        exponent = exponent.at_least(part[0]);
    }
    let [mut factor, mut along_x, mut along_y] = [exponent.constant(0.0); 3];
    for part in &parts {
        let weight = (part[0] - exponent).exp();
        (factor, along_x, along_y) =
            (factor + weight, weight.mul_add(part[1], along_x), weight.mul_add(part[2], along_y));
    }
    Value { exponent, factor, score: [along_x / factor, along_y / factor] }
}
