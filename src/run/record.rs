//! What a run has done so far, and what it needs to go on.

use serde::Serialize;

use super::metrics::Metrics;
use super::stopping::{EarlyStop, Guard};
use crate::particles::Particles;
use crate::sampler::{Cost, Plan, State, Step};
use crate::settings::BackendChoice;

/// A run's settings with every default filled in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Protocol {
    pub plan: Plan,
    pub backend: BackendChoice,
    pub device: Option<String>,
    /// The steps to take; `None` leaves it to `auto`.
    pub iters: Option<usize>,
    /// `None` checkpoints at powers of two and where a stage begins, which keeps `auto`'s overhead low.
    pub checkpoint_every: Option<usize>,
    pub early_stop: Option<EarlyStop>,
}

/// One row of the trace.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Checkpoint {
    /// The steps taken; 0 is the start.
    pub iteration: usize,
    /// `start`, a stage of `auto`, or the named method.
    pub stage: String,
    /// The mean over the steps since the last checkpoint; `None` at the start.
    pub substeps: Option<f64>,
    /// Since the start.
    pub cost: Cost,
    /// Seconds in the method's steps since the start, without the time spent on metrics and files.
    pub sampling_s: f64,
    /// False if the particles had turned non-finite or blown up.
    pub finite: bool,
    pub metrics: Metrics,
}

/// What one stage of `auto`, or a whole named method, cost.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct StageCost {
    pub name: String,
    pub steps: usize,
    pub gradient_evals: u64,
    pub kernel_evals: u64,
    pub sampling_s: f64,
}

/// Why a run needs no more steps, whatever `iters` says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    MethodDone,
    /// `auto` failed its checks and spent its budget. This end alone is lifted by resuming.
    OutOfBudget,
    StoppedEarly,
}

/// The driver's own state.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct History {
    pub steps: usize,
    pub cost: Cost,
    pub wall_s: f64,
    /// In the order in which they first ran.
    pub stages: Vec<StageCost>,
    /// The stage of the latest step.
    pub stage: usize,
    /// Substeps since the last scheduled checkpoint.
    pub substeps: usize,
    /// Scheduled checkpoints only, so that an interruption leaves no mark on a resumed run.
    pub trace: Vec<Checkpoint>,
    /// With early stopping: the best checkpoint's place in `trace`, and its particles.
    pub best: Option<(usize, Particles)>,
    pub bad_in_a_row: usize,
    pub guard: Option<Guard>,
    pub end: Option<End>,
    pub warnings: Vec<String>,
}

impl History {
    /// Counts a step that brought the cost to `cost`, and says whether it began a stage.
    pub fn count(&mut self, name: &str, step: Step, cost: Cost) -> bool {
        let known = self.stages.iter().position(|stage| stage.name == name);
        self.stage = known.unwrap_or(self.stages.len());
        if known.is_none() {
            self.stages.push(StageCost { name: name.into(), ..StageCost::default() });
        }
        let stage = &mut self.stages[self.stage];
        stage.steps += 1;
        stage.gradient_evals += cost.gradient_evals - self.cost.gradient_evals;
        stage.kernel_evals += cost.kernel_evals - self.cost.kernel_evals;
        self.steps += 1;
        self.substeps += step.substeps;
        self.cost = cost;
        if step.steps_left == Some(0) {
            self.end = Some(End::MethodDone);
        }
        known.is_none()
    }

    pub fn add_seconds(&mut self, seconds: f64) {
        if let Some(stage) = self.stages.get_mut(self.stage) {
            stage.sampling_s += seconds;
        }
    }

    /// The row of the trace for the present step.
    pub fn checkpoint(&self, metrics: Metrics, finite: bool) -> Checkpoint {
        let since = self.steps - self.trace.last().map_or(0, |last| last.iteration);
        Checkpoint {
            iteration: self.steps,
            stage: self.stages.get(self.stage).map_or("start", |stage| &stage.name).into(),
            substeps: (since > 0).then(|| self.substeps as f64 / since as f64),
            cost: self.cost,
            sampling_s: self.stages.iter().fold(0.0, |total, stage| total + stage.sampling_s),
            finite,
            metrics,
        }
    }

    /// Adds a checkpoint of `particles` to the trace, and applies the rule for early stopping.
    pub fn record(&mut self, checkpoint: Checkpoint, particles: Particles, early_stop: Option<EarlyStop>) {
        if let Some(EarlyStop { monitor, slack, patience }) = early_stop
            && checkpoint.finite
            && checkpoint.iteration > 0
        {
            let value = monitor.value(&checkpoint.metrics);
            let best = self.best.as_ref().map_or(f64::INFINITY, |best| monitor.value(&self.trace[best.0].metrics));
            self.bad_in_a_row = if value > best * (1.0 + slack) { self.bad_in_a_row + 1 } else { 0 };
            if value < best {
                self.best = Some((self.trace.len(), particles));
            }
            if self.bad_in_a_row >= patience {
                self.end = Some(End::StoppedEarly);
            }
        }
        self.substeps = 0;
        self.trace.push(checkpoint);
    }
}

/// Everything, but the problem, that a run needs to go on exactly where it stopped. Always finite.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Snapshot {
    pub protocol: Protocol,
    pub history: History,
    pub sampler: State,
}

impl Snapshot {
    pub fn steps(&self) -> usize {
        self.history.steps
    }

    /// Whether `auto` has converged, or early stopping has ended the run.
    pub fn has_ended(&self) -> bool {
        self.history.end.is_some_and(|end| end != End::OutOfBudget)
    }
}
