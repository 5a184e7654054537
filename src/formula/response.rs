//! The response of each row, checked against what its family takes.

use super::description::{Read, as_numbers};
use super::expression::Expression;
use super::family::{Family, Takes};
use super::frame::Frame;
use super::variable::ranks;
use crate::error::{Error, Result};
use crate::input::messages::{Messages, at_line, listed, not_a_number, quoted};
use crate::input::{Cells, Want};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Response {
    pub family: Family,
    pub value: Expression,
    /// In order, if the family takes levels. Of two values, the second is the positive one.
    pub levels: Vec<String>,
    pub trials: Option<Expression>,
    pub weights: Option<Expression>,
}

/// As in `Rows`, except that a missing response or weight is NaN.
#[derive(Default)]
pub(super) struct Observed {
    pub response: Vec<f64>,
    pub trials: Vec<f64>,
    pub weights: Vec<f64>,
}

pub(super) fn is_count(value: f64) -> bool {
    value >= 0.0 && value.fract() == 0.0
}

/// Whether a file has numbers in every column of `expression`.
pub(super) fn has_numbers(expression: &Expression, frame: &Frame) -> bool {
    let has = |name| frame.find(name, Want::Numbers).is_some_and(|column| !matches!(column.cells, Cells::Empty));
    expression.columns().all(has)
}

/// Refuses the first value that is there and not `allowed`.
fn check(name: &str, values: &[f64], frame: &Frame, allowed: impl Fn(usize, f64) -> bool, rule: &str) -> Result<()> {
    match (0..values.len()).find(|&i| !values[i].is_nan() && !allowed(i, values[i])) {
        Some(i) => {
            Err(at_line(frame.file(), frame.table.line(i), format!("{} is {}, but {rule}", quoted(name), values[i])))
        }
        None => Ok(()),
    }
}

pub(super) fn weights(expression: Option<&Expression>, frame: &Frame) -> Result<Vec<f64>> {
    let Some(expression) = expression.filter(|expression| has_numbers(expression, frame)) else {
        return Ok(Vec::new());
    };
    let weights = expression.values(frame)?;
    check(&expression.text, &weights, frame, |_, weight| weight >= 0.0, "a weight cannot be negative")?;
    Ok(weights)
}

impl Response {
    /// The columns that a later file may lack.
    pub(super) fn reads(&self) -> impl Iterator<Item = Read<'_>> {
        let want = if self.levels.is_empty() { Want::Any } else { Want::Text };
        let others = as_numbers(self.trials.iter().chain(&self.weights)).map(|(name, _)| (name, Want::Any));
        self.value.columns().map(move |name| (name, want)).chain(others)
    }

    /// The response and the weights are empty if the file lacks them. Only a file that `is_later` may have
    /// a placeholder for the response.
    pub(super) fn observe(&self, frame: &Frame, is_later: bool, messages: &mut Messages) -> Result<Observed> {
        let weights = weights(self.weights.as_ref(), frame)?;
        let trials = match &self.trials {
            None => Vec::new(),
            Some(trials) if has_numbers(trials, frame) => {
                let values = trials.values(frame)?;
                check(&trials.text, &values, frame, |_, n| is_count(n), "trials are whole numbers from 0 up")?;
                values
            }
            Some(trials) => {
                let (file, name) = (frame.file(), quoted(&trials.text));
                messages.warnings.push(format!("{file} gives no numbers of trials, {name}, so each row has one trial"));
                return Ok(Observed { trials: vec![1.0; frame.len()], weights, ..Observed::default() });
            }
        };
        let response = if self.levels.is_empty() { self.numbers(frame, &trials) } else { self.ranks(frame) };
        let problem = match &response {
            Err(Error::Input(problem)) => Some(problem.clone()),
            _ => None,
        };
        let response = match frame.ranks().first(problem) {
            Some(problem) if is_later && self.is_placeholder(frame) => {
                messages.warnings.push(format!("{problem}; as there is no other, the rows count as unlabelled"));
                Vec::new()
            }
            _ => response?,
        };
        Ok(Observed { response, trials, weights })
    }

    /// Whether the response's cells are all the same.
    fn is_placeholder(&self, frame: &Frame) -> bool {
        self.value.columns().filter_map(|name| frame.find(name, Want::Any)).all(|column| match column.text() {
            Some(text) => text.levels.all.len() == 1,
            None => {
                let first = frame.table.head(column, 1);
                frame.ranks().all(frame.table.numbers(column).iter().all(|value| *value == first[0]))
            }
        })
    }

    fn numbers(&self, frame: &Frame, trials: &[f64]) -> Result<Vec<f64>> {
        if !has_numbers(&self.value, frame) {
            let columns = self.value.columns().filter_map(|name| frame.find(name, Want::Any));
            let mut words = columns.filter_map(|column| {
                Some((column, column.first_word().or(column.text()?.levels.all.first().map(|one| &one.first))?))
            });
            return words
                .next()
                .map_or(Ok(Vec::new()), |(column, word)| Err(not_a_number(frame.file(), &column.name, word)));
        }
        let (values, family) = (self.value.values(frame)?, self.family);
        let check = |allowed: &dyn Fn(usize, f64) -> bool, what: &str| {
            check(&self.value.text, &values, frame, allowed, &format!("the family {family} takes {what}"))
        };
        match family.takes() {
            Takes::PositiveNumbers => check(&|_, y| y > 0.0, "positive numbers")?,
            Takes::Counts => check(&|_, y| is_count(y), "counts: whole numbers from 0 up")?,
            Takes::Successes => {
                check(&|i, y| is_count(y) && y <= trials[i], "counts of successes, from 0 up to the row's trials")?
            }
            _ => {}
        }
        Ok(values)
    }

    fn ranks(&self, frame: &Frame) -> Result<Vec<f64>> {
        let name = &self.value.text;
        let column = frame.find(name, Want::Text).and_then(|column| column.text());
        let Some(text) = column.filter(|text| !text.levels.all.is_empty()) else { return Ok(Vec::new()) };
        let ranks = ranks(&self.levels, &text.levels);
        if let Some(unknown) = ranks.iter().position(Option::is_none) {
            let known = match &self.levels[..] {
                [negative, positive] => format!("neither {} nor {}", quoted(negative), quoted(positive)),
                levels => format!("none of {}", listed(levels.iter().map(|level| quoted(level)))),
            };
            let (file, name, label) = (frame.file(), quoted(name), &text.levels.all[unknown].first);
            return Err(Error::Input(format!(
                "{file}, column {name}: the label {label} is {known}, the labels of training"
            )));
        }
        let rank = |&code: &u32| ranks.get(code as usize).copied().flatten().map_or(f64::NAN, f64::from);
        Ok(text.codes.iter().map(rank).collect())
    }
}
