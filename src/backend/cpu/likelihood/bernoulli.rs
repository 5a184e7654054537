//! delta is the logit, and a is +1 or -1.

use fearless_simd::prelude::*;

use super::pass::Pass;

#[inline(always)]
pub(super) fn band<S: Simd, const LOG: bool>(simd: S, pass: Pass) {
    pass.each_row::<S, LOG, 0>(
        simd,
        #[inline(always)]
        |delta, row| {
            let (value, slope) = (delta * row.a).log_sigmoid();
            (value, slope * row.a, [])
        },
    );
}
