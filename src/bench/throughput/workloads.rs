//! What `bench throughput` times, and how much arithmetic each stage needs.

use crate::conformance::fixtures::{regression, rows};
use crate::error::Result;
use crate::formula::Split;
use crate::formula::synthetic::{Grouping, HlrSpec};
use crate::model::{Model, Preset, Target};

#[derive(Clone, Copy)]
enum Source {
    Target(Target),
    /// Dense normal features: rows, and features beside the intercept.
    Dense(Preset, usize, usize),
    /// The paper's long-tail data with this many rows.
    LongTail(usize),
}

#[derive(Clone, Copy)]
pub(crate) struct Workload {
    pub name: &'static str,
    pub particles: usize,
    /// Whether it runs only when named, since it takes minutes or gigabytes.
    pub on_request: bool,
    source: Source,
}

const fn usual(name: &'static str, source: Source, particles: usize) -> Workload {
    Workload { name, particles, on_request: false, source }
}

const RING: Source = Source::Target(Target::Ring);
const GAUSS: Source = Source::Target(Target::Gauss50);

/// A name ends with its number of particles. `spambase` has that data set's shape, but no zeros.
pub(crate) const WORKLOADS: [Workload; 14] = [
    usual("ring-128", RING, 128),
    usual("ring-1024", RING, 1024),
    usual("ring-4096", RING, 4096),
    usual("ring-16384", RING, 16_384),
    Workload { on_request: true, ..usual("ring-100000", RING, 100_000) },
    usual("gauss50-128", GAUSS, 128),
    usual("gauss50-2048", GAUSS, 2048),
    usual("spambase-128", Source::Dense(Preset::Logistic, 4601, 57), 128),
    usual("tall-128", Source::Dense(Preset::Logistic, 100_000, 57), 128),
    usual("wide-128", Source::Dense(Preset::Logistic, 1000, 1000), 128),
    usual("bnn-32", Source::Dense(Preset::Bnn { hidden: 32 }, 4601, 57), 32),
    usual("hlr-tenth-32", Source::LongTail(80_000), 32),
    usual("hlr-32", Source::LongTail(800_000), 32),
    Workload { on_request: true, ..usual("hlr-tenfold-32", Source::LongTail(8_000_000), 32) },
];

impl Workload {
    pub(super) fn model(&self) -> Result<Model> {
        Ok(match self.source {
            Source::Target(target) => Model::Target(target),
            Source::Dense(family, len, n_features) => regression(family, rows(len, n_features, 0, |_, _| 1.0)),
            Source::LongTail(rows) => {
                let spec = HlrSpec { rows, ..HlrSpec::paper(Grouping::LongTail, 0) };
                let mut rows = spec.prepare(&Split { holdout: None, validation: None, seed: 0 })?.train;
                // Groups without rows count too, as they do in the peers.
                rows.terms[0].n_groups = spec.groups;
                regression(Preset::Hlr, rows)
            }
        })
    }
}

/// The work in one evaluation. Operations are the multiplications and additions of the plain matrix
/// products; exponentials are not counted, and nothing is deducted for the kernel's symmetry.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub pairs: f64,
    /// Non-zeros times particles.
    pub non_zeros: f64,
    pub operations: f64,
}

impl Work {
    pub fn of_score(model: &Model, n: usize) -> Self {
        let (non_zeros, passes) = match model {
            Model::Regression(model) => (model.rows.values.nnz() * model.predictor.units(), 2),
            Model::Target(Target::Gauss50) => (model.dim().pow(2), 1),
            _ => (0, 0),
        };
        let non_zeros = (non_zeros * n) as f64;
        Self { pairs: 0.0, non_zeros, operations: 2.0 * f64::from(passes) * non_zeros }
    }

    /// Distances in `dim` dimensions, and weighted sums of `sums` values.
    pub fn of_pairs(pairs: usize, dim: usize, sums: usize) -> Self {
        Self { pairs: pairs as f64, non_zeros: 0.0, operations: 2.0 * pairs as f64 * (dim + sums) as f64 }
    }

    pub fn plus(self, other: Self, times: f64) -> Self {
        Self {
            pairs: self.pairs + times * other.pairs,
            non_zeros: self.non_zeros + times * other.non_zeros,
            operations: self.operations + times * other.operations,
        }
    }
}
