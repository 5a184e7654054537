//! What was learnt from the training rows, kept so that any later rows are treated the same way.

use std::collections::BTreeSet;

use super::description::{Read, as_numbers};
use super::design::Design;
use super::expression::Expression;
use super::family::Family;
use super::fixed::Fixed;
use super::frame::Frame;
use super::groups::GroupEncoding;
use super::response::{Observed, Response};
use super::rows::Rows;
use super::variable::{Variable, ranks};
use crate::error::{Error, Result};
use crate::input::Format;
use crate::input::messages::{Messages, counted, listed, quoted};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Encoding {
    pub form: Form,
    /// What the user said about the training file.
    pub format: Format,
    /// None for a fit by flags.
    pub formula: Option<String>,
    pub response: Response,
    pub fixed: Fixed,
    pub offsets: Vec<Expression>,
    pub groups: Vec<GroupEncoding>,
    /// The columns whose numbers had a currency or a percent sign, each with that.
    pub units: Vec<(String, String)>,
}

/// How the training file identifies its columns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    /// A table with a header.
    Named,
    /// A table without one, whose columns are called V1, V2, ...
    Positional { width: usize },
    /// Columns are called x1, x2, ... by their index. `unused` lists those that were seen and left out.
    Libsvm { zero_based: bool, unused: Vec<u32> },
}

/// Why rows that played no part in training are encoded.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    HeldOut,
    Validation,
    LaterFile,
}

impl Purpose {
    pub fn noun(self) -> &'static str {
        match self {
            Self::HeldOut => "held-out row",
            Self::Validation => "validation row",
            Self::LaterFile => "row",
        }
    }
}

/// The sum of the offsets in each row; empty if there are none.
pub(super) fn offset(offsets: &[Expression], frame: &Frame) -> Result<Vec<f64>> {
    let mut sum = vec![0.0; if offsets.is_empty() { 0 } else { frame.len() }];
    for offset in offsets {
        sum.iter_mut().zip(offset.values(frame)?).for_each(|(sum, value)| *sum += value);
    }
    Ok(sum)
}

impl Encoding {
    pub fn formula(&self) -> Option<&str> {
        self.formula.as_deref()
    }

    pub fn family(&self) -> Family {
        self.response.family
    }

    pub fn has_intercept(&self) -> bool {
        self.fixed.design.intercept
    }

    /// Of the fixed columns, without the intercept.
    pub fn feature_names(&self) -> Vec<String> {
        self.fixed.names()
    }

    pub fn means(&self) -> &[f64] {
        &self.fixed.means
    }

    pub fn sds(&self) -> &[f64] {
        &self.fixed.sds
    }

    /// Of each fixed column: its standard deviation, the gap between its two values, or its parts' product.
    pub fn scales(&self) -> &[f64] {
        &self.fixed.scales
    }

    /// Of each fixed column that has two values.
    pub fn gaps(&self) -> &[Option<f64>] {
        &self.fixed.gaps
    }

    /// Each factor of the fixed part that drops a level, with that level.
    pub fn baselines(&self) -> Vec<(&str, &str)> {
        let Design { variables, terms, .. } = &self.fixed.design;
        let contrasted: BTreeSet<usize> =
            terms.iter().flatten().filter(|part| !part.all_levels).map(|part| part.variable).collect();
        let baseline = |k: usize| match &variables[k] {
            Variable::Factor { column, levels } => Some((column.as_str(), levels[0].as_str())),
            _ => None,
        };
        contrasted.into_iter().filter_map(baseline).collect()
    }

    pub fn group_terms(&self) -> &[GroupEncoding] {
        &self.groups
    }

    /// Of the first group term.
    pub fn group_column(&self) -> Option<&str> {
        self.groups.first().map(|term| term.name.as_str())
    }

    pub fn group_labels(&self) -> &[String] {
        self.groups.first().map_or(&[], |term| &term.labels)
    }

    /// The same without its group terms, so that a later file need not have their columns.
    pub fn without_groups(&self) -> Self {
        Self { groups: Vec::new(), ..self.clone() }
    }

    /// Empty for a numeric response.
    pub fn response_levels(&self) -> &[String] {
        &self.response.levels
    }

    /// Of a response of two values.
    pub fn positive_label(&self) -> &str {
        self.response.levels.get(1).map_or("", String::as_str)
    }

    pub fn negative_label(&self) -> &str {
        self.response.levels.first().map_or("", String::as_str)
    }

