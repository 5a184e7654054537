//! a is the level. Output k is the logit of level k + 1 against the first.

use fearless_simd::prelude::*;

use super::pass::{Pass, RUN};
use crate::backend::cpu::lanes::Lanes;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, mut pass: Pass) {
    let zero = Lanes::splat(simd, 0.0);
    for (run, rows) in pass.rows.chunks(RUN).enumerate() {
        let mut total = zero;
        for (r, row) in (run * RUN..).zip(rows) {
            // An offset that all logits share is one that the first level's lacks.
            let (first, observed) = (zero - row.offset, (row.a as usize).checked_sub(1));
            let mut top = first;
            for logits in pass.predictors.iter() {
                top = Lanes::load(simd, &logits[r]).at_least(top);
            }
            let own = if let Some(k) = observed { Lanes::load(simd, &pass.predictors[k][r]) } else { first };
            let mut sum = (first - top).exp();
            for logits in pass.predictors.iter_mut() {
                let weight = (Lanes::load(simd, &logits[r]) - top).exp();
                weight.store(&mut logits[r]);
                sum = sum + weight;
            }
            let factor = sum.recip() * -row.weight;
            for (k, logits) in pass.predictors.iter_mut().enumerate() {
                let hit = zero + if observed == Some(k) { row.weight } else { 0.0 };
                Lanes::load(simd, &logits[r]).mul_add(factor, hit).store(&mut logits[r]);
            }
            total = (own - top - sum.ln()).scale_add(row.weight, total);
        }
        if LOG {
            pass.add_log_likelihood(total);
        }
    }
}
