//! The state of `auto`. Its particles carry over, and so does an answer that had passed its checks.

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::points::Points;
use crate::particles::Particles;
use crate::sampler::{self, Answer};
use crate::store::convert::Convert;

#[derive(Deserialize)]
pub(super) struct AutoState {
    stage: Stage,
    course: Course,
    /// The particles, in the coordinates of `course.frame`.
    white: Points,
}

#[derive(Deserialize)]
enum Stage {
    Start(Points),
    Transport(IgnoredAny),
    Temper(IgnoredAny),
    Warmup(IgnoredAny),
    Sample(IgnoredAny),
    /// Only draws that had passed were relaxed.
    Relax {
        checked: Points,
    },
    Done {
        draws: Points,
    },
}

#[derive(Deserialize)]
struct Course {
    frame: Frame,
    diagnosis: Option<Diagnosis>,
}

#[derive(Deserialize)]
struct Frame {
    shift: Vec<f64>,
    /// Column by column, then its numbers of rows and columns.
    dense: (Vec<f64>, usize, usize),
    scale: Vec<f64>,
    groups: Option<GroupFrame>,
}

#[derive(Deserialize)]
struct GroupFrame {
    precision: Vec<f64>,
    centre: Vec<f64>,
    columns: Vec<u32>,
    slopes: Vec<f64>,
}

#[derive(Deserialize)]
struct Diagnosis {
    n_draws: usize,
    r_hat_of_particles: Option<f64>,
    r_hat: Worst,
    ess: Worst,
    stein: Worst,
    divergent_share: f64,
    acceptance: f64,
}

#[derive(Deserialize)]
struct Worst {
    value: f64,
}

impl AutoState {
    /// `passed` says that the run had ended as `converged`.
    pub fn migrate(&self, passed: bool) -> sampler::AutoState {
        let draws = match &self.stage {
            Stage::Relax { checked } => Some(checked),
            Stage::Done { draws } if passed => Some(draws),
            _ => None,
        };
        let particles = match &self.stage {
            Stage::Start(x) => x.convert(),
            _ => self.course.frame.unwhiten(&self.white.convert()),
        };
        let answer = draws.zip(self.course.diagnosis.as_ref()).map(|(draws, diagnosis)| diagnosis.answer(draws));
        sampler::AutoState {
            particles: particles.into(),
            answer,
            revision: 0,
            progress: Vec::new(),
            blocks: Vec::new(),
        }
    }
}

impl Frame {
    fn unwhiten(&self, white: &Particles) -> Particles {
        let (dense, m, _) = &self.dense;
        let linear = |i: usize, k: usize| match k.checked_sub(*m) {
            Some(past) => self.scale[past] * white.get(i, k),
            None => (0..*m).map(|l| dense[l * m + k] * white.get(i, l)).sum(),
        };
        let y = Particles::from_fn(white.len(), white.dim(), |i, k| self.shift[k] + linear(i, k));
        let Some(groups) = &self.groups else { return y };
        let (log_tau, width) = (y.dim() - 1, groups.columns.len());
        let effects = log_tau - groups.precision.len()..log_tau;
        Particles::from_fn(y.len(), y.dim(), |i, k| {
            if !effects.contains(&k) {
                return y.get(i, k);
            }
            let (g, tau) = (k - effects.start, y.get(i, log_tau).min(20.0).exp());
            let slopes = groups.columns.iter().zip(&groups.slopes[g * width..]);
            let mean = groups.centre[g] - slopes.map(|(&c, slope)| slope * y.get(i, c as usize)).sum::<f64>();
            let lambda = 1.0 + tau * tau * groups.precision[g];
            tau * groups.precision[g] * mean / lambda + y.get(i, k) / lambda.sqrt()
        })
    }
}

impl Diagnosis {
    fn answer(&self, draws: &Points) -> Answer {
        let figures = [
            ("r_hat", Some(self.r_hat.value)),
            ("r_hat_of_particles", self.r_hat_of_particles),
            ("ess", Some(self.ess.value.min(self.n_draws as f64))),
            ("stein_excess", Some(self.stein.value)),
            ("divergent_share", Some(self.divergent_share)),
            ("acceptance", Some(self.acceptance)),
        ];
        let diagnostics = figures.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect();
        let mut warnings = Vec::new();
        if self.r_hat_of_particles.is_some_and(|r_hat| r_hat > 2.0) {
            warnings.push(
                "the posterior may have separate modes, whose weights the release that made these draws did not \
                 check; a new run does"
                    .into(),
            );
        }
        // These draws were pooled transition by transition, so they are no chains.
        let verdict = sampler::Verdict { converged: true, warnings, diagnostics };
        Answer { draws: draws.draws(), chains: 1, mean_log_density: None, verdict }
    }
}
