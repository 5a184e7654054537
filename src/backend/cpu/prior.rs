//! A regression's log prior and its score. The few priors that are not normal are taken in f64, lane by lane.

use fearless_simd::{Level, dispatch, prelude::*};

use super::lanes::{Lanes, Row, WIDTH};
use super::panels::{SPAN, each_chunk};
use crate::model::{Parameters, PriorTerm};

pub(super) struct Priors {
    /// Each coordinate's mean and precision.
    normal: Vec<(f32, f32)>,
    others: Vec<(usize, PriorTerm)>,
}

impl Priors {
    pub fn new(parameters: &Parameters) -> Self {
        let normal = parameters.normal_priors().into_iter().map(|(mean, precision)| (mean as f32, precision as f32));
        Self { normal: normal.collect(), others: parameters.other_priors() }
    }

    /// Writes one panel's score. The result is its log prior if `with_log`.
    pub fn score(&self, level: Level, theta: &[Row], out: &mut [Row], with_log: bool) -> [f64; WIDTH] {
        let mut spans: Vec<_> = out.chunks_mut(8 * SPAN).map(|out| (out, [0.0; WIDTH])).collect();
        each_chunk(&mut spans, 1, 4 * theta.len(), &|span, own| {
            let (theta, priors) = (&theta[span * 8 * SPAN..], &self.normal[span * 8 * SPAN..]);
            own[0].1 = dispatch!(level, simd => normal_score(simd, priors, theta, own[0].0, with_log));
        });
        let mut totals: [f64; WIDTH] = std::array::from_fn(|lane| spans.iter().map(|span| span.1[lane]).sum());
        for (k, prior) in &self.others {
            for (lane, total) in totals.iter_mut().enumerate() {
                *total += prior.evaluate(*k, |l| theta[l].0[lane].into(), |l, slope| out[l].0[lane] += slope as f32);
            }
        }
        totals
    }
}

#[inline(always)]
fn normal_score<S: Simd>(
    simd: S,
    priors: &[(f32, f32)],
    theta: &[Row],
    out: &mut [Row],
    with_log: bool,
) -> [f64; WIDTH] {
    let mut totals = [0.0; WIDTH];
    for ((out, theta), priors) in out.chunks_mut(16).zip(theta.chunks(16)).zip(priors.chunks(16)) {
        let mut sum = Lanes::splat(simd, 0.0);
        for ((out, row), &(mean, precision)) in out.iter_mut().zip(theta).zip(priors) {
            let deviation = Lanes::load(simd, row) - mean;
            (deviation * -precision).store(out);
            sum = (deviation * -precision).mul_add(deviation, sum);
        }
        if with_log {
            totals.iter_mut().zip(sum.row().0).for_each(|(total, part)| *total += f64::from(part) / 2.0);
        }
    }
    totals
}
