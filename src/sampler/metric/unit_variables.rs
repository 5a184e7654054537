//! The inverse of a `GroupMetric`'s map.

use rayon::prelude::*;

use crate::backend::GroupMetric;
use crate::model::{MAX_WIDTH, factor};
use crate::particles::Particles;

/// Replaces each z by its unit variable w = R^T z - R^-1 s L^T b.
pub(super) fn to_unit_variables(groups: &GroupMetric, x: &mut Particles) {
    // No term follows the last one's effects.
    let (n, last) = (x.len(), groups.terms.last().map_or(0, |last| last.term.first_effect));
    let mut coefficients = x.values()[..last * n].to_vec();
    let dispersions: Vec<f64> =
        x.coordinate(groups.dispersion.coordinate).iter().map(|&x| groups.dispersion.at(x)).collect();
    for metric in &groups.terms {
        let (term, q) = (&metric.term, metric.term.width);
        let factors: Vec<_> = (0..n).map(|i| factor(q, &Vec::from_iter(term.scales().map(|k| x.get(i, k))))).collect();
        let scales = Vec::from_iter(factors.iter().map(|l| l[0]));
        let span = term.first_effect * n..term.effects().end * n;
        let (earlier, later) = coefficients.split_at_mut(span.start);
        let of_group = |g: usize, values: &mut [f64], effects: &mut [f64]| {
            // `effects` holds b until it gets u.
            for (j, b) in effects.chunks_mut(n).enumerate() {
                b.fill(metric.centre[g * q + j]);
                for (k, value) in metric.coupling(g * q + j) {
                    b.iter_mut().zip(&earlier[k * n..]).for_each(|(b, c)| *b -= value * c);
                }
            }
            if q == 1 {
                // The same without the loops, for the largest models.
                let precision = metric.precision[g].max(0.0);
                for (((z, effect), l), s) in values.iter_mut().zip(effects).zip(&scales).zip(&dispersions) {
                    let r = (1.0 + s * l * l * precision).sqrt();
                    (*z, *effect) = (r * *z - s * l * *effect / r, l * *z);
                }
                return;
            }
            let (precision, mut r) = (&metric.precision[g * q * q..], [[0.0; MAX_WIDTH]; MAX_WIDTH]);
            for (i, (l, s)) in factors.iter().zip(&dispersions).enumerate() {
                let (mut z, mut solved) = ([0.0; MAX_WIDTH], [0.0; MAX_WIDTH]);
                for a in 0..q {
                    for b in 0..=a {
                        let row = |k: usize| l[(k, a)] * (b..q).map(|m| precision[k * q + m] * l[(m, b)]).sum::<f64>();
                        let rest = s * (a..q).map(row).sum::<f64>() - (0..b).map(|k| r[a][k] * r[b][k]).sum::<f64>();
                        r[a][b] = if a == b { (1.0 + rest.max(0.0)).sqrt() } else { rest / r[b][b] };
                    }
                    let h = s * (a..q).map(|k| l[(k, a)] * effects[k * n + i]).sum::<f64>();
                    (z[a], solved[a]) =
                        (values[a * n + i], (h - (0..a).map(|k| r[a][k] * solved[k]).sum::<f64>()) / r[a][a]);
                }
                for a in 0..q {
                    values[a * n + i] = (a..q).map(|k| r[k][a] * z[k]).sum::<f64>() - solved[a];
                    effects[a * n + i] = (0..=a).map(|k| l[(a, k)] * z[k]).sum();
                }
            }
        };
        let groups = x.values_mut()[span].par_chunks_mut(q * n).enumerate().with_min_len(64);
        if later.is_empty() {
            groups.for_each_init(|| vec![0.0; q * n], |effects, (g, values)| of_group(g, values, effects));
        } else {
            groups.zip(later.par_chunks_mut(q * n)).for_each(|((g, values), effects)| of_group(g, values, effects));
        }
    }
}
