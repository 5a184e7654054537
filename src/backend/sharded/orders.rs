//! What rank 0 tells every rank to do with its shard, and what they answer.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::backend::Demand;
use crate::particles::Particles;
use crate::settings::BackendChoice;

/// The names of the two kinds of request.
pub(crate) const OPEN: &str = "open";
pub(crate) const ORDERS: &str = "orders";

#[derive(Serialize, Deserialize)]
pub(super) struct Opening {
    pub choice: BackendChoice,
    pub device: Option<String>,
    pub demand: Demand,
}

/// Most are the `Backend` method of their name. Blocks are numbered in the order in which they were made.
#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    Block(usize),
    /// Writes the shared coordinates.
    Lend(usize, Particles),
    /// Sets them to zero.
    Clear(usize),
    /// Writes the rank's own coordinates, from its parcel.
    Upload(usize),
    /// Takes the metric from its parcel.
    SetMetric,
    Combine(usize, Vec<(f64, usize)>),
    Accumulate([usize; 4]),
    DrawNormals(u64, usize),
    Assign {
        out: usize,
        source: usize,
        from: Vec<Option<u32>>,
    },
    Unwhiten {
        white: usize,
        out: usize,
    },
    /// These two answer with the shared coordinates of `out`.
    Score {
        x: usize,
        out: usize,
        with_log_density: bool,
    },
    WhitenScore {
        x: usize,
        score: usize,
        out: usize,
    },
    SquaredNorms(usize),
    LogJacobian(usize),
    /// Answers with `ksd::gram` of the rank's own coordinates.
    Gram([usize; 2]),
    /// Copies its own coordinates of some blocks, under the number of this call.
    SetAside(u64, Vec<usize>),
    /// Drops the copies of the calls before this one.
    KeepOnly(u64),
    /// Sends the rank's own coordinates within a span of the whole model's, after the answer.
    Download(usize, Range<usize>),
    Finish,
}

impl Order {
    /// Whether each rank gets a message of its own with it.
    pub fn has_parcel(&self) -> bool {
        matches!(self, Self::Upload(_) | Self::SetMetric)
    }
}

/// Added up over the ranks.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Answer {
    pub shared: Particles,
    /// One for each particle, or the entries of a matrix.
    pub totals: Vec<f64>,
    pub interrupted: bool,
}

impl Answer {
    /// Scores stay in f32, at half the bytes, unless the backend is `wide`.
    pub fn plus(mut self, other: Self, wide: bool) -> Self {
        for (sum, part) in self.shared.values_mut().iter_mut().zip(other.shared.values()) {
            *sum = if wide { *sum + part } else { f64::from((*sum + part) as f32) };
        }
        self.totals.iter_mut().zip(other.totals).for_each(|(sum, part)| *sum += part);
        Self { interrupted: self.interrupted || other.interrupted, ..self }
    }
}
