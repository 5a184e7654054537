//! What a regression's draws say of some rows: their means, new observations, and their likelihoods.

use super::metrics::Scores;
use crate::backend::{Classes, Predictions};
use crate::diagnostics::quantile;
use crate::formula::Rows;
use crate::model::{At, Predictor, Response};
use crate::particles::{Particles, spaced};
use crate::random::{Stream, generator};
use crate::ranks::Ranks;

/// Beyond two classes each row and draw costs special functions in f64, so about this many draws are used.
/// A 5% quantile's level is then good to 0.005.
const MAX_DRAWS: usize = 2048;
const LEVELS: [f64; 2] = [0.05, 0.95];

pub(crate) struct Predictive<'a> {
    response: &'a Response,
    predictor: &'a Predictor,
    draws: &'a Particles,
    /// Those that have the other rows, and how many of those come before these.
    ranks: Ranks,
    before: usize,
}

/// One row under each draw.
pub(crate) struct RowDraws<'a> {
    response: &'a Response,
    rows: &'a Rows,
    pub row: usize,
    /// Its place among the rows of all ranks.
    place: usize,
    /// Draw by draw.
    eta: Vec<f64>,
    own: &'a [Vec<f64>],
}

impl RowDraws<'_> {
    fn each(&self) -> impl Iterator<Item = At<'_>> {
        self.eta.chunks(self.response.outputs()).zip(self.own).map(|(eta, own)| At { eta, own })
    }

    /// `Response::n_means` values for each draw.
    pub fn means(&self) -> Vec<f64> {
        let mut means = vec![0.0; self.own.len() * self.response.n_means()];
        let each = self.each().zip(means.chunks_mut(self.response.n_means()));
        each.for_each(|(at, out)| self.response.mean(self.rows, self.row, at, out));
        means
    }

    /// The same row always gets the same random numbers.
    pub fn new_observations(&self) -> Vec<f64> {
        let mut rng = generator(0, Stream::Predict, self.place as u64);
        self.each().map(|at| self.response.simulate(self.rows, self.row, at, &mut rng)).collect()
    }

    /// Without the row's weight.
    pub fn log_likelihoods(&self) -> Vec<f64> {
        let (mut in_eta, mut in_own) = (vec![0.0; self.response.outputs()], vec![0.0; self.response.n_own()]);
        self.each().map(|at| self.response.evaluate(self.rows, self.row, at, &mut in_eta, &mut in_own)).collect()
    }
}

fn mean<'a>(values: impl ExactSizeIterator<Item = &'a f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

impl<'a> Predictive<'a> {
    pub fn new(response: &'a Response, predictor: &'a Predictor, draws: &'a Particles) -> Self {
        Self { response, predictor, draws, ranks: Ranks::default(), before: 0 }
    }

    /// For one rank's part of some rows, of which the lower ranks have so many. `scores` are then of all.
    pub fn among(self, ranks: &Ranks, before: usize) -> Self {
        Self { ranks: ranks.clone(), before, ..self }
    }

    /// Summarises each row under at most `most` evenly spaced draws.
    pub fn each_row<T: Default + Send>(
        &self,
        rows: &Rows,
        most: usize,
        summarise: impl Fn(RowDraws) -> T + Sync,
    ) -> Vec<T> {
        let fewer = (self.draws.len() > most).then(|| self.draws.select(&spaced(self.draws.len(), most)));
        let (draws, response, outputs) = (fewer.as_ref().unwrap_or(self.draws), self.response, self.predictor.outputs);
        let own = |i| response.own_values(&Vec::from_iter(self.predictor.own().map(|k| draws.get(i, k))));
        let own: Vec<Vec<f64>> = (0..draws.len()).map(own).collect();
        Predictions::new(self.predictor, rows, draws).of_predictors(|row, sampled| {
            let eta = (0..draws.len() * outputs).map(|at| response.eta(rows, row, sampled(at / outputs, at % outputs)));
            summarise(RowDraws { response, rows, row, place: self.before + row, eta: eta.collect(), own: &own })
        })
    }

    /// The names of what `table` gives for each row. `levels` are the response's.
    pub fn columns(&self, levels: &[String]) -> Vec<String> {
        match self.response.levels {
            _ if self.response.is_binary() => ["probability", "q05", "q95"].map(String::from).into(),
            0 => ["mean", "q05", "q95", "new_q05", "new_q95"].map(String::from).into(),
            _ => levels.iter().map(|level| format!("probability[{level}]")).collect(),
        }
    }

    pub fn table(&self, rows: &Rows) -> Vec<Vec<f64>> {
        if self.response.is_binary() {
            return Predictions::new(self.predictor, rows, self.draws).of_classes(|classes| {
                let mut drawn: Vec<f64> = classes.drawn.iter().map(|&chance| chance.into()).collect();
                [classes.mean()].into_iter().chain(LEVELS.map(|level| quantile(&mut drawn, level))).collect()
            });
        }
        let levels = self.response.levels;
        self.each_row(rows, MAX_DRAWS, |row| {
            let mut means = row.means();
            if levels > 0 {
                return (0..levels).map(|level| mean(means[level..].iter().step_by(levels))).collect();
            }
            let (average, mut new) = (mean(means.iter()), row.new_observations());
            let intervals = [&mut means, &mut new].map(|values| LEVELS.map(|level| quantile(values, level)));
            [average].into_iter().chain(intervals.into_iter().flatten()).collect()
        })
    }

    /// How well the draws predict `rows`, which all have a response. `None` if there are none.
    pub fn scores(&self, rows: &Rows) -> Option<Scores> {
        let weights = (0..rows.len()).map(|i| rows.weight(i));
        if self.response.is_binary() {
            let probabilities =
                Predictions::new(self.predictor, rows, self.draws).of_classes(|classes: Classes| classes.mean());
            return Scores::of_classes(
                probabilities.into_iter().zip(rows.response.iter().map(|&y| y > 0.0)).zip(weights),
                &self.ranks,
            );
        }
        let log_densities = self.each_row(rows, MAX_DRAWS / 4, |row| {
            let logs = row.log_likelihoods();
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            top + (logs.iter().map(|log| (log - top).exp()).sum::<f64>() / logs.len() as f64).ln()
        });
        Scores::of_densities(log_densities.into_iter().zip(weights), &self.ranks)
    }
}
