//! Sums with one value for each particle, and the Metropolis test on them. A device keeps both to itself until
//! `Backend::read_back`, so that a whole transition needs one round trip.

use super::{Backend, Block};
use crate::error::Result;

/// What a `Total` sums.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Summed {
    /// The log density at `x`. The score is written too.
    LogDensity { x: Block, score: Block },
    /// As `Backend::log_jacobian`.
    LogJacobian(Block),
    /// |of|², less |less|².
    SquaredNorm { of: Block, less: Option<Block> },
}

/// One number for each particle. It is valid until the next `read_back`.
#[derive(Clone, Debug)]
pub(crate) struct Total {
    /// The whole number, unless a device holds the rest in `slot`.
    pub(super) on_host: Vec<f64>,
    pub(super) slot: Option<usize>,
}

impl Total {
    pub(super) fn all_on_host(totals: &[&Self]) -> Vec<Vec<f64>> {
        totals.iter().map(|total| total.on_host.clone()).collect()
    }
}

/// One term of a log acceptance ratio: `weight` times (`proposed` - `present`).
pub(crate) struct Change<'a> {
    pub weight: f64,
    pub proposed: &'a Total,
    pub present: Vec<f64>,
}

/// A particle moves if the sum of its changes is finite and above its threshold.
pub(crate) struct Metropolis<'a> {
    /// At most `MAX_CHANGES`.
    pub changes: &'a [Change<'a>],
    pub thresholds: &'a [f64],
    /// For a particle that moves, the first block of each pair takes its value from the second.
    pub copies: &'a [(Block, Block)],
}

impl Metropolis<'_> {
    pub const MAX_CHANGES: usize = 3;

    pub(super) fn on_host(&self, backend: &mut (impl Backend + ?Sized)) -> Result<Total> {
        let place = |(i, &threshold): (usize, &f64)| {
            let term = |change: &Change| change.weight * (change.proposed.on_host[i] - change.present[i]);
            let log_ratio: f64 = self.changes.iter().map(term).sum();
            (log_ratio.is_finite() && log_ratio > threshold).then_some(i as u32)
        };
        let from = Vec::from_iter(self.thresholds.iter().enumerate().map(place));
        self.copies.iter().try_for_each(|&(out, source)| backend.assign(out, source, &from))?;
        Ok(Total { on_host: from.iter().map(|from| f64::from(from.is_some())).collect(), slot: None })
    }
}

impl Summed {
    pub(super) fn on_host(self, backend: &mut (impl Backend + ?Sized)) -> Result<Total> {
        let on_host = match self {
            Self::LogDensity { x, score } => backend.score_and_log_density(x, score)?,
            Self::LogJacobian(x) => backend.log_jacobian(x)?,
            Self::SquaredNorm { of, less: None } => backend.squared_norms(of)?,
            Self::SquaredNorm { of, less: Some(less) } => {
                backend.squared_norms(of)?.into_iter().zip(backend.squared_norms(less)?).map(|(a, b)| a - b).collect()
            }
        };
        Ok(Total { on_host, slot: None })
    }
}
