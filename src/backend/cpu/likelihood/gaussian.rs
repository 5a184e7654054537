//! delta is the residual's negative.

use fearless_simd::prelude::*;

use super::pass::Pass;
use crate::backend::cpu::lanes::Lanes;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, pass: Pass) {
    let log_sigma = Lanes::load(simd, &pass.own[0]);
    let precision = (log_sigma * -2.0).capped_exp();
    pass.each_row::<S, LOG, 1>(
        simd,
        #[inline(always)]
        |delta, _| {
            let square = delta * delta * precision;
            (square.scale_add(-0.5, -log_sigma), -delta * precision, [square - 1.0])
        },
    );
}
