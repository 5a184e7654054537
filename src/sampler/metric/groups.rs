//! Fits the `GroupMetric` of a hierarchical model: a normal approximation of each group's likelihood, by Fisher
//! scoring at a few of the particles.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::coupled::coupled_features;
use super::scoring::{PROBES, Scoring};
use crate::backend::{Dispersion, GroupMetric, TermMetric};
use crate::error::Result;
use crate::model::{Regression, Shard, Task, Term, factor};
use crate::particles::{Draws, Particles, spaced};

/// Far from the posterior a log link's scoring step overshoots by far, so it is held to this.
const MAX_STEP: f64 = 2.0;

/// The likelihood of one group's effects, around the mean coefficients.
#[derive(Serialize, Deserialize)]
pub(crate) struct Group {
    precision: DMatrix<f64>,
    /// The log likelihood's gradient.
    pull: DVector<f64>,
    /// The earlier coefficients that share rows with the group, in order, and a column of precisions for each.
    neighbours: Vec<usize>,
    coupling: DMatrix<f64>,
}

/// `None` for a model without groups.
pub(crate) fn fit(model: &Regression, x: &Particles) -> Option<GroupMetric> {
    let terms = &model.predictor.terms;
    terms.first()?;
    let scoring = Scoring::new(model, x);
    let mut groups: Vec<Vec<Group>> = match &model.shard {
        None => (0..terms.len()).map(|t| of_term(model, &scoring, t, &terms[t])).collect(),
        Some(shard) => of_shards(
            terms,
            shard.ask(&GroupSums, &x.select(&spaced(x.len(), PROBES)).into(), &mut ()).expect("it cannot fail"),
        ),
    };
    for (t, later) in terms.iter().enumerate().rev() {
        let (earlier, own) = groups.split_at_mut(t);
        for (outer, groups) in terms.iter().zip(earlier).filter(|(outer, _)| outer.output == later.output) {
            integrate_out(later, &own[0], outer, groups, &scoring.mean);
        }
    }
    let (coordinate, power) = (model.predictor.own().start, model.response.dispersion());
    let dispersion = if power == 0.0 {
        Dispersion::default()
    } else {
        Dispersion { coordinate, power, centre: scoring.mean[coordinate] }
    };
    let terms = terms.iter().zip(groups).map(|(term, groups)| tables(term, &groups, &scoring.mean)).collect();
    Some(GroupMetric { terms, dispersion })
}

