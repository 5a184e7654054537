//! A predictor with what it learnt from the training rows: a factor's levels, a polynomial's basis.

use std::borrow::Cow;
use std::collections::HashMap;

use super::description::{Input, Read, as_numbers};
use super::expression::Expression;
use super::frame::Frame;
use crate::error::{Error, Result};
use crate::input::levels::{Levels, meaning};
use crate::input::limits::MAX_LEVELS;
use crate::input::messages::{grouped, listed, quoted};
use crate::input::{Column, Want};
use crate::particles::spaced;
use crate::ranks::Ranks;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Variable {
    /// Numbers as the file has them.
    Column(String),
    Number(Expression),
    /// The first level is the baseline.
    Factor {
        column: String,
        levels: Vec<String>,
    },
    /// Orthonormal polynomials, by the recurrence `norms[k+1] q[k+1] = (x - centres[k]) q[k] - norms[k] q[k-1]`.
    Poly {
        name: String,
        of: Expression,
        centres: Vec<f64>,
        norms: Vec<f64>,
    },
}

/// A variable in each row.
pub(super) enum Evaluated<'a> {
    Columns(Vec<Cow<'a, [f64]>>),
    /// The rank of each level by its code, and each row's code.
    Ranks(Vec<u32>, &'a [u32]),
}

impl Variable {
    /// Each row stands for so many `copies`, or for one if that is empty.
    pub(super) fn learn(input: Input, frame: &Frame, copies: &[f64]) -> Result<Self> {
        match input {
            Input::Column(name) if frame.column(&name, Want::Any).text().is_none() => Ok(Self::Column(name)),
            Input::Column(column) => factor(column, None, frame),
            Input::Factor { column, baseline } => factor(column, baseline, frame),
            Input::Number(expression) => Ok(Self::Number(expression.learn(frame, copies)?)),
            Input::Poly { name, of, degree } => {
                let of = of.learn(frame, copies)?;
                let Some((centres, norms)) = recurrence(&of.values(frame)?, copies, degree, frame.ranks()) else {
                    let file = frame.file();
                    return Err(Error::Input(format!(
                        "{file}: {name} needs more than {degree} clearly different values"
                    )));
                };
                Ok(Self::Poly { name, of, centres, norms })
            }
        }
    }

    pub(super) fn name(&self) -> &str {
        match self {
            Self::Column(name) | Self::Factor { column: name, .. } | Self::Poly { name, .. } => name,
            Self::Number(expression) => &expression.text,
        }
    }

    /// Its number of columns, where a factor keeps `all_levels` or drops its baseline.
    pub(super) fn width(&self, all_levels: bool) -> usize {
        match self {
            Self::Column(_) | Self::Number(_) => 1,
            Self::Factor { levels, .. } => levels.len() - usize::from(!all_levels),
            Self::Poly { centres, .. } => centres.len(),
        }
    }

    pub(super) fn column_name(&self, k: usize, all_levels: bool) -> String {
        match self {
            Self::Column(_) | Self::Number(_) => self.name().to_owned(),
            Self::Factor { column, levels } => format!("{column}={}", levels[k + usize::from(!all_levels)]),
            Self::Poly { name, centres, .. } if centres.len() == 1 => name.clone(),
            Self::Poly { name, .. } => format!("{name}{}", k + 1),
        }
    }

    pub(super) fn reads(&self) -> impl Iterator<Item = Read<'_>> {
        let (column, expression) = match self {
            Self::Column(name) => (Some((name.as_str(), Want::Numbers)), None),
            Self::Factor { column, .. } => (Some((column.as_str(), Want::Text)), None),
            Self::Number(of) | Self::Poly { of, .. } => (None, Some(of)),
        };
        column.into_iter().chain(as_numbers(expression))
    }

    /// The rows must be complete, and hold no level that training lacks.
    pub(super) fn evaluate<'a>(&self, frame: &'a Frame) -> Result<Evaluated<'a>> {
        Ok(match self {
            Self::Column(name) => Evaluated::Columns(vec![frame.numbers(name)]),
            Self::Number(expression) => Evaluated::Columns(vec![expression.values(frame)?.into()]),
            Self::Factor { column, levels } => {
                let text = frame.text(column);
                let ranks = ranks(levels, &text.levels).into_iter().map(Option::unwrap_or_default);
                Evaluated::Ranks(ranks.collect(), &text.codes)
            }
            Self::Poly { of, centres, norms, .. } => {
                let x = of.values(frame)?;
                let mut basis = vec![vec![0.0; x.len()], vec![1.0 / norms[0]; x.len()]];
                for (k, &centre) in centres.iter().enumerate() {
                    let next = next_polynomial(&x, &basis[k], &basis[k + 1], centre, norms[k]);
                    basis.push(next.map(|value| value / norms[k + 1]).collect());
                }
                Evaluated::Columns(basis.into_iter().skip(2).map(Cow::Owned).collect())
            }
        })
    }
}

