//! Screens the columns as they were read, before any row is removed.

use std::collections::HashSet;

use super::advice::Advice;
use super::shapes::is_id_name;
use super::text::{self, Doubt, NUMERIC_LEVELS};
use crate::error::{Error, Result};
use crate::formula::description::{Description, Input};
use crate::formula::frame::Frame;
use crate::formula::selection::Selection;
use crate::input::messages::{Messages, counted, listed, quoted};
use crate::input::{Cells, Column, Want};

/// Leaves out the columns that nobody named and that can be no predictors, and refuses doubtful ones.
/// `unnamed` are those that the header gives no name.
pub(in crate::formula) fn columns(
    description: &mut Description,
    unnamed: &[String],
    frame: &Frame,
    selection: &Selection,
    messages: &mut Messages,
) -> Result<()> {
    let (file, advice) = (frame.file(), Advice { by_formula: selection.formula.is_some() });
    let (mut seen, mut left_out, mut empty, mut refused) = (HashSet::new(), HashSet::new(), Vec::new(), Vec::new());
    let inputs = description.parts().flat_map(|terms| terms.variables.iter().zip(&terms.named));
    for (input, &is_named) in inputs.filter(|(input, _)| matches!(input, Input::Column(_))) {
        let column = frame.column(input.name(), Want::Any);
        let name = column.name.as_str();
        let mut warn = |what: String| messages.warnings.push(format!("{file}, column {}: {what}", quoted(name)));
        match &column.cells {
            Cells::Empty if !is_named => {
                left_out.insert(name);
                empty.extend((!unnamed.contains(&column.name)).then(|| quoted(name)));
            }
            Cells::Text(cells) if seen.insert(name) => match text::doubt(column, &cells.levels, advice) {
                None => text::caution(column, &cells.levels).into_iter().for_each(warn),
                Some(Doubt::NoPredictor(problem)) if !is_named => {
                    warn(format!("left out, as {problem}"));
                    left_out.insert(name);
                }
                // In a formula a text column is a factor, whatever it holds.
                Some(Doubt::NoPredictor(problem) | Doubt::ManyLevels(problem)) if is_named && advice.by_formula => {
                    warn(format!("each value became a level, though {problem}"));
                }
                Some(Doubt::Damaged(problem) | Doubt::NoPredictor(problem) | Doubt::ManyLevels(problem)) => {
                    refused.push((name, problem));
                }
            },
            Cells::Sparse(_) | Cells::Dense(_) if !is_named && is_id(column, frame) => {
                warn(format!(
                    "it looks like an id, but is used as a number; leave it out with {}",
                    advice.leave_out(&[name])
                ));
            }
            _ => {}
        }
    }
    refuse(&refused, file, advice)?;
    if !empty.is_empty() {
        messages.warnings.push(format!("{file}: dropped the columns that have no values: {}", listed(empty)));
    }
    description.remove(|input| matches!(input, Input::Column(name) if left_out.contains(name.as_str())));
    Ok(())
}

/// Refuses all the doubtful columns at once, so that one more try is enough.
fn refuse(columns: &[(&str, String)], file: &str, advice: Advice) -> Result<()> {
    const SHOWN: usize = 10;
    if columns.is_empty() {
        return Ok(());
    }
    let shown = columns.iter().take(SHOWN).map(|(name, problem)| format!("{file}, column {}: {problem}", quoted(name)));
    let more = (columns.len() > SHOWN).then(|| format!("and {}", counted(columns.len() - SHOWN, "more column")));
    let problems = shown.chain(more).collect::<Vec<_>>().join("\n");
    let names: Vec<&str> = columns.iter().map(|(name, _)| *name).collect();
    let (leave_out, indicators) = (advice.leave_out(&names), advice.indicators(&names));
    let separator = if columns.len() == 1 { ". " } else { "\n" };
    Err(Error::Input(format!(
        "{problems}{separator}Correct the file, leave out with {leave_out}, or make indicators with {indicators}"
    )))
}

/// Whether a numeric column only numbers the rows. It stays, since a year or a rank looks the same.
fn is_id(column: &Column, frame: &Frame) -> bool {
    const MIN_ROWS: usize = 20;
    let (table, n_rows) = (&frame.table, frame.table.n_input_rows as f64);
    let distinct = |mut values: Vec<f64>| {
        values.retain(|value| !value.is_nan());
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        values.iter().all(|value| value.fract() == 0.0).then_some(values)
    };
    let numbers_rows =
        |values: &[f64], len: usize| values.len() >= len && values[values.len() - 1] - values[0] < n_rows;
    if table.len() < MIN_ROWS {
        return false;
    }
    // The first rows rule out nearly every column.
    let head: Vec<f64> = (0..MIN_ROWS).map(|i| table.number(column, i)).collect();
    let has_name = is_id_name(&column.name);
    distinct(head).is_some_and(|head| has_name || numbers_rows(&head, MIN_ROWS))
        && distinct(table.numbers(column).into_owned())
            .is_some_and(|all| numbers_rows(&all, table.len()) || (has_name && all.len() > NUMERIC_LEVELS))
}
