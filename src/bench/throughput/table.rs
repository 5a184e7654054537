//! The table that `bench throughput` prints.

use super::Measurement;
use super::fits::Fit;

const COLUMNS: [&str; 9] = ["ms", "device ms", "Gpair/s", "Gnnz/s", "GFLOP/s", "of peak", "dispatches", "MB", "error"];

fn row(workload: &str, stage: &str, cells: [String; 9]) -> String {
    format!("{workload:<15}{stage:<9}{}", cells.map(|cell| format!("{cell:>11}")).concat())
}

pub(crate) fn heading() -> String {
    row("workload", "stage", COLUMNS.map(String::from))
}

pub(super) fn fit_line(fit: &Fit) -> String {
    let Fit { workload, status, seconds, gradient_evals, .. } = fit;
    let each = fit.readbacks_a_transition.zip(fit.bytes_a_transition);
    let each = each.map(|(readbacks, bytes)| format!("; a transition: {readbacks} readback, {bytes} bytes"));
    format!(
        "{workload:<15}{:<9}{status} in {seconds:.2} s and {gradient_evals} gradients, {:.1}% on the host{}",
        super::WHOLE_FIT,
        100.0 * fit.host_seconds / seconds,
        each.unwrap_or_default()
    )
}

pub(super) fn line(result: &Measurement) -> String {
    let cell = |value: Option<f64>, show: &dyn Fn(f64) -> String| value.map_or("-".into(), show);
    let fixed = |value: Option<f64>, digits: usize| cell(value, &|value| format!("{value:.digits$}"));
    let rate = |value: f64| fixed((value > 0.0).then_some(value / 1e9), 2);
    let cells = [
        fixed(Some(result.ms), 3),
        fixed(result.device_ms, 3),
        rate(result.pairs_per_s),
        rate(result.non_zeros_per_s),
        fixed(Some(result.gflops), 1),
        cell(result.share_of_peak, &|share| format!("{:.0}%", 100.0 * share)),
        fixed(result.dispatches, 0),
        fixed(result.resident_bytes.map(|bytes| bytes as f64 / 1e6), 0),
        cell(result.error, &|error| format!("{error:.0e}")),
    ];
    row(result.workload, result.stage, cells)
}
