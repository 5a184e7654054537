//! What a likelihood is given, and the loop over rows that most of them share.

use fearless_simd::prelude::*;

use crate::backend::cpu::lanes::Band;
use crate::backend::cpu::lanes::{Lanes, Row, WIDTH};
use crate::model::RowConstants;

/// Rows whose log likelihoods are added in f32 before the rest is in f64.
pub(super) const RUN: usize = 32;

/// One band of rows under one panel of particles.
pub(in crate::backend::cpu) struct Pass<'a> {
    pub rows: &'a [RowConstants],
    /// One band for each output, without the rows' offsets.
    pub predictors: &'a mut [Band],
    /// The likelihood's own coordinates, and the sums that their derivatives are added to.
    pub own: &'a [Row],
    pub in_own: &'a mut [Row],
    pub log_likelihood: Option<&'a mut [f64; WIDTH]>,
}

impl Pass<'_> {
    #[inline(always)]
    pub(super) fn add_log_likelihood<S: Simd>(&mut self, run: Lanes<S>) {
        if let Some(totals) = &mut self.log_likelihood {
            totals.iter_mut().zip(run.row().0).for_each(|(total, part)| *total += f64::from(part));
        }
    }

    /// For one output and N own coordinates. From delta, `row` gives the log likelihood, its derivative in delta,
    /// and those in the own coordinates. Without `LOG` the first is never computed.
    #[inline(always)]
    pub(super) fn each_row<S: Simd, const LOG: bool, const N: usize>(
        mut self,
        simd: S,
        row: impl Fn(Lanes<S>, &RowConstants) -> (Lanes<S>, Lanes<S>, [Lanes<S>; N]),
    ) {
        let zero = Lanes::splat(simd, 0.0);
        let mut in_own = [zero; N];
        for (run, rows) in self.rows.chunks(RUN).enumerate() {
            let mut total = zero;
            for (predictor, constants) in self.predictors[0][run * RUN..].iter_mut().zip(rows) {
                let (value, in_delta, slopes) = row(Lanes::load(simd, predictor) + constants.offset, constants);
                (in_delta * constants.weight).store(predictor);
                total = value.scale_add(constants.weight, total);
                for j in 0..N {
                    in_own[j] = slopes[j].scale_add(constants.weight, in_own[j]);
                }
            }
            if LOG {
                self.add_log_likelihood(total);
            }
        }
        for (sum, out) in in_own.iter().zip(self.in_own) {
            sum.add_to(out);
        }
    }
}
