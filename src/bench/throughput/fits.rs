//! Whole fits by `auto`: their time, the host's share of it, and what each transition moves.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::time::Instant;

use serde::Serialize;

use super::metered::{Meter, Metered};
use crate::backend::Backend;
use crate::error::Result;
use crate::model::Model;
use crate::run::{Problem, Progress, Run, Status};
use crate::settings::Settings;

#[derive(Serialize)]
pub(crate) struct Fit {
    pub workload: &'static str,
    pub status: Status,
    /// From the start to the summary; no file is read or written.
    pub seconds: f64,
    /// Outside the backend's calls.
    pub host_seconds: f64,
    pub gradient_evals: u64,
    pub transitions: usize,
    /// The median over the transitions of the sampling stage. `None` without a device.
    pub readbacks_a_transition: Option<u64>,
    /// Likewise, in both directions and apart from a kept draw.
    pub bytes_a_transition: Option<u64>,
    /// Over the whole fit, with the data, warm-up, checkpoints and draws.
    pub readbacks: Option<u64>,
    pub bytes: Option<u64>,
}

/// Readbacks, and bytes in both directions.
fn traffic(meter: Meter) -> Option<(u64, u64)> {
    meter.usage.map(|usage| (usage.readbacks, usage.readback_bytes + usage.upload_bytes))
}

fn median(mut values: Vec<u64>) -> Option<u64> {
    values.sort_unstable();
    values.get(values.len() / 2).copied()
}

pub(super) fn measure(workload: &'static str, model: Model, inner: Box<dyn Backend>) -> Result<Fit> {
    let (meter, start) = (Rc::new(Cell::new(Meter::default())), Instant::now());
    let (mut last, mut readbacks, mut bytes) = (Meter::default(), Vec::new(), Vec::new());
    let mut note = |progress: &Progress| {
        let now = meter.get();
        if let (Some(before), Some(after), "sample") = (traffic(last), traffic(now), progress.stage) {
            readbacks.push(after.0 - before.0);
            bytes.push(after.1 - before.1 - (now.draw_bytes - last.draw_bytes));
        }
        last = now;
        ControlFlow::Continue(())
    };
    let backend = Box::new(Metered { inner, meter: meter.clone() });
    let mut run = Run::start_on(&Problem::new(model), &Settings::default(), backend)?;
    let outcome = run.finish(&mut note)?;
    let (seconds, all) = (start.elapsed().as_secs_f64(), traffic(meter.get()));
    Ok(Fit {
        workload,
        status: outcome.status,
        seconds,
        host_seconds: seconds - meter.get().seconds,
        gradient_evals: outcome.cost.gradient_evals,
        transitions: outcome.steps,
        readbacks_a_transition: median(readbacks),
        bytes_a_transition: median(bytes),
        readbacks: all.map(|all| all.0),
        bytes: all.map(|all| all.1),
    })
}
