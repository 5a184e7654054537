//! As for the Poisson. The deviance is a binomial's, of a successes and `shape` failures.

use fearless_simd::prelude::*;

use super::pass::Pass;
use crate::backend::cpu::lanes::Lanes;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, pass: Pass) {
    let shape = Lanes::load(simd, &pass.own[0]).scale();
    // The series needs an argument of 4, so the remainders of smaller counts are worked out once.
    let mut small = [(shape, shape); 4];
    for (count, remainder) in small.iter_mut().enumerate() {
        *remainder = (shape + count as f32).stirling();
    }
    pass.each_row::<S, LOG, 1>(
        simd,
        #[inline(always)]
        |delta, row| {
            let (count, total) = (delta.constant(row.a), shape + row.a);
            let mean = delta.capped_exp() * row.a.max(1.0);
            let surplus = if row.a == 0.0 { mean } else { delta.exp_m1_and_excess().0 * row.a };
            let (log_ratio, share) = (((shape + mean) / total).ln(), -surplus / (shape + mean));
            let deficit = share.abs().if_below(delta.constant(0.25), share.ln_1p_deficit(), log_ratio + share);
            if row.a == 0.0 {
                return (-shape * (mean / shape).ln_1p(), shape * share, [-shape * deficit]);
            }
            let remainder = if row.a < 4.0 { small[row.a as usize] } else { total.stirling_series() };
            let value = remainder.0
                - small[0].0
                - (count / shape).ln_1p() * 0.5
                - total * delta.binomial_deviance(count, shape).0;
            (value, shape * share, [count / total * 0.5 + shape * (remainder.1 - small[0].1 - deficit)])
        },
    );
}
