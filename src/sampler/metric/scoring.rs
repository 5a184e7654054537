//! Each row's information and residual, averaged over a few particles.

use rayon::prelude::*;

use crate::model::{At, Regression, factor};
use crate::particles::{Particles, spaced};
use crate::vectorised::vectorised;

/// Enough that a group's curvature is its typical one, and few enough to cost less than a gradient of 32 particles.
pub(super) const PROBES: usize = 4;
const ROWS_PER_TASK: usize = 1024;
/// Keeps a wild particle's sums within f32.
const MAX_INFORMATION: f64 = 1e15;

pub(super) struct Scoring {
    /// The mean coordinates, with each term's z replaced by its effects.
    pub mean: Vec<f64>,
    outputs: usize,
    /// For each row and output, in the units that are sampled and times the row's weight.
    rows: Vec<[f32; 2]>,
}

impl Scoring {
    pub fn new(model: &Regression, x: &Particles) -> Self {
        let Regression { rows, predictor, response, .. } = model;
        let (p, outputs, probes) = (predictor.n_features, predictor.outputs, spaced(x.len(), PROBES));
        let mut coefficients: Vec<Probes> =
            (0..x.dim()).map(|k| std::array::from_fn(|i| x.get(probes[i], k))).collect();
        for (term, probe) in predictor.terms.iter().flat_map(|term| (0..PROBES).map(move |probe| (term, probe))) {
            let l = factor(term.width, &Vec::from_iter(term.scales().map(|k| coefficients[k][probe])));
            for group in coefficients[term.effects()].chunks_mut(term.width) {
                (0..term.width)
                    .rev()
                    .for_each(|i| group[i][probe] = (0..=i).map(|j| l[(i, j)] * group[j][probe]).sum());
            }
        }
        let own: Vec<_> = probes
            .iter()
            .map(|&i| response.own_values(&Vec::from_iter(predictor.own().map(|k| x.get(i, k)))))
            .collect();
        let mut biases = vec![[0.0; PROBES]; outputs];
        for k in 0..predictor.n_fixed() {
            add(
                &mut biases[k % outputs],
                coefficients[k],
                if k < p * outputs { -rows.shift[k / outputs] } else { 1.0 },
            );
        }

        let mut scored = vec![[0.0; 2]; rows.len() * outputs];
        scored.par_chunks_mut(ROWS_PER_TASK * outputs).enumerate().for_each(|(task, scored)| {
            let (first, mut sampled) = (task * ROWS_PER_TASK, biases.repeat(scored.len() / outputs));
            vectorised(
                #[inline(always)]
                || {
                    for (i, sampled) in (first..).zip(sampled.chunks_mut(outputs)) {
                        add_row(model, &coefficients, i, sampled);
                    }
                },
            );
            let mut eta = vec![0.0; outputs];
            for (i, (sampled, out)) in (first..).zip(sampled.chunks(outputs).zip(scored.chunks_mut(outputs))) {
                let share = rows.weight(i) * response.scale / PROBES as f64;
                for (output, out) in out.iter_mut().enumerate() {
                    let mut sums = [0.0; 2];
                    for (probe, own) in own.iter().enumerate() {
                        eta.iter_mut().zip(sampled).for_each(|(eta, all)| *eta = response.eta(rows, i, all[probe]));
                        let (slope, curvature) = response.scoring(rows, i, At { eta: &eta, own }, output);
                        sums[0] += (share * response.scale * curvature).min(MAX_INFORMATION);
                        // Unlike `clamp`, this turns NaN into a number.
                        let capped = (share * slope).min(MAX_INFORMATION);
                        sums[1] += capped.max(-MAX_INFORMATION);
                    }
                    *out = sums.map(|sum| sum as f32);
                }
            }
        });
        Self {
            mean: coefficients.iter().map(|probes| probes.iter().sum::<f64>() / PROBES as f64).collect(),
            outputs,
            rows: scored,
        }
    }

    /// Its information and its residual.
    pub fn of_row(&self, i: usize, output: usize) -> (f64, f64) {
        self.rows[i * self.outputs + output].map(f64::from).into()
    }
}

/// One value for each probe.
type Probes = [f64; PROBES];

#[inline(always)]
fn add(sums: &mut Probes, coefficients: Probes, value: f64) {
    for probe in 0..PROBES {
        sums[probe] += value * coefficients[probe];
    }
}

/// Adds the features and the effects of row `i` to each output's predictors.
#[inline(always)]
fn add_row(Regression { rows, predictor, .. }: &Regression, coefficients: &[Probes], i: usize, out: &mut [Probes]) {
    let (columns, values) = rows.row(i);
    for (output, sums) in out.iter_mut().enumerate() {
        let mut sum = *sums;
        for (&j, &value) in columns.iter().zip(values) {
            add(&mut sum, coefficients[j as usize * predictor.outputs + output], value);
        }
        *sums = sum;
    }
    for term in &predictor.terms {
        let effects = &coefficients[term.first_effect + term.group(rows, i) as usize * term.width..];
        for (&effect, &value) in effects.iter().zip(term.values(rows, i)) {
            add(&mut out[term.output], effect, value);
        }
    }
}
