//! a is the level. Its probability is sigmoid(above - eta) sigmoid(eta - below) (1 - e^(below - above)).

use fearless_simd::prelude::*;

use super::pass::{Pass, RUN};
use crate::backend::cpu::lanes::{Lanes, Row};

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, mut pass: Pass) {
    let (zero, count) = (Lanes::splat(simd, 0.0), pass.own.len());
    // For each threshold: its value, ln(1 - e^-gap) of the gap below it, and the derivative of that in ln gap.
    let mut thresholds = vec![[pass.own[0], Row::ZERO, Row::ZERO]; count];
    for k in 1..count {
        let gap = Lanes::load(simd, &pass.own[k]).scale();
        let mass = -(-gap).exp_m1_and_excess().0;
        thresholds[k] = [
            (Lanes::load(simd, &thresholds[k - 1][0]) + gap).row(),
            mass.ln().row(),
            (gap * (-gap).exp() / mass).row(),
        ];
    }
    let mut in_thresholds = vec![Row::ZERO; count];
    for (run, rows) in pass.rows.chunks(RUN).enumerate() {
        let mut total = zero;
        for (predictor, row) in pass.predictors[0][run * RUN..].iter_mut().zip(rows) {
            let (eta, level, mut in_eta) = (Lanes::load(simd, predictor) + row.offset, row.a as usize, zero);
            for (k, sign) in [(level.wrapping_sub(1), 1.0), (level, -1.0)] {
                let Some(threshold) = thresholds.get(k) else { continue };
                let (value, slope) = ((eta - Lanes::load(simd, &threshold[0])) * sign).log_sigmoid();
                (total, in_eta) = (value.scale_add(row.weight, total), slope.scale_add(sign * row.weight, in_eta));
                (slope * (-sign * row.weight)).add_to(&mut in_thresholds[k]);
            }
            if let Some([_, log_mass, slope]) = thresholds.get(level) {
                total = Lanes::load(simd, log_mass).scale_add(row.weight, total);
                (Lanes::load(simd, slope) * row.weight).add_to(&mut pass.in_own[level]);
            }
            in_eta.store(predictor);
        }
        if LOG {
            pass.add_log_likelihood(total);
        }
    }
    // A gap moves every threshold above it.
    let mut above = zero;
    for k in (0..count).rev() {
        above = above + Lanes::load(simd, &in_thresholds[k]);
        (if k > 0 { above * Lanes::load(simd, &pass.own[k]).scale() } else { above }).add_to(&mut pass.in_own[k]);
    }
}
