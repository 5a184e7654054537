//! Drives a method from its settings to its results: checkpoints, stopping, metrics and cost counts.

mod accelerated;
mod auc;
mod driver;
mod finish;
mod gradient_check;
mod job;
mod limits;
mod loo;
mod metrics;
mod observer;
mod outcome;
mod predictive;
mod probe;
mod problem;
mod record;
mod restate;
mod row_sets;
mod serve;
mod start;
mod stopping;
mod summary;
#[cfg(test)]
mod tests;

pub(crate) use accelerated::Placement;
pub(crate) use driver::Run;
pub(crate) use job::{DataFile, FitJob, Fitted, Job, Outputs};
pub(crate) use loo::Loo;
pub(crate) use metrics::{ClassScores, Metrics, Scores};
pub(crate) use observer::Observer;
pub use observer::Progress;
pub(crate) use outcome::Outcome;
pub use outcome::Status;
pub(crate) use predictive::Predictive;
pub(crate) use problem::Problem;
pub(crate) use record::{Checkpoint, End, History, Protocol, Snapshot, StageCost};
pub(crate) use row_sets::RowSet;
pub(crate) use serve::serve;
pub(crate) use stopping::{EarlyStop, Guard, Monitor};
pub use summary::Parameter;
