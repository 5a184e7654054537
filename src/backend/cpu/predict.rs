//! Posterior predictive probabilities, on the host, for any backend's draws.

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;

use super::design::{BAND, Band, Design};
use super::lanes::{Lanes, Row, WIDTH};
use super::logits::{Forward, pack_units, tau};
use super::panels::Panels;
use crate::formula::Rows;
use crate::model::Predictor;
use crate::particles::Particles;

/// P(positive) for some rows under some draws. An unseen group is averaged over the group distribution.
pub(crate) struct Predictions {
    level: Level,
    predictor: Predictor,
    design: Design,
    groups: Vec<u32>,
    theta: Panels,
    units: Panels,
    /// For each draw, the unit effect of an unseen group.
    unseen: Panels,
}

/// One row's probability of each class under every draw. Both are kept, since 1 - p loses a rare class.
struct RowDraws<'a> {
    positive: &'a [f32],
    negative: &'a [f32],
    /// As `positive`, but an unseen group's effect is drawn, so that intervals hold its spread.
    drawn: &'a mut [f32],
}

impl RowDraws<'_> {
    fn mean(&self) -> f64 {
        let mean = |values: &[f32]| {
            let mut sums = [0.0; 16];
            for chunk in values.chunks(16) {
                sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += f64::from(value));
            }
            sums.iter().sum::<f64>() / values.len() as f64
        };
        let positive = mean(self.positive);
        if positive > 0.5 { 1.0 - mean(self.negative) } else { positive }
    }

    /// Interpolates between order statistics, as R and NumPy do by default.
    fn quantile(&mut self, level: f64) -> f64 {
        let rank = level * (self.drawn.len() - 1) as f64;
        let (_, &mut low, above) = self.drawn.select_nth_unstable_by(rank as usize, f32::total_cmp);
        let high = above.iter().copied().reduce(f32::min).unwrap_or(low);
        f64::from(low) + rank.fract() * f64::from(high - low)
    }
}

impl Predictions {
    pub fn new(predictor: &Predictor, rows: &Rows, draws: &Particles) -> Self {
        let (level, design) = (Level::new(), Design::new(rows, false));
        let (mut theta, mut units) = (Panels::default(), Panels::default());
        theta.set(draws);
        units.reshape(draws.len(), predictor.units() * (rows.n_features() + 1));
        for (p, units) in units.rows.chunks_mut(units.dim).enumerate() {
            dispatch!(level, simd => pack_units(simd, &design, theta.panel(p), units));
        }
        // Box and Muller's map of a golden-ratio lattice: normal values, spread more evenly than by chance.
        let mut unseen = Panels::default();
        unseen.set(&Particles::from_fn(draws.len(), 1, |i, _| {
            let radius = (-2.0 * ((i as f64 + 0.5) / draws.len() as f64).ln()).sqrt();
            radius * (std::f64::consts::TAU * 0.618_033_988_749_895 * i as f64).sin()
        }));
        let group = |&i: &u32| rows.groups().get(i as usize).copied().unwrap_or(Rows::UNSEEN_GROUP);
        Self {
            level,
            predictor: predictor.clone(),
            groups: design.order.iter().map(group).collect(),
            design,
            theta,
            units,
            unseen,
        }
    }

    /// Each row's posterior mean.
    pub fn mean_probabilities(&self) -> Vec<f64> {
        self.each_row(|draws| draws.mean())
    }

    /// Each row's posterior mean, and its 5% and 95% quantiles.
    pub fn intervals(&self) -> Vec<[f64; 3]> {
        self.each_row(|mut draws| [draws.mean(), draws.quantile(0.05), draws.quantile(0.95)])
    }

    /// The probabilities themselves, with one coordinate a row and one particle a draw.
    pub fn probabilities(&self) -> Particles {
        let rows = self.each_row(|draws| draws.positive.to_vec());
        Particles::from_fn(self.theta.len, rows.len(), |i, row| f64::from(rows[row][i]))
    }

    fn each_row<T: Clone + Default + Send>(&self, summarise: impl Fn(RowDraws) -> T + Sync) -> Vec<T> {
        let (n, n_panels) = (self.theta.len, self.theta.n_panels());
        let mut by_position = vec![T::default(); self.groups.len()];
        let scratch = || (vec![Row::ZERO; 3 * BAND * n_panels], vec![[Row::ZERO; BAND]; self.predictor.units()]);
        by_position.par_chunks_mut(BAND).enumerate().for_each_init(scratch, |(classes, activations), (band, out)| {
            self.band(band, activations, classes);
            for (out, classes) in out.iter_mut().zip(classes.chunks_mut(3 * n_panels)) {
                let (positive, rest) = bytemuck::cast_slice_mut::<Row, f32>(classes).split_at_mut(n_panels * WIDTH);
                let (negative, drawn) = rest.split_at_mut(n_panels * WIDTH);
                *out =
                    summarise(RowDraws { positive: &positive[..n], negative: &negative[..n], drawn: &mut drawn[..n] });
            }
        });
        let mut by_row = vec![T::default(); by_position.len()];
        for (value, &row) in by_position.into_iter().zip(&self.design.order) {
            by_row[row as usize] = value;
        }
        by_row
    }

    fn band(&self, band: usize, activations: &mut [Band], classes: &mut [Row]) {
        dispatch!(self.level, simd => self.band_in_lanes(simd, band, activations, classes));
    }

    /// For each row of the band, `classes` gets all panels of each field of `RowDraws` in turn.
    #[inline(always)]
    fn band_in_lanes<S: Simd>(&self, simd: S, band: usize, activations: &mut [Band], classes: &mut [Row]) {
        let groups = &self.groups[self.design.positions(band..band + 1)];
        let n_panels = self.theta.n_panels();
        let mut logits = [Row::ZERO; BAND];
        for p in 0..n_panels {
            let forward = Forward::new(&self.predictor, &self.design, &self.theta, &self.units, p);
            forward.logits(simd, band, groups, activations, &mut logits);
            for (r, &group) in groups.iter().enumerate() {
                let logit = Lanes::load(simd, &logits[r]);
                let fields = if self.predictor.n_groups.is_some() && group == Rows::UNSEEN_GROUP {
                    let tau = tau(simd, forward.theta);
                    let (positive, negative) = over_groups(logit, tau);
                    [positive, negative, Lanes::load(simd, &self.unseen.rows[p]).mul_add(tau, logit).sigmoids().0]
                } else {
                    let (positive, negative, _) = logit.sigmoids();
                    [positive, negative, positive]
                };
                for (field, values) in fields.iter().enumerate() {
                    values.store(&mut classes[(3 * r + field) * n_panels + p]);
                }
            }
        }
    }
}

/// Both classes' probabilities averaged over an effect N(0, tau²), by the trapezoid rule in steps of
/// a third out to five standard deviations. Its error is about e^(-59 / tau).
#[inline(always)]
fn over_groups<S: Simd>(logit: Lanes<S>, tau: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let (mut positive, mut negative) = (logit.constant(0.0), logit.constant(0.0));
    for node in -15..=15 {
        let z = node as f32 / 3.0;
        let weight = logit.constant(-z * z / 2.0).exp();
        let (yes, no, _) = tau.scale_add(z, logit).sigmoids();
        (positive, negative) = (yes.mul_add(weight, positive), no.mul_add(weight, negative));
    }
    (positive / (positive + negative), negative / (positive + negative))
}
