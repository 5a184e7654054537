//! Each row's information and residual, averaged over a few particles.

use rayon::prelude::*;

use crate::model::{At, Regression, factor};
use crate::particles::{Particles, spaced};

/// Enough that a group's curvature is its typical one, and few enough to cost less than a gradient of 32 particles.
pub(super) const PROBES: usize = 4;
/// Keeps a wild particle's sums within f32.
const MAX_INFORMATION: f64 = 1e15;

pub(super) struct Scoring {
    /// The mean coordinates, with each term's z replaced by its effects.
    pub mean: Vec<f64>,
    outputs: usize,
    /// For each row and output, in the units that are sampled and times the row's weight.
    rows: Vec<(f64, f64)>,
}

impl Scoring {
    pub fn new(model: &Regression, x: &Particles) -> Self {
        let Regression { rows, predictor, response, .. } = model;
        let (p, outputs, probes) = (predictor.n_features, predictor.outputs, spaced(x.len(), PROBES));
        let mut coefficients: Vec<[f64; PROBES]> =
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
        let add = |sums: &mut [f64; PROBES], k: usize, value: f64| {
            sums.iter_mut().zip(coefficients[k]).for_each(|(sum, coefficient)| *sum += value * coefficient);
        };
        let mut biases = vec![[0.0; PROBES]; outputs];
        for k in 0..predictor.n_fixed() {
            add(&mut biases[k % outputs], k, if k < p * outputs { -rows.shift[k / outputs] } else { 1.0 });
        }

        let mut scored = vec![(0.0, 0.0); rows.len() * outputs];
        let scratch = || (biases.clone(), vec![0.0; outputs]);
        scored.par_chunks_mut(outputs).enumerate().with_min_len(256).for_each_init(
            scratch,
            |(sampled, eta), (i, out)| {
                for (output, sums) in sampled.iter_mut().enumerate() {
                    let (mut sum, (columns, values)) = (biases[output], rows.row(i));
                    columns
                        .iter()
                        .zip(values)
                        .for_each(|(&j, &value)| add(&mut sum, j as usize * outputs + output, value));
                    *sums = sum;
                }
                for term in &predictor.terms {
                    let effects =
                        (term.first_effect + term.group(rows, i) as usize * term.width..).zip(term.values(rows, i));
                    effects.for_each(|(k, &value)| add(&mut sampled[term.output], k, value));
                }
                let share = rows.weight(i) * response.scale / PROBES as f64;
                for (probe, own) in own.iter().enumerate() {
                    eta.iter_mut()
                        .zip(sampled.iter())
                        .for_each(|(eta, sampled)| *eta = response.eta(rows, i, sampled[probe]));
                    let at = At { eta, own };
                    for (output, (information, residual)) in out.iter_mut().enumerate() {
                        let (slope, curvature) = response.scoring(rows, i, at, output);
                        *information += (share * response.scale * curvature).min(MAX_INFORMATION);
                        // Unlike `clamp`, this turns NaN into a number.
                        let capped = (share * slope).min(MAX_INFORMATION);
                        *residual += capped.max(-MAX_INFORMATION);
                    }
                }
            },
        );
        Self {
            mean: coefficients.iter().map(|probes| probes.iter().sum::<f64>() / PROBES as f64).collect(),
            outputs,
            rows: scored,
        }
    }

    /// Its information and its residual.
    pub fn of_row(&self, i: usize, output: usize) -> (f64, f64) {
        self.rows[i * self.outputs + output]
    }
}
