//! Learns an encoding from the training rows, and encodes them.

use std::collections::HashSet;

use super::description::Description;
use super::design::{Design, Weights};
use super::encoding::{Encoding, Form, offset};
use super::family::Takes;
use super::fixed::{Fixed, check_spread};
use super::frame::Frame;
use super::groups::{GroupEncoding, INTERCEPT};
use super::limits::MAX_DESIGN_COLUMNS;
use super::response::{self, Observed, Response};
use super::rows::Rows;
use super::selection::Selection;
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::input::messages::{Messages, counted, grouped, listed, quoted};

/// The sparse cells of `frame` move into the rows.
pub(super) fn learn(
    description: Description,
    mut response: Response,
    form: Form,
    selection: &Selection,
    frame: &mut Frame,
    messages: &mut Messages,
) -> Result<(Encoding, Rows)> {
    let Description { fixed, offsets, groups, .. } = description;
    let (file, by_formula) = (frame.file().to_owned(), selection.formula.is_some());
    let weights = response::weights(response.weights.as_ref(), frame)?;
    let weights = Weights::new(&weights, frame);
    response.value = response.value.learn(frame, weights.copies)?;
    let observed = response.observe(frame, false, messages)?;
    check_response(&response, &observed, frame)?;
    let offsets = offsets.into_iter().map(|offset| offset.learn(frame, weights.copies)).collect::<Result<Vec<_>>>()?;
    let offset = offset(&offsets, frame)?;
    let groups =
        groups.into_iter().map(|term| GroupEncoding::learn(term, frame, weights)).collect::<Result<Vec<_>>>()?;
    let terms = groups.iter().map(|term| term.term(frame, false, &mut Vec::new())).collect::<Result<_>>()?;

    let design = Design::learn(fixed, frame, weights)?;
    if by_formula && design.width() > MAX_DESIGN_COLUMNS {
        let widest = design.terms.iter().max_by_key(|term| design.term_width(term)).expect("there are columns");
        let (limit, widest) = (grouped(MAX_DESIGN_COLUMNS), quoted(&design.term_name(widest)));
        return Err(Error::TooLarge(format!(
            "the formula gives more columns than the limit of {limit}, most by {widest}"
        )));
    }
    let (fixed, matrix, constant) = Fixed::learn(design, frame, weights)?;
    if !constant.is_empty() {
        let (count, names) =
            (counted(constant.len(), "constant column"), listed(constant.iter().map(|name| quoted(name))));
        // A formula asked for them.
        let list = if by_formula { &mut messages.warnings } else { &mut messages.notes };
        list.push(format!("dropped {count}: {names}"));
    }
    if fixed.means.is_empty() && groups.is_empty() && !(by_formula && fixed.design.intercept) {
        let why = messages.warnings.last().map_or(String::new(), |warning| format!(" ({warning})"));
        return Err(Error::Input(format!("{file} has no feature that varies, so there is nothing to fit{why}")));
    }
    let (values, shift) = fixed.standardise(matrix, &file)?;

    let (format, formula) = (selection.format.clone(), selection.formula.clone());
    let dressed = frame.table.columns.iter().filter(|column| !column.unit().is_empty());
    let units = dressed.map(|column| (column.name.clone(), column.unit().to_owned())).collect();
    let mut encoding = Encoding { form, format, formula, response, fixed, offsets, groups, units };
    let used = if let Form::Libsvm { .. } = encoding.form { encoding.used_indices() } else { Vec::new() };
    if let Form::Libsvm { unused, .. } = &mut encoding.form {
        unused.retain(|index| used.binary_search(index).is_err());
    }
    if by_formula {
        check_names(&encoding)?;
    }
    let baselines =
        listed(encoding.baselines().iter().map(|(name, level)| format!("{} in {}", quoted(level), quoted(name))));
    if !baselines.is_empty() {
        messages.notes.push(format!("text columns became indicators, each against its baseline: {baselines}"));
    }
    let Observed { response, trials, weights } = observed;
    Ok((encoding, Rows { values, shift, response, trials, weights, offset, terms }))
}

/// Refuses a response from which the family can learn nothing, or set no prior.
fn check_response(response: &Response, observed: &Observed, frame: &Frame) -> Result<()> {
    let (file, ranks, takes) = (frame.file(), frame.ranks(), response.family.takes());
    let first = ranks.first(observed.response.first().copied()).expect("there are training rows");
    let is_same = ranks.all(observed.response.iter().all(|&value| value == first));
    if is_same && takes.has_levels() {
        let label = quoted(&response.levels[first as usize]);
        return Err(Error::Input(format!(
            "{file}: every row left for training has the label {label}, and a fit needs two"
        )));
    } else if is_same
        && (takes == Takes::Numbers || takes == Takes::PositiveNumbers || (takes == Takes::Counts && first == 0.0))
    {
        let name = quoted(&response.value.text);
        return Err(Error::Input(format!(
            "{file}: {name} is {first} in every training row, so there is nothing to fit"
        )));
    } else if takes == Takes::Numbers {
        return check_spread(Summary::of(&observed.response, &observed.weights, ranks).sd, file, || {
            response.value.text.clone()
        });
    }
    Ok(())
}

/// Results are looked up by name, so no two may share one.
fn check_names(encoding: &Encoding) -> Result<()> {
    let repeated = |names: &mut dyn Iterator<Item = String>| {
        let mut seen = HashSet::new();
        names.filter_map(|name| seen.replace(name)).next().map(|name| quoted(&name))
    };
    let mut fixed = encoding.feature_names().into_iter().chain(encoding.has_intercept().then(|| INTERCEPT.to_owned()));
    let terms = encoding.group_terms();
    let mut effects =
        terms.iter().flat_map(|term| term.columns.iter().map(|column| format!("{column} | {}", term.name)));
    let mut labels =
        terms.iter().filter(|term| term.by.len() > 1).map(|term| repeated(&mut term.labels.iter().cloned()));
    let problem = if let Some(name) = repeated(&mut fixed) {
        format!("two coefficients would be called {name}; remove a term, or rename a column")
    } else if let Some(name) = repeated(&mut effects) {
        format!("two group terms hold {name}; start one with 0 +, as in (1 | g) + (0 + x | g)")
    } else if let Some(name) = labels.find_map(|name| name) {
        format!("two groups would be called {name}, as their values hold colons; change those")
    } else {
        return Ok(());
    };
    Err(Error::Setting(format!("the formula: {problem}")))
}
