//! The metrics at each checkpoint, and the substeps that the method chose.

use super::CHART;
use super::html::Page;
use crate::plot::{Axis, Chart, GREY, INK, Mark, PALETTE};
use crate::run::{Checkpoint, Outcome};
use crate::settings::Method;

/// A longer trace is thinned to about this many checkpoints.
const DRAWN: usize = 200;
/// A trace with more checkpoints than this is a plain line, unless it has stages to tell apart.
const DOTTED: usize = 30;

/// Each traced metric's name in `trace.csv`, its title and its caption.
const METRICS: [(&str, &str, &str); 7] = [
    ("mean_log_density", "Mean log density", "Levels off once the particles have arrived."),
    ("ksd", "Kernel Stein discrepancy", "Lower is closer to the target, but it cannot see a missing mode."),
    ("validation_nll", "Validation NLL", "The loss on the validation rows; lower is better."),
    ("test_nll", "Test NLL", "The loss on the test rows; lower is better."),
    ("mean_error", "Error of the mean", "The distance from the target's exact mean."),
    ("covariance_error", "Error of the covariance", "The Frobenius distance from the exact covariance."),
    ("mode_entropy", "Mode entropy", "1 when the modes hold equally many particles."),
];

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    page.section("Traces");
    // The start would set the scale of every chart.
    let rows: Vec<&Checkpoint> = outcome.trace.iter().filter(|row| row.finite && row.iteration > 0).collect();
    if rows.is_empty() {
        return page.paragraph("The run reached no finite checkpoint after its start.");
    }
    let (stride, kept) = (rows.len().div_ceil(DRAWN), outcome.kept().iteration);
    let drawn = |(k, row): &(usize, &&Checkpoint)| k % stride == 0 || k + 1 == rows.len() || row.iteration == kept;
    let rows: Vec<&Checkpoint> = rows.iter().enumerate().filter(drawn).map(|(_, &row)| row).collect();
    if outcome.stages.len() > 1 {
        page.legend(outcome.stages.iter().map(|stage| stage.name.as_str()).zip(PALETTE.into_iter().cycle()));
    }
    if outcome.protocol.early_stop.is_some() {
        page.paragraph(&format!("The ring marks step {kept}, the checkpoint that early stopping kept."));
    }

    page.markup(r#"<div class="columns">"#);
    for (name, title, caption) in METRICS {
        if let Some(chart) = chart(outcome, &rows, title, &|row| row.metrics.get(name)) {
            page.figure(chart, CHART, caption);
        }
    }
    let substeps = match outcome.protocol.plan.method {
        Method::AdaptMr => Some("The mean number of drift substeps in a step, between checkpoints."),
        Method::Auto => Some("The mean number of substeps, or leapfrog steps, in a step, between checkpoints."),
        _ => None,
    };
    if let Some((caption, chart)) = substeps.zip(chart(outcome, &rows, "Substeps chosen", &|row| row.substeps)) {
        page.figure(chart, CHART, caption);
    }
    page.markup("</div>");
}

fn chart(
    outcome: &Outcome,
    rows: &[&Checkpoint],
    title: &str,
    value: &dyn Fn(&Checkpoint) -> Option<f64>,
) -> Option<Chart> {
    let point = |row: &Checkpoint| Some((row.iteration as f64, value(row)?));
    let points: Vec<_> = rows.iter().filter_map(|row| point(row)).collect();
    let last_step = points.last()?.0;
    // Without an interval, checkpoints fall at powers of two.
    let x = match outcome.protocol.checkpoint_every {
        Some(_) => Axis::linear("step", [0.0, last_step]),
        None => Axis::fitting("step", [1.0, last_step]),
    };
    let mut chart = Chart::new(title, x, Axis::fitting("", points.iter().map(|point| point.1)));
    let staged = outcome.stages.len() > 1;
    chart.add(Mark::Line { width: 1.5 }, if staged { GREY } else { PALETTE[0] }, 1.0, points);
    if staged || rows.len() <= DOTTED {
        for (stage, colour) in outcome.stages.iter().zip(PALETTE.into_iter().cycle()) {
            let own = rows.iter().filter(|row| row.stage == stage.name);
            chart.add(Mark::Dots { radius: 3.0 }, colour, 1.0, own.filter_map(|row| point(row)));
        }
    }
    if outcome.protocol.early_stop.is_some() {
        chart.add(Mark::Rings { radius: 5.5 }, INK, 1.0, point(outcome.kept()));
    }
    Some(chart)
}
