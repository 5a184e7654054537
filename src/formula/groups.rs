//! Group terms: which group each row is in, and the columns of its effects.

use std::collections::{HashMap, HashSet};

use foldhash::fast::RandomState;

use super::description::{Grouping, Read};
use super::design::{Design, Weights};
use super::fixed::check_spread;
use super::frame::Frame;
use super::limits::MAX_GROUP_WIDTH;
use super::rows::{GroupTerm, Rows};
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::input::limits::require_memory;
use crate::input::messages::{Example, counted, quoted};
use crate::input::{Text, Want, number};

pub(super) const INTERCEPT: &str = "intercept";
/// Joins the values of several columns in a key. No file may hold it.
const SEPARATOR: &str = "\0";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GroupEncoding {
    /// `Subject`, or `batch:cask`.
    pub name: String,
    /// Of each group: `308`, or `A:a`.
    pub labels: Vec<String>,
    /// Of each group's effects: `intercept`, `Days`, `f=b`.
    pub columns: Vec<String>,
    /// What each of `columns` is divided by.
    pub scales: Vec<f64>,
    pub correlated: bool,
    /// The file's columns whose values make a group.
    pub by: Vec<String>,
    /// Where there are several of those, each group's values. Its label would be ambiguous if one held a colon.
    pub keys: Vec<String>,
    pub design: Design,
}

/// The groups that some rows are in.
struct Found<'a> {
    texts: Vec<&'a Text>,
    /// Each row's group, numbered as they appear.
    groups: Vec<u32>,
    /// Each group's first row.
    firsts: Vec<usize>,
}

impl<'a> Found<'a> {
    fn new(by: &[String], frame: &'a Frame) -> Self {
        let texts: Vec<&Text> = by.iter().map(|name| frame.text(name)).collect();
        let (mut by_code, mut firsts) = (vec![u32::MAX; texts[0].levels.all.len()], Vec::new());
        let new_group = |i: usize, firsts: &mut Vec<usize>| {
            firsts.push(i);
            firsts.len() as u32 - 1
        };
        let groups = texts[0].codes.iter().enumerate().map(|(i, &code)| {
            if by_code[code as usize] == u32::MAX {
                by_code[code as usize] = new_group(i, &mut firsts);
            }
            by_code[code as usize]
        });
        let mut groups: Vec<u32> = groups.collect();
        for text in &texts[1..] {
            let mut by_pair = HashMap::with_hasher(RandomState::default());
            firsts.clear();
            for (i, (group, code)) in groups.iter_mut().zip(&text.codes).enumerate() {
                *group = *by_pair.entry((*group, *code)).or_insert_with(|| new_group(i, &mut firsts));
            }
        }
        Self { texts, groups, firsts }
    }

    /// The values that have these `codes`.
    fn joined(&self, codes: impl IntoIterator<Item = u32>, separator: &str) -> String {
        self.texts.iter().zip(codes).map(|(text, code)| text.levels.text(code)).collect::<Vec<_>>().join(separator)
    }

    /// The groups of all ranks, each as its columns' codes, in the order of those columns' levels.
    fn in_order(&self, frame: &Frame) -> Vec<Vec<u32>> {
        let own = self.firsts.iter().map(|&i| self.texts.iter().map(|text| text.codes[i]).collect());
        let mut groups = frame.ranks().merge(Vec::from_iter(own), |mut groups: Vec<Vec<u32>>, later| {
            groups.extend(later);
            groups.sort_unstable();
            groups.dedup();
            groups
        });
        for (column, text) in self.texts.iter().enumerate().rev() {
            let mut ranks = vec![0; text.levels.all.len()];
            text.levels
                .in_order(&frame.present(text))
                .into_iter()
                .zip(0_u32..)
                .for_each(|(code, rank)| ranks[code as usize] = rank);
            groups.sort_by_key(|codes| ranks[codes[column] as usize]);
        }
        groups
    }
}

/// A key with its whole numbers in one spelling, since a program that meets a gap in ids writes 3 as 3.0.
fn respelt(key: &str) -> String {
    // Longer ids are not exact in f64, and different ones would meet.
    let whole = |part: &str| number::plain(part).filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
    let parts = key.split(SEPARATOR).map(|part| whole(part).map_or(part.to_owned(), |value| (value + 0.0).to_string()));
    parts.collect::<Vec<_>>().join(SEPARATOR)
}

impl GroupEncoding {
    /// `(1 | column)`.
    pub fn intercepts(column: &str, labels: Vec<String>) -> Self {
        let (name, columns, design) = (column.to_owned(), vec![INTERCEPT.into()], Design::main_effects(Vec::new()));
        Self {
            by: vec![name.clone()],
            name,
            labels,
            columns,
            scales: vec![1.0],
            correlated: true,
            keys: vec![],
            design,
        }
    }

