//! From a file to training, validation and test rows.

use super::description::Description;
use super::encoding::{Encoding, Form, Purpose};
use super::frame::{self, Frame};
use super::learn::learn;
use super::rows::Rows;
use super::selection::Selection;
use super::split::Split;
use super::syntax::Formula;
use super::{checks, choice, flags, response};
use crate::error::{Error, Result};
use crate::input::messages::{Messages, counted};
use crate::input::{self, Data, Header, Hints, Want};

#[derive(Debug)]
pub(crate) struct Prepared {
    pub encoding: Encoding,
    pub train: Rows,
    /// Each training row's place among the data's rows, from 0.
    pub training_rows: Vec<u32>,
    pub validation: Option<Rows>,
    pub test: Option<Rows>,
    /// The result may not be what the user meant.
    pub warnings: Vec<String>,
    /// How the file was understood.
    pub notes: Vec<String>,
}

pub(crate) fn prepare<'a>(data: impl Into<Data<'a>>, selection: &Selection, split: &Split) -> Result<Prepared> {
    let (data, mut messages) = (data.into(), Messages::default());
    let (source, mut prepared) = (data.source(), encode(data, selection, split, &mut messages));
    if let Some(source) = source {
        prepared = source.conclude(prepared, &mut messages);
    }
    Ok(Prepared { warnings: messages.warnings, notes: messages.notes, ..prepared? })
}

fn encode(data: Data, selection: &Selection, split: &Split, messages: &mut Messages) -> Result<Prepared> {
    let (mut frame, Plan { mut description, form, response: want, heading }) = read(data, selection, messages)?;
    // A wrong response is the likelier mistake, and makes the advice on the other columns misleading.
    let response = choice::response(&description.outcome, selection, &mut frame, messages)?;
    checks::columns(&mut description, &heading, &frame, selection, messages)?;
    let n_rows = frame.table.total();
    frame.remove_incomplete(description.reads(want), messages);
    if let Some((advice, gaps)) =
        checks::costly(&description, n_rows, &frame, selection).zip(messages.warnings.last_mut())
    {
        *gaps += &format!("; {advice}");
    }
    if frame.table.total() == 0 {
        let why = messages.warnings.last().map_or(frame.file(), String::as_str);
        return Err(Error::Input(format!("{why}; no usable row remains")));
    }
    remove_weightless(&description, &mut frame, messages)?;

    let [test, validation] = split.set_aside(&mut frame)?;
    let (encoding, train) = learn(description, response, form, selection, &mut frame, messages)?;
    checks::fit(&encoding, &train, &frame, selection, messages);
    let mut encode = |frame: Option<Frame>, purpose: Purpose| {
        let Some(mut frame) = frame else { return Ok(None) };
        let rows = encoding.apply(&mut frame, purpose, messages)?;
        if frame.table.total() == 0 {
            let (file, noun) = (frame.file(), purpose.noun());
            return Err(Error::Input(format!("{file}: every {noun} has a level that the training rows lack")));
        }
        Ok(Some(rows))
    };
    let (test, validation) = (encode(test, Purpose::HeldOut)?, encode(validation, Purpose::Validation)?);
    let before = frame.ranks().before_and_total(frame.table.n_input_rows).0 as u32;
    let training_rows = frame.table.places.iter().map(|place| before + place.row).collect();
    Ok(Prepared { encoding, train, training_rows, validation, test, warnings: Vec::new(), notes: Vec::new() })
}

/// What is settled by the header alone.
struct Plan {
    description: Description,
    /// Of a LIBSVM file, with every index as yet unused.
    form: Form,
    /// What the response's columns must hold.
    response: Want,
    heading: checks::Heading,
}

fn read(data: Data, selection: &Selection, messages: &mut Messages) -> Result<(Frame, Plan)> {
    selection.check()?;
    let formula = selection.formula.as_deref().map(Formula::parse).transpose()?;
    let names = match &formula {
        Some(formula) => formula.response_names(),
        None => selection.target.iter().chain(&selection.group).map(String::as_str).collect(),
    };
    let hints = Hints { names, names_suffice: formula.is_some(), ..Hints::default() };
    let choose = |header: Header, messages: &mut Messages| {
        let names = header.index();
        let mut description = match &formula {
            Some(formula) => formula.describe(&header, &names)?,
            None => flags::describe(selection, &header, &names, messages)?,
        };
        description.remove(|_| false);
        let response = choice::want(&description, selection)?;
        let requests = frame::requests(description.reads(response), &names)?;
        let form = match (header.libsvm, header.headless) {
            (Some(libsvm), _) => {
                Form::Libsvm { zero_based: libsvm.zero_on_line.is_some(), unused: libsvm.indices.clone() }
            }
            (None, Some(_)) => Form::Positional { width: header.names.len() },
            (None, None) => Form::Named,
        };
        if let Form::Libsvm { zero_based: true, .. } = form {
            messages.notes.push("feature indices start at 0, so the first feature is x0".into());
        }
        Ok((requests, Plan { description, form, response, heading: checks::Heading::of(&header) }))
    };
    let (table, plan) = input::read(data, &selection.format, &hints, messages, choose)?;
    Ok((Frame::new(table), plan))
}

/// A row of weight 0 is not among a frequency table's expanded rows, and so must bring no level or group.
fn remove_weightless(description: &Description, frame: &mut Frame, messages: &mut Messages) -> Result<()> {
    let weights = response::weights(description.outcome.weights.as_ref(), frame)?;
    match frame.remove(&weights.iter().map(|&weight| weight == 0.0).collect::<Vec<_>>()) {
        0 => {}
        _ if frame.table.total() == 0 => return Err(Error::Input(format!("{}: every row has weight 0", frame.file()))),
        count => messages.notes.push(format!("left out {} of weight 0", counted(count, "row"))),
    }
    Ok(())
}
