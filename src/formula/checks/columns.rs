//! Screens the columns as they were read, before any row is removed.

use std::collections::HashSet;

use super::advice::Advice;
use super::numbers::{self, Codes, Label};
use super::text::{self, Doubt};
use super::{frequencies, shapes};
use crate::error::{Error, Result};
use crate::formula::description::{Description, Input};
use crate::formula::frame::Frame;
use crate::formula::selection::Selection;
use crate::formula::syntax::written;
use crate::input::messages::{Messages, counted, grouped, if_missing, listed, quoted};
use crate::input::{Cells, Column, Header, Want};

/// What the checks need to know of a header, including the columns that were not read.
pub(in crate::formula) struct Heading {
    /// The columns that it gives no name.
    unnamed: Vec<String>,
    frequency_names: Vec<String>,
    /// LIBSVM files are written by programs, for fits like this one.
    is_table: bool,
}

impl Heading {
    pub fn of(header: &Header) -> Self {
        let unnamed =
            header.names.iter().zip(&header.named).filter(|(_, named)| !**named).map(|(name, _)| name.clone());
        let frequency_names =
            header.names.iter().filter(|name| frequencies::is_frequency_name(name)).cloned().collect();
        Self { unnamed: unnamed.collect(), frequency_names, is_table: header.libsvm.is_none() }
    }
}

enum Verdict {
    Use,
    Warn(String),
    LeaveOut(String),
    Refuse(String),
}

/// Leaves out the columns that nobody named and that can be no predictors, refuses doubtful ones, and warns of others.
pub(in crate::formula) fn columns(
    description: &mut Description,
    heading: &Heading,
    frame: &Frame,
    selection: &Selection,
    messages: &mut Messages,
) -> Result<()> {
    let (file, advice) = (frame.file(), Advice::new(selection));
    let mut warn = |name: &str, what: &str| messages.warnings.push(format!("{file}, column {}: {what}", quoted(name)));
    let (mut seen, mut left_out, mut empty, mut refused) = (HashSet::new(), HashSet::new(), Vec::new(), Vec::new());
    let inputs = description.parts().flat_map(|terms| terms.variables.iter().zip(&terms.named));
    for (input, &is_named) in inputs.filter(|(input, _)| heading.is_table && matches!(input, Input::Column(_))) {
        let column = frame.column(input.name(), Want::Any);
        let name = column.name.as_str();
        if matches!(column.cells, Cells::Empty) && !is_named {
            left_out.insert(name);
            empty.extend((!heading.unnamed.contains(&column.name)).then(|| quoted(name)));
        }
        let is_group = description.groups.iter().any(|term| term.by.contains(&column.name));
        let verdict = match judge(column, is_named, frame, selection) {
            Verdict::Use | Verdict::Warn(_) if is_group && !is_named => Verdict::Warn(format!(
                "it gives groups, but . made it a predictor too; undo that with {}",
                advice.leave_out(&[name])
            )),
            verdict => verdict,
        };
        match verdict {
            Verdict::Use => {}
            _ if !seen.insert(name) => {}
            Verdict::Warn(what) => warn(name, &what),
            Verdict::LeaveOut(why) => {
                warn(name, &format!("left out, as {why}"));
                left_out.insert(name);
            }
            Verdict::Refuse(problem) => refused.push((name, problem)),
        }
    }
    refuse(&refused, file, advice)?;
    for column in frame.table.columns.iter().filter(|column| !left_out.contains(column.name.as_str())) {
        let is_response = description.outcome.value.text == column.name;
        let oddity = column.text().filter(|_| !is_response).and_then(|cells| shapes::odd_label(&cells.levels));
        oddity.into_iter().for_each(|what| warn(&column.name, &what));
    }
    if heading.is_table {
        for (column, codes) in numbers::missing_codes(&frame.table) {
            if !left_out.contains(column.name.as_str()) {
                warn(&column.name, &codes.warning());
            }
        }
        if let Some(name) = frequencies::find(description, &heading.frequency_names, frame) {
            let formula = format!("{} | weights({}) ~ ...", written(&description.outcome.value.text), written(name));
            warn(
                name,
                &format!("it looks like frequencies, but each row counts once; weight them with a formula, {formula}"),
            );
        }
    }
    if !empty.is_empty() {
        messages.warnings.push(format!("{file}: dropped the columns that have no values: {}", listed(empty)));
    }
    if !left_out.is_empty() {
        description.remove(|input| matches!(input, Input::Column(name) if left_out.contains(name.as_str())));
    }
    Ok(())
}