    pub(super) fn learn(grouping: Grouping, frame: &Frame, weights: Weights) -> Result<Self> {
        let Grouping { by, effects, correlated } = grouping;
        let (name, file, found) = (by.join(":"), frame.file(), Found::new(&by, frame));
        let groups = found.in_order(frame);
        let labels = groups.iter().map(|codes| found.joined(codes.iter().copied(), ":")).collect();
        let keys = groups.into_iter().filter(|_| by.len() > 1).map(|codes| found.joined(codes, SEPARATOR)).collect();

        let design = Design::learn(effects, frame, weights)?;
        if design.width() > MAX_GROUP_WIDTH - usize::from(design.intercept) {
            return Err(Error::TooLarge(format!(
                "{file}: each group of {} has more effects than the limit of {MAX_GROUP_WIDTH}; for a factor f of \
                 many levels, use (1 | {name}:f)",
                quoted(&name)
            )));
        }
        let summaries = Summary::of_columns(&design.matrix(frame)?, design.width(), weights.all, frame.ranks());
        let is_lost = |summary: &Summary| design.intercept && summary.is_constant && summary.mean != 0.0;
        let empty = design.terms.iter().find(|term| design.term_width(term) == 0).map(|term| design.term_name(term));
        if let Some(slope) = empty.or_else(|| design.names().nth(summaries.iter().position(is_lost)?)) {
            let (slope, name) = (quoted(&slope), quoted(&name));
            return Err(Error::Input(format!(
                "{file}: {slope} is the same in every row, so {name} can have no slope of it"
            )));
        }
        let products = design.interaction_scales(frame, weights)?;
        let slopes =
            design.names().zip(summaries.iter().zip(products).map(|(own, product)| product.unwrap_or(own.scale())));
        let (columns, scales): (Vec<String>, Vec<f64>) =
            design.intercept.then(|| (INTERCEPT.to_owned(), 1.0)).into_iter().chain(slopes).unzip();
        columns.iter().zip(&scales).try_for_each(|(name, &scale)| check_spread(scale, file, || name.clone()))?;
        Ok(Self { name, labels, columns, scales, correlated, by, keys, design })
    }

    pub(super) fn reads(&self) -> impl Iterator<Item = Read<'_>> {
        self.by.iter().map(|name| (name.as_str(), Want::Text)).chain(self.design.reads())
    }

    /// If `respell`, a group that training lacks may be one that it spelt otherwise; `notes` then says so.
    pub(super) fn term(&self, frame: &Frame, respell: bool, notes: &mut Vec<String>) -> Result<GroupTerm> {
        let found = Found::new(&self.by, frame);
        let keys = if self.keys.is_empty() { &self.labels } else { &self.keys };
        let exact: HashMap<&str, u32, RandomState> = keys.iter().map(String::as_str).zip(0..).collect();
        let (mut loose, mut respelt_rows) = (HashMap::new(), Vec::new());
        let known = found.firsts.iter().map(|&i| {
            let key = found.joined(found.texts.iter().map(|text| text.codes[i]), SEPARATOR);
            exact.get(key.as_str()).copied().or_else(|| {
                for (group, key) in (0..).zip(if respell && loose.is_empty() { &keys[..] } else { &[] }) {
                    loose.entry(respelt(key)).and_modify(|group| *group = None).or_insert(Some(group));
                }
                loose.get(&respelt(&key))?.inspect(|&group| respelt_rows.push((i, group)))
            })
        });
        let known: Vec<u32> = known.map(|group| group.unwrap_or(Rows::UNSEEN_GROUP)).collect();
        let place = |&(i, group): &(usize, u32)| {
            format!("{} for {}", self.example(frame, i), quoted(&self.labels[group as usize]))
        };
        if let Some(place) = frame.ranks().first(respelt_rows.first().map(place)) {
            let spellings = respelt_rows.iter().map(|&(i, _)| found.texts.iter().map(|text| text.codes[i]).collect());
            let spellings: HashSet<Vec<u32>> = frame.ranks().concat(spellings.collect()).into_iter().collect();
            notes.push(format!(
                "{}: took {} of {} for training's in another spelling, such as {place}",
                frame.file(),
                counted(spellings.len(), "group"),
                quoted(&self.name),
            ));
        }
        Ok(GroupTerm {
            groups: found.groups.iter().map(|&group| known[group as usize]).collect(),
            n_groups: keys.len(),
            width: self.columns.len(),
            values: self.values(frame)?,
            correlated: self.correlated,
        })
    }

    /// The group of row `i`.
    pub(super) fn example(&self, frame: &Frame, i: usize) -> Example {
        let values = self.by.iter().map(|name| frame.text(name)).map(|text| text.levels.text(text.codes[i]));
        Example::new(frame.table.line(i), &values.collect::<Vec<_>>().join(":"))
    }

    fn values(&self, frame: &Frame) -> Result<Vec<f64>> {
        if self.design.terms.is_empty() {
            return Ok(Vec::new());
        }
        let (matrix, width, first) =
            (self.design.matrix(frame)?, self.columns.len(), usize::from(self.design.intercept));
        require_memory(8 * width * frame.len(), frame.file())?;
        let mut values = vec![0.0; width * frame.len()];
        for (i, row) in values.chunks_exact_mut(width).enumerate() {
            row[..first].fill(1.0);
            let (columns, entries) = matrix.row(i);
            for (j, value) in columns.iter().map(|&j| first + j as usize).zip(entries) {
                row[j] = value / self.scales[j];
            }
        }
        Ok(values)
    }
}
