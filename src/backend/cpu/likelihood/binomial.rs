//! a and b are the successes and the failures.

use fearless_simd::prelude::*;

use super::pass::Pass;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, pass: Pass) {
    pass.each_row::<S, LOG, 0>(
        simd,
        #[inline(always)]
        |delta, row| {
            let trials = row.a + row.b;
            if row.a == 0.0 || row.b == 0.0 {
                let sign = if row.b == 0.0 { 1.0 } else { -1.0 };
                let (value, slope) = (delta * sign).log_sigmoid();
                return (value * trials, slope * (sign * trials), []);
            }
            let (deviance, slope) = delta.binomial_deviance(delta.constant(row.a), delta.constant(row.b));
            (deviance * -trials, slope * -trials, [])
        },
    );
}
