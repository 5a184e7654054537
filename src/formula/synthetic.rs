//! The paper's synthetic data for hierarchical logistic regression.

use std::io::Write;

use rand::RngExt;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::prepare::{Prepared, prepare};
use super::selection::Selection;
use super::split::Split;
use crate::error::{Error, Result};
use crate::input::libsvm::{GROUP, LibsvmRows, feature_name};
use crate::input::limits::{MAX_FEATURE_INDEX, MAX_ROWS};
use crate::input::messages::grouped;
use crate::random::{Stream, generator, normal};

/// The chance that a feature is non-zero.
const DENSITY: f64 = 0.05;
/// Values are rounded to four decimals before the label is drawn, so a file holds them exactly.
const VALUE_SCALE: f64 = 1e4;

/// How rows are spread over the groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Grouping {
    /// Weights rank^-1.2: a few huge groups and many tiny ones
    #[default]
    #[value(name = "longtail")]
    LongTail,
    /// Equal weights
    Uniform,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct HlrSpec {
    pub rows: usize,
    pub features: usize,
    pub groups: usize,
    pub grouping: Grouping,
    pub seed: u64,
}

/// The parameters behind the data, in the data's own units.
#[derive(Debug)]
pub(crate) struct Truth {
    pub intercept: f64,
    pub coefficients: Vec<f64>,
    pub tau: f64,
    /// tau z for every group, including those that drew no row.
    pub effects: Vec<f64>,
}

impl Truth {
    /// Each parameter under the name that `fit` gives it.
    pub fn named(&self) -> impl Iterator<Item = (String, f64)> {
        let coefficients = (1..).zip(&self.coefficients).map(|(index, &value)| (feature_name(index), value));
        let effects = (1..).zip(&self.effects).map(|(group, &value)| (format!("{GROUP}[{group}]"), value));
        [("intercept".to_owned(), self.intercept)]
            .into_iter()
            .chain(coefficients)
            .chain([("tau".to_owned(), self.tau)])
            .chain(effects)
    }
}

impl HlrSpec {
    /// The paper's size.
    pub fn paper(grouping: Grouping, seed: u64) -> Self {
        Self { rows: 1_000_000, features: 300, groups: 50_000, grouping, seed }
    }

    pub fn truth(&self) -> Result<Truth> {
        self.check()?;
        let mut rng = generator(self.seed, Stream::Synthetic, 0);
        let n_active = (self.features / 16).max(8).min(self.features);
        let mut coefficients = vec![0.0; self.features];
        for coefficient in &mut coefficients[..n_active] {
            *coefficient = normal(&mut rng) / (n_active as f64).sqrt();
        }
        for j in (1..self.features).rev() {
            coefficients.swap(j, rng.random_range(0..=j as u32) as usize);
        }
        let intercept = 0.2 * normal(&mut rng);
        let (mean, sd) = if self.grouping == Grouping::LongTail { (-0.2, 0.35) } else { (-0.5, 0.25) };
        let tau = (mean + sd * normal(&mut rng)).exp();
        let effects = (0..self.groups).map(|_| tau * normal(&mut rng)).collect();
        Ok(Truth { intercept, coefficients, tau, effects })
    }

    fn check(&self) -> Result<()> {
        let sizes = [
            ("rows", self.rows, MAX_ROWS),
            ("features", self.features, MAX_FEATURE_INDEX as usize),
            ("groups", self.groups, MAX_ROWS),
        ];
        for (flag, size, limit) in sizes {
            if size == 0 {
                return Err(Error::Setting(format!("--{flag} must be at least 1")));
            } else if size > limit {
                return Err(Error::TooLarge(format!("--{flag} {size} is above the limit of {}", grouped(limit))));
            }
        }
        crate::memory::require(16 * (self.features as u64 + self.groups as u64), "generating the data")
    }

    /// Writes the rows as LIBSVM.
    pub fn write_rows(&self, truth: &Truth, out: &mut impl Write) -> std::io::Result<()> {
        let mut rows = RowMaker::new(self, truth);
        let mut line = Vec::new();
        for _ in 0..self.rows {
            let (label, group) = rows.next();
            line.clear();
            write!(line, "{} {GROUP}:{}", u8::from(label), group + 1)?;
            for &(j, value) in &rows.entries {
                write!(line, " {j}:{}", zmij::Buffer::new().format_finite(value))?;
            }
            line.push(b'\n');
            out.write_all(&line)?;
        }
        Ok(())
    }

    /// What `prepare` gives for the file that `write_rows` writes, without the file.
    pub fn prepare(&self, split: &Split) -> Result<Prepared> {
        let truth = self.truth()?;
        let entries = (self.rows as f64 * self.features as f64 * DENSITY * 1.01) as usize;
        let mut table = LibsvmRows::new(self.rows, entries, "the synthetic data")?;
        let mut rows = RowMaker::new(self, &truth);
        for _ in 0..self.rows {
            let (label, group) = rows.next();
            table.push(if label { "1" } else { "0" }, &(group + 1).to_string(), &rows.entries)?;
        }
        prepare(table.into_table(), &Selection::default(), split)
    }
}

/// Draws one row after another.
struct RowMaker<'a> {
    truth: &'a Truth,
    groups: WeightedIndex<f64>,
    rng: ChaCha8Rng,
    /// The non-zero features of the latest row, by their index from 1.
    entries: Vec<(u32, f64)>,
}

impl<'a> RowMaker<'a> {
    fn new(spec: &HlrSpec, truth: &'a Truth) -> Self {
        let exponent = if spec.grouping == Grouping::LongTail { -1.2 } else { 0.0 };
        let groups = WeightedIndex::new((1..=spec.groups).map(|rank| (rank as f64).powf(exponent)));
        let groups = groups.expect("there is a group, and the weights are positive");
        Self { truth, groups, rng: generator(spec.seed, Stream::Synthetic, 1), entries: Vec::new() }
    }

    /// The label and the group, from 0.
    fn next(&mut self) -> (bool, usize) {
        let group = self.groups.sample(&mut self.rng);
        let mut logit = self.truth.intercept + self.truth.effects[group];
        self.entries.clear();
        let mut j = 0;
        loop {
            // The run of zeros before a non-zero is geometric: an exponential, scaled and rounded down.
            j += (self.rng.sample::<f64, _>(rand_distr::Exp1) / -(1.0 - DENSITY).ln()) as usize;
            let Some(coefficient) = self.truth.coefficients.get(j) else { break };
            let value = (normal(&mut self.rng) * VALUE_SCALE).round() / VALUE_SCALE;
            if value != 0.0 {
                logit += coefficient * value;
                self.entries.push((j as u32 + 1, value));
            }
            j += 1;
        }
        (self.rng.random::<f64>() * (1.0 + (-logit).exp()) < 1.0, group)
    }
}
