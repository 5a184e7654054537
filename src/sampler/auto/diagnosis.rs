//! The checks that `converged` must pass, and what a failure tells the user.

use serde::{Deserialize, Serialize};

use super::chains::{Chains, Mixing, Stein};
use super::temper::islands;
use super::tuning::Moves;
use crate::sampler::Verdict;

const MAX_R_HAT: f64 = 1.05;
/// Particles then differ from one another by nearly twice as much as each one moves.
pub(super) const SEPARATED_R_HAT: f64 = 2.0;
/// The error of a mean is then a twentieth of a standard deviation.
const MIN_ESS: f64 = 400.0;
/// The share of divergent moves is about the share of the posterior that may be out of reach.
pub(super) const MAX_DIVERGENT: f64 = 1e-3;
/// A smaller miss of a Stein identity is harmless, however significant.
const HARMLESS_MISS: f64 = 0.05;
/// The chance that noise alone fails any Stein identity of a run.
const FALSE_ALARM: f64 = 1e-3;
/// f32 must have some 20 values to a standard deviation.
const MIN_RELATIVE_SD: f64 = 20.0 * f32::EPSILON as f64;

/// What the chains follow. The last quantity is always the log density.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Followed {
    Parameters,
    /// Probabilities of training rows, for a network, whose weights are not identified.
    Predictions,
}

/// The worst value of a check, and the quantity that has it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Worst {
    pub value: f64,
    at: usize,
}