    /// The response as the formula has it: `y`, or `log(y)`.
    pub fn target_name(&self) -> &str {
        &self.response.value.text
    }

    /// The columns without which no row can be predicted.
    pub(super) fn reads(&self) -> impl Iterator<Item = Read<'_>> {
        self.fixed
            .design
            .reads()
            .chain(self.groups.iter().flat_map(GroupEncoding::reads))
            .chain(as_numbers(&self.offsets))
    }

    /// Each factor with its levels.
    pub(super) fn factors(&self) -> impl Iterator<Item = (&str, &[String])> {
        let designs = [&self.fixed.design].into_iter().chain(self.groups.iter().map(|term| &term.design));
        designs.flat_map(|design| &design.variables).filter_map(|variable| match variable {
            Variable::Factor { column, levels } => Some((column.as_str(), &levels[..])),
            _ => None,
        })
    }

    /// Encodes complete rows that played no part in training, and removes from `frame` those that it cannot.
    /// A missing response or weight is NaN.
    pub(super) fn apply(&self, frame: &mut Frame, purpose: Purpose, messages: &mut Messages) -> Result<Rows> {
        let is_later = purpose == Purpose::LaterFile;
        self.remove_unknown_levels(frame, purpose, messages);
        let Observed { response, trials, weights } = self.response.observe(frame, is_later, messages)?;
        let offset = offset(&self.offsets, frame)?;
        let mut terms = Vec::new();
        for encoding in &self.groups {
            let term = encoding.term(frame, is_later && !self.format.first_rules, &mut messages.notes)?;
            let unseen = (0..frame.len()).filter(|&i| term.groups[i] == Rows::UNSEEN_GROUP);
            if let Some((count, first)) = frame.count_and_first(unseen, |i| encoding.example(frame, i).to_string()) {
                let message = format!(
                    "{}: {} in groups of {} that training lacks, such as {}; their effect is averaged over the group \
                     distribution",
                    frame.file(),
                    counted(count, purpose.noun()),
                    quoted(&encoding.name),
                    first,
                );
                // A random split of long-tailed groups always leaves some unseen.
                let list = if is_later { &mut messages.warnings } else { &mut messages.notes };
                list.extend((!list.contains(&message)).then_some(message));
            }
            check_extremes(&term.values, frame, |k| encoding.columns[k % term.width].clone())?;
            terms.push(term);
        }
        let matrix = self.fixed.take_matrix(frame, purpose.noun(), messages)?;
        let (values, shift) = self.fixed.standardise(matrix, frame.file())?;
        check_extremes(values.data(), frame, |k| self.feature_names().swap_remove(values.indices()[k] as usize))?;
        Ok(Rows { values, shift, response, trials, weights, offset, terms })
    }

    fn remove_unknown_levels(&self, frame: &mut Frame, purpose: Purpose, messages: &mut Messages) {
        let (mut marked, mut places) = (vec![false; frame.len()], Vec::new());
        for (column, known) in self.factors() {
            let text = frame.text(column);
            let (ranks, mut unknown) = (ranks(known, &text.levels), BTreeSet::new());
            for (mark, &code) in marked.iter_mut().zip(&text.codes) {
                if !*mark && ranks[code as usize].is_none() {
                    *mark = true;
                    unknown.insert(code as usize);
                }
            }
            let unknown = BTreeSet::from_iter(frame.ranks().concat(Vec::from_iter(unknown)));
            places.extend(
                unknown.into_iter().map(|k| format!("{} in column {}", text.levels.all[k].first, quoted(column))),
            );
        }
        if !places.is_empty() {
            let (lost, places) = (counted(frame.remove(&marked), purpose.noun()), listed(places));
            let file = frame.file();
            messages.warnings.push(format!("{file}: left out {lost} with a level that training lacks: {places}"));
        }
    }
}

/// Refuses a value so far from training that a linear predictor could overflow f32.
fn check_extremes(values: &[f64], frame: &Frame, name: impl FnOnce(usize) -> String) -> Result<()> {
    const FARTHEST: f64 = 1e30;
    let Some(k) = values.iter().position(|value| value.abs() > FARTHEST) else { return Ok(()) };
    let (file, name) = (frame.file(), quoted(&name(k)));
    Err(Error::Input(format!(
        "{file}, column {name}: a value lies over {FARTHEST:e} standard deviations from training"
    )))
}
