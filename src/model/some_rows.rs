//! A few of a regression's training rows, and counts of them all, wherever they are held.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::regression::{Regression, Shard};
use super::shard::Task;
use crate::error::Result;
use crate::formula::{RowSums, Rows};
use crate::particles::{Draws, spaced};

/// Ascending places along the rows of all ranks, where each row is as long as its weight.
#[derive(Serialize, Deserialize)]
pub(crate) struct RowsAt(Vec<f64>);

/// The rows at `places`, where the first row starts at `start`.
fn select(rows: &Rows, start: f64, places: &[f64]) -> Rows {
    let (mut row, mut end) = (0, start + rows.weight(0));
    let next = |&at: &f64| {
        while end <= at && row + 1 < rows.len() {
            row += 1;
            end += rows.weight(row);
        }
        row
    };
    rows.select(&Vec::from_iter(places.iter().map(next)))
}

impl Task for RowsAt {
    const NAME: &str = "rows";
    type Tool = ();
    type Output = ByteBuf;

    fn run(&self, shard: &Shard, _: &Draws, _: &mut ()) -> Result<ByteBuf> {
        // The last rank that has rows takes what rounding puts beyond them.
        let start = |rank: usize| match shard.by_rank[rank..].iter().any(|sums| sums.rows > 0) {
            true => shard.by_rank[..rank].iter().map(|sums| sums.weight).sum(),
            false => f64::INFINITY,
        };
        let [start, end] = [shard.ranks().rank(), shard.ranks().rank() + 1].map(start);
        let own = Vec::from_iter(self.0.iter().copied().filter(|at| (start..end).contains(at)));
        let mut rows = select(&shard.regression.rows, start, &own);
        shard.view().renumber(&mut rows);
        Ok(rows.packed(&[]).into())
    }
}

impl Regression {
    pub fn row_sums(&self) -> RowSums {
        self.shard.as_ref().map_or_else(|| self.rows.sums(), |shard| shard.sums[0])
    }

    /// The rows in each group of one of `Rows::terms`.
    pub fn group_sizes(&self, source: usize) -> Vec<usize> {
        self.shard.as_ref().map_or_else(|| self.rows.terms[source].sizes(), |shard| shard.group_sizes[source].clone())
    }

    /// The rows at these ascending `places`, where each is as long as its weight.
    pub fn rows_at(&self, places: Vec<f64>) -> Rows {
        let Some(shard) = &self.shard else { return select(&self.rows, 0.0, &places) };
        let parts = shard.look_up(&RowsAt(places));
        parts.iter().fold(self.rows.clone(), |rows, part| rows.with_packed(part, &mut Vec::new()))
    }

    /// At most so many rows, evenly spaced.
    pub fn spaced_rows(&self, most: usize) -> Rows {
        let RowSums { rows, weight, .. } = self.row_sums();
        self.rows_at(spaced(rows, rows.min(most)).into_iter().map(|i| i as f64 * (weight / rows as f64)).collect())
    }
}
