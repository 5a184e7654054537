//! From a file to training, validation and test rows.

use rand::RngExt;

use super::encoding::{Groups, Predictor};
use super::labels::Labels;
use super::messages::{Messages, counted, listed, quoted};
use super::records::{Form, Parsed, Records, Schema};
use super::{Encoding, Rows, Selection, Source, libsvm, standardise, table, text};
use crate::error::{Error, Result};
use crate::random::{Stream, generator};

/// Which shares of the rows are set aside, at random.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Split {
    /// The share of all rows, for testing.
    pub holdout: Option<f64>,
    /// The share of the remaining rows, for early stopping.
    pub validation: Option<f64>,
    pub seed: u64,
}

#[derive(Debug)]
pub(crate) struct Prepared {
    pub encoding: Encoding,
    pub train: Rows,
    pub validation: Option<Rows>,
    pub test: Option<Rows>,
    /// The result may not be what the user meant.
    pub warnings: Vec<String>,
    /// How the file was understood.
    pub notes: Vec<String>,
}

pub(crate) fn prepare(source: &Source, selection: &Selection, split: &Split) -> Result<Prepared> {
    let mut messages = Messages::default();
    let decoded = text::decode(source, &selection.format, &mut messages)?;
    let (text, file) = (text::content(&decoded), source.name());
    let sheet_choice = messages.warnings.last().cloned();
    let parsed = if selection.format.delimiter.is_none() && libsvm::is_libsvm(text) {
        libsvm::read(text, file, selection, &mut messages)?
    } else {
        table::read(text, file, selection, &mut messages).map_err(|error| match (error, sheet_choice) {
            (Error::Input(problem), Some(choice)) => Error::Input(format!("{problem} ({choice})")),
            (error, _) => error,
        })?
    };
    drop(decoded);
    from_parsed(parsed, selection, split, messages)
}

pub(super) fn from_parsed(
    parsed: Parsed,
    selection: &Selection,
    split: &Split,
    mut messages: Messages,
) -> Result<Prepared> {
    let Parsed { records: mut train, schema, .. } = parsed;
    let file = &schema.file;
    if train.len() == 0 {
        let why = messages.warnings.last().map_or(file, |gaps| gaps);
        return Err(Error::Input(format!("{why}; no usable row remains")));
    }
    let target = schema.target.as_ref().expect("training reads a label column");
    let labels = Labels::learn(target, selection.positive.as_deref(), file)?;
    let classes = labels.classify(target, file, &mut messages)?;

    let mut set_aside = |share: Option<f64>, flag, index| {
        let mut extract = |share| train.extract(&choose(train.len(), share, flag, split.seed, index)?, file);
        share.map(&mut extract).transpose()
    };
    let (test, validation) =
        (set_aside(split.holdout, "--holdout", 0)?, set_aside(split.validation, "--validation", 1)?);
    let first_class = classes[train.tags[0].label as usize];
    if train.tags.iter().all(|tag| classes[tag.label as usize] == first_class) {
        let label = quoted(if first_class { &labels.positive } else { &labels.negative });
        return Err(Error::Input(format!(
            "{file}: every row left for training has the label {label}, and a fit needs both"
        )));
    }

    let mut form = schema.form.clone();
    let columns = learn_predictors(&train, &schema, &mut form, &mut messages);
    let groups = learn_groups(&train, &schema, &mut messages);
    let format = selection.format.clone();
    let mut encoding = Encoding { form, labels, groups, columns, means: Vec::new(), sds: Vec::new(), format };
    let names = encoding.feature_names();
    if names.is_empty() && encoding.groups.is_none() {
        return Err(Error::Input(format!("{file} has no feature that varies, so there is nothing to fit")));
    }
    encoding.project(&mut train, &schema, "row", &mut messages);
    (encoding.means, encoding.sds) = standardise::moments(&train, names.len());
    if let Some(j) = encoding.sds.iter().position(|sd| !(1e-150..1e150).contains(sd)) {
        let name = quoted(&names[j]);
        return Err(Error::Input(format!("{file}, column {name}: its spread is outside 1e-150 to 1e150; rescale it")));
    }

    let train = encoding.standardise(train, &schema, &classes)?;
    let mut encode = |records: Option<Records>, noun| -> Result<Option<Rows>> {
        let rows = records.map(|records| encoding.apply(records, &schema, noun, &mut messages)).transpose()?;
        match rows {
            Some((rows, ..)) if rows.len() == 0 => {
                Err(Error::Input(format!("{file}: every {noun} has a level that the training rows lack")))
            }
            rows => Ok(rows.map(|(rows, ..)| rows)),
        }
    };
    let (test, validation) = (encode(test, "held-out row")?, encode(validation, "validation row")?);
    Ok(Prepared { encoding, train, validation, test, warnings: messages.warnings, notes: messages.notes })
}

