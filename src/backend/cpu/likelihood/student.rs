//! delta is the residual's negative. The normaliser is ln Gamma((nu + 1) / 2) - ln Gamma(nu / 2) - ln(nu / 2) / 2.

use fearless_simd::prelude::*;

use super::pass::Pass;
use crate::backend::cpu::lanes::Lanes;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, pass: Pass) {
    let (log_sigma, excess) = (Lanes::load(simd, &pass.own[0]), Lanes::load(simd, &pass.own[1]).scale());
    let (precision, nu) = ((log_sigma * -2.0).capped_exp(), excess + 1.0);
    let (low, high, deficit) = ((nu * 0.5).stirling(), (nu * 0.5 + 0.5).stirling(), nu.recip().ln_1p_deficit());
    let normaliser = high.0 - low.0 - nu * deficit * 0.5 - log_sigma;
    let normaliser_slope = (nu * (nu + 1.0)).recip() - deficit + high.1 - low.1;
    pass.each_row::<S, LOG, 2>(
        simd,
        #[inline(always)]
        |delta, _| {
            let square = delta * delta * precision;
            let (log, pull) = ((square / nu).ln_1p(), (nu + 1.0) / (nu + square));
            let in_nu = (normaliser_slope - log + pull * square / nu) * excess * 0.5;
            (normaliser - (nu + 1.0) * log * 0.5, -pull * delta * precision, [pull * square - 1.0, in_nu])
        },
    );
}
