//! Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017; Vehtari,
//! Simpson, Gelman, Yao and Gabry 2024), one row at a time. The figures equal ArviZ's.

use rayon::prelude::*;

use super::ess::{Centred, split};
use super::statistics::mean_and_sd;

/// A shorter tail cannot be fitted.
const MIN_TAIL: usize = 5;

/// What the draws say of one row.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LeftOut {
    /// The row's log predictive density, had it been left out of the fit.
    pub elpd: f64,
    /// Its log predictive density as fitted, less `elpd`.
    pub p_loo: f64,
    /// The shape of the importance ratios' tail; infinite where the draws are too few to tell.
    pub pareto_k: f64,
}

/// Above this Pareto k, an estimate from `draws` draws is unreliable.
pub(crate) fn pareto_k_limit(draws: usize) -> f64 {
    (1.0 - (draws as f64).log10().recip()).clamp(0.0, 0.7)
}

/// The mean over `count` parameters of their effective sample size over their number of draws, which `read` writes
/// chain by chain.
pub(crate) fn relative_efficiency(
    count: usize,
    (len, chains): (usize, usize),
    read: &(dyn Fn(usize, &mut [f64]) + Sync),
) -> f64 {
    if chains == 1 || len < 4 * chains {
        return 1.0;
    }
    let ess = |draws: &mut Vec<f64>, index: usize| {
        read(index, draws);
        Centred::new(&mut split(draws, chains), 2 * chains).ess()
    };
    let each: Vec<f64> = (0..count).into_par_iter().map_init(|| vec![0.0; len], ess).collect();
    mean_and_sd(&each).0 / len as f64
}

/// The sum of so many `copies` of each value, and its standard error.
pub(crate) fn total_and_error(values: &[f64], copies: &[f64]) -> (f64, f64) {
    let sum =
        |term: &dyn Fn(f64) -> f64| values.iter().zip(copies).map(|(&value, copies)| copies * term(value)).sum::<f64>();
    let total = sum(&|value| value);
    let mean = total / sum(&|_| 1.0);
    (total, sum(&|value| (value - mean).powi(2)).sqrt())
}

/// `logs` is the row's log likelihood under each draw, and `efficiency` the draws' `relative_efficiency`.
pub(crate) fn leave_out(mut logs: Vec<f64>, efficiency: f64) -> LeftOut {
    let n = logs.len() as f64;
    if !logs.iter().all(|log| log.is_finite()) {
        return LeftOut { elpd: f64::NEG_INFINITY, p_loo: f64::INFINITY, pareto_k: f64::INFINITY };
    }
    let (least, most) = logs.iter().fold((f64::MAX, f64::MIN), |(a, b), &log| (a.min(log), b.max(log)));
    if least == most {
        return LeftOut { elpd: least, p_loo: 0.0, pareto_k: if logs.len() > 1 { 0.0 } else { f64::INFINITY } };
    }
    // The ratios are 1 / likelihood, scaled so that the largest is 1. The tail is the least likely draws.
    let longest = (n / 5.0).min(3.0 * (n / efficiency).sqrt()).ceil() as usize;
    let (candidates, &mut edge, _) = logs.select_nth_unstable_by(longest, f64::total_cmp);
    let edge = edge.min(least - f64::MIN_POSITIVE.ln());
    candidates.sort_unstable_by(f64::total_cmp);
    let length = candidates.partition_point(|&log| log < edge);
    let mut ratios: Vec<f64> = logs.iter().map(|log| (least - log).exp()).collect();
    // Unless a ratio underflows, its reciprocal saves a second exponential.
    let fitted = match most - least < 600.0 {
        true => least + (ratios.iter().map(|ratio| ratio.recip()).sum::<f64>() / n).ln(),
        false => most + (logs.iter().map(|log| (log - most).exp()).sum::<f64>() / n).ln(),
    };

    let (tail, body) = ratios.split_at_mut(length);
    let raw = tail.to_vec();
    let pareto_k = smooth(tail, (least - edge).exp());
    // Outside the tail, a ratio times its likelihood is the same for every draw.
    let weighted = body.len() as f64 + tail.iter().zip(raw).map(|(smoothed, raw)| smoothed / raw).sum::<f64>();
    let elpd = least + weighted.ln() - ratios.iter().sum::<f64>().ln();
    LeftOut { elpd, p_loo: fitted - elpd, pareto_k }
}

