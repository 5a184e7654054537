//! What the results say of a regression's training, validation and test rows, wherever those are held.

use serde::{Deserialize, Serialize};

use super::metrics::Scores;
use super::predictive::Predictive;
use super::problem::Problem;
use crate::formula::{RowSums, Rows};
use crate::model::{Shard, Task};
use crate::particles::Particles;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum RowSet {
    Training,
    Validation,
    Test,
}

impl Problem {
    /// Empty where shards have them.
    fn rows(&self, set: RowSet) -> Option<&Rows> {
        match set {
            RowSet::Training => Some(&self.regression()?.rows),
            RowSet::Validation => self.validation.as_deref(),
            RowSet::Test => self.test.as_deref(),
        }
    }

    /// `None` where there is no such set, as for `scores`.
    pub fn sums(&self, set: RowSet) -> Option<RowSums> {
        let rows = self.rows(set)?;
        Some(self.shard().map_or_else(|| rows.sums(), |shard| shard.sums[set as usize]))
    }

    /// How well `draws` predict the set.
    pub fn scores(&self, set: RowSet, draws: &Particles) -> Option<Scores> {
        let (regression, rows) = (self.regression()?, self.rows(set)?);
        match self.shard() {
            None => Predictive::new(&regression.response, &regression.predictor, draws).scores(rows),
            Some(shard) => shard.ask(&set, draws).swap_remove(0),
        }
    }
}

impl Task for RowSet {
    const NAME: &str = "scores";
    /// The same on every rank.
    type Output = Option<Scores>;

    fn run(&self, shard: &Shard, draws: &Particles) -> Option<Scores> {
        let (regression, [validation, test]) = (&shard.regression, shard.held_out.each_ref().map(Option::as_ref));
        let rows = [Some(&regression.rows), validation, test][*self as usize]?;
        Predictive::new(&regression.response, &regression.predictor, draws).among(shard.ranks(), 0).scores(rows)
    }
}
