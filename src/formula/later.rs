//! Reads a later file in the terms of training.

use std::cell::LazyCell;

use super::checks;
use super::description::as_numbers;
use super::encoding::{Encoding, Form, Purpose};
use super::flags::no_groups;
use super::frame::{self, Frame};
use super::response::has_numbers;
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::input::libsvm::{GROUP, feature_index, feature_name};
use crate::input::messages::{Messages, at_line, counted, listed, not_a_number, quoted};
use crate::input::{self, Cells, Data, Format, Header, Hints, Libsvm, Request, Source, Want};

/// A file in the terms of training.
#[derive(Debug)]
pub(crate) struct Encoded {
    /// The rows that could be encoded. `response` is empty if none has one, and `weights` if the file lacks them.
    pub rows: Rows,
    pub n_input_rows: usize,
    /// For each encoded row, its place among the file's data rows, from 0 and ascending.
    pub input_row: Vec<usize>,
    /// For each encoded row, whether its entries in `rows.response` and `rows.weights` mean anything.
    pub labelled: Vec<bool>,
    pub warnings: Vec<String>,
    /// How the file was understood.
    pub notes: Vec<String>,
}

impl Encoding {
    pub fn encode<'a>(&self, data: impl Into<Data<'a>>) -> Result<Encoded> {
        self.encode_as(data, &Format::default())
    }

    /// The new file's layout is detected afresh. The training file's words for a missing value carry
    /// over, as does its text encoding, and its decimal mark settles a tie.
    pub fn encode_as<'a>(&self, data: impl Into<Data<'a>>, format: &Format) -> Result<Encoded> {
        let (data, mut messages) = (data.into(), Messages::default());
        let (source, mut encoded) = (data.source(), self.read(data, format, &mut messages));
        if let Some(source) = source {
            encoded = source.conclude(encoded, &mut messages);
        }
        Ok(Encoded { warnings: messages.warnings, notes: messages.notes, ..encoded? })
    }

    fn read(&self, data: Data, format: &Format, messages: &mut Messages) -> Result<Encoded> {
        let is_utf8 = |source: &Source| source.ranks().all(str::from_utf8(source.bytes()).is_ok());
        let is_utf8 = self.format.encoding.is_none() || data.source().is_none_or(is_utf8);
        let format = format.after(&self.format, is_utf8);
        let choose = |header: Header, messages: &mut Messages| Ok((self.requests(header, messages)?, ()));
        let (table, ()) = input::read(data, &format, &self.hints(), messages, choose)?;
        table.report_empty_rows(messages);
        let mut frame = Frame::new(table);
        for (name, _) in as_numbers(self.response.trials.iter().chain(&self.response.weights)) {
            if let Some(word) = frame.find(name, Want::Any).and_then(|column| column.first_word())
                && !self.response.value.columns().any(|other| other == name)
            {
                return Err(not_a_number(frame.file(), name, word));
            }
        }
        self.compare_units(&frame, messages);
        if !matches!(self.form, Form::Libsvm { .. }) {
            let names = LazyCell::new(|| self.feature_names());
            let trained =
                |name: &str| names.iter().position(|own| own == name).map(|j| (self.means()[j], self.sds()[j]));
            checks::later_codes(&frame, trained, messages);
        }
        let trials = self.response.trials.as_ref().filter(|trials| has_numbers(trials, &frame));
        frame.remove_incomplete(self.reads().chain(as_numbers(trials)), messages);

        let mut rows = self.apply(&mut frame, Purpose::LaterFile, messages)?;
        let is_there = |values: &[f64], i: usize| values.get(i).map(|value| !value.is_nan());
        let labelled = (0..rows.len())
            .map(|i| is_there(&rows.response, i) == Some(true) && is_there(&rows.weights, i) != Some(false));
        let labelled: Vec<bool> = labelled.collect();
        rows.response.iter_mut().chain(&mut rows.weights).filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        Ok(Encoded {
            rows,
            n_input_rows: frame.table.n_input_rows,
            input_row: frame.table.places.iter().map(|place| place.row as usize).collect(),
            labelled,
            warnings: Vec::new(),
            notes: Vec::new(),
        })
    }

    /// A file to test on is probably written as the training file is, though its rows and sheets are its own.
    pub fn encode_test(&self, source: &Source) -> Result<Encoded> {
        let (ranks, format) = (source.ranks(), Format { sheet: None, skip_rows: None, ..self.format.clone() });
        let alike = ranks.together(|| self.encode_as(source, &format));
        alike.or_else(|error| ranks.together(|| self.encode(source)).map_err(|_| error))
    }

    /// A bare amount is plainly in the same currency, but a bare 0.5 may be 0.5% or 50%.
    fn compare_units(&self, frame: &Frame, messages: &mut Messages) {
        for column in
            frame.table.columns.iter().filter(|column| matches!(column.cells, Cells::Sparse(_) | Cells::Dense(_)))
        {
            let trained = self.units.iter().find(|(name, _)| *name == column.name).map_or("", |(_, unit)| unit);
            let units = [column.unit(), trained];
            if units[0] != units[1] && (units.contains(&"%") || !units.contains(&"")) {
                let [here, trained] =
                    units.map(|unit| if unit.is_empty() { "no unit".to_owned() } else { quoted(unit) });
                let (file, name) = (frame.file(), quoted(&column.name));
                messages.warnings.push(format!(
                    "{file}, column {name}: its numbers have {here}, but in training {trained}; they were not converted"
                ));
            }
        }
    }

    fn hints(&self) -> Hints<'_> {
        let mut hints = Hints { names_suffice: true, decimal: self.format.decimal, ..Hints::default() };
        if let Form::Libsvm { .. } = self.form {
            hints.indices = self.used_indices();
        } else if let Form::Positional { .. } = self.form {
            hints.values.extend(self.factors().flat_map(|(_, levels)| levels).map(String::as_str));
        }
        hints.names.extend(self.reads().map(|(name, _)| name));
        hints.names.sort_unstable();
        hints.names.dedup();
        hints
    }

    /// The columns that the model needs, wherever they stand, and those of the response if they are there.
    fn requests(&self, mut header: Header, messages: &mut Messages) -> Result<Vec<Request>> {
        if let Some(libsvm) = header.libsvm {
            self.check_indices(&header, libsvm, messages)?;
        } else if let Some(line) = header.headless {
            self.name_by_position(&mut header, line)?;
        }
        let names = header.index();
        let mut requests = frame::requests(self.reads(), &names)?;
        for (name, want) in self.response.reads() {
            if let Some(position) = names.position(name)?
                && requests.iter().all(|other| other.position != position || other.name == name)
            {
                requests.push(Request { position, name: name.to_owned(), want });
            }
        }
        Ok(requests)
    }

    /// A table without a header must have the training file's columns, with or without the response's.
    fn name_by_position(&self, header: &mut Header, line: usize) -> Result<()> {
        let (file, found) = (header.file, header.names.len());
        let Form::Positional { width } = self.form else {
            return Err(at_line(file, line, "no header, but the model finds its columns by name"));
        };
        if found != width {
            let response: Vec<&str> = self.response.value.columns().collect();
            header.names =
                (1..=width).map(|j| format!("V{j}")).filter(|name| !response.contains(&name.as_str())).collect();
        }
        if found != header.names.len() {
            let found = counted(found, "column");
            return Err(at_line(
                file,
                line,
                format!("{found}, but the training file, which also has no header, has {width}"),
            ));
        }
        Ok(())
    }

    fn check_indices(&self, header: &Header, libsvm: &Libsvm, messages: &mut Messages) -> Result<()> {
        let file = header.file;
        let Form::Libsvm { zero_based, unused } = &self.form else {
            return Err(Error::Input(format!("{file} is a LIBSVM file, but the model was trained on a table")));
        };
        if let (Some(line), false) = (libsvm.zero_on_line, zero_based) {
            return Err(at_line(file, line, "feature index 0, but the indices of the training file start at 1"));
        } else if self.reads().any(|(name, _)| name == GROUP) && header.names.last().is_none_or(|name| name != GROUP) {
            return Err(no_groups(file));
        }
        let used = self.used_indices();
        let is_new = |index: &&u32| used.binary_search(index).is_err() && unused.binary_search(index).is_err();
        let new: Vec<String> = libsvm.indices.iter().filter(is_new).map(|&index| feature_name(index)).collect();
        if !new.is_empty() {
            let (count, new) = (counted(new.len(), "feature"), listed(new));
            let base =
                if *zero_based && libsvm.zero_on_line.is_none() { "; in training, indices started at 0" } else { "" };
            messages.warnings.push(format!("{file}: ignored {count} that training never saw: {new}{base}"));
        }
        Ok(())
    }

    /// The LIBSVM indices that the model reads, ascending.
    pub(super) fn used_indices(&self) -> Vec<u32> {
        let mut used: Vec<u32> =
            self.reads().chain(self.response.reads()).filter_map(|(name, _)| feature_index(name)).collect();
        used.sort_unstable();
        used
    }
}
