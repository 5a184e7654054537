//! The results as text for standard output. It holds no time or path, so a seed fixes it.

use crate::model::Role;
use crate::run::{Outcome, Parameter};

/// A table with more coefficients, or coordinates, than this shows `SOME_COEFFICIENTS` of them.
const ALL_COEFFICIENTS: usize = 130;
const SOME_COEFFICIENTS: usize = 40;
/// A table with more groups than this shows half as many: the lowest and the highest.
const ALL_EFFECTS: usize = 20;
const MAX_NAME_CHARS: usize = 48;

pub(crate) fn results(outcome: &Outcome) -> String {
    let mut lines = heading(outcome);
    lines.push(String::new());
    if outcome.problem.is_identified() {
        let (shown, notes) = choose(&outcome.parameters);
        lines.extend(parameter_rows(&shown));
        lines.extend(notes);
    } else {
        lines.push(format!(
            "The network's {} weights are not identified: its units can swap places and signs, so\n\
             a single weight means nothing. Judge it by its predictions, with --holdout, --test or predict.",
            outcome.parameters.len()
        ));
    }
    lines.push(String::new());
    lines.extend(outcome.metrics().into_iter().map(|(name, value)| format!("{name:<17} {}", metric(name, value))));
    lines.push(format!("{:<17} {}", "status", outcome.status));
    lines.join("\n") + "\n"
}

pub(super) fn heading(outcome: &Outcome) -> Vec<String> {
    let problem = &outcome.problem;
    let mut lines = Vec::new();
    if let (Some(regression), Some(encoding)) = (problem.regression(), problem.encoding.as_deref()) {
        let rows = &regression.rows;
        let (target, name) = (encoding.target_name(), problem.model.name());
        let subject = match regression.response.is_binary() {
            true => format!("P({target} = {}), against {}", encoding.positive_label(), encoding.negative_label()),
            false => target.into(),
        };
        let source = if regression.specification.prior_only { ", from the priors alone" } else { "" };
        lines.push(printable(&format!("Model:  {name} for {subject}{source}")));
        lines.extend(encoding.formula().map(|formula| printable(&format!("Formula: {formula}"))));
        let mut parts = vec![count(regression.n_training_rows, "training row")];
        parts.extend(problem.validation.as_ref().map(|rows| count(rows.len(), "validation row")));
        parts.extend(problem.test.as_ref().map(|rows| count(rows.len(), "test row")));
        parts.push(count(rows.n_features(), "feature"));
        for term in encoding.group_terms().iter().filter(|_| !regression.predictor.terms.is_empty()) {
            let of = encoding.formula().map_or(String::new(), |_| printable(&format!(" of {}", term.name)));
            parts.push(count(term.labels.len(), "group") + &of);
        }
        lines.push(format!("Data:   {}", parts.join(", ")));
    } else {
        lines.push(printable(&format!(
            "Model:  {}, {}",
            problem.model.name(),
            count(problem.model.dim(), "dimension")
        )));
    }
    let (kept, method) = (outcome.kept().iteration, outcome.protocol.plan.method.name());
    let from = if kept == outcome.steps { String::new() } else { format!(" from step {kept}") };
    lines.push(format!(
        "Method: {method}, {}, {}{from}",
        count(outcome.steps, "step"),
        count(outcome.draws.len(), "draw")
    ));
    lines
}

fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// The parameters to show, in their order, and a line on each kind that was cut short.
pub(super) fn choose(parameters: &[Parameter]) -> (Vec<&Parameter>, Vec<String>) {
    let with_role = |role| parameters.iter().filter(|parameter| parameter.role == role).collect::<Vec<_>>();
    let mut notes = Vec::new();
    let mut note =
        |shown: String, total: usize| notes.push(format!("Shown: {shown}, of {total}. summary.json has them all."));

    let mut coordinates = with_role(Role::Coordinate);
    if coordinates.len() > ALL_COEFFICIENTS {
        note(format!("the first {SOME_COEFFICIENTS} parameters"), coordinates.len());
        coordinates.truncate(SOME_COEFFICIENTS);
    }
    let mut coefficients = with_role(Role::Coefficient);
    if coefficients.len() > ALL_COEFFICIENTS {
        note(format!("the {SOME_COEFFICIENTS} coefficients most clearly away from zero"), coefficients.len());
        coefficients.sort_by(|a, b| (b.mean / b.sd).abs().total_cmp(&(a.mean / a.sd).abs()));
        coefficients.truncate(SOME_COEFFICIENTS);
    }
    let mut effects =
        parameters.iter().filter(|parameter| matches!(parameter.role, Role::Effect { .. })).collect::<Vec<_>>();
    if effects.len() > ALL_EFFECTS {
        let each = ALL_EFFECTS / 4;
        note(format!("the {each} lowest and {each} highest group effects"), effects.len());
        effects.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        effects.drain(each..effects.len() - each);
    }
    (
        [
            coordinates,
            with_role(Role::Intercept),
            coefficients,
            with_role(Role::Scale),
            with_role(Role::Correlation),
            with_role(Role::Own),
            effects,
        ]
        .concat(),
        notes,
    )
}

fn parameter_rows(parameters: &[&Parameter]) -> Vec<String> {
    let names: Vec<String> = parameters.iter().map(|parameter| shortened(&printable(&parameter.name))).collect();
    let width = names.iter().map(|name| name.chars().count()).fold("parameter".len(), usize::max);
    let row =
        |name: &str, cells: [String; 5]| format!("{name:<width$}{}", cells.map(|cell| format!(" {cell:>11}")).concat());
    let rows = names.iter().zip(parameters).map(|(name, p)| row(name, [p.mean, p.sd, p.q05, p.q50, p.q95].map(number)));
    std::iter::once(row("parameter", ["mean", "sd", "5%", "50%", "95%"].map(String::from))).chain(rows).collect()
}

/// Rows of cells as lines: the first column to the left, and the others to the right.
pub(crate) fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let rest: String = row.iter().zip(&widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}")).collect();
        format!("{:<1$}{rest}", row[0], widths[0]).trim_end().into()
    };
    rows.iter().map(line).collect()
}

/// Keeps both ends of a long name: levels and groups differ at the end.
pub(super) fn shortened(name: &str) -> String {
    let (chars, half) = (name.chars().collect::<Vec<_>>(), MAX_NAME_CHARS / 2 - 1);
    if chars.len() <= MAX_NAME_CHARS {
        return name.into();
    }
    chars[..half].iter().chain(&['.', '.']).chain(&chars[chars.len() - half..]).collect()
}

/// `text` with control characters escaped, so that a user's file cannot drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// What counts in `elpd_loo` is its difference from another, however large both are.
pub(super) fn metric(name: &str, value: f64) -> String {
    if name == "elpd_loo" { format!("{value:.2}") } else { number(value) }
}

/// Four significant digits.
pub(super) fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if (1e-3..1e7).contains(&size) => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}
