//! The checks that `converged` must pass.

use nalgebra::DVector;

use super::context::Context;
use super::reported::of_parameters;
use super::tuning::MAX_DIVERGENT;
use super::window::{Sums, Trait, Window};
use crate::diagnostics::{self, Marginal, Mixing, chance_r_hat, directional_r_hat};
use crate::error::Result;
use crate::model::Modes;
use crate::particles::Draws;
use crate::sampler::metric::{linear_inverse, linear_inverse_transposed};

/// Vehtari et al. (2021) recommend this R-hat, and this ESS in the bulk and the tails.
const MAX_R_HAT: f64 = 1.01;
const MIN_ESS: f64 = 400.0;
/// Of the classic R-hat, which is taken from running sums and along directions, in both cases over less.
const MAX_CLASSIC_R_HAT: f64 = 1.05;
/// The chance that independent draws fail the R-hat of some parameter.
const R_HAT_ALARM: f64 = 0.02;
/// Among many parameters, the least ESS of a few hundred independent draws is by chance about this share of them.
const CHANCE_ESS: f64 = 0.2;
/// A smaller miss of a Stein identity is harmless, however significant.
const HARMLESS_MISS: f64 = 0.05;
/// The chance that noise alone fails any Stein identity of a run.
const STEIN_ALARM: f64 = 1e-3;
/// f32 must have some 20 values to a standard deviation.
const MIN_RELATIVE_SD: f64 = 20.0 * f32::EPSILON as f64;

/// A check's worst value, the quantity that has it, and the limit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Worst {
    pub value: f64,
    pub at: usize,
    pub limit: f64,
}

impl Worst {
    /// NaN counts as infinite.
    pub fn largest(values: impl Iterator<Item = f64>, limit: f64) -> Self {
        let all = values.map(|value| if value.is_nan() { f64::INFINITY } else { value }).enumerate();
        let (at, value) = all.fold((0, f64::MIN), |worst, next| if next.1 > worst.1 { next } else { worst });
        Self { value, at, limit }
    }

    fn least(values: impl Iterator<Item = f64>, limit: f64) -> Self {
        let worst = Self::largest(values.map(|value| -value), limit);
        Self { value: (-worst.value).max(0.0), ..worst }
    }

    pub fn is_above(self) -> bool {
        self.value > self.limit
    }

    pub fn is_below(self) -> bool {
        self.value < self.limit
    }
}

/// Checks of the kept draws of the reported parameters, and last of the log density.
pub(super) struct DrawChecks {
    pub marginals: Vec<Marginal>,
    pub r_hat: Worst,
    pub ess_bulk: Worst,
    pub ess_tail: Worst,
    /// `at` is the coordinate that weighs most in the direction.
    pub direction: Worst,
}

pub(super) struct Checks {
    /// From the running sums: of the coordinates or the predictions, and last of the log density.
    pub sums_r_hat: Worst,
    pub sums_ess: Worst,
    /// The largest miss of a Stein identity, over what noise and harmlessness allow.
    pub stein: Worst,
    /// The largest mean over standard deviation, in units of what f32 resolves.
    pub rounding: Worst,
    pub divergent_share: f64,
    /// `None` where parameters are not identified.
    pub draws: Option<DrawChecks>,
}

