//! Whitening and its chain rule.

use nalgebra::DMatrix;

use super::fixtures::{cloud, regression, rounded, rows, standard_normal};
use super::{Checks, block_of, values_of};
use crate::backend::{GroupMetric, Metric};
use crate::error::Result;
use crate::model::Preset;

/// A product of up to 131 terms, then an exponential, a division and a sum over groups that cancels.
const METRIC: f64 = 2e-5;

/// A metric of arbitrary numbers; its groups, if any, come last but one.
pub(super) fn arbitrary_metric(dim: usize, n_dense: usize, n_groups: usize) -> Metric {
    let numbers = |count: usize, seed: u64| cloud(1, count, 0.0, 0.5, seed).values().to_vec();
    let positive =
        |count: usize, seed: u64| numbers(count, seed).iter().map(|value| rounded((2.0 * value).exp())).collect();
    let groups = (n_groups > 0).then(|| {
        let mut precision: Vec<f64> = positive(n_groups, 4);
        (precision[0], precision[n_groups - 1]) = (50_000.0, 0.0);
        let intercept = (dim - n_groups - 2) as u32;
        GroupMetric {
            precision,
            centre: numbers(n_groups, 5),
            columns: vec![1, intercept],
            slopes: numbers(2 * n_groups, 6),
        }
    });
    let dense = DMatrix::from_vec(n_dense, n_dense, numbers(n_dense * n_dense, 2));
    Metric { shift: numbers(dim, 1), dense, scale: positive(dim - n_dense, 3), groups }
}

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    for (n, dim, n_dense, n_groups) in
        [(1, 1, 1, 0), (33, 131, 131, 0), (1025, 5, 0, 0), (2, 70, 33, 0), (33, 15, 4, 10), (2, 70_005, 0, 70_000)]
    {
        let model = if n_groups == 0 {
            standard_normal(dim)
        } else {
            regression(Preset::Hlr, rows(20, 3, n_groups, |_, _| 0.5))
        };
        let case = format!("{n} x {dim}, {n_dense} dense, {n_groups} groups");
        checks.compare(&case, &model, &|backend| {
            let (white, score) =
                (block_of(backend, &cloud(n, dim, 0.0, 0.5, 7))?, block_of(backend, &cloud(n, dim, 0.0, 1.0, 8))?);
            let (x, out) = (backend.block(n)?, backend.block(n)?);
            backend.set_metric(&arbitrary_metric(dim, n_dense, n_groups))?;
            backend.unwhiten(white, x)?;
            backend.whiten_score(white, x, score, out)?;
            Ok(vec![
                ("unwhiten", METRIC, values_of(backend, x)?),
                ("whiten score", METRIC, values_of(backend, out)?),
                ("log Jacobian", METRIC, backend.log_jacobian(x)?),
            ])
        })?;
    }
    Ok(())
}
