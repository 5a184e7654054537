//! The SVGD velocity and the KSD, each as a kernel sum over a prepared source.
//!
//! With c = x - centre, the repulsion sum_j w_ij (x_i - x_j) is (sum_j w_ij) c_i - sum_j w_ij c_j.

use fearless_simd::{Level, dispatch, prelude::*};

use super::kernel_sum::{KernelSum, Weight};
use super::lanes::{Lanes, Row};
use super::median::Median;
use super::panels::{Panels, each_chunk};
use crate::backend::KernelRule;
use crate::backend::RadialKernel;

#[derive(Default)]
pub(super) struct Fields {
    pub median: Median,
    kernel_sum: KernelSum,
    centre: Vec<f32>,
    source: Panels,
    sums: Panels,
}

/// The two parts of a velocity that one kernel sum covers.
#[derive(Clone, Copy)]
struct Terms<'a> {
    x: &'a Panels,
    centre: &'a [f32],
    score: Option<&'a Panels>,
    /// 1 / b with the repulsion, else `None`.
    repulsion: Option<f32>,
}

impl Fields {
    /// The drift where there is a `score`, plus the repulsion if `repel`.
    pub fn velocity(
        &mut self,
        level: Level,
        x: &Panels,
        score: Option<&Panels>,
        repel: bool,
        rule: KernelRule,
        out: &mut Panels,
    ) {
        let inverse_bandwidth = (1.0 / (rule.scale * self.median.of(level, x))) as f32;
        self.find_centre(x);
        // Only for rbf are the drift's and the repulsion's weights one function.
        let passes = if score.is_some() && repel && rule.kernel != RadialKernel::Rbf {
            &[(score, false), (None, true)][..]
        } else {
            &[(score, repel)][..]
        };
        for (pass, &(score, repel)) in passes.iter().enumerate() {
            let terms = Terms { x, centre: &self.centre, score, repulsion: repel.then_some(inverse_bandwidth) };
            self.source.reshape(x.len, x.dim + usize::from(repel));
            self.source.each_span(4, |p, first, rows| dispatch!(level, simd => terms.source(simd, p, first, rows)));
            let weight = Weight { kernel: rule.kernel, slope: repel, inverse_bandwidth };
            self.kernel_sum.run(level, x, &self.median, weight, &self.source, &mut self.sums);
            out.each_span(4, |p, first, rows| {
                dispatch!(level, simd => terms.finish(simd, self.sums.panel(p), p, first, rows, pass > 0));
            });
        }
    }

    /// With K the kernel matrix and R the repulsion times N, the Stein kernel sums to
    /// sum_i s_i.(K s)_i + 2 s_i.R_i + (d (K 1)_i - 2 c_i.R_i) / b.
    pub fn ksd(&mut self, level: Level, x: &Panels, score: &Panels) -> f64 {
        let inverse_bandwidth = (1.0 / self.median.of(level, x)) as f32;
        self.find_centre(x);
        let (d, centre) = (x.dim, &self.centre);
        self.source.reshape(x.len, 2 * d + 1);
        each_chunk(&mut self.source.rows, 2 * d + 1, x.rows.len() * 8, &|p, rows| {
            let (scores, positions) = rows.split_at_mut(d);
            for (rows, score, repulsion) in [(scores, Some(score), None), (positions, None, Some(inverse_bandwidth))] {
                dispatch!(level, simd => Terms { x, centre, score, repulsion }.source(simd, p, 0, rows));
            }
        });
        let weight = Weight { kernel: RadialKernel::Rbf, slope: false, inverse_bandwidth };
        self.kernel_sum.run(level, x, &self.median, weight, &self.source, &mut self.sums);

        let inverse_bandwidth = f64::from(inverse_bandwidth);
        let mut total = 0.0;
        for p in 0..x.n_panels() {
            let (sums, filled) = (self.sums.panel(p), x.filled(p));
            for k in 0..d {
                for lane in 0..filled {
                    let at = |row: &Row| f64::from(row.0[lane]);
                    let (s, c) = (at(&score.panel(p)[k]), f64::from(x.panel(p)[k].0[lane] - centre[k]));
                    let mass = at(&sums[2 * d]);
                    let repulsion = mass * c + at(&sums[d + k]);
                    total += s * (at(&sums[k]) + s)
                        + 2.0 * (s - c * inverse_bandwidth) * repulsion
                        + mass
                        + inverse_bandwidth;
                }
            }
        }
        if total < 0.0 { 0.0 } else { total.sqrt() / x.len as f64 }
    }

    /// Each coordinate's median over three particles: near the bulk, whatever one outlier does.
    fn find_centre(&mut self, x: &Panels) {
        self.centre.clear();
        self.centre.extend((0..x.dim).map(|k| {
            let [a, b, c] = [0, x.len / 2, x.len - 1].map(|i| x.get(i, k));
            a.min(b).max(a.max(b).min(c))
        }));
    }
}

impl Terms<'_> {
    /// Rows s - c / b, as far as each is wanted, and after them a row of 1 / b.
    #[inline(always)]
    fn source<S: Simd>(self, simd: S, p: usize, first: usize, rows: &mut [Row]) {
        for (k, row) in (first..).zip(rows) {
            let mut value = match self.score {
                Some(score) if k < self.x.dim => Lanes::load(simd, &score.panel(p)[k]),
                _ => Lanes::splat(simd, 0.0),
            };
            if let Some(weight) = self.repulsion {
                value =
                    if k < self.x.dim { self.centred(simd, p, k).scale_add(-weight, value) } else { value + weight };
            }
            value.first(self.x.filled(p)).store(row);
        }
    }

    /// Adds the particle's own terms to its kernel sum, and divides by N.
    #[inline(always)]
    fn finish<S: Simd>(self, simd: S, sums: &[Row], p: usize, first: usize, rows: &mut [Row], add: bool) {
        for (k, row) in (first..).zip(rows) {
            let mut value = Lanes::load(simd, &sums[k]);
            if self.repulsion.is_some() {
                value = self.centred(simd, p, k).mul_add(Lanes::load(simd, &sums[self.x.dim]), value);
            }
            if let Some(score) = self.score {
                value = value + Lanes::load(simd, &score.panel(p)[k]);
            }
            value = (value * (1.0 / self.x.len as f32)).first(self.x.filled(p));
            if add { value.add_to(row) } else { value.store(row) }
        }
    }

    #[inline(always)]
    fn centred<S: Simd>(self, simd: S, p: usize, k: usize) -> Lanes<S> {
        Lanes::load(simd, &self.x.panel(p)[k]) - self.centre[k]
    }
}
