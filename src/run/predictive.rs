//! What a regression's draws say of some rows: their means, new observations, and their likelihoods.

use super::metrics::Scores;
use crate::backend::{Classes, Predictions};
use crate::diagnostics::quantile;
use crate::formula::Rows;
use crate::model::{At, Predictor, Response};
use crate::particles::{Draws, spaced};
use crate::random::{Stream, generator};
use crate::ranks::Ranks;

/// Beyond two classes each row and draw costs special functions in f64, so about this many draws are used.
/// A 5% quantile's level is then good to 0.005.
pub(super) const TABLE_DRAWS: usize = 2048;
pub(super) const SCORED_DRAWS: usize = 512;
const LEVELS: [f64; 2] = [0.05, 0.95];

pub(crate) struct Predictive<'a> {
    pub(super) response: &'a Response,
    pub(super) predictor: &'a Predictor,
    pub(super) draws: &'a Draws,
    /// Those that have the other rows, and how many of those come before these.
    pub(super) ranks: &'a Ranks,
    pub(super) before: usize,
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

    /// One row of `Predictive::table`.
    pub(super) fn figures(&self) -> Vec<f64> {
        let (mut means, levels) = (self.means(), self.response.levels);
        if levels > 0 && !self.response.is_binary() {
            return (0..levels).map(|level| mean(means[level..].iter().step_by(levels))).collect();
        }
        let (average, mut new) = (mean(means.iter()), (levels == 0).then(|| self.new_observations()));
        let intervals =
            [&mut means].into_iter().chain(&mut new).flat_map(|values| LEVELS.map(|level| quantile(values, level)));
        [average].into_iter().chain(intervals).collect()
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
    pub fn new(response: &'a Response, predictor: &'a Predictor, draws: &'a Draws) -> Self {
        Self { response, predictor, draws, ranks: Ranks::ALONE, before: 0 }
    }

    /// For one rank's part of some rows, of which the lower ranks have so many. `scores` are then of all.
    pub fn among(self, ranks: &'a Ranks, before: usize) -> Self {
        Self { ranks, before, ..self }
    }

    fn thinned(&self, most: usize) -> Draws {
        let fewer = (self.draws.len() > most).then(|| self.draws.select(&spaced(self.draws.len(), most)));
        fewer.map_or_else(|| self.draws.clone(), Draws::from)
    }

    /// Two classes are cheap, and take every draw.
    pub(super) fn thinned_unless_binary(&self, most: usize) -> Draws {
        self.thinned(if self.response.is_binary() { usize::MAX } else { most })
    }

    /// `At::own` for each draw.
    pub(super) fn own_values(&self) -> Vec<Vec<f64>> {
        let own = |i| self.response.own_values(&self.draws.part_of(i, self.predictor.own()));
        (0..self.draws.len()).map(own).collect()
    }

    /// Output k of draw i is `sampled(i, k)`.
    pub(super) fn row_draws<'b>(
        &'b self,
        rows: &'b Rows,
        row: usize,
        own: &'b [Vec<f64>],
        sampled: &dyn Fn(usize, usize) -> f64,
    ) -> RowDraws<'b> {
        let (response, outputs) = (self.response, self.predictor.outputs);
        let eta = (0..own.len() * outputs).map(|at| response.eta(rows, row, sampled(at / outputs, at % outputs)));
        RowDraws { response, rows, row, place: self.before + row, eta: eta.collect(), own }
    }

    /// Summarises each row under at most `most` evenly spaced draws.
    pub fn each_row<T: Default + Send>(
        &self,
        rows: &Rows,
        most: usize,
        summarise: impl Fn(RowDraws) -> T + Sync,
    ) -> Vec<T> {
        let draws = self.thinned(most);
        let own = Predictive { draws: &draws, ..*self }.own_values();
        Predictions::new(self.predictor, rows, &draws)
            .of_predictors(|row, sampled| summarise(self.row_draws(rows, row, &own, sampled)))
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
        self.each_row(rows, TABLE_DRAWS, |row| row.figures())
    }

    /// The log of each row's mean likelihood.
    pub fn log_means(&self, rows: &Rows) -> Vec<f64> {
        if self.response.is_binary() {
            let chances = Predictions::new(self.predictor, rows, self.draws).of_classes(|classes| classes.mean());
            return chances
                .into_iter()
                .zip(&rows.response)
                .map(|(p, &y)| if y > 0.0 { p.ln() } else { (-p).ln_1p() })
                .collect();
        }
        self.each_row(rows, usize::MAX, |row| {
            let logs = row.log_likelihoods();
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            top + (logs.iter().map(|log| (log - top).exp()).sum::<f64>() / logs.len() as f64).ln()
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
                self.ranks,
            );
        }
        let log_densities = Predictive { draws: &self.thinned(SCORED_DRAWS), ..*self }.log_means(rows);
        Scores::of_densities(log_densities.into_iter().zip(weights), self.ranks)
    }
}
