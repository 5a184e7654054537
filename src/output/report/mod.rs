//! `report.html`: one page, with no script and nothing to fetch. It holds no time, so a seed fixes it.

mod calibration;
mod html;
mod parameters;
mod particles;
mod traces;
mod verdict;

use std::io::{self, Write};

use html::{Page, escaped};

use super::{summary, table};
use crate::run::{Outcome, Status};

/// The size of most charts, in pixels: one fits a phone, and three the widest page.
const CHART: (f64, f64) = (330.0, 220.0);

pub(super) fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let problem = &outcome.problem;
    let file = problem.source.as_deref().map(|path| path.rsplit(['/', '\\']).next().unwrap_or(path));
    let mut page = Page::new(&file.map_or_else(|| problem.model.name(), Into::into));
    verdict::add(&mut page, outcome);
    // As on the terminal, a table would lend the numbers of a broken or unfinished run too much credit.
    let has_results = !matches!(outcome.status, Status::Diverged | Status::Interrupted);
    if has_results {
        parameters::add_coefficients(&mut page, outcome);
    }
    particles::add(&mut page, outcome);
    traces::add(&mut page, outcome);
    if has_results {
        calibration::add(&mut page, outcome);
        parameters::add_effects(&mut page, outcome);
    }
    add_details(&mut page, outcome);
    out.write_all(page.finish().as_bytes())
}

fn add_details(page: &mut Page, outcome: &Outcome) {
    page.section("The run");
    let backend = &outcome.backend;
    let software = if backend.software { ", a software adapter" } else { "" };
    page.paragraph(&format!("On {}: {}{software}.", backend.name, backend.device));
    page.markup(r#"<div class="columns">"#);
    let stages = outcome.stages.iter().map(|stage| {
        [stage.name.clone(), stage.steps.to_string(), stage.gradient_evals.to_string(), stage.kernel_evals.to_string()]
    });
    page.table(["Stage", "Steps", "Gradients", "Kernels"], stages);
    let metrics = outcome.kept().metrics.named().into_iter();
    page.table(["Metric", "Value"], metrics.filter_map(|(name, value)| Some([name.into(), table::number(value?)])));
    let settings = summary::settings(outcome).into_iter().filter_map(|(name, value)| match value {
        serde_json::Value::Null => None,
        serde_json::Value::String(text) => Some([name, text]),
        serde_json::Value::Object(rule) => Some([name, rule.get("monitor")?.as_str()?.into()]),
        number if number.is_f64() => Some([name, table::number(number.as_f64()?)]),
        other => Some([name, other.to_string()]),
    });
    page.table(["Setting", "Value"], settings);
    page.markup("</div>");
    let footer =
        format!("mrsvgd-gpu {}. The figures are in summary.json, draws.csv and trace.csv.", env!("CARGO_PKG_VERSION"));
    page.markup(&format!("<footer>{}</footer>", escaped(&footer)));
}
