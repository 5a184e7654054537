//! What the suite keeps of each run, and how runs are summed up over seeds.

use super::cases::AdultId;
use super::{Benchmark, CASES, Case};
use crate::backend::BackendInfo;
use crate::plot::{Point, thinned};
use crate::run::{Checkpoint, Outcome, Status};
use crate::settings::{BackendChoice, Method};

/// The name under which a count of gradient evaluations goes with the metrics.
pub(super) const GRADIENTS: &str = "gradient_evals";
pub(super) const STAND_IN: &str = "adult-stand-in";
const KEPT_POINTS: usize = 256;

/// One run of the suite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Task {
    /// Its place in `CASES`.
    pub(super) case: usize,
    pub method: Method,
    pub seed: u64,
}

impl Task {
    pub fn case(&self) -> &'static Case {
        &CASES[self.case]
    }

    pub(super) fn file_stem(&self) -> String {
        format!("{}_{}_{}_{}", self.case().benchmark.name(), self.case().name, self.method.name(), self.seed)
    }
}

/// What all the runs in one folder share.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setup {
    pub version: String,
    pub quick: bool,
    pub backend: BackendChoice,
    pub device: Option<String>,
}

/// A run: `T` is its result or, while it is under way, its snapshot.
pub(crate) struct Record<T = Result<Measured, String>> {
    pub task: Task,
    pub(super) setup: Setup,
    pub(super) adult: Option<AdultId>,
    /// An `Err` says why the run was skipped.
    pub result: T,
}

impl Record {
    /// The problem's name in the results.
    pub fn problem(&self) -> &'static str {
        if self.adult.as_ref().is_some_and(|adult| adult.stand_in) { STAND_IN } else { self.task.case().name }
    }

    /// How the run ended, and its main metric.
    pub fn describe(&self) -> String {
        let metric = self.task.case().benchmark.metrics()[0];
        self.result.as_ref().map_or_else(
            |reason| format!("skipped: {reason}"),
            |run| {
                let value = run.best().and_then(|best| best.metrics.get(metric));
                let value = value.map_or(String::new(), |value| format!(", {metric} {}", figure(value)));
                format!("{} after {} steps{value}", run.status, run.steps)
            },
        )
    }
}

pub(crate) struct Measured {
    /// A word of `summary.json`, or `stopped_early`.
    pub(super) status: String,
    pub(super) diverged: bool,
    pub(super) backend: BackendInfo,
    pub(super) steps: usize,
    pub(super) trace: Vec<Checkpoint>,
    pub(super) kept: usize,
    /// In two dimensions, some of the best checkpoint's particles.
    pub(super) points: Vec<Point>,
}

impl Measured {
    pub(super) fn new(outcome: Outcome) -> Self {
        Self {
            status: if outcome.stopped_early { "stopped_early".into() } else { outcome.status.to_string() },
            diverged: outcome.status == Status::Diverged,
            backend: outcome.backend,
            steps: outcome.steps,
            trace: outcome.trace,
            kept: outcome.kept,
            points: if outcome.draws.dim() == 2 { thinned(&outcome.draws, KEPT_POINTS) } else { Vec::new() },
        }
    }

    /// The finite checkpoints after the start.
    pub(super) fn finite(&self) -> impl Iterator<Item = &Checkpoint> {
        self.trace.iter().filter(|row| row.finite && row.iteration > 0)
    }

    /// The checkpoint that the monitor chose; the last finite one where nothing is monitored.
    pub(super) fn best(&self) -> Option<&Checkpoint> {
        self.trace.get(self.kept).filter(|row| row.iteration > 0)
    }

    pub(super) fn last(&self) -> Option<&Checkpoint> {
        self.finite().last()
    }
}

/// Picks one of a run's checkpoints: `Measured::best` or `Measured::last`.
pub(super) type Pick = fn(&Measured) -> Option<&Checkpoint>;

/// The seeds of one method on one problem.
#[derive(Clone, Copy)]
pub(super) struct Seeds<'a>(pub &'a [Record]);

impl<'a> Seeds<'a> {
    /// `records` are in the order of case, method and seed.
    pub fn of(records: &'a [Record], benchmark: Benchmark) -> Vec<Self> {
        let alike = records.chunk_by(|a, b| (a.task.case, a.task.method) == (b.task.case, b.task.method)).map(Self);
        alike.filter(|seeds| seeds.case().benchmark == benchmark).collect()
    }

    pub fn case(self) -> &'static Case {
        self.0[0].task.case()
    }

    pub fn problem(self) -> &'static str {
        self.0[0].problem()
    }

    pub fn method(self) -> Method {
        self.0[0].task.method
    }

    pub fn runs(self) -> impl Iterator<Item = &'a Measured> {
        self.0.iter().filter_map(|record| record.result.as_ref().ok())
    }

    /// A metric, or `GRADIENTS`, for each seed that reached a finite checkpoint.
    pub fn values(self, pick: Pick, name: &str) -> Vec<f64> {
        let value = |row: &Checkpoint| {
            if name == GRADIENTS { Some(row.cost.gradient_evals as f64) } else { row.metrics.get(name) }
        };
        self.runs().filter_map(pick).filter_map(value).collect()
    }

    pub fn average(self, pick: Pick, name: &str) -> Option<f64> {
        self.case().benchmark.average(self.values(pick, name))
    }
}

/// With the digits of the paper's tables.
pub(super) fn figure(value: f64) -> String {
    match value.abs() {
        ..10.0 => format!("{value:.3}"),
        ..100.0 => format!("{value:.2}"),
        ..1e3 => format!("{value:.1}"),
        ..1e4 => format!("{value:.0}"),
        _ => format!("{value:.2e}"),
    }
}