/// The largest value; NaN counts as infinite.
fn largest(values: impl Iterator<Item = f64>) -> Worst {
    let all = values.map(|value| if value.is_nan() { f64::INFINITY } else { value }).zip(0..);
    all.fold(
        Worst { value: f64::MIN, at: 0 },
        |worst, (value, at)| if value > worst.value { Worst { value, at } } else { worst },
    )
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Diagnosis {
    followed: Followed,
    n_followed: usize,
    n_draws: usize,
    /// Where R-hat and the ESS compare islands, the R-hat of single particles.
    r_hat_of_particles: Option<f64>,
    pub r_hat: Worst,
    pub ess: Worst,
    /// The largest miss of a Stein identity, over what noise and harmlessness allow.
    stein: Worst,
    /// The largest mean over standard deviation, in units of what f32 resolves.
    rounding: Worst,
    divergent_share: f64,
    acceptance: f64,
    /// The first coordinate of a mode that is higher than any which the particles are in.
    pub lost_peak: Option<f64>,
}

impl Diagnosis {
    pub fn new(
        followed: Followed,
        chains: &Chains,
        stein: &Stein,
        moves: &Moves,
        len: usize,
        n_draws: usize,
        by_islands: bool,
    ) -> Self {
        let mix = |k: usize| if by_islands { chains.mixing_of_islands(k, islands(len)) } else { chains.mixing(k) };
        let mixing: Vec<Mixing> = (0..chains.dim()).map(mix).collect();
        let fewest = largest(mixing.iter().map(|mixing| mixing.ess.recip()));
        // A normal tail bound over all identities, widened as Student's t is for few particles.
        let z = (2.0 * (2.0 * stein.dim() as f64 / FALSE_ALARM).ln()).sqrt();
        let z = z * (1.0 + z * z / (4.0 * (len - 1) as f64));
        let excess = |k: usize| {
            largest(stein.misses(k).into_iter().map(|(miss, error)| miss / (z * error).max(HARMLESS_MISS))).value
        };
        let own = &mixing[..mixing.len() - 1];
        Self {
            followed,
            n_followed: own.len(),
            n_draws,
            r_hat_of_particles: by_islands.then(|| largest((0..chains.dim()).map(|k| chains.mixing(k).r_hat)).value),
            r_hat: largest(mixing.iter().map(|mixing| mixing.r_hat)),
            ess: Worst { value: fewest.value.recip(), ..fewest },
            stein: largest((0..stein.dim()).map(excess)),
            rounding: largest(own.iter().map(|mixing| MIN_RELATIVE_SD * mixing.mean.abs() / mixing.sd)),
            divergent_share: moves.divergent_share(),
            acceptance: moves.acceptance(),
            lost_peak: None,
        }
    }

    /// Whether the moves themselves are sound, so that more of them would help.
    pub fn is_sound(&self) -> bool {
        self.stein.value <= 1.0 && self.divergent_share <= MAX_DIVERGENT
    }

    pub fn has_mixed(&self) -> bool {
        self.r_hat.value <= MAX_R_HAT && self.ess.value >= MIN_ESS
    }

    pub fn passes(&self) -> bool {
        self.is_sound() && self.has_mixed() && self.rounding.value <= 1.0 && self.lost_peak.is_none()
    }

    pub fn verdict(&self, name: &dyn Fn(usize) -> String) -> Verdict {
        let quantity = |worst: Worst| match self.followed {
            _ if worst.at == self.n_followed => "the log density".to_string(),
            Followed::Parameters => name(worst.at),
            Followed::Predictions => "some predictions".to_string(),
        };
        let go_on = "`resume` goes on for as long again";
        let mut warnings = Vec::new();
        if let Some(place) = self.lost_peak {
            warnings.push(format!(
                "the density has a higher peak near {} = {place:.3} that holds none of the draws, so a narrow mode may be \
                 missing; to sample it by itself, start 64 particles there with --init",
                name(0)
            ));
        }
        if self.r_hat.value > MAX_R_HAT {
            warnings.push(format!(
                "the particles disagree about {} (R-hat {:.2}, above {MAX_R_HAT}), so intervals may be wrong; {go_on}, and tighter priors help",
                quantity(self.r_hat),
                self.r_hat.value.min(99.0)
            ));
        } else if self.ess.value < MIN_ESS {
            warnings.push(format!(
                "the draws of {} are worth only {:.0} independent ones, below {MIN_ESS}; {go_on}, and more --particles help",
                quantity(self.ess),
                self.ess.value
            ));
        }
        if self.divergent_share > MAX_DIVERGENT {
            warnings.push(format!(
                "{:.1}% of moves diverged at the smallest step, so part of the posterior may be missing; look for a funnel, \
                 a hard boundary or a wrong gradient, and try a non-centred form or tighter priors",
                100.0 * self.divergent_share
            ));
        }
        if self.stein.value > 1.0 {
            warnings.push(format!(
                "the draws break an identity that the true posterior keeps, near {}, so they are off centre or of the wrong width; \
                 {go_on}; in your own model, look for a hard boundary or a wrong gradient",
                name(self.stein.at)
            ));
        }
        if self.rounding.value > 1.0 && self.r_hat.value.is_finite() {
            warnings.push(format!(
                "the spread of {} is too small beside its size for 32-bit arithmetic; subtract a typical value from it in the model",
                quantity(self.rounding)
            ));
        }
        if self.r_hat_of_particles.is_some_and(|r_hat| r_hat > SEPARATED_R_HAT) {
            warnings.push(
                "single particles seldom cross the posterior, which may have separate modes; the modes' weights come from tempering, \
                 and R-hat and the ESS compare independent groups of particles"
                    .into(),
            );
        }
        let diagnostics = [
            ("r_hat", self.r_hat.value),
            ("r_hat_of_particles", self.r_hat_of_particles.unwrap_or(f64::NAN)),
            ("ess", self.ess.value.min(self.n_draws as f64)),
            ("stein_excess", self.stein.value),
            ("divergent_share", self.divergent_share),
            ("acceptance", self.acceptance),
        ];
        let diagnostics =
            diagnostics.into_iter().filter(|figure| figure.1.is_finite()).map(|(name, value)| (name.into(), value));
        Verdict { converged: self.passes(), warnings, diagnostics: diagnostics.collect() }
    }
}
