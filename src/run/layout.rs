//! From a model's coordinates to the parameters that results report: names, order and the data's units.

use std::collections::HashMap;

use rayon::prelude::*;
use serde::Serialize;

use super::Problem;
use crate::error::{Error, Result};
use crate::model::{Family, Model, Regression};
use crate::particles::Particles;

/// The posterior of one parameter.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// What the model calls it.
    pub name: String,
    /// Its column in `draws.csv`.
    pub(crate) column: String,
    #[serde(skip)]
    pub(crate) role: Role,
    /// The mean of the draws.
    pub mean: f64,
    /// Their standard deviation; zero for a single draw.
    pub sd: f64,
    /// The 5% quantile.
    pub q05: f64,
    /// The median.
    pub q50: f64,
    /// The 95% quantile.
    pub q95: f64,
}

/// What kind of parameter it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Of a target or a user's model.
    Coordinate,
    Intercept,
    Coefficient,
    Tau,
    /// A group's effect, tau z.
    Effect,
    /// A weight or bias of the network.
    Weight,
}

/// How a parameter follows from its coordinate.
#[derive(Clone, Copy)]
enum Rule {
    Same,
    /// The weight of a feature with this standard deviation.
    Weight(f64),
    /// The bias of this first-layer unit, which takes up the centring of the features.
    Bias(usize),
    Tau,
    Effect,
}

struct Entry {
    name: String,
    column: String,
    role: Role,
    coordinate: usize,
    rule: Rule,
}

/// The reported parameters, in the order of `draws.csv`: one for each coordinate.
pub(crate) struct Layout {
    entries: Vec<Entry>,
    /// Each feature's mean over its standard deviation.
    centres: Vec<f64>,
    /// The units that the features feed: 1, or the network's width.
    units: usize,
}

impl Layout {
    pub fn new(problem: &Problem) -> Self {
        let mut layout = Self { entries: Vec::with_capacity(problem.model.dim()), centres: Vec::new(), units: 1 };
        if let Some(regression) = problem.regression() {
            layout.add_regression(regression, problem);
            return layout;
        }
        for k in 0..problem.model.dim() {
            let name = if let Model::Host(density) = &problem.model { density.name(k) } else { format!("x{}", k + 1) };
            layout.add(name, format!("x.{}", k + 1), Role::Coordinate, k, Rule::Same);
        }
        layout
    }

    fn add(&mut self, name: String, column: String, role: Role, coordinate: usize, rule: Rule) {
        self.entries.push(Entry { name, column, role, coordinate, rule });
    }

    fn add_regression(&mut self, regression: &Regression, problem: &Problem) {
        let (p, n_groups) = (regression.rows.n_features(), regression.rows.n_groups());
        let encoding = problem.encoding.as_deref();
        let names = encoding.map_or_else(|| (1..=p).map(|j| format!("x{j}")).collect(), |e| e.feature_names());
        let sds = encoding.map_or_else(|| vec![1.0; p], |e| e.sds().to_vec());
        let means = encoding.map_or_else(|| vec![0.0; p], |e| e.means().to_vec());
        self.centres = means.iter().zip(&sds).map(|(mean, sd)| mean / sd).collect();

        if let Family::Bnn { hidden } = regression.family {
            self.units = hidden;
            for k in 0..p * hidden {
                let (j, h) = (k / hidden, k % hidden + 1);
                self.add(
                    format!("w1[{},{h}]", names[j]),
                    format!("w1.{}.{h}", j + 1),
                    Role::Weight,
                    k,
                    Rule::Weight(sds[j]),
                );
            }
            for (name, first) in [("b1", p * hidden), ("w2", (p + 1) * hidden)] {
                for h in 0..hidden {
                    let rule = if name == "b1" { Rule::Bias(h) } else { Rule::Same };
                    self.add(format!("{name}[{}]", h + 1), format!("{name}.{}", h + 1), Role::Weight, first + h, rule);
                }
            }
            return self.add("b2".into(), "b2".into(), Role::Weight, (p + 2) * hidden, Rule::Same);
        }

        let grouped = regression.family == Family::Hlr;
        self.add("intercept".into(), "intercept".into(), Role::Intercept, p, Rule::Bias(0));
        for (j, name) in names.into_iter().enumerate() {
            let taken = name == "intercept" || (grouped && name == "tau");
            let name = if taken { format!("{name} (feature)") } else { name };
            self.add(name, format!("beta.{}", j + 1), Role::Coefficient, j, Rule::Weight(sds[j]));
        }
        if grouped {
            self.add("tau".into(), "tau".into(), Role::Tau, p + 1 + n_groups, Rule::Tau);
            let column = encoding.and_then(|e| e.group_column()).unwrap_or("group");
            let labels = encoding.map(|e| e.group_labels());
            for g in 0..n_groups {
                let label = labels.as_ref().map_or_else(|| (g + 1).to_string(), |labels| labels[g].to_string());
                self.add(format!("{column}[{label}]"), format!("u.{}", g + 1), Role::Effect, p + 1 + g, Rule::Effect);
            }
        }
    }

