//! Chooses the family where the user did not, and the levels of its response.

use super::description::{Description, Outcome};
use super::family::{Family, Takes};
use super::frame::Frame;
use super::labels::{self, Labels};
use super::response::{Response, is_count};
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::input::levels::Order;
use crate::input::messages::{Messages, counted, listed, quoted};
use crate::input::{Want, number};

/// The family, if the flags or the formula settle it.
fn stated(outcome: &Outcome, selection: &Selection) -> Option<Family> {
    let is_binary = selection.formula.is_none() || selection.positive.is_some();
    selection.family.or(outcome.trials.as_ref().map(|_| Family::Binomial)).or(is_binary.then_some(Family::Bernoulli))
}

/// Checks the formula against the flags, and says what the response's columns must hold.
pub(super) fn want(description: &Description, selection: &Selection) -> Result<Want> {
    let Description { outcome, fixed, .. } = description;
    let (name, is_column) = (quoted(&outcome.value.text), outcome.value.as_column().is_some());
    let refuse = |problem: String| Err(Error::Setting(problem));
    let Some(family) = stated(outcome, selection) else {
        return match (is_column, outcome.is_factor || !selection.levels.is_empty()) {
            (true, has_levels) => Ok(if has_levels { Want::Text } else { Want::Any }),
            (false, true) => refuse(format!("--levels needs a response that is a column, not {name}")),
            (false, false) => Ok(Want::Numbers),
        };
    };
    let takes = family.takes();
    match (takes == Takes::Successes, outcome.trials.is_some()) {
        (true, false) => refuse(format!(
            "the family {family} needs the trials, as in k | trials(n) ~ x; for two values use --family bernoulli"
        )),
        (false, true) => refuse(format!("a response with trials needs --family binomial, not {family}")),
        _ if selection.positive.is_some() && takes != Takes::TwoValues => {
            refuse(format!("--positive is for a response of two values, not for the family {family}"))
        }
        _ if takes == Takes::OrderedLevels && !fixed.intercept => {
            refuse(format!("the thresholds of the family {family} take the place of the intercept: remove 0 + or - 1"))
        }
        _ if takes.has_levels() && !is_column => {
            refuse(format!("the family {family} takes a column's levels, not {name}"))
        }
        _ if takes.has_levels() => Ok(Want::Text),
        _ if outcome.is_factor || !selection.levels.is_empty() => {
            refuse(format!("the family {family} takes numbers: leave out --levels and factor() for the response"))
        }
        _ => Ok(Want::Numbers),
    }
}

pub(super) fn response(
    outcome: &Outcome,
    selection: &Selection,
    frame: &mut Frame,
    messages: &mut Messages,
) -> Result<Response> {
    let family = match stated(outcome, selection) {
        Some(family) => family,
        None => guess(outcome, selection, frame, messages)?,
    };
    let name = &outcome.value.text;
    let levels = if family.takes().has_levels() {
        frame.add_text(name);
        let labels = Labels::new(name, frame.text(name), frame.file());
        let levels = match family.takes() {
            Takes::TwoValues if selection.levels.is_empty() => labels.two(selection)?,
            takes if selection.levels.is_empty() => labels.sorted(takes == Takes::OrderedLevels)?,
            _ => labels.listed(&selection.levels, messages)?,
        };
        if family.takes() == Takes::TwoValues && levels.len() != 2 {
            let levels = counted(levels.len(), "level");
            return Err(Error::Setting(format!("the family {family} takes two values, but --levels has {levels}")));
        }
        levels
    } else {
        Vec::new()
    };
    let Outcome { value, trials, weights, .. } = outcome;
    Ok(Response { family, value: value.clone(), levels, trials: trials.clone(), weights: weights.clone() })
}

fn guess(outcome: &Outcome, selection: &Selection, frame: &Frame, messages: &mut Messages) -> Result<Family> {
    let (name, file) = (&outcome.value.text, frame.file());
    let mut note = |family: Family, why: &str| {
        messages.notes.push(format!("without --family, the family is {family}, as {} {why}", quoted(name)));
        Ok(family)
    };
    if outcome.value.as_column().is_none() {
        return note(Family::Gaussian, "holds numbers");
    }
    let has_levels = outcome.is_factor || !selection.levels.is_empty();
    let column = frame.column(name, if has_levels { Want::Text } else { Want::Any });
    let Some(text) = column.text() else {
        let values = frame.numbers(name);
        let few = |values: &[f64]| {
            let mut distinct = Vec::new();
            for value in values.iter().filter(|value| !value.is_nan()) {
                if distinct.len() <= labels::FEW && !distinct.contains(value) {
                    distinct.push(*value);
                }
            }
            distinct
        };
        let distinct = few(&frame.ranks().concat(few(&values)));
        let are_counts = frame.ranks().all(values.iter().all(|&value| value.is_nan() || is_count(value)));
        return match (distinct.len(), are_counts) {
            (2, _) => note(Family::Bernoulli, "has two values"),
            (_, false) => note(Family::Gaussian, "holds numbers"),
            (..=labels::FEW, true) => note(
                Family::Gaussian,
                "holds numbers; if they are counts, --family poisson is likelier, and if ratings, --family ordinal",
            ),
            _ => {
                note(Family::Gaussian, "holds numbers; if they are counts, --family poisson or negbinomial is likelier")
            }
        };
    };
    let count = Labels::new(name, text, file).len().max(selection.levels.len());
    let n_numbers = text.levels.texts().filter(|text| number::either(text).is_some()).count();
    match column.first_word() {
        _ if count <= 2 => note(Family::Bernoulli, "has two values"),
        Some(word) if 2 * n_numbers > count => Err(crate::input::messages::not_a_number(file, name, word)),
        _ => {
            let is_ordered = n_numbers == count || text.levels.order == Order::Ranked || !selection.levels.is_empty();
            Err(Error::Input(format!(
                "{file}, column {}: the response has {} ({}); say --family categorical if they have no order, or \
                 --family ordinal{} if they have",
                quoted(name),
                counted(count, "level"),
                listed(text.levels.all.iter().map(|level| level.first.to_string())),
                if is_ordered { "" } else { " with --levels from low to high" },
            )))
        }
    }
}
