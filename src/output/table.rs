//! The results as text for standard output. It holds no time or path, so a seed fixes it.

use super::figures::{aligned, count, metric, printable, ratio, resolving, shortened};
use super::selection::{self, Effects, Units};
use crate::formula::Encoding;
use crate::model::{Regression, Role};
use crate::run::{Outcome, Parameter, RowSet};

/// With more group effects than this, a set shows its `SOME_EFFECTS` lowest, and as many of its highest.
const ALL_EFFECTS: usize = 20;
const SOME_EFFECTS: usize = 5;
const FIGURE_WIDTH: usize = 10;

pub(crate) fn results(outcome: &Outcome) -> String {
    let (problem, facts) = (&outcome.problem, facts(outcome));
    let width = facts.iter().map(|fact| fact.0.len() + 1).max().unwrap_or(0);
    let mut lines =
        Vec::from_iter(facts.iter().map(|(name, fact)| format!("{:width$} {}", format!("{name}:"), printable(fact))));
    lines.push(String::new());
    match problem.regression().zip(problem.encoding.as_deref()) {
        _ if !problem.is_identified() => lines.push(format!(
            "The network's {} weights are not identified: its units can swap places and signs, so\n\
             a single weight means nothing. Judge it by its predictions, with --holdout, --test or predict.",
            outcome.parameters.len()
        )),
        Some((regression, encoding)) if encoding.formula().is_some() => {
            lines.extend(by_kind(outcome, regression, encoding))
        }
        _ => lines.extend(in_order(outcome)),
    }
    lines.push(String::new());
    lines.extend(outcome.metrics().into_iter().map(|(name, value)| format!("{name:<17} {}", metric(name, value))));
    lines.push(format!("{:<17} {}", "status", outcome.status));
    lines.join("\n") + "\n"
}

/// What was sampled and how, each under its name.
pub(super) fn facts(outcome: &Outcome) -> Vec<(&'static str, String)> {
    let problem = &outcome.problem;
    let mut facts = Vec::new();
    if let (Some(regression), Some(encoding)) = (problem.regression(), problem.encoding.as_deref()) {
        let (target, name) = (encoding.target_name(), problem.model.name());
        let subject = match regression.response.is_binary() {
            true => format!("P({target} = {}), against {}", encoding.positive_label(), encoding.negative_label()),
            false => target.into(),
        };
        let source = if regression.specification.prior_only { ", from the priors alone" } else { "" };
        facts.push(("Model", format!("{name} for {subject}{source}")));
        facts.extend(encoding.formula().map(|formula| ("Formula", formula.into())));
        let mut parts = vec![count(regression.n_training_rows, "training row")];
        parts.extend(problem.sums(RowSet::Validation).map(|sums| count(sums.rows, "validation row")));
        parts.extend(problem.sums(RowSet::Test).map(|sums| count(sums.rows, "test row")));
        parts.push(count(regression.rows.n_features(), "feature"));
        for term in encoding.group_terms().iter().filter(|_| !regression.predictor.terms.is_empty()) {
            let of = encoding.formula().map_or(String::new(), |_| format!(" of {}", term.name));
            parts.push(count(term.labels.len(), "group") + &of);
        }
        parts.dedup();
        facts.push(("Data", parts.join(", ")));
    } else {
        facts.push(("Model", format!("{}, {}", problem.model.name(), count(problem.model.dim(), "dimension"))));
    }
    let (kept, method) = (outcome.kept().iteration, outcome.protocol.plan.method.name());
    let from = if kept == outcome.steps { String::new() } else { format!(" from step {kept}") };
    facts.push((
        "Method",
        format!("{method}, {}, {}{from}", count(outcome.steps, "step"), count(outcome.draws.len(), "draw")),
    ));
    facts
}

