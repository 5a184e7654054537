//! Scores and log densities.

use clap::ValueEnum;

use super::fixtures::{cloud, family, mixed_rows, regression, rounded, rows, standard_normal};
use super::{Checks, block_of, values_of};
use crate::error::Result;
use crate::formula::{Family, Rows};
use crate::model::{Model, Preset, Target};
use crate::particles::Particles;

/// A logit or an exponent of size 30 is itself rounded by 2e-6, and a sum over rows cancels tenfold.
const SCORE: f64 = 3e-5;
/// Terms of one sign, added in f64 after short runs.
const LOG_DENSITY: f64 = 3e-6;

fn compare(checks: &mut Checks, case: &str, model: &Model, particles: &Particles) -> Result<()> {
    checks.compare(case, model, &|backend| {
        let (x, out) = (block_of(backend, particles)?, backend.block(particles.len())?);
        let log_density = backend.score_and_log_density(x, out)?;
        let score = values_of(backend, out)?;
        // A power of two near half the largest component: the same on both backends, and active.
        let largest = score.iter().fold(f64::MIN_POSITIVE, |size, value| value.abs().max(size));
        backend.score(x, Some((largest / 2.0).log2().floor().exp2()), out)?;
        let clipped = values_of(backend, out)?;
        Ok(vec![
            ("log density", LOG_DENSITY, log_density),
            ("score", SCORE, score),
            ("clipped score", 4.0 * SCORE, clipped),
        ])
    })
}

#[cfg(test)]
impl Checks<'_> {
    /// One case of the suites below.
    pub fn score(&mut self, case: &str, model: &Model, particles: &Particles) -> Result<()> {
        compare(self, case, model, particles)
    }
}

pub(super) fn check_targets(checks: &mut Checks) -> Result<()> {
    for &target in Target::value_variants() {
        let model = Model::Target(target);
        let mut particles = model.parameters().start(1025, 1);
        particles.values_mut().iter_mut().for_each(|value| *value = rounded(*value));
        compare(checks, &format!("{target:?}"), &model, &particles)?;
    }
    compare(checks, "ring's centre", &Model::Target(Target::Ring), &Particles::zeros(1, 2))?;
    compare(checks, "host model", &standard_normal(3), &cloud(33, 3, 0.0, 1.0, 1))
}

pub(super) fn check_regressions(checks: &mut Checks) -> Result<()> {
    let gaps = |i: usize, j: usize| if i.is_multiple_of(5) || j == 2 || j == 129 { 0.0 } else { 0.1 };
    let tall = |_: usize, j: usize| if j == 1 { 1.0 } else { 0.02 };
    let network = Preset::Bnn { hidden: 5 };
    // The spread of 300 takes logits past +-1,000.
    let cases = [
        ("empty rows and columns", Preset::Logistic, rows(301, 130, 0, gaps), 33, 0.3),
        ("dense", Preset::Logistic, rows(1001, 37, 0, |_, _| 0.9), 70, 0.3),
        ("1025 particles", Preset::Logistic, rows(50, 4, 0, |_, _| 0.3), 1025, 0.3),
        ("one row", Preset::Logistic, rows(1, 1, 0, |_, _| 1.0), 1, 0.3),
        ("no features", Preset::Logistic, rows(40, 0, 0, |_, _| 1.0), 2, 0.3),
        ("a column of 200,000", Preset::Logistic, rows(200_000, 6, 0, tall), 2, 0.3),
        ("200,000 dense rows", Preset::Logistic, rows(200_000, 2, 0, |_, _| 1.0), 2, 0.3),
        ("rows of 70,000", Preset::Logistic, rows(5, 70_000, 0, |i, _| if i < 2 { 1.0 } else { 0.0 }), 2, 0.003),
        ("logits of 1,000", Preset::Logistic, rows(64, 3, 0, |_, _| 1.0), 3, 300.0),
        ("hlr, empty rows and groups", Preset::Hlr, rows(2001, 130, 700, gaps), 33, 0.3),
        ("hlr, dense", Preset::Hlr, rows(700, 5, 9, |_, _| 1.0), 1, 0.3),
        ("hlr, a group of 70,000", Preset::Hlr, rows(220_000, 6, 900, tall), 2, 0.3),
        ("hlr, no features", Preset::Hlr, rows(100, 0, 7, |_, _| 1.0), 2, 0.3),
        ("bnn, empty rows and columns", network, rows(301, 130, 0, gaps), 33, 0.3),
        ("bnn, dense", Preset::Bnn { hidden: 32 }, rows(150, 9, 0, |_, _| 1.0), 2, 0.3),
        ("bnn, 70,000 rows", network, rows(70_000, 6, 0, tall), 1, 0.3),
        ("bnn, saturated", network, rows(64, 3, 0, |_, _| 1.0), 3, 30.0),
    ];
    for (case, family, rows, n, spread) in cases {
        let model = regression(family, rows);
        compare(checks, case, &model, &cloud(n, model.dim(), 0.0, spread, 1))?;
    }
    Ok(())
}

/// Every family, with weights, an offset, crossed terms and a correlated slope.
pub(super) fn check_families(checks: &mut Checks) -> Result<()> {
    for &name in Family::value_variants() {
        let model = family(name, mixed_rows(301, 5, &[(40, 1), (7, 2)]));
        compare(checks, &format!("{name}, crossed terms"), &model, &cloud(33, model.dim(), 0.0, 0.3, 1))?;
        let model = family(name, mixed_rows(70, 2, &[]));
        compare(checks, &format!("{name}, far out"), &model, &cloud(9, model.dim(), 0.0, 1.5, 2))?;
        let Rows { values, shift, .. } = rows(150, 30, 0, |_, _| 0.08);
        let model = family(name, Rows { values, shift, ..mixed_rows(150, 30, &[(40, 1), (7, 2)]) });
        for n in [3, 33] {
            compare(checks, &format!("{name}, sparse, {n} particles"), &model, &cloud(n, model.dim(), 0.0, 0.3, 3))?;
        }
    }
    let widest = family(Family::Gaussian, mixed_rows(70_000, 0, &[(3, 10), (600, 3)]));
    compare(checks, "ten correlated effects", &widest, &cloud(2, widest.dim(), 0.0, 0.3, 1))
}
