//! a is the count, and the mean is a e^delta, or e^delta for a count of zero.

use fearless_simd::prelude::*;

use super::pass::Pass;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, pass: Pass) {
    pass.each_row::<S, LOG, 0>(
        simd,
        #[inline(always)]
        |delta, row| {
            if row.a == 0.0 {
                let mean = delta.capped_exp();
                return (-mean, -mean, []);
            }
            let (exp_m1, excess) = delta.exp_m1_and_excess();
            (excess * -row.a, exp_m1 * -row.a, [])
        },
    );
}
