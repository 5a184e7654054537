//! Log posteriors and scores of the regressions, one dense row at a time.

use nalgebra::{DMatrix, DVector};

use super::{Point, dot};
use crate::model::{At, Regression, factor, factor_gradient};

pub(super) fn evaluate(model: &Regression, theta: &[f64]) -> (f64, Point) {
    let (mut log_density, mut score) = log_prior(model, theta);
    let Regression { rows, predictor, response, .. } = model;
    let units = predictor.units();
    let factors: Vec<_> = predictor.terms.iter().map(|term| factor(term.width, &theta[term.scales()])).collect();
    let mut in_factors: Vec<DMatrix<f64>> = factors.iter().map(|factor| factor * 0.0).collect();
    let own = response.own_values(&theta[predictor.own()]);
    let (mut in_eta, mut in_own, mut all_in_own) = (vec![0.0; predictor.outputs], own.clone(), vec![0.0; own.len()]);
    let (w2, b2) = (predictor.n_fixed(), theta.len() - 1);

    for i in 0..rows.len() {
        let mut x: Point =
            rows.shift.iter().map(|shift| -shift).chain(predictor.has_intercept.then_some(1.0)).collect();
        rows.row(i).0.iter().zip(rows.row(i).1).for_each(|(&j, value)| x[j as usize] += value);
        let mut layer: Point =
            (0..units).map(|h| x.iter().enumerate().map(|(j, x)| x * theta[j * units + h]).sum()).collect();
        let first = |t: usize| {
            predictor.terms[t].first_effect + predictor.terms[t].group(rows, i) as usize * predictor.terms[t].width
        };
        let unit_variables = |t: usize| DVector::from_column_slice(&theta[first(t)..][..predictor.terms[t].width]);
        for (t, term) in predictor.terms.iter().enumerate() {
            layer[term.output] += dot(term.values(rows, i), (&factors[t] * unit_variables(t)).as_slice());
        }
        let activations: Point = layer.iter().map(|input| input.tanh()).collect();
        let sampled =
            if predictor.hidden.is_some() { vec![theta[b2] + dot(&activations, &theta[w2..b2])] } else { layer };

        let eta: Point = sampled.iter().map(|&sampled| response.eta(rows, i, sampled)).collect();
        log_density +=
            rows.weight(i) * response.evaluate(rows, i, At { eta: &eta, own: &own }, &mut in_eta, &mut in_own);
        all_in_own.iter_mut().zip(&in_own).for_each(|(total, slope)| *total += rows.weight(i) * slope);

        let mut in_layer: Point = in_eta.iter().map(|slope| rows.weight(i) * response.scale * slope).collect();
        if predictor.hidden.is_some() {
            let residual = in_layer[0];
            score[b2] += residual;
            activations.iter().enumerate().for_each(|(h, a)| score[w2 + h] += residual * a);
            in_layer = activations.iter().enumerate().map(|(h, a)| residual * theta[w2 + h] * (1.0 - a * a)).collect();
        }
        (0..x.len() * units).for_each(|k| score[k] += in_layer[k % units] * x[k / units]);
        for (t, term) in predictor.terms.iter().enumerate() {
            let in_effects = DVector::from_column_slice(term.values(rows, i)) * in_layer[term.output];
            factors[t].tr_mul(&in_effects).iter().enumerate().for_each(|(j, slope)| score[first(t) + j] += slope);
            in_factors[t] += in_effects * unit_variables(t).transpose();
        }
    }

    for (term, in_factor) in predictor.terms.iter().zip(&in_factors) {
        factor_gradient(&theta[term.scales()], in_factor, &mut score[term.scales()]);
    }
    response.own_gradient(&own, &mut all_in_own);
    predictor.own().zip(all_in_own).for_each(|(k, slope)| score[k] += slope);
    (log_density, score)
}

fn log_prior(model: &Regression, theta: &[f64]) -> (f64, Point) {
    let (mut log_density, mut score) = (0.0, Point::new());
    for (value, (mean, precision)) in theta.iter().zip(model.parameters.normal_priors()) {
        log_density -= precision * (value - mean).powi(2) / 2.0;
        score.push(-precision * (value - mean));
    }
    for (k, prior) in model.parameters.other_priors() {
        log_density += prior.evaluate(k, |l| theta[l], |l, slope| score[l] += slope);
    }
    (log_density, score)
}
