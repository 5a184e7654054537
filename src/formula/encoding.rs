//! How a training file became features, kept so that any later file is treated the same way.

use std::collections::HashMap;

use super::labels::Labels;
use super::levels::{Levels, meaning};
use super::messages::{Messages, counted, listed, quoted};
use super::number::Missing;
use super::records::{Form, Records, Schema, Tag};
use super::{Format, GroupTerm, Rows, Source, libsvm, standardise, table, text};
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Encoding {
    pub form: Form,
    pub labels: Labels,
    pub groups: Option<Groups>,
    pub columns: Vec<Predictor>,
    /// Of each feature over the training rows.
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
    /// What the user said about the training file.
    pub format: Format,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Groups {
    pub column: String,
    pub labels: Vec<String>,
}

/// A column that the model uses.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Predictor {
    pub name: String,
    /// Of a text column: the baseline, then one level for each indicator. Empty for a numeric column.
    pub levels: Vec<String>,
}

/// A file in the terms of training.
#[derive(Debug)]
pub(crate) struct Encoded {
    /// The rows that could be encoded. `response` is empty if none has a label.
    pub rows: Rows,
    pub n_input_rows: usize,
    /// For each encoded row, its place among the file's data rows, from 0 and ascending.
    pub input_row: Vec<usize>,
    /// For each encoded row, whether its entry in `rows.response` means anything.
    pub labelled: Vec<bool>,
    pub warnings: Vec<String>,
}

/// What becomes of an entry of a parsed column.
#[derive(PartialEq)]
enum Fate {
    Ignored,
    Feature(u32),
    /// By the code of the level.
    Levels(Vec<Fate>),
    /// A level that training lacks.
    Unknown,
}

