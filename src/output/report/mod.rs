//! `report.html`: one page, with no script and nothing to fetch. It holds no time, so its command fixes it.

mod assumptions;
mod check;
mod effects;
mod html;
mod intervals;
mod parameters;
mod particles;
mod predictions;
mod replicates;
mod traces;
mod verdict;

use std::io::{self, Write};

use html::{Page, escaped};
use rayon::prelude::*;

use super::figures::{metric, number, whole_or_number};
use super::summary;
use crate::run::{Outcome, Status};

/// The size of most charts, in pixels: one fits a phone, and three the widest page.
const CHART: (f64, f64) = (330.0, 220.0);

type Section = fn(&mut Page, &Outcome);

/// In the page's order, each with whether it needs final draws.
const SECTIONS: [(Section, bool); 10] = [
    (verdict::add, false),
    (parameters::add, true),
    (particles::add, false),
    (check::add, true),
    (predictions::add, true),
    (effects::add, true),
    (assumptions::add_priors, false),
    (traces::add, false),
    (assumptions::add_limits, true),
    (add_details, false),
];

pub(super) fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let problem = &outcome.problem;
    let file = problem.source.as_deref().map(|path| path.rsplit(['/', '\\']).next().unwrap_or(path));
    let page = Page::new(&file.map_or_else(|| problem.model.name(), Into::into));
    // As on the terminal, a table would lend the numbers of a broken or unfinished run too much credit.
    let has_results = !matches!(outcome.status, Status::Diverged | Status::Interrupted);
    // Shards answer one question at a time.
    let together = if outcome.problem.shard().is_some() { SECTIONS.len() } else { 1 };
    let sections = SECTIONS.par_iter().with_min_len(together).with_max_len(together);
    let parts = sections.filter(|section| has_results || !section.1).map(|(add, _)| {
        let mut part = Page::default();
        add(&mut part, outcome);
        part
    });
    out.write_all(page.finish(parts.collect()).as_bytes())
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
    page.table(
        ["Metric", "Value"],
        outcome.metrics().into_iter().map(|(name, value)| [name.into(), metric(name, value)]),
    );
    if !outcome.diagnostics.is_empty() {
        let diagnostics = outcome.diagnostics.iter().map(|(name, value)| [name.clone(), whole_or_number(*value)]);
        page.table(["Diagnostic", "Value"], diagnostics);
    }
    let settings = summary::settings(outcome).into_iter().filter_map(|(name, value)| match value {
        serde_json::Value::Null => None,
        serde_json::Value::String(text) => Some([name, text]),
        serde_json::Value::Object(rule) => Some([name, rule.get("monitor")?.as_str()?.into()]),
        real if real.is_f64() => Some([name, number(real.as_f64()?)]),
        other => Some([name, other.to_string()]),
    });
    page.table(["Setting", "Value"], settings);
    page.markup("</div>");
    let footer =
        format!("mrsvgd-gpu {}. The figures are in summary.json, draws.csv and trace.csv.", env!("CARGO_PKG_VERSION"));
    page.markup(&format!("<footer>{}</footer>", escaped(&footer)));
}