/// Term `t` of the model, which may be a shard's part of the `whole` term.
fn of_term(model: &Regression, scoring: &Scoring, t: usize, whole: &Term) -> Vec<Group> {
    let (Regression { rows, predictor, .. }, term) = (model, &model.predictor.terms[t]);
    let (groups, mut order) = (&rows.terms[term.source], Vec::from_iter(0..rows.len() as u32));
    order.sort_by_key(|&i| groups.groups[i as usize]);
    let mut rest = &order[..];
    let members = Vec::from_iter(groups.sizes().into_iter().map(|size| rest.split_off(..size).unwrap_or_default()));
    let features = coupled_features(model, scoring, term, whole.effects().len(), &members);
    let mut slots = vec![None; predictor.n_features];
    features.iter().enumerate().for_each(|(slot, &j)| slots[j] = Some(slot));
    let fixed = features.iter().copied().chain(predictor.has_intercept.then_some(predictor.n_features));
    let fixed: Vec<usize> = fixed.map(|j| j * predictor.outputs + term.output).collect();
    let earlier = || predictor.terms[..t].iter().filter(|other| other.output == term.output);
    let q = term.width;

    let of_group = |members: &&[u32]| {
        let (mut precision, mut pull) = (DMatrix::zeros(q, q), DVector::zeros(q));
        let (mut neighbours, mut sums, mut totals) = (fixed.clone(), vec![0.0; q * fixed.len()], vec![0.0; q]);
        let mut places = HashMap::with_hasher(FixedState::default());
        for i in members.iter().map(|&i| i as usize) {
            let ((information, residual), z) = (scoring.of_row(i, term.output), term.values(rows, i));
            let add = |sums: &mut [f64], value: f64| sums.iter_mut().zip(z).for_each(|(sum, z)| *sum += value * z);
            add(pull.as_mut_slice(), residual);
            add(&mut totals, information);
            precision.as_mut_slice().chunks_mut(q).zip(z).for_each(|(column, z)| add(column, information * z));
            let (columns, values) = if features.is_empty() { Default::default() } else { rows.row(i) };
            for (&j, value) in columns.iter().zip(values) {
                slots[j as usize].into_iter().for_each(|slot| add(&mut sums[slot * q..], information * value));
            }
            for other in earlier() {
                for (k, value) in
                    (other.first_effect + other.group(rows, i) as usize * other.width..).zip(other.values(rows, i))
                {
                    let slot = *places.entry(k).or_insert_with(|| {
                        neighbours.push(k);
                        sums.resize(q * neighbours.len(), 0.0);
                        neighbours.len() - 1
                    });
                    add(&mut sums[slot * q..], information * value);
                }
            }
        }
        // A feature is its stored value less its shift, and the intercept is 1.
        for (slot, sums) in sums.chunks_mut(q).take(fixed.len()).enumerate() {
            let constant = features.get(slot).map_or(1.0, |&j| -rows.shift[j]);
            sums.iter_mut().zip(&totals).for_each(|(sum, total)| *sum += constant * total);
        }
        let mut order: Vec<usize> = (0..neighbours.len()).collect();
        order.sort_unstable_by_key(|&slot| neighbours[slot]);
        let coupling = DMatrix::from_fn(q, order.len(), |j, at| sums[order[at] * q + j]);
        Group { precision, pull, neighbours: order.iter().map(|&slot| neighbours[slot]).collect(), coupling }
    };
    members.par_iter().map(of_group).collect()
}

/// Each term's groups on one rank, under their numbers and with their neighbours in the whole model.
#[derive(Serialize, Deserialize)]
pub(crate) struct GroupSums;

impl Task for GroupSums {
    const NAME: &str = "group sums";
    type Tool = ();
    type Output = Vec<Vec<(usize, Group)>>;

    fn run(&self, shard: &Shard, x: &Draws, _: &mut ()) -> Result<Self::Output> {
        let (model, view) = (&*shard.regression, shard.view());
        let (scoring, coordinates) = (Scoring::new(model, &x.to_particles()), view.coordinates());
        let renumbered = |t: usize, (number, mut group): (usize, Group)| {
            group.neighbours.iter_mut().for_each(|k| *k = coordinates[*k]);
            (view.whole_group(t, number), group)
        };
        let of_term = |t| {
            of_term(model, &scoring, t, &shard.partition.whole.terms[t])
                .into_iter()
                .enumerate()
                .map(|one| renumbered(t, one))
                .collect()
        };
        Ok((0..model.predictor.terms.len()).map(of_term).collect())
    }
}

fn of_shards(terms: &[Term], parts: Vec<Vec<Vec<(usize, Group)>>>) -> Vec<Vec<Group>> {
    let mut sums = Vec::from_iter(terms.iter().map(|term| Vec::from_iter((0..term.n_groups).map(|_| None))));
    for (t, groups) in parts.into_iter().flat_map(|part| part.into_iter().enumerate()) {
        for (number, group) in groups {
            let sum: &mut Option<Group> = &mut sums[t][number];
            *sum = Some(if let Some(sum) = sum { sum.plus(&group) } else { group });
        }
    }
    sums.into_iter()
        .map(|groups| groups.into_iter().map(|group| group.expect("some rank holds it")).collect())
        .collect()
}

impl Group {
    /// Of the rows of both.
    fn plus(&self, other: &Self) -> Self {
        let mut neighbours = [&self.neighbours[..], &other.neighbours].concat();
        neighbours.sort_unstable();
        neighbours.dedup();
        let mut coupling = DMatrix::zeros(self.pull.len(), neighbours.len());
        for (k, column) in
            [self, other].into_iter().flat_map(|part| part.neighbours.iter().zip(part.coupling.column_iter()))
        {
            coupling.column_mut(neighbours.partition_point(|l| l < k)).axpy(1.0, &column, 1.0);
        }
        Self { precision: &self.precision + &other.precision, pull: &self.pull + &other.pull, neighbours, coupling }
    }
}

