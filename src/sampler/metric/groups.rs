//! Fits the `GroupMetric` of a hierarchical model: a normal approximation of each group's likelihood.

use rayon::prelude::*;

use crate::backend::GroupMetric;
use crate::formula::Rows;
use crate::model::{MAX_LOG_SCALE, Regression};
use crate::particles::Particles;

/// Slopes and curvatures are averaged over this many particles.
const PROBES: usize = 8;
/// A feature is coupled once the group effects could absorb this share of what the data say about it.
const COUPLED_SHARE: f64 = 0.1;
const MAX_SLOPES: usize = 1 << 21;

fn tau(x: &Particles, i: usize) -> f64 {
    x.get(i, x.dim() - 1).min(MAX_LOG_SCALE).exp()
}

/// `None` for a model without groups.
pub(crate) fn fit(model: &Regression, x: &Particles) -> Option<GroupMetric> {
    model.predictor.n_groups?;
    let (rows, p) = (&model.rows, model.rows.n_features());
    let probes: [usize; PROBES] = std::array::from_fn(|k| k * x.len() / PROBES);
    let at = |k: usize| probes.map(|i| x.get(i, k));
    let mean = |values: [f64; PROBES]| values.iter().sum::<f64>() / PROBES as f64;
    let (taus, beta) = (probes.map(|i| tau(x, i)), (0..p).map(at).collect::<Vec<_>>());
    let effect = |g: usize| -> [f64; PROBES] { std::array::from_fn(|k| taus[k] * x.get(probes[k], p + 1 + g)) };
    let bias: [f64; PROBES] =
        std::array::from_fn(|k| at(p)[k] - beta.iter().zip(&rows.shift).map(|(b, shift)| b[k] * shift).sum::<f64>());

    // Each row's curvature and residual.
    let of_row = |i: usize| {
        let (mut logits, (columns, values)) = (effect(rows.groups()[i] as usize), rows.row(i));
        for (&j, value) in columns.iter().zip(values) {
            logits.iter_mut().zip(beta[j as usize]).for_each(|(logit, beta)| *logit += beta * value);
        }
        let chances: [f64; PROBES] = std::array::from_fn(|k| 1.0 / (1.0 + (-logits[k] - bias[k]).exp()));
        (mean(chances.map(|chance| chance * (1.0 - chance))).max(1e-6), rows.response[i] - mean(chances))
    };
    let (weights, residuals): (Vec<f64>, Vec<f64>) = (0..rows.len()).into_par_iter().map(of_row).unzip();
    let (mut precision, mut pull) = (vec![0.0; rows.n_groups()], vec![0.0; rows.n_groups()]);
    for ((&g, weight), residual) in rows.groups().iter().zip(&weights).zip(residuals) {
        precision[g as usize] += weight;
        pull[g as usize] += residual;
    }

    let mut columns = coupled_features(rows, &weights, &precision, mean(taus));
    let mut slot = vec![None; p];
    columns.iter().enumerate().for_each(|(c, &j)| slot[j as usize] = Some(c));
    // A group's slope in a coefficient is its weighted mean of that feature; in the intercept it is 1.
    let unfilled: Vec<f64> = columns.iter().map(|&j| -rows.shift[j as usize]).chain([1.0]).collect();
    let mut slopes = unfilled.repeat(rows.n_groups());
    if !columns.is_empty() {
        for (i, (&g, weight)) in rows.groups().iter().zip(&weights).enumerate() {
            for (&j, value) in rows.row(i).0.iter().zip(rows.row(i).1) {
                if let Some(c) = slot[j as usize] {
                    slopes[g as usize * unfilled.len() + c] += value * weight / precision[g as usize];
                }
            }
        }
    }
    columns.push(p as u32);

    let coupled: Vec<f64> = columns.iter().map(|&c| mean(at(c as usize))).collect();
    let centre = |(g, slopes): (usize, &[f64])| {
        let newton_step = if precision[g] > 0.0 { pull[g] / precision[g] } else { 0.0 };
        mean(effect(g)) + newton_step + slopes.iter().zip(&coupled).map(|(slope, value)| slope * value).sum::<f64>()
    };
    let centre = slopes.chunks(columns.len()).enumerate().map(centre).collect();
    Some(GroupMetric { precision, centre, columns, slopes })
}

/// The features that vary mostly between groups, so that group effects can stand in for them.
fn coupled_features(rows: &Rows, weights: &[f64], precision: &[f64], tau: f64) -> Vec<u32> {
    // absorbed_j = sum_g shrinkage_g P_g (mean_gj - shift_j)², expanded so that only non-zeros are met.
    let (mut absorbed, mut sums) = (vec![0.0; rows.n_features()], vec![0.0; rows.n_features()]);
    let (mut first, mut total_weight) = (0, 0.0);
    for group in rows.groups().chunk_by(|a, b| a == b) {
        let (span, precision) = (first..first + group.len(), precision[group[0] as usize]);
        let weight = precision * (1.0 - 1.0 / (1.0 + tau * tau * precision));
        for i in span.clone() {
            rows.row(i).0.iter().zip(rows.row(i).1).for_each(|(&j, value)| sums[j as usize] += weights[i] * value);
        }
        for j in span.flat_map(|i| rows.row(i).0).map(|&j| j as usize) {
            let mean = std::mem::take(&mut sums[j]) / precision;
            absorbed[j] += weight * mean * (mean - 2.0 * rows.shift[j]);
        }
        (first, total_weight) = (first + group.len(), total_weight + weight);
    }
    // Standardised features have unit variance, so each one's information is about the total precision.
    let information: f64 = precision.iter().sum();
    let share = |j: u32| (absorbed[j as usize] + total_weight * rows.shift[j as usize].powi(2)) / information;
    let mut columns: Vec<u32> = (0..rows.n_features() as u32).filter(|&j| share(j) > COUPLED_SHARE).collect();
    columns.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
    columns.truncate(MAX_SLOPES / rows.n_groups());
    columns
}

/// Replaces each z_g by its unit variable w_g.
pub(super) fn to_unit_variables(groups: &GroupMetric, x: &mut Particles) {
    let first = x.dim() - 1 - groups.precision.len();
    let taus: Vec<f64> = (0..x.len()).map(|i| tau(x, i)).collect();
    let coupled: Vec<Vec<f64>> = groups.columns.iter().map(|&c| x.coordinate(c as usize).to_vec()).collect();
    for (g, slopes) in groups.slopes.chunks(coupled.len()).enumerate() {
        for (i, (z, tau)) in x.coordinate_mut(first + g).iter_mut().zip(&taus).enumerate() {
            let mean =
                groups.centre[g] - slopes.iter().zip(&coupled).map(|(slope, values)| slope * values[i]).sum::<f64>();
            let lambda = 1.0 + tau * tau * groups.precision[g];
            *z = (*z - tau * groups.precision[g] * mean / lambda) * lambda.sqrt();
        }
    }
}
