//! Whitening and its chain rule.

use nalgebra::DMatrix;

use super::fixtures::{cloud, family, mixed_rows, regression, rounded, rows, standard_normal};
use super::{Checks, block_of, values_of};
use crate::backend::{Dispersion, GroupMetric, Metric, TermMetric};
use crate::error::Result;
use crate::formula::Family;
use crate::model::{Model, Preset, Term};

/// A product of up to 131 terms, then an exponential, a division and a sum over groups that cancels.
const METRIC: f64 = 2e-5;
/// Each term takes the rounding of those before it through a Cholesky factor.
const SEVERAL_TERMS: f64 = 2e-4;

fn numbers(count: usize, seed: u64) -> Vec<f64> {
    cloud(1, count, 0.0, 0.5, seed).values().to_vec()
}

/// The first group has many rows and the last none. Each effect follows two earlier coefficients.
fn arbitrary_term(term: &Term) -> TermMetric {
    let (q, count) = (term.width, term.effects().len());
    let mut precision = Vec::new();
    for (g, root) in numbers(count * q, 4).chunks(q * q).enumerate() {
        let root = DMatrix::from_column_slice(q, q, root)
            + DMatrix::identity(q, q) * if g == 0 { 200.0 / q as f64 } else { 1.0 };
        precision.extend(
            (&root * root.transpose()).iter().map(|&value| if g + 1 < term.n_groups { rounded(value) } else { 0.0 }),
        );
    }
    let (half, starts) = (term.first_effect / 2, (0..=count).map(|effect| 2 * effect).collect());
    let columns =
        (0..count).flat_map(|effect| [effect % half, half + effect % (term.first_effect - half)]).map(|k| k as u32);
    TermMetric {
        term: *term,
        precision,
        centre: numbers(count, 5),
        starts,
        columns: columns.collect(),
        values: numbers(2 * count, 6),
    }
}

/// A metric of arbitrary numbers, with this many leading and trailing dense coordinates.
pub(super) fn arbitrary_metric(model: &Model, n_leading: usize, n_trailing: usize) -> Metric {
    let (dim, m) = (model.dim(), n_leading + n_trailing);
    let groups = model.regression().map(|regression| {
        let power = regression.response.dispersion();
        let dispersion = Dispersion { coordinate: dim - 1, power, centre: 0.25 };
        GroupMetric { terms: regression.predictor.terms.iter().map(arbitrary_term).collect(), dispersion }
    });
    // A product of m terms stays near 1, as the logs of scales must.
    let dense = DMatrix::from_vec(m, m, numbers(m * m, 2)) / (m as f64).sqrt().log2().floor().exp2();
    let scale = numbers(dim - m, 3).iter().map(|value| rounded(value.exp())).collect();
    Metric { shift: numbers(dim, 1), dense, n_trailing, scale, groups }
}

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    let hlr = |n_groups| regression(Preset::Hlr, rows(20, 3, n_groups, |_, _| 0.5));
    let mixed = |terms| family(Family::Gaussian, mixed_rows(30, 3, terms));
    let cases = [
        (1, standard_normal(1), (1, 0), METRIC),
        (33, standard_normal(131), (131, 0), METRIC),
        (1025, standard_normal(5), (0, 0), METRIC),
        (2, standard_normal(70), (33, 0), METRIC),
        (33, hlr(10), (4, 1), METRIC),
        (2, hlr(70_000), (0, 0), METRIC),
        (33, mixed(&[(5, 1), (9, 2), (300, 1)]), (9, 6), SEVERAL_TERMS),
        (5, mixed(&[(4, 3), (7, 10)]), (16, 0), SEVERAL_TERMS),
    ];
    for (n, model, (n_leading, n_trailing), tolerance) in cases {
        let (dim, metric) = (model.dim(), arbitrary_metric(&model, n_leading, n_trailing));
        let case = format!("{n} x {dim}, {} dense, {} group terms", metric.dense.nrows(), metric.terms().len());
        checks.compare(&case, &model, &|backend| {
            let white = block_of(backend, &cloud(n, dim, 0.0, 0.5, 7))?;
            let score = block_of(backend, &cloud(n, dim, 0.0, 1.0, 8))?;
            let (x, out, mapped) = (backend.block(n)?, backend.block(n)?, backend.block(n)?);
            backend.set_metric(&metric)?;
            backend.affine(&Metric { groups: None, ..metric.clone() }, score, mapped)?;
            backend.unwhiten(white, x)?;
            backend.whiten_score(x, score, out)?;
            Ok(vec![
                ("affine", METRIC, values_of(backend, mapped)?),
                ("unwhiten", tolerance, values_of(backend, x)?),
                ("whiten score", tolerance, values_of(backend, out)?),
                ("log Jacobian", tolerance, backend.log_jacobian(x)?),
            ])
        })?;
    }
    Ok(())
}