impl Encoding {
    pub fn feature_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for Predictor { name, levels } in &self.columns {
            match levels.get(1..) {
                Some(levels) => names.extend(levels.iter().map(|level| format!("{name}={level}"))),
                None => names.push(name.clone()),
            }
        }
        names
    }

    pub fn means(&self) -> &[f64] {
        &self.means
    }

    pub fn sds(&self) -> &[f64] {
        &self.sds
    }

    pub fn group_column(&self) -> Option<&str> {
        self.groups.as_ref().map(|groups| groups.column.as_str())
    }

    pub fn group_labels(&self) -> &[String] {
        self.groups.as_ref().map_or(&[], |groups| &groups.labels)
    }

    pub fn positive_label(&self) -> &str {
        &self.labels.positive
    }

    pub fn negative_label(&self) -> &str {
        &self.labels.negative
    }

    pub fn target_name(&self) -> &str {
        &self.labels.column
    }

    pub fn encode(&self, source: &Source) -> Result<Encoded> {
        self.encode_as(source, &Format::default())
    }

    /// The new file's layout is detected afresh. The training file's words for a missing value carry
    /// over, as does its text encoding, and its decimal mark settles a tie.
    pub fn encode_as(&self, source: &Source, format: &Format) -> Result<Encoded> {
        let mut format = format.clone();
        if format.missing.is_empty() {
            format.missing.clone_from(&self.format.missing);
        }
        if format.encoding.is_none() && self.format.encoding.is_some() && str::from_utf8(source.bytes()).is_err() {
            format.encoding.clone_from(&self.format.encoding);
        }
        let mut messages = Messages::default();
        let decoded = text::decode(source, &format, &mut messages)?;
        let (text, file) = (text::content(&decoded), source.name());
        let parsed = if format.delimiter.is_none() && libsvm::is_libsvm(text) {
            libsvm::read_like(text, file, self, Missing(&format.missing), &mut messages)?
        } else {
            table::read_like(text, file, self, &format, &mut messages)?
        };
        drop(decoded);
        let (rows, tags, n_labels) = self.apply(parsed.records, &parsed.schema, "row", &mut messages)?;
        Ok(Encoded {
            rows,
            n_input_rows: parsed.n_input_rows,
            input_row: tags.iter().map(|tag| tag.input_row as usize).collect(),
            labelled: tags.iter().map(|tag| (tag.label as usize) < n_labels).collect(),
            warnings: messages.warnings,
        })
    }

    /// Encodes rows that played no part in training. Also gives their tags, and how many label codes are valid.
    pub(super) fn apply(
        &self,
        mut records: Records,
        schema: &Schema,
        noun: &str,
        messages: &mut Messages,
    ) -> Result<(Rows, Vec<Tag>, usize)> {
        self.project(&mut records, schema, noun, messages);
        let tags = records.tags.clone();
        let classes = match &schema.target {
            Some(target) => self.labels.classify(target, &schema.file, messages)?,
            None => Vec::new(),
        };
        let rows = self.standardise(records, schema, &classes)?;
        self.check_extremes(&rows, &schema.file)?;
        let mut unseen = rows.groups().iter().zip(&tags).filter(|(group, _)| **group == Rows::UNSEEN_GROUP);
        if let (Some((_, first)), Some(column)) = (unseen.next(), &schema.group) {
            let (count, first) = (1 + unseen.count(), &column.levels.all[first.group as usize].first);
            // A random split of long-tailed groups always leaves some unseen.
            let list = if noun == "row" { &mut messages.warnings } else { &mut messages.notes };
            list.push(format!(
                "{}: {} in groups that training lacks, such as {first}; their effect is averaged over the group distribution",
                schema.file,
                counted(count, noun),
            ));
        }
        Ok((rows, tags, classes.len()))
    }

    /// Turns columns into features, and leaves out the rows that hold a level unknown to training.
    pub(super) fn project(&self, records: &mut Records, schema: &Schema, noun: &str, messages: &mut Messages) {
        let fates = self.fates(schema);
        if (0..).zip(&fates).all(|(j, fate)| matches!(fate, Fate::Feature(k) if *k == j)) {
            return;
        }
        let is_unknown = |j: u32, code: f64| matches!(&fates[j as usize], Fate::Levels(fates) if matches!(fates[code as usize], Fate::Unknown));
        let (before, mut unknown) = (records.len(), std::collections::BTreeSet::new());
        if fates.iter().any(|fate| matches!(fate, Fate::Levels(fates) if fates.contains(&Fate::Unknown))) {
            records.retain(|_, columns, values| {
                let found = columns.iter().zip(values).find(|(j, code)| is_unknown(**j, **code));
                unknown.extend(found.map(|(&j, &code)| (j as usize, code as usize)));
                found.is_none()
            });
        }
        if !unknown.is_empty() {
            let places = listed(unknown.into_iter().filter_map(|(j, code)| {
                let column = &schema.columns[j];
                Some(format!("{} in column {}", column.levels.as_ref()?.all[code].first, quoted(&column.name)))
            }));
            let lost = counted(before - records.len(), noun);
            messages
                .warnings
                .push(format!("{}: left out {lost} with a level that training lacks: {places}", schema.file));
        }
        records.filter_map(|j, value| match &fates[j] {
            Fate::Feature(feature) => Some((*feature, value)),
            Fate::Levels(fates) => match fates[value as usize] {
                Fate::Feature(feature) => Some((feature, 1.0)),
                _ => None,
            },
            _ => None,
        });
    }

    fn fates(&self, schema: &Schema) -> Vec<Fate> {
        let (mut by_name, mut next) = (HashMap::new(), 0);
        for predictor in &self.columns {
            by_name.insert(predictor.name.as_str(), (predictor, next));
            next += predictor.levels.len().saturating_sub(1).max(1) as u32;
        }
        let fates = schema.columns.iter().map(|column| match (by_name.get(column.name.as_str()), &column.levels) {
            (None, _) => Fate::Ignored,
            (Some(&(_, first)), None) => Fate::Feature(first),
            (Some(&(predictor, first)), Some(levels)) => Fate::Levels(level_fates(&predictor.levels, levels, first)),
        });
        fates.collect()
    }

    /// Makes `Rows` of projected records, given the class of each label code.
    pub(super) fn standardise(&self, records: Records, schema: &Schema, classes: &[bool]) -> Result<Rows> {
        let class = |tag: &Tag| f64::from(classes.get(tag.label as usize) == Some(&true));
        let response = if classes.is_empty() { Vec::new() } else { records.tags.iter().map(class).collect() };
        let term = schema.group.as_ref().map(|column| {
            let known: HashMap<&str, u32> = self.group_labels().iter().map(String::as_str).zip(0..).collect();
            let by_code: Vec<u32> =
                column.levels.texts().map(|text| *known.get(text).unwrap_or(&Rows::UNSEEN_GROUP)).collect();
            GroupTerm::intercepts(records.tags.iter().map(|tag| by_code[tag.group as usize]).collect(), known.len())
        });
        let (values, shift) = standardise::scale(records, &self.means, &self.sds, &schema.file)?;
        Ok(Rows { values, shift, response, terms: term.into_iter().collect() })
    }

    /// Refuses a value so far from training that a logit could overflow f32.
    fn check_extremes(&self, rows: &Rows, file: &str) -> Result<()> {
        const FARTHEST: f64 = 1e30;
        let Some(k) = rows.values.data().iter().position(|value| value.abs() > FARTHEST) else { return Ok(()) };
        let name = quoted(&self.feature_names()[rows.values.indices()[k] as usize]);
        Err(Error::Input(format!(
            "{file}, column {name}: a value lies over {FARTHEST:e} standard deviations from training"
        )))
    }
}

/// Matches a file's levels to training's: as they are, or else in another spelling if that leaves no doubt.
fn level_fates(known: &[String], levels: &Levels, first_feature: u32) -> Vec<Fate> {
    let exact: HashMap<&str, u32> = known.iter().map(String::as_str).zip(0..).collect();
    let mut loose = HashMap::new();
    for (rank, level) in (0..).zip(known) {
        loose.entry(meaning(level)).and_modify(|rank| *rank = None).or_insert(Some(rank));
    }
    let fate = |text| match exact.get(text).copied().or_else(|| *loose.get(&meaning(text))?) {
        None => Fate::Unknown,
        Some(0) => Fate::Ignored,
        Some(rank) => Fate::Feature(first_feature + rank - 1),
    };
    levels.texts().map(fate).collect()
}