/// One table, as `summary.json` orders it.
fn in_order(outcome: &Outcome) -> Vec<String> {
    let ((coordinates, coordinates_cut), (coefficients, coefficients_cut)) =
        (selection::coordinates(outcome), selection::coefficients(outcome));
    let (sets, effects_cut): (Vec<_>, Vec<_>) = cut_short(selection::effects(outcome).0).unzip();
    let shown = (coordinates.into_iter().chain(selection::with_role(outcome, Role::Intercept)))
        .chain(coefficients.into_iter().map(|(_, coefficient)| coefficient))
        .chain(selection::scales(outcome))
        .chain(sets.iter().flat_map(|set| &set.groups).map(|&(effect, _)| effect));
    let rows = Vec::from_iter([header("parameter", None)].into_iter().chain(shown.map(|p| row(p, None))));
    let notes = [coordinates_cut, coefficients_cut].into_iter().chain(effects_cut).flatten();
    aligned(&rows, FIGURE_WIDTH).into_iter().chain(notes).collect()
}

/// A table for the scales, one for the coefficients, and one for each set of group effects.
fn by_kind(outcome: &Outcome, regression: &Regression, encoding: &Encoding) -> Vec<String> {
    let scales = selection::scales(outcome).into_iter().map(|scale| row(scale, None));
    let mut tables = vec![(header("parameter", None), Vec::from_iter(scales), Vec::new())];

    let (units, (coefficients, cut)) = (Units::new(regression, encoding), selection::coefficients(outcome));
    let ratio_name = units.ratio.filter(|_| !coefficients.is_empty());
    let intercepts = selection::with_role(outcome, Role::Intercept).into_iter().map(|intercept| row(intercept, None));
    let rows = intercepts.chain(coefficients.iter().map(|(_, p)| row(p, ratio_name.map(|_| ratio(p.q50, p.sd)))));
    let meaning = ratio_name.map(|_| format!("Coefficients add to {}.", units.predictor));
    let references =
        selection::references(regression, encoding).into_iter().map(|(name, text)| format!("{name}: {text}."));
    tables.push((
        header("coefficient", ratio_name),
        rows.collect(),
        meaning.into_iter().chain(references).chain(cut).collect(),
    ));

    let ((sets, mut sets_cut), has_rows) = (selection::effects(outcome), !regression.specification.prior_only);
    let last = sets.len();
    for (number, (set, cut)) in (1..).zip(cut_short(sets)) {
        let rows = set.groups.iter().map(|(effect, rows)| row(effect, has_rows.then(|| rows.to_string())));
        let notes = cut.into_iter().chain(sets_cut.take_if(|_| number == last));
        tables.push((header(&set.title, has_rows.then_some("rows")), rows.collect(), notes.collect()));
    }

    tables.retain(|(_, rows, _)| !rows.is_empty());
    let all = tables.iter().flat_map(|(header, rows, _)| [header].into_iter().chain(rows)).cloned();
    let mut lines = aligned(&Vec::from_iter(all), FIGURE_WIDTH).into_iter();
    let table = |(_, rows, notes): &(_, Vec<_>, Vec<String>)| {
        Vec::from_iter(lines.by_ref().take(1 + rows.len()).chain(notes.iter().map(|note| printable(note))))
    };
    tables.iter().map(table).collect::<Vec<_>>().join(&String::new())
}

/// Each set, with a note if it has been left with its extremes only.
fn cut_short(sets: Vec<Effects>) -> impl Iterator<Item = (Effects, Option<String>)> {
    let are_many = sets.iter().map(|set| set.groups.len()).sum::<usize>() > ALL_EFFECTS;
    sets.into_iter().map(move |mut set| {
        let note = (are_many && set.groups.len() > 2 * SOME_EFFECTS).then(|| set.keep_extremes(SOME_EFFECTS));
        (set, note)
    })
}

fn header(title: &str, last: Option<&str>) -> Vec<String> {
    [title, "mean", "sd", "5%", "50%", "95%"].into_iter().chain(last).map(|cell| shortened(&printable(cell))).collect()
}

fn row(p: &Parameter, last: Option<String>) -> Vec<String> {
    let figures = [p.mean, p.sd, p.q05, p.q50, p.q95].map(|figure| resolving(figure, p.sd));
    [shortened(&printable(&p.name))].into_iter().chain(figures).chain(last).collect()
}
