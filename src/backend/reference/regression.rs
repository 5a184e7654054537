//! Log posteriors and scores of the regression models, one dense row at a time.

use super::{Point, dot};
use crate::model::{MAX_LOG_SCALE, Regression};

pub(super) fn evaluate(model: &Regression, theta: &[f64]) -> (f64, Point) {
    let mut log_density = 0.0;
    let mut score = Point::new();
    for (value, (mean, sd)) in theta.iter().zip(model.prior()) {
        log_density -= ((value - mean) / sd).powi(2) / 2.0;
        score.push(-(value - mean) / (sd * sd));
    }
    let rows = &model.rows;
    for i in 0..rows.len() {
        let mut x: Point = rows.shift.iter().map(|shift| -shift).collect();
        let (columns, values) = rows.row(i);
        for (&j, value) in columns.iter().zip(values) {
            x[j as usize] += value;
        }
        log_density += match model.predictor.hidden {
            None => linear(theta, &x, rows.groups().get(i).map(|&g| g as usize), rows.response[i] > 0.0, &mut score),
            Some(hidden) => network(theta, &x, hidden, rows.response[i] > 0.0, &mut score),
        };
    }
    (log_density, score)
}

/// log P(label | logit), and its derivative in the logit.
fn bernoulli(logit: f64, label: bool) -> (f64, f64) {
    let sign = if label { 1.0 } else { -1.0 };
    let margin = sign * logit;
    (margin.min(0.0) - (-margin.abs()).exp().ln_1p(), sign / (1.0 + margin.exp()))
}

/// Returns one row's log likelihood, and adds its gradient to `score`.
fn linear(theta: &[f64], x: &[f64], group: Option<usize>, label: bool, score: &mut [f64]) -> f64 {
    let (p, last) = (x.len(), theta.len() - 1);
    let tau = theta[last].min(MAX_LOG_SCALE).exp();
    let effect = group.map_or(0.0, |g| tau * theta[p + 1 + g]);
    let (log_likelihood, residual) = bernoulli(dot(x, &theta[..p]) + theta[p] + effect, label);
    for j in 0..p {
        score[j] += residual * x[j];
    }
    score[p] += residual;
    if let Some(g) = group {
        score[p + 1 + g] += residual * tau;
        score[last] += residual * effect;
    }
    log_likelihood
}

/// As `linear`, for the network.
fn network(theta: &[f64], x: &[f64], hidden: usize, label: bool, score: &mut [f64]) -> f64 {
    let p = x.len();
    let (b1, w2, b2) = (p * hidden, (p + 1) * hidden, (p + 2) * hidden);
    let input = |h: usize| theta[b1 + h] + (0..p).map(|j| x[j] * theta[j * hidden + h]).sum::<f64>();
    let activation: Point = (0..hidden).map(|h| input(h).tanh()).collect();
    let (log_likelihood, residual) = bernoulli(theta[b2] + dot(&activation, &theta[w2..b2]), label);
    score[b2] += residual;
    for (h, a) in activation.iter().enumerate() {
        score[w2 + h] += residual * a;
        let back = residual * theta[w2 + h] * (1.0 - a * a);
        score[b1 + h] += back;
        for j in 0..p {
            score[j * hidden + h] += back * x[j];
        }
    }
    log_likelihood
}