    /// The name of the parameter that follows from `coordinate`.
    pub fn name(&self, coordinate: usize) -> String {
        self.entries.iter().find(|entry| entry.coordinate == coordinate).map_or_else(String::new, |e| e.name.clone())
    }

    /// Where each parameter stands in `header`, if that holds exactly their columns, or their names.
    pub fn positions_in(&self, header: &[String]) -> Option<Vec<usize>> {
        let places: HashMap<&str, usize> = header.iter().map(String::as_str).zip(0..).collect();
        let by = |key: fn(&Entry) -> &str| self.entries.iter().map(|entry| places.get(key(entry)).copied()).collect();
        let order: Option<Vec<usize>> = by(|entry| &entry.column);
        order.or_else(|| by(|entry| &entry.name)).filter(|order| order.len() == header.len())
    }

    /// Whether some feature lies so far from zero that the intercept cancels most of its term.
    pub fn cancels(&self) -> bool {
        self.centres.iter().any(|centre| centre.abs() > 100.0)
    }

    /// `draws` as the reported parameters.
    pub fn view<'a>(&'a self, draws: &'a Particles) -> View<'a> {
        let grouped = self.entries.iter().any(|entry| entry.role == Role::Tau);
        let log_tau = if grouped { draws.coordinate(draws.dim() - 1) } else { &[] };
        let tau = log_tau.iter().map(|log_tau| log_tau.min(Regression::MAX_LOG_TAU).exp()).collect();
        View { layout: self, draws, offsets: self.offsets(draws), tau }
    }

    /// What centring the features takes from each unit's bias.
    fn offsets(&self, draws: &Particles) -> Particles {
        let mut offsets = Particles::zeros(draws.len(), self.units);
        for k in 0..self.centres.len() * self.units {
            for (offset, weight) in offsets.coordinate_mut(k % self.units).iter_mut().zip(draws.coordinate(k)) {
                *offset += weight * self.centres[k / self.units];
            }
        }
        offsets
    }

    /// The inverse of `view`, for starting particles given as rows of `draws.csv`.
    pub fn coordinates(&self, rows: &[Vec<f64>]) -> Result<Particles> {
        let dim = self.entries.len();
        let mut x = Particles::zeros(rows.len(), dim);
        for (i, row) in rows.iter().enumerate() {
            let refuse = |fault: String| Err(Error::Input(format!("--init: particle {} {fault}", i + 1)));
            if row.len() != dim {
                return refuse(format!("has {} values, but the model has {dim} parameters", row.len()));
            }
            // tau comes before the effects.
            let mut tau = 1.0;
            for (entry, &value) in self.entries.iter().zip(row) {
                let coordinate = match entry.rule {
                    Rule::Same | Rule::Bias(_) => value,
                    Rule::Weight(sd) => value * sd,
                    Rule::Effect => value / tau,
                    Rule::Tau => {
                        tau = value;
                        value.ln()
                    }
                };
                if !(coordinate as f32).is_finite() {
                    return refuse(format!("has {value:?} for {}, which is out of range", entry.name));
                }
                x.coordinate_mut(entry.coordinate)[i] = coordinate;
            }
        }
        let offsets = self.offsets(&x);
        for entry in &self.entries {
            if let Rule::Bias(unit) = entry.rule {
                x.coordinate_mut(entry.coordinate).iter_mut().zip(offsets.coordinate(unit)).for_each(|(b, o)| *b += o);
            }
        }
        Ok(x)
    }
}

/// Draws of the reported parameters, worked out as they are read.
pub(crate) struct View<'a> {
    layout: &'a Layout,
    draws: &'a Particles,
    offsets: Particles,
    tau: Vec<f64>,
}

impl View<'_> {
    pub fn get(&self, draw: usize, parameter: usize) -> f64 {
        let entry = &self.layout.entries[parameter];
        let value = self.draws.get(draw, entry.coordinate);
        match entry.rule {
            Rule::Same => value,
            Rule::Weight(sd) => value / sd,
            Rule::Bias(unit) => value - self.offsets.get(draw, unit),
            Rule::Tau => self.tau[draw],
            Rule::Effect => self.tau[draw] * value,
        }
    }

    pub fn summarise(&self) -> Vec<Parameter> {
        let summarise = |values: &mut Vec<f64>, (index, entry): (usize, &Entry)| {
            values.clear();
            values.extend((0..self.draws.len()).map(|draw| self.get(draw, index)));
            let n = values.len() as f64;
            let mean = values.iter().sum::<f64>() / n;
            let sd = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n - 1.0).max(1.0)).sqrt();
            let [q05, q50, q95] = [0.05, 0.5, 0.95].map(|level| quantile(values, level));
            let (name, column) = (entry.name.clone(), entry.column.clone());
            Parameter { name, column, role: entry.role, mean, sd, q05, q50, q95 }
        };
        self.layout.entries.par_iter().enumerate().map_init(Vec::new, summarise).collect()
    }
}

/// Interpolates between order statistics, as R and NumPy do by default. Reorders `values`.
pub(super) fn quantile(values: &mut [f64], level: f64) -> f64 {
    let rank = level * (values.len() - 1) as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let above = rest.iter().copied().reduce(f64::min).unwrap_or(below);
    below + rank.fract() * (above - below)
}