impl Checks {
    pub fn new(context: &mut Context, window: &Window, draws: &Draws) -> Result<Self> {
        let (chains, Sums { mixings: mixing, length, stein }) = (context.ensemble.len, window.sums(context)?);
        // A normal tail bound over all identities, widened as Student's t is for few chains.
        let z = (2.0 * (2.0 * stein.len() as f64 / STEIN_ALARM).ln()).sqrt();
        let z = z * (1.0 + z * z / (4.0 * (chains - 1) as f64));
        let excess = |misses: &[(f64, f64); 2]| {
            Worst::largest(misses.iter().map(|(miss, error)| miss / (z * error).max(HARMLESS_MISS)), 1.0).value
        };
        let rounding = mixing[..mixing.len() - 1].iter().map(|mixing| MIN_RELATIVE_SD * mixing.mean.abs() / mixing.sd);
        let identified = context.model.modes() != Modes::Equivalent;
        let by_chance = chance_r_hat(chains, length, R_HAT_ALARM / mixing.len() as f64);
        Ok(Self {
            sums_r_hat: Worst::largest(mixing.iter().map(|mixing| mixing.r_hat), MAX_CLASSIC_R_HAT.max(by_chance)),
            sums_ess: Worst::least(mixing.iter().map(|mixing| mixing.ess), MIN_ESS),
            stein: Worst::largest(stein.iter().map(excess), 1.0),
            rounding: Worst::largest(rounding, 1.0),
            divergent_share: window.moves.divergent_share(),
            draws: identified.then(|| DrawChecks::new(context, window, draws, &mixing)).transpose()?,
        })
    }

    /// Whether the moves themselves are sound, so that more of them would help.
    pub fn is_sound(&self) -> bool {
        !self.stein.is_above() && self.divergent_share <= MAX_DIVERGENT
    }

    pub fn has_mixed(&self) -> bool {
        let of_draws = |draws: &DrawChecks| {
            !(draws.r_hat.is_above()
                || draws.direction.is_above()
                || draws.ess_bulk.is_below()
                || draws.ess_tail.is_below())
        };
        !self.sums_r_hat.is_above() && !self.sums_ess.is_below() && self.draws.as_ref().is_none_or(of_draws)
    }

    /// For a model that is judged on its predictions alone: how many times as long a window would pass. R-hat² - 1 and
    /// the inverse of the ESS both fall as one over the length.
    pub fn shortfall(&self) -> Option<f64> {
        let (r_hat, ess) = (self.sums_r_hat, self.sums_ess);
        let of_r_hat = (r_hat.value.powi(2) - 1.0) / (r_hat.limit.powi(2) - 1.0);
        self.draws.is_none().then(|| of_r_hat.max(ess.limit / ess.value))
    }

    pub fn pass(&self) -> bool {
        self.is_sound() && self.has_mixed() && !self.rounding.is_above()
    }
}

impl DrawChecks {
    fn new(context: &mut Context, window: &Window, draws: &Draws, coordinates: &[Mixing]) -> Result<Self> {
        let (chains, metric) = (context.ensemble.len, &context.adaptation.metric);
        let length = draws.len() / chains;
        let (mut marginals, log_density) =
            (of_parameters(context.backend, context.model, draws)?, window.traits(Trait::WhiteLogDensity));
        marginals.extend(diagnostics::marginals(1, (draws.len(), Some(chains)), &|_, out| {
            out.copy_from_slice(&log_density)
        }));
        let each = |figure: fn(&Marginal) -> f64| marginals.iter().map(figure);
        // Each parameter has two R-hats.
        let r_hat_limit = MAX_R_HAT.max(chance_r_hat(chains, length, R_HAT_ALARM / (2 * marginals.len()) as f64));
        let ess_limit = MIN_ESS.min(CHANCE_ESS * draws.len() as f64);

        let transposed = |v: DVector<f64>| linear_inverse_transposed(metric, v);
        let (r_hat, direction) = directional_r_hat(draws.sets(), |y| linear_inverse(metric, y), transposed);
        let weights = (0..draws.dim()).map(|k| direction[k].abs() * coordinates[k].sd);
        let limit = MAX_CLASSIC_R_HAT.max(chance_r_hat(chains, length / 2, R_HAT_ALARM / 6.0));
        Ok(Self {
            r_hat: Worst::largest(each(|figures| figures.r_hat), r_hat_limit),
            ess_bulk: Worst::least(each(|figures| figures.ess_bulk), ess_limit),
            ess_tail: Worst::least(each(|figures| figures.ess_tail), ess_limit),
            direction: Worst { value: r_hat, ..Worst::largest(weights, limit) },
            marginals,
        })
    }
}