/// A group of `outer` comes before the groups that are nested in it, so it needs its likelihood with those integrated
/// out: a Schur complement. Crossed groups are left at their means, which is nearer than any block of that complement.
fn integrate_out(term: &Term, groups: &[Group], outer: &Term, outer_groups: &mut [Group], mean: &[f64]) {
    let mut nested = vec![Vec::new(); outer.n_groups];
    for (h, group) in groups.iter().enumerate() {
        let [first, end] =
            [outer.effects().start, outer.effects().end].map(|k| group.neighbours.partition_point(|&l| l < k));
        if end - first == outer.width {
            nested[(group.neighbours[first] - outer.first_effect) / outer.width].push((h, first));
        }
    }
    let (l, q) = (factor(term.width, &mean[term.scales()]), term.width);
    let identity = DMatrix::identity(q, q);
    outer_groups.par_iter_mut().zip(nested).filter(|(_, nested)| !nested.is_empty()).for_each(
        |(outer_group, nested)| {
            let (mut precision, mut pull) = (outer_group.precision.clone(), outer_group.pull.clone());
            let mut coupling = outer_group.coupling.clone();
            for (h, first) in nested {
                let (group, effects) =
                    (&groups[h], DVector::from_column_slice(&mean[term.first_effect + h * q..][..q]));
                let Some(inner) = (&identity + l.tr_mul(&group.precision) * &l).cholesky() else { return };
                let (covariance, shared) =
                    (&l * inner.solve(&l.transpose()), group.coupling.columns(first, outer.width));
                let through = shared.tr_mul(&covariance) * group.coupling.columns(0, first + outer.width);
                precision -= through.columns(first, outer.width);
                pull -= shared.tr_mul(&(covariance * (&group.pull + &group.precision * &effects) - effects));
                for (column, k) in through.column_iter().zip(&group.neighbours[..first]) {
                    if let Ok(at) = outer_group.neighbours.binary_search(k) {
                        coupling.column_mut(at).axpy(-1.0, &column, 1.0);
                    }
                }
            }
            // Two terms that cross within the group would each take all of its information. Then only one does.
            let slack =
                DMatrix::from_diagonal(&outer_group.precision.diagonal().map(|value| 1e-9 * value + f64::MIN_POSITIVE));
            if (&precision + slack).cholesky().is_some() {
                (outer_group.precision, outer_group.pull, outer_group.coupling) = (precision, pull, coupling);
            }
        },
    );
}

fn tables(term: &Term, groups: &[Group], mean: &[f64]) -> TermMetric {
    let (q, l) = (term.width, factor(term.width, &mean[term.scales()]));
    let prior_precisions: Vec<f64> = l.row_iter().map(|row| row.norm_squared().recip().min(1e30)).collect();
    let (precision, centre, columns, values) = Default::default();
    let mut metric = TermMetric { term: *term, precision, centre, starts: vec![0], columns, values };
    for (group, effects) in groups.iter().zip(mean[term.effects()].chunks(q)) {
        metric.precision.extend(&group.precision);
        for (j, prior) in prior_precisions.iter().enumerate() {
            let reach = MAX_STEP * (group.precision[(j, j)] + prior);
            let pull = group.pull[j].max(prior * effects[j] - reach).min(prior * effects[j] + reach);
            let own: f64 = effects.iter().enumerate().map(|(i, effect)| group.precision[(j, i)] * effect).sum();
            let others: f64 =
                group.neighbours.iter().enumerate().map(|(at, &k)| group.coupling[(j, at)] * mean[k]).sum();
            metric.centre.push(pull + own + others);
            metric.columns.extend(group.neighbours.iter().map(|&k| k as u32));
            metric.values.extend(group.coupling.row(j).iter());
            metric.starts.push(metric.columns.len());
        }
    }
    metric
}
