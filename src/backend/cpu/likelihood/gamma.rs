//! delta is ln(mean / y).

use fearless_simd::prelude::*;

use super::pass::Pass;
use crate::backend::cpu::lanes::Lanes;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, pass: Pass) {
    let shape = Lanes::load(simd, &pass.own[0]).scale();
    let (remainder, slope) = shape.stirling();
    let (normaliser, normaliser_slope) = (shape.ln() * 0.5 - remainder, -(shape * slope) + 0.5);
    pass.each_row::<S, LOG, 1>(
        simd,
        #[inline(always)]
        |delta, _| {
            let (exp_m1, excess) = (-delta).exp_m1_and_excess();
            (normaliser - shape * excess, shape * exp_m1, [normaliser_slope - shape * excess])
        },
    );
}
