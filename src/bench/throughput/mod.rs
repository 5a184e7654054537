//! `bench throughput`: the time and the error of each stage and each whole step, and the cost of whole fits.

mod fits;
mod metered;
mod stages;
mod table;
mod workloads;

use std::time::Instant;

use serde::Serialize;

pub(crate) use table::heading;
pub(crate) use workloads::{WORKLOADS, Workload};

use self::stages::{Bench, Operation};
use self::table::{fit_line, line};
use crate::backend::{self, Backend, BackendInfo, Demand, Reference};
use crate::conformance::relative_error;
use crate::error::Result;
use crate::model::{Model, Target};
use crate::settings::BackendChoice;

/// The file that `bench throughput` writes.
#[derive(Serialize)]
pub(crate) struct Report {
    version: &'static str,
    pub backend: BackendInfo,
    /// Multiply-adds in registers, measured in this run.
    pub peak_gflops: Option<f64>,
    pub results: Vec<Measurement>,
    pub fits: Vec<fits::Fit>,
}

/// One stage on one workload. Counts and times are those of one evaluation.
#[derive(Serialize)]
pub(crate) struct Measurement {
    workload: &'static str,
    particles: usize,
    dim: usize,
    rows: usize,
    stage: &'static str,
    /// The median over batches, by the host's clock.
    ms: f64,
    /// By timestamp queries.
    device_ms: Option<f64>,
    pairs_per_s: f64,
    non_zeros_per_s: f64,
    operations: f64,
    gflops: f64,
    share_of_peak: Option<f64>,
    dispatches: Option<f64>,
    readbacks: Option<f64>,
    device_bytes: Option<u64>,
    /// What the whole process holds in memory.
    resident_bytes: Option<u64>,
    /// Against the reference, relative to the largest value; `None` where that would take too long.
    error: Option<f64>,
}

/// Where and how long to measure.
pub(crate) struct Setup<'a> {
    pub backend: BackendChoice,
    pub device: Option<&'a str>,
    /// Per stage and workload.
    pub seconds: f64,
    /// All but `WHOLE_FIT`, if empty.
    pub stages: &'a [String],
}

/// It runs only when named, since a large one takes minutes.
const WHOLE_FIT: &str = "auto";

pub(crate) fn stage_names() -> Vec<&'static str> {
    Operation::ALL.iter().map(|stage| stage.name()).chain([WHOLE_FIT]).collect()
}

impl Setup<'_> {
    /// Sized as a large job, so that `auto` takes a hardware GPU where there is one.
    fn open(&self, model: &Model) -> Result<Box<dyn Backend>> {
        Ok(backend::open(self.backend, self.device, model, Demand::ENDLESS)?.0)
    }

    pub fn empty_report(&self) -> Result<Report> {
        let mut backend = self.open(&Model::Target(Target::Ring))?;
        let peak_gflops = backend.peak_flops()?.map(|flops| flops / 1e9);
        Ok(Report {
            version: env!("CARGO_PKG_VERSION"),
            backend: backend.info(),
            peak_gflops,
            results: Vec::new(),
            fits: Vec::new(),
        })
    }

    /// Adds the workload's measurements to `report`, and shows each as it is made.
    pub fn measure(&self, workload: &Workload, report: &mut Report, show: &dyn Fn(String) -> Result<()>) -> Result<()> {
        let (model, n) = (workload.model()?, workload.particles);
        for stage in Operation::ALL {
            if !self.stages.is_empty() && !self.stages.iter().any(|name| name == stage.name()) {
                continue;
            }
            // Blocks live as long as their backend, so each stage gets its own to show its memory.
            let backend = &mut *self.open(&model)?;
            backend.start_timing();
            // The first evaluation also compiles the pipelines.
            let mut bench = Bench::new(backend, &model, n, stage)?;
            let first = bench.first_result(backend)?;
            let (before, timing, after) =
                (backend.usage()?, time(backend, &mut bench, self.seconds)?, backend.usage()?);
            let resident_bytes = crate::memory::resident();
            let (seconds, count) = (timing.seconds, timing.evaluations as f64);
            let (work, usage) = (bench.work(), before.zip(after));
            let gflops = work.operations / seconds / 1e9;
            let measurement = Measurement {
                workload: workload.name,
                particles: n,
                dim: model.dim(),
                rows: if let Model::Regression(model) = &model { model.rows.len() } else { 0 },
                stage: stage.name(),
                ms: 1e3 * seconds,
                device_ms: usage
                    .and_then(|(before, after)| Some(1e3 * (after.device_seconds? - before.device_seconds?) / count)),
                pairs_per_s: work.pairs / seconds,
                non_zeros_per_s: work.non_zeros / seconds,
                operations: work.operations,
                gflops,
                share_of_peak: report.peak_gflops.map(|peak| gflops / peak),
                dispatches: usage.map(|(before, after)| (after.dispatches - before.dispatches) as f64 / count),
                readbacks: usage.map(|(before, after)| {
                    (after.readbacks - before.readbacks).saturating_sub(timing.waits) as f64 / count
                }),
                device_bytes: after.map(|usage| usage.allocated_bytes),
                resident_bytes,
                error: error(&model, n, stage, &first)?,
            };
            show(line(&measurement))?;
            report.results.push(measurement);
        }
        if self.stages.iter().any(|name| name == WHOLE_FIT) {
            let fit = fits::measure(workload.name, model.clone(), self.open(&model)?)?;
            show(fit_line(&fit))?;
            report.fits.push(fit);
        }
        Ok(())
    }
}

struct Timing {
    /// The median of one evaluation.
    seconds: f64,
    evaluations: usize,
    /// Each reads a counter back, which is the benchmark's doing and not the stage's.
    waits: u64,
}

/// Batches of some 10 ms keep the wait for the device from counting, as it does not in a run.
fn time(backend: &mut dyn Backend, bench: &mut Bench, seconds: f64) -> Result<Timing> {
    let mut waits = 0;
    let (begun, mut batch, mut count, mut times) = (Instant::now(), 1, 0, Vec::new());
    while times.len() < 2 || begun.elapsed().as_secs_f64() < seconds {
        let start = Instant::now();
        (0..batch).try_for_each(|_| bench.run(backend))?;
        backend.finish()?;
        let took = start.elapsed().as_secs_f64();
        (count, waits) = (count + batch, waits + 1);
        if took < 0.005 { batch *= 2 } else { times.push(took / batch as f64) }
    }
    times.sort_by(f64::total_cmp);
    Ok(Timing { seconds: times[times.len() / 2], evaluations: count, waits })
}

/// Operations that the reference does in about a second.
const REFERENCE_BUDGET: f64 = 3e9;

fn error(model: &Model, n: usize, stage: Operation, actual: &[f64]) -> Result<Option<f64>> {
    // The reference makes each row dense. Scores do not interact, so one particle may stand for all.
    let per_score = if let Model::Regression(model) = model {
        4 * model.rows.len() * model.rows.n_features() * model.predictor.units()
    } else {
        0
    };
    let cost = |n: usize| stage.reference_cost(n as f64, model.dim() as f64, per_score as f64);
    let checked = if stage == Operation::Score && cost(n) > REFERENCE_BUDGET { 1 } else { n };
    if cost(checked) > REFERENCE_BUDGET {
        return Ok(None);
    }
    let reference = &mut Reference::new(model)?;
    let expected = Bench::of_first(reference, model, n, checked, stage)?.first_result(reference)?;
    Ok(Some(relative_error(&actual.iter().copied().step_by(n / checked).collect::<Vec<_>>(), &expected)))
}
