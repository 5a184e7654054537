//! Each row's predictors under every draw, on the host, for any backend's draws.

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;

use super::factor::factor;
use super::forward::Forward;
use super::lanes::{BAND, Band, Lanes, Row, WIDTH};
use super::panels::Panels;
use crate::formula::Rows;
use crate::model::Predictor;
use crate::particles::{Draws, Particles};

/// The predictors of some rows under some draws, in the units that are sampled.
pub(crate) struct Predictions<'a> {
    level: Level,
    rows: &'a Rows,
    forward: Forward,
    theta: Panels,
    /// For each draw and output, the unit effect of unseen groups.
    unseen: Panels,
}

/// One row's probability of each class under every draw. Both are kept, since 1 - p loses a rare class.
pub(crate) struct Classes<'a> {
    pub positive: &'a [f32],
    negative: &'a [f32],
    /// As `positive`, but an unseen group's effect is drawn and not averaged over, so that intervals hold its spread.
    pub drawn: &'a [f32],
}

impl Classes<'_> {
    pub fn mean(&self) -> f64 {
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
}

impl<'a> Predictions<'a> {
    /// Terms that `rows` lack get no effect.
    pub fn new(predictor: &Predictor, rows: &'a Rows, draws: &Draws) -> Self {
        let mut predictor = predictor.clone();
        predictor.terms.retain(|term| term.source < rows.terms.len());
        let (level, mut forward, mut theta) = (Level::new(), Forward::new(&predictor, rows, false), Panels::default());
        theta.set_draws(draws);
        forward.prepare(level, &theta);
        // Box and Muller's map of a golden-ratio lattice: normal values, spread more evenly than by chance.
        let mut unseen = Panels::default();
        unseen.set(&Particles::from_fn(draws.len(), predictor.outputs, |i, output| {
            let radius = (-2.0 * (((i + output * 7919) % draws.len()) as f64 + 0.5).ln()
                + 2.0 * (draws.len() as f64).ln())
            .sqrt();
            radius * (std::f64::consts::TAU * 0.618_033_988_749_895 * (i * (output + 1)) as f64).sin()
        }));
        Self { level, rows, forward, theta, unseen }
    }

    /// Summarises each row of a response with two classes, whose predictor plus its offset is the logit.
    pub fn of_classes<T: Default + Send>(&self, summarise: impl Fn(Classes) -> T + Sync) -> Vec<T> {
        let n = self.theta.len;
        self.each_row(true, |_, fields, stride| {
            let (positive, rest) = fields.split_at_mut(stride);
            let (negative, drawn) = rest.split_at_mut(stride);
            summarise(Classes { positive: &positive[..n], negative: &negative[..n], drawn: &drawn[..n] })
        })
    }

    /// Calls `summarise(row, predictors)`, where output k of draw i is `predictors(i, k)`. Unseen groups are drawn.
    pub fn of_predictors<T: Default + Send>(
        &self,
        summarise: impl Fn(usize, &dyn Fn(usize, usize) -> f64) -> T + Sync,
    ) -> Vec<T> {
        self.each_row(false, |row, fields, stride| summarise(row, &|i, k| fields[k * stride + i].into()))
    }

    /// `summarise` gets a row's number, and its fields one after another with their stride.
    fn each_row<T: Default + Send>(
        &self,
        classes: bool,
        summarise: impl Fn(usize, &mut [f32], usize) -> T + Sync,
    ) -> Vec<T> {
        let (predictor, order, n_panels) = (&self.forward.predictor, &self.forward.design.order, self.theta.n_panels());
        let size = n_panels * if classes { 3 } else { predictor.outputs };
        let bands = |count: usize| vec![[Row::ZERO; BAND]; count];
        let scratch = || (vec![Row::ZERO; BAND * size], bands(self.forward.hidden_bands()), bands(predictor.outputs));
        let of_band = |(fields, activations, predictors): &mut (Vec<Row>, Vec<Band>, Vec<Band>),
                       (band, rows): (usize, &[u32])| {
            dispatch!(self.level, simd => self.band(simd, band, classes, [activations, predictors], fields));
            let each = rows.iter().zip(fields.chunks_mut(size));
            each.map(|(&row, fields)| summarise(row as usize, bytemuck::cast_slice_mut(fields), n_panels * WIDTH))
                .collect::<Vec<T>>()
        };
        let by_position: Vec<Vec<T>> = order.par_chunks(BAND).enumerate().map_init(scratch, of_band).collect();
        let mut by_row: Vec<T> = order.iter().map(|_| T::default()).collect();
        by_position.into_iter().flatten().zip(order).for_each(|(value, &row)| by_row[row as usize] = value);
        by_row
    }

    /// For each row of the band, `fields` gets all panels of each field in turn.
    #[inline(always)]
    fn band<S: Simd>(
        &self,
        simd: S,
        band: usize,
        classes: bool,
        [activations, predictors]: [&mut [Band]; 2],
        fields: &mut [Row],
    ) {
        let (Forward { predictor, design, .. }, n_panels) = (&self.forward, self.theta.n_panels());
        for p in 0..n_panels {
            self.forward.band(simd, &self.theta, p, band, activations, predictors);
            let mut factors = Vec::new();
            for term in &predictor.terms {
                factors.push(factor(simd, term, self.theta.panel(p)));
            }
            for (r, &row) in design.order[design.positions(band..band + 1)].iter().enumerate() {
                for (k, predictors) in predictors.iter().enumerate() {
                    let offset = if classes { self.rows.offset(row as usize) as f32 } else { 0.0 };
                    let (known, spread) =
                        (Lanes::load(simd, &predictors[r]) + offset, self.spread(simd, &factors, row as usize, k));
                    let drawn = match spread {
                        Some(spread) => Lanes::load(simd, &self.unseen.panel(p)[k]).mul_add(spread, known),
                        None => known,
                    };
                    if !classes {
                        drawn.store(&mut fields[(r * predictor.outputs + k) * n_panels + p]);
                        continue;
                    }
                    let own = drawn.sigmoids();
                    let (positive, negative) = if let Some(spread) = spread { over_groups(known, spread) } else { own };
                    for (field, values) in [positive, negative, own.0].iter().enumerate() {
                        values.store(&mut fields[(3 * r + field) * n_panels + p]);
                    }
                }
            }
        }
    }

    /// The standard deviation of what a row's unseen groups add to one output; `None` if it has none.
    #[inline(always)]
    fn spread<S: Simd>(&self, simd: S, factors: &[Vec<Row>], row: usize, output: usize) -> Option<Lanes<S>> {
        let (zero, mut variance) = (Lanes::splat(simd, 0.0), None);
        for (term, factor) in self.forward.predictor.terms.iter().zip(factors) {
            if term.output != output || term.group(self.rows, row) != Rows::UNSEEN_GROUP {
                continue;
            }
            for j in 0..term.width {
                let mut sum = zero;
                for (i, &value) in term.values(self.rows, row).iter().enumerate() {
                    sum = Lanes::load(simd, &factor[i * term.width + j]).scale_add(value as f32, sum);
                }
                variance = Some(sum.mul_add(sum, variance.unwrap_or(zero)));
            }
        }
        Some(variance?.sqrt())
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
        let (yes, no) = tau.scale_add(z, logit).sigmoids();
        (positive, negative) = (yes.mul_add(weight, positive), no.mul_add(weight, negative));
    }
    (positive / (positive + negative), negative / (positive + negative))
}