/// Replaces falling ratios above `edge` by the quantiles of a distribution fitted to them, and returns its shape.
fn smooth(tail: &mut [f64], edge: f64) -> f64 {
    let excesses: Vec<f64> = tail.iter().rev().map(|ratio| ratio - edge).collect();
    let Some((k, sigma)) = generalised_pareto(&excesses) else { return f64::INFINITY };
    for (rank, ratio) in tail.iter_mut().enumerate() {
        let log_survival = ((rank as f64 + 0.5) / excesses.len() as f64).ln();
        let quantile = if k.abs() < f64::EPSILON { -log_survival } else { (-k * log_survival).exp_m1() / k };
        *ratio = (edge + sigma * quantile).min(1.0);
    }
    k
}

/// The shape and scale that Zhang and Stephens (2009) estimate from rising values. The shape is drawn towards 0.5
/// as by ten more values (Vehtari et al. 2024).
fn generalised_pareto(x: &[f64]) -> Option<(f64, f64)> {
    if x.len() < MIN_TAIL {
        return None;
    }
    let (n, nodes) = (x.len() as f64, 30 + x.len().isqrt());
    let (quartile, largest) = (x[(n / 4.0 + 0.5) as usize - 1], x[x.len() - 1]);
    let node = |j: usize| {
        let theta = (1.0 - (nodes as f64 / (j as f64 + 0.5)).sqrt()) / (3.0 * quartile) + largest.recip();
        let k = shape(x, theta);
        (theta, n * ((-theta / k).ln() - k - 1.0))
    };
    let profile: Vec<(f64, f64)> = (0..nodes).map(node).filter(|(_, log)| log.is_finite()).collect();
    let top = profile.iter().map(|node| node.1).reduce(f64::max)?;
    let weighted = profile.iter().map(|(theta, log)| (theta, (log - top).exp()));
    let (sum, total) =
        weighted.fold((0.0, 0.0), |(sum, total), (theta, weight)| (sum + theta * weight, total + weight));
    let theta = sum / total;
    let k = shape(x, theta);
    (-k / theta > 0.0 && k.is_finite()).then(|| ((n * k + 5.0) / (n + 10.0), -k / theta))
}

/// The mean of ln(1 - theta x). Logarithms would be most of the whole cost, so one serves many factors.
fn shape(x: &[f64], theta: f64) -> f64 {
    let log_product = |x: &[f64]| match x.iter().map(|x| 1.0 - theta * x).product::<f64>() {
        product if product.is_normal() => product.ln(),
        _ => x.iter().map(|x| (-theta * x).ln_1p()).sum(),
    };
    x.chunks(16).map(log_product).sum::<f64>() / x.len() as f64
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Deserialize)]
    struct Case {
        name: String,
        /// Of one parameter, chain by chain.
        chains: Vec<Vec<f64>>,
        /// Row by row.
        log_likelihood: Vec<Vec<f64>>,
        elpd: Vec<f64>,
        /// `None` for infinity.
        pareto_k: Vec<Option<f64>>,
        p_loo: f64,
        se: f64,
    }

    /// `scripts/oracle_psis.py` wrote the cases.
    #[test]
    fn each_figure_equals_arviz() {
        let cases: Vec<Case> = serde_json::from_str(include_str!("../../tests/oracle/psis.json")).unwrap();
        assert!(cases.len() >= 5);
        let near = |got: f64, expected: f64| got == expected || (got - expected).abs() < 1e-8;
        for Case { name, chains, log_likelihood, elpd, pareto_k, p_loo, se } in cases {
            let draws = chains.concat();
            let efficiency = relative_efficiency(1, (draws.len(), chains.len()), &|_, out| out.copy_from_slice(&draws));
            let rows: Vec<LeftOut> = log_likelihood.into_iter().map(|logs| leave_out(logs, efficiency)).collect();
            for ((row, &elpd), k) in rows.iter().zip(&elpd).zip(pareto_k) {
                let k = k.unwrap_or(f64::INFINITY);
                assert!(near(row.elpd, elpd) && near(row.pareto_k, k), "{name}: {row:?} against {elpd} and {k}");
            }
            assert!(near(rows.iter().map(|row| row.p_loo).sum(), p_loo), "{name}");
            assert!(near(total_and_error(&elpd, &vec![1.0; elpd.len()]).1, se), "{name}");
        }
    }

    #[test]
    fn a_row_that_no_parameter_moves_is_exact_and_an_impossible_one_is_flagged() {
        assert_eq!(leave_out(vec![-0.7; 100], 1.0), LeftOut { elpd: -0.7, p_loo: 0.0, pareto_k: 0.0 });
        assert_eq!(leave_out(vec![-1.0, f64::NEG_INFINITY, -2.0], 1.0).pareto_k, f64::INFINITY);
    }
}
