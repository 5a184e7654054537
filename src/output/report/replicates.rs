//! The training rows' responses beside those that the posterior simulates for them (Gelman, Meng and Stern 1996).

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::formula::{RowSums, Rows};
use crate::model::Regression;
use crate::particles::Draws;
use crate::random::{Stream, generator};
use crate::run::Predictive;

/// What is drawn as 39 others are lies outside their range one time in 20.
const REPLICATES: usize = 39;
/// One row in `THINNING` is checked, within these bounds, so the check stays a small share of any fit.
const ROWS: (usize, usize) = (1000, 5000);
const THINNING: usize = 8;
const BINS: usize = 10;

pub(super) struct Replicates {
    /// In random order. A level is its rank.
    pub observed: Vec<f64>,
    /// One data set for each draw.
    pub simulated: Vec<Vec<f64>>,
    /// For each draw, each row's mean or its probability of each level.
    means: Vec<Vec<f64>>,
    /// How many observations the rows were chosen from.
    pub out_of: usize,
}

/// A tenth of the rows, by their prediction.
pub(super) struct Bin {
    pub predicted: f64,
    /// The mean of the response less the prediction.
    pub residual: f64,
    /// Its least and greatest in the replicates.
    pub range: [f64; 2],
}

pub(super) fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

impl Replicates {
    /// The regression must have rows.
    pub fn new(regression: &Regression, draws: &Draws) -> Self {
        let ((rows, out_of), width) = (choose(regression), regression.response.n_means());
        let predictive = Predictive::new(&regression.response, &regression.predictor, draws);
        let by_row = predictive.each_row(&rows, REPLICATES, |row| (row.new_observations(), row.means()));
        let each_draw = 0..by_row[0].0.len();
        Self {
            simulated: each_draw.clone().map(|s| by_row.iter().map(|row| row.0[s]).collect()).collect(),
            means: each_draw
                .map(|s| by_row.iter().flat_map(|row| &row.1[s * width..][..width]).copied().collect())
                .collect(),
            observed: rows.response,
            out_of,
        }
    }

    /// The range of `statistic` over the replicates.
    pub fn range_of(&self, statistic: impl Fn(&[f64]) -> f64) -> [f64; 2] {
        range(self.simulated.iter().map(|data| statistic(data)))
    }

    /// With levels, each row's indicator of each level counts as a response.
    ///
    /// Each draw sorts the rows by its own predictions. Sorted by the posterior mean, which has seen their noise, the
    /// rows of a model with group effects would show a slope however right the model is.
    pub fn binned_residuals(&self) -> Vec<Bin> {
        let (n, width) = (self.means[0].len(), self.means[0].len() / self.observed.len());
        let value = |data: &[f64], at: usize| match width {
            1 => data[at],
            _ => f64::from(data[at / width] == (at % width) as f64),
        };
        let bins = BINS.min(n);
        let of_draw = |(means, simulated): (&Vec<f64>, &Vec<f64>)| {
            let mut order = Vec::from_iter(means.iter().copied().zip(0..n));
            order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let bin = |k: usize| {
                let rows = &order[k * n / bins..(k + 1) * n / bins];
                let add = |[a, b, c]: [f64; 3], &(mean, at): &(f64, usize)| {
                    [a + mean, b + (value(&self.observed, at) - mean), c + (value(simulated, at) - mean)]
                };
                rows.iter().fold([0.0; 3], add).map(|sum| sum / rows.len() as f64)
            };
            Vec::from_iter((0..bins).map(bin))
        };
        let by_draw: Vec<Vec<[f64; 3]>> = self.means.par_iter().zip(&self.simulated).map(of_draw).collect();
        let bin = |k: usize| {
            let mean = |figure: usize| by_draw.iter().map(|bins| bins[k][figure]).sum::<f64>() / by_draw.len() as f64;
            Bin { predicted: mean(0), residual: mean(1), range: range(by_draw.iter().map(|bins| bins[k][2])) }
        };
        (0..bins).map(bin).collect()
    }
}

/// A stratified sample by weight, and how many observations there are. Of few enough it has each once, so a frequency
/// table gives its expanded rows. It is shuffled, so that the file's order decides nothing among equal predictions.
fn choose(regression: &Regression) -> (Rows, usize) {
    let RowSums { rows, weight, .. } = regression.row_sums();
    let observations = rows.max(weight.round() as usize);
    let count = observations.min((rows / THINNING).clamp(ROWS.0, ROWS.1));
    let (mut rng, mut order) = (generator(0, Stream::Replicate, 0), Vec::from_iter(0..count));
    let places = order.iter().map(|&k| (k as f64 + rng.random::<f64>()) * (weight / count as f64)).collect();
    order.shuffle(&mut rng);
    (regression.rows_at(places).select(&order), observations)
}
