//! The figures of each parameter's draws.

use super::Checks;
use super::fixtures::{cloud, family, mixed_rows, rounded};
use crate::diagnostics::Marginal;
use crate::error::Result;
use crate::formula::Family;
use crate::model::Reported;
use crate::particles::{Draws, Particles};

/// Sums of up to 1,024 terms.
const MOMENTS: f64 = 2e-5;
/// Over the number of draws. The two middle ones are equally far from the median, and rounding decides whether they tie.
const R_HAT: f64 = 1.0;
/// A sum of up to 32 autocorrelations.
const ESS: f64 = 1e-3;

/// Chains that forget slowly, and sometimes stay where they are, as after a rejection.
fn chains(count: usize, length: usize, dim: usize) -> Draws {
    let mut x = cloud(count, dim, 0.0, 0.5, 0);
    let sets = (1..=length).map(|t| {
        let noise = cloud(count, dim, 0.1, 0.3, t as u64);
        let moved = |i, k: usize| rounded((k % 5) as f64 / 5.0 * x.get(i, k) + noise.get(i, k));
        x = Particles::from_fn(count, dim, |i, k| if (i + t).is_multiple_of(7) { x.get(i, k) } else { moved(i, k) });
        x.clone().into()
    });
    Draws::of_sets(sets.collect()).expect("there are some, of one shape")
}

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    let model = family(Family::Gaussian, mixed_rows(60, 3, &[(5, 1), (14, 3)]));
    for (count, length) in [(32, 16), (17, 6), (16, 64), (128, 8)] {
        let reported = Reported::new(&model.parameters(), chains(count, length, model.dim()));
        checks.compare(&format!("{count} chains of {length}"), &model, &|backend| {
            let figures = backend.marginals(&reported)?;
            let each = |some: fn(&Marginal) -> Vec<f64>| figures.iter().flat_map(some).collect();
            Ok(vec![
                ("summary", MOMENTS, each(|one| [&[one.mean, one.sd][..], &one.quantiles].concat())),
                ("R-hat", R_HAT / reported.len() as f64, each(|one| vec![one.r_hat])),
                ("ESS", ESS, each(|one| vec![one.ess_bulk, one.ess_tail, (one.sd / one.mcse_mean).powi(2)])),
            ])
        })?;
    }
    Ok(())
}