fn factor(column: String, baseline: Option<String>, frame: &Frame) -> Result<Variable> {
    let place = format!("{}, column {}", frame.file(), quoted(&column));
    let text =
        frame.find(&column, Want::Text).and_then(Column::text).filter(|text| text.levels.all.len() <= MAX_LEVELS);
    let Some(text) = text else {
        return Err(Error::TooLarge(format!("{place}: more levels than the limit of {}", grouped(MAX_LEVELS))));
    };
    let codes = text.levels.in_order(&frame.present(text));
    let mut levels: Vec<String> = codes.into_iter().map(|code| text.levels.text(code).to_owned()).collect();
    if let Some(baseline) = baseline {
        let Some(rank) = Matcher::new(&levels).rank(&baseline) else {
            let (baseline, levels) = (quoted(&baseline), listed(levels.iter().map(|level| quoted(level))));
            return Err(Error::Input(format!("{place}: the baseline {baseline} is not among its levels, {levels}")));
        };
        levels[..=rank as usize].rotate_right(1);
    }
    Ok(Variable::Factor { column, levels })
}

/// Finds a level among the known ones: as it is, or else in another spelling if that leaves no doubt.
pub(super) struct Matcher<'a> {
    exact: HashMap<&'a str, u32>,
    loose: HashMap<String, Option<u32>>,
}

impl<'a> Matcher<'a> {
    pub fn new(known: &'a [String]) -> Self {
        let mut loose = HashMap::new();
        for (rank, level) in (0..).zip(known) {
            loose.entry(meaning(level)).and_modify(|rank| *rank = None).or_insert(Some(rank));
        }
        Self { exact: known.iter().map(String::as_str).zip(0..).collect(), loose }
    }

    pub fn rank(&self, text: &str) -> Option<u32> {
        self.exact.get(text).copied().or_else(|| *self.loose.get(&meaning(text))?)
    }
}

/// The rank among `known` of each of a file's levels, by code.
pub(super) fn ranks(known: &[String], levels: &Levels) -> Vec<Option<u32>> {
    let matcher = Matcher::new(known);
    levels.texts().map(|text| matcher.rank(text)).collect()
}

/// The centres and norms of R's `poly`, by Stieltjes's procedure (Gautschi 1982).
fn recurrence(x: &[f64], copies: &[f64], degree: usize, ranks: &Ranks) -> Option<(Vec<f64>, Vec<f64>)> {
    let mut distinct = x.to_vec();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    if ranks.are_several() {
        // Evenly spaced values of each rank, which are all of them where they are few.
        let some = spaced(distinct.len(), distinct.len().min(2 * degree + 1)).into_iter().map(|k| distinct[k]);
        distinct = ranks.concat(some.collect());
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
    }
    if distinct.len() <= degree {
        return None;
    }
    let sum =
        |term: &dyn Fn(usize) -> f64| ranks.sum((0..x.len()).map(|i| copies.get(i).unwrap_or(&1.0) * term(i)).sum());
    let (mut centres, mut norms) = (Vec::new(), vec![sum(&|_| 1.0).sqrt()]);
    let (mut previous, mut current) = (vec![0.0; x.len()], vec![1.0 / norms[0]; x.len()]);
    // Sums are taken about the middle, so that values near 1e9 keep their digits.
    let middle = distinct[distinct.len() / 2];
    for k in 0..degree {
        centres.push(middle + sum(&|i| (x[i] - middle) * current[i].powi(2)));
        let next: Vec<f64> = next_polynomial(x, &previous, &current, centres[k], norms[k]).collect();
        norms.push(sum(&|i| next[i].powi(2)).sqrt());
        previous = std::mem::replace(&mut current, next.into_iter().map(|value| value / norms[k + 1]).collect());
    }
    norms.iter().all(|norm| norm.is_normal()).then_some((centres, norms))
}

fn next_polynomial(x: &[f64], previous: &[f64], current: &[f64], centre: f64, norm: f64) -> impl Iterator<Item = f64> {
    (0..x.len()).map(move |i| (x[i] - centre) * current[i] - norm * previous[i])
}