/// Marks a random share of `len` rows, by selection sampling (Knuth's Algorithm S).
fn choose(len: usize, share: f64, what: &str, seed: u64, index: u64) -> Result<Vec<bool>> {
    if !(share > 0.0 && share < 1.0) {
        return Err(Error::Setting(format!("{what} must be above 0 and below 1, not {share}")));
    }
    let mut wanted = ((share * len as f64).round() as u64).max(1);
    if wanted + 2 > len as u64 {
        let rows = counted(len, "row");
        return Err(Error::Setting(format!("{what} {share} leaves fewer than 2 of {rows} for training")));
    }
    let mut rng = generator(seed, Stream::Split, index);
    let mark = |left| {
        let chosen = rng.random_range(0..left) < wanted;
        wanted -= u64::from(chosen);
        chosen
    };
    Ok((1..=len as u64).rev().map(mark).collect())
}

/// The columns that vary over the training rows, each with the levels that it has there.
fn learn_predictors(train: &Records, schema: &Schema, form: &mut Form, messages: &mut Messages) -> Vec<Predictor> {
    let n_levels = schema.columns.iter().map(|column| column.levels.as_ref().map_or(0, |levels| levels.all.len()));
    let mut present: Vec<Vec<bool>> = n_levels.map(|count| vec![false; count]).collect();
    if schema.columns.iter().any(|column| column.levels.is_some()) {
        for (j, code) in train.entries() {
            if let Some(level) = present[j].get_mut(code as usize) {
                *level = true;
            }
        }
    }
    let (mut predictors, mut constant) = (Vec::new(), Vec::new());
    for ((column, range), present) in schema.columns.iter().zip(standardise::ranges(train, present.len())).zip(present)
    {
        if standardise::is_constant(range) {
            constant.push(column.name.as_str());
        } else {
            let levels = column.levels.as_ref().map_or_else(Vec::new, |levels| levels.sorted(&present));
            predictors.push(Predictor { name: column.name.clone(), levels });
        }
    }
    if !constant.is_empty() {
        let (count, names) =
            (counted(constant.len(), "constant column"), listed(constant.iter().map(|name| quoted(name))));
        messages.notes.push(format!("dropped {count}: {names}"));
    }
    if let Form::Libsvm { unused, .. } = form {
        unused.extend(constant.into_iter().filter_map(libsvm::feature_index));
        unused.sort_unstable();
    }
    let baselines = predictors
        .iter()
        .filter_map(|Predictor { name, levels }| Some(format!("{} in {}", quoted(levels.first()?), quoted(name))));
    let baselines = listed(baselines);
    if !baselines.is_empty() {
        messages.notes.push(format!("text columns became indicators, each against its baseline: {baselines}"));
    }
    predictors
}

fn learn_groups(train: &Records, schema: &Schema, messages: &mut Messages) -> Option<Groups> {
    let column = schema.group.as_ref()?;
    let mut present = vec![false; column.levels.all.len()];
    train.tags.iter().for_each(|tag| present[tag.group as usize] = true);
    let labels = column.levels.sorted(&present);
    if labels.len() == 1 || labels.len() == train.len() {
        let shape = if labels.len() == 1 { "a single group" } else { "a different group in every row" };
        messages
            .warnings
            .push(format!("column {} has {shape}, so the data say little about tau", quoted(&column.name)));
    }
    Some(Groups { column: column.name.clone(), labels })
}
