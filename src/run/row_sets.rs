//! What the results say of a regression's training, validation and test rows, wherever those are held.

use serde::{Deserialize, Serialize};

use super::accelerated::Placement;
use super::metrics::Scores;
use super::predictive::Predictive;
use super::problem::Problem;
use crate::backend::Accelerator;
use crate::error::Result;
use crate::formula::{RowSums, Rows};
use crate::model::{Shard, Task};
use crate::particles::Draws;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum RowSet {
    Training,
    Validation,
    Test,
}

/// One for each set. The default leaves all on the host.
#[derive(Default)]
pub(crate) struct Placements([Placement; 3]);

impl Placements {
    /// The training rows are scored once, under a few draws, and stay on the host.
    pub fn on(accelerator: Option<Accelerator>) -> Self {
        Self([None, accelerator.clone(), accelerator].map(Placement::on))
    }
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
    pub fn scores(&self, set: RowSet, draws: &Draws, placements: &mut Placements) -> Result<Option<Scores>> {
        let Some((regression, rows)) = self.regression().zip(self.rows(set)) else { return Ok(None) };
        let predictive = Predictive::new(&regression.response, &regression.predictor, draws);
        match self.shard() {
            None => placements.0[set as usize].scores(&predictive, rows),
            Some(shard) => Ok(shard.ask(&set, draws, placements)?.swap_remove(0)),
        }
    }
}

impl Task for RowSet {
    const NAME: &str = "scores";
    type Tool = Placements;
    /// The same on every rank.
    type Output = Option<Scores>;

    fn run(&self, shard: &Shard, draws: &Draws, placements: &mut Placements) -> Result<Option<Scores>> {
        let (regression, [validation, test]) = (&shard.regression, shard.held_out.each_ref().map(Option::as_ref));
        let rows = [Some(&regression.rows), validation, test][*self as usize].expect("it is asked for");
        let predictive = Predictive::new(&regression.response, &regression.predictor, draws).among(shard.ranks(), 0);
        placements.0[*self as usize].scores(&predictive, rows)
    }
}