fn judge(column: &Column, is_named: bool, frame: &Frame, selection: &Selection) -> Verdict {
    let (advice, name, first_rules) = (Advice::new(selection), column.name.as_str(), selection.format.first_rules);
    if let Some(cells) = column.text() {
        return match text::doubt(column, &cells.levels, advice, first_rules) {
            None => text::caution(column, &cells.levels).map_or(Verdict::Use, Verdict::Warn),
            Some(Doubt::NoPredictor(problem)) if !is_named => Verdict::LeaveOut(problem),
            // In a formula a text column is a factor, whatever it holds.
            Some(Doubt::NoPredictor(problem) | Doubt::ManyLevels(problem)) if is_named && advice.by_formula => {
                Verdict::Warn(format!("each value became a level, though {problem}"))
            }
            Some(Doubt::Damaged(problem) | Doubt::NoPredictor(problem) | Doubt::ManyLevels(problem)) => {
                Verdict::Refuse(problem)
            }
        };
    }
    let misread = |what: &str, instead: String| {
        Verdict::Warn(format!("it looks like {what}, but is used as a number; {instead}"))
    };
    let leave_out = || format!("leave it out with {}", advice.leave_out(&[name]));
    let relabel = || format!("{}, or make indicators with {}", leave_out(), advice.indicators(&[name]));
    match numbers::label(column, &frame.table) {
        Some(Label::Id) if !is_named && !first_rules => {
            Verdict::LeaveOut("it looks like an id, with a number for each row".into())
        }
        Some(Label::Dates(first)) if !is_named && !first_rules => {
            Verdict::LeaveOut(format!("it holds dates, such as {first}; to use them, give the days since some date"))
        }
        Some(Label::Dates(first)) => misread(&format!("dates, such as {first}"), leave_out()),
        Some(Label::Id) => misread("an id", leave_out()),
        Some(Label::SharedId) => {
            misread("an id", format!("{}, or pool its values with {}", leave_out(), advice.group(name)))
        }
        Some(Label::RowNumbers) if !is_named => misread("an id or row numbers", leave_out()),
        Some(Label::Postcodes) => misread("postcodes or other codes", relabel()),
        Some(Label::Choices(list)) => {
            misread(&format!("lists of choices, such as \"{}\"", list.to_string().replace('.', ",")), relabel())
        }
        Some(Label::RowNumbers) | None => Verdict::Use,
    }
}

/// Warns of codes for a missing value in a later table. `trained` gives a column's mean and standard deviation.
pub(in crate::formula) fn later_codes(
    frame: &Frame,
    trained: impl Fn(&str) -> Option<(f64, f64)>,
    messages: &mut Messages,
) {
    let among_others =
        numbers::missing_codes(&frame.table).into_iter().map(|(column, codes)| (column, codes.warning()));
    let alone = numbers::codes_far_from_training(&frame.table, trained).into_iter().map(|(column, first)| {
        (column, format!("{first} lies far from the values of training; {}", if_missing(&first.text)))
    });
    let warning =
        |(column, what): (&Column, String)| format!("{}, column {}: {what}", frame.file(), quoted(&column.name));
    messages.warnings.extend(among_others.chain(alone).map(warning));
}

impl Codes {
    fn warning(&self) -> String {
        let (Self { first, range: (low, high), .. }, cells) = (self, counted(self.count, "cell"));
        let codes = self.values.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        format!(
            "{cells}, first {first}, far from its other values ({low} to {high}); if that marks a missing value, \
             say --also-missing {codes}"
        )
    }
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

/// If missing values cost most of the `n_rows` that were read, says which predictors to do without.
pub(in crate::formula) fn costly(
    description: &Description,
    n_rows: usize,
    frame: &Frame,
    selection: &Selection,
) -> Option<String> {
    let left = frame.table.total();
    if 2 * left >= n_rows {
        return None;
    }
    let columns = description.fixed.variables.iter().filter_map(|input| frame.find(input.name(), Want::Any));
    let mut columns: Vec<&Column> = columns.filter(|column| column.gaps.count > 0).collect();
    columns.sort_by_key(|column| std::cmp::Reverse(column.gaps.count));
    let worst = columns.first().filter(|worst| 10 * worst.gaps.count >= n_rows)?.gaps.count;
    let sparse = columns.iter().take_while(|column| 2 * column.gaps.count >= worst.min(n_rows / 2));
    let names: Vec<&str> = sparse.map(|column| column.name.as_str()).collect();
    let (lost, advice) = (grouped(n_rows - left), Advice::new(selection).leave_out(&names));
    Some(format!("those {lost} are most of the rows, and more would stay with {advice}"))
}
