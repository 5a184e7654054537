//! The scales and the coefficients of a regression, or the coordinates of another model.

use super::html::Page;
use super::intervals::{self, Interval};
use crate::formula::Encoding;
use crate::model::{Link, Regression, Role};
use crate::output::figures::{number, ratio};
use crate::output::selection::{self, Units};
use crate::run::{Outcome, Parameter};

/// Where one column's typical change is this many times another's, their bars per unit cannot be compared.
const UNLIKE_SCALES: f64 = 2.0;

/// The likelihoods' own parameters.
const MEANINGS: [(&str, &str); 3] = [
    ("sigma", "sigma is the scale of the response about its prediction."),
    ("nu", "nu is the degrees of freedom: below about 10, the tails are much heavier than a normal's."),
    ("shape", "The larger shape is, the less the response varies about its mean."),
];

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    let problem = &outcome.problem;
    match problem.regression().zip(problem.encoding.as_deref()) {
        _ if !problem.is_identified() => {
            page.section("Weights");
            page.paragraph(&format!(
                "The network's {} weights are not identified: its units can swap places and signs, so a single weight \
                 means nothing. Judge it by its predictions.",
                outcome.parameters.len()
            ));
        }
        Some((regression, encoding)) => {
            let units = Units::new(regression, encoding);
            add_scales(page, outcome, &units);
            add_coefficients(page, outcome, regression, encoding, &units);
        }
        None => {
            let (shown, note) = selection::coordinates(outcome);
            page.section("Parameters");
            page.paragraph("Each bar is a 90% interval, with a dot at the mean.");
            intervals::add(page, &[], &Vec::from_iter(shown.into_iter().map(Interval::new)));
            note.iter().for_each(|note| page.paragraph(note));
        }
    }
}

/// Each has its own unit, so there are no bars.
fn add_scales(page: &mut Page, outcome: &Outcome, units: &Units) {
    let scales = selection::scales(outcome);
    let Some(first) = scales.first() else { return };
    let has = |role| scales.iter().any(|scale| scale.role == role);
    let mut sentences = Vec::new();
    if has(Role::Scale) {
        let name = if first.name == "tau" { "tau" } else { "Each sd" };
        sentences.push(format!("{name} is the standard deviation of what the groups add to {}.", units.predictor));
    }
    if has(Role::Correlation) {
        sentences.push("Each cor is the correlation between two effects of one group.".into());
    }
    let own = MEANINGS.iter().filter(|(name, _)| scales.iter().any(|scale| scale.name == *name));
    sentences.extend(own.map(|(_, meaning)| meaning.to_string()));
    page.section(if has(Role::Correlation) { "Scales and correlations" } else { "Scales" });
    page.paragraph(&sentences.join(" "));
    intervals::add(page, &[], &Vec::from_iter(scales.into_iter().map(Interval::without_bar)));
}

fn add_coefficients(page: &mut Page, outcome: &Outcome, regression: &Regression, encoding: &Encoding, units: &Units) {
    let (intercepts, (shown, note)) =
        (selection::with_role(outcome, Role::Intercept), selection::coefficients(outcome));
    if intercepts.is_empty() && shown.is_empty() {
        return;
    }
    page.section("Coefficients");
    let mut sentences = Vec::new();
    if !shown.is_empty() {
        sentences.push(format!("A coefficient is what one more unit of its column adds to {}.", units.predictor));
        sentences.extend(
            units.ratio.map(|name| format!("Its exponential is the {name}, given as the median with a 90% interval.")),
        );
        sentences.push(
            "A bar is the coefficient's 90% interval, with a dot at the mean; it is grey if it spans zero.".into(),
        );
    }
    match regression.response.link() {
        Link::CumulativeLogit => {
            sentences.push("threshold[k] is the log odds of level k or lower where every column is zero.".into())
        }
        _ if intercepts.is_empty() => {}
        _ => sentences.push(format!("The intercept is {} where every column is zero.", mean_of(units))),
    }
    page.paragraph(&sentences.join(" "));
    page.facts(selection::references(regression, encoding));

    let ratio_heading = units.ratio.filter(|_| !shown.is_empty()).map(|name| name[..1].to_uppercase() + &name[1..]);
    let row = |parameter, times| {
        let cells = Vec::from_iter(ratio_heading.as_ref().map(|_| ratios(parameter, times)));
        Interval { parameter, times, cells, has_bar: true }
    };
    let per_unit = intercepts.into_iter().map(Interval::without_bar).chain(shown.iter().map(|&(_, p)| row(p, 1.0)));
    intervals::add(page, ratio_heading.as_deref().as_slice(), &Vec::from_iter(per_unit));
    note.iter().for_each(|note| page.paragraph(note));

    let changes = || shown.iter().map(|&(column, _)| encoding.scales()[column]);
    if changes().fold(0.0, f64::max) > UNLIKE_SCALES * changes().fold(f64::INFINITY, f64::min) {
        let typical = shown.iter().zip(changes()).map(|(&(_, parameter), change)| {
            let mut row = row(parameter, change);
            row.cells.insert(0, if change == 1.0 { "1".into() } else { number(change) });
            row
        });
        page.folding("The same for a typical change of each column", shown.len(), |page| {
            page.paragraph(
                "The columns' units differ, so here each coefficient is multiplied by a typical change: one standard \
                 deviation, the gap between a column's two values, or the product of those in an interaction. These \
                 bars can be compared with each other.",
            );
            let headings = Vec::from_iter(["Change"].into_iter().chain(ratio_heading.as_deref()));
            intervals::add(page, &headings, &Vec::from_iter(typical));
        });
    }
}

fn mean_of(units: &Units) -> String {
    if units.ratio.is_some() { units.predictor.clone() } else { format!("the mean of {}", units.predictor) }
}

/// Quantiles pass through the exponential unchanged, which a mean does not.
fn ratios(p: &Parameter, times: f64) -> String {
    let [median, low, high] = [p.q50, p.q05, p.q95].map(|log| ratio(log * times, p.sd * times));
    format!("{median} ({low} to {high})")
}
