//! Sets rows aside at random.

use rand::RngExt;

use super::frame::Frame;
use crate::error::{Error, Result};
use crate::input::messages::counted;
use crate::random::{Stream, generator};

/// Which shares of the rows are set aside, at random.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Split {
    /// The share of all rows, for testing.
    pub holdout: Option<f64>,
    /// The share of the remaining rows, for early stopping.
    pub validation: Option<f64>,
    pub seed: u64,
}

impl Split {
    /// Moves the held-out rows, and then the validation rows, out of `frame`.
    pub(super) fn set_aside(&self, frame: &mut Frame) -> Result<[Option<Frame>; 2]> {
        let mut part = |share: Option<f64>, flag, index| {
            share.map(|share| frame.extract(&choose(frame, share, flag, self.seed, index)?)).transpose()
        };
        Ok([part(self.holdout, "--holdout", 0)?, part(self.validation, "--validation", 1)?])
    }
}

/// Marks a random share of the rows, by selection sampling (Knuth's Algorithm S). Each rank draws for the lower
/// ranks' rows first, and so marks what a single process would.
fn choose(frame: &Frame, share: f64, what: &str, seed: u64, index: u64) -> Result<Vec<bool>> {
    if !(share > 0.0 && share < 1.0) {
        return Err(Error::Setting(format!("{what} must be above 0 and below 1, not {share}")));
    }
    let (before, len) = frame.ranks().before_and_total(frame.len());
    let mut wanted = ((share * len as f64).round() as u64).max(1);
    if wanted + 2 > len as u64 {
        let rows = counted(len, "row");
        return Err(Error::Setting(format!("{what} {share} leaves fewer than 2 of {rows} for training")));
    }
    let mut rng = generator(seed, Stream::Split, index);
    let mut mark = |left| {
        let chosen = rng.random_range(0..left) < wanted;
        wanted -= u64::from(chosen);
        chosen
    };
    let mut left = (1..=len as u64).rev();
    left.by_ref().take(before).for_each(|left| _ = mark(left));
    Ok(left.take(frame.len()).map(mark).collect())
}
