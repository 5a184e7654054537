//! `auto`: transport or tempering, Hamiltonian moves until the checks pass, and in low dimension a
//! relaxation. `docs/methods.md` describes the stages.

mod chains;
mod climb;
mod diagnosis;
mod ensemble;
mod groups;
mod metric;
mod relax;
mod sample;
mod sizing;
mod start;
mod temper;
#[cfg(test)]
mod tests;
mod transport;
mod tuning;
mod warmup;
mod window;

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

pub(crate) use sizing::{MIN_PARTICLES, max_draws, particles};

use self::diagnosis::Diagnosis;
use self::ensemble::{Ensemble, Outcome};
use self::relax::{Relaxation, Relaxer};
use self::sample::Sampling;
use self::tuning::{Moves, Tuning};
use self::warmup::{Tempering, Warmup};
use super::{Cost, Plan, Sampler, State, Step, Verdict, wrong_state};
use crate::backend::{Backend, Frame};
use crate::error::{Error, Result};
use crate::model::{Family, Model};
use crate::particles::Particles;
use crate::random::{Stream, generator};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Stage {
    Start(Particles),
    Transport(transport::Transport),
    Temper(Tempering),
    Warmup(Warmup),
    Sample(Box<Sampling>),
    Relax(Relaxation),
    Done { draws: Particles, relaxed: bool },
}

impl Stage {
    fn name(&self) -> &'static str {
        match self {
            Self::Start(_) => "start",
            Self::Transport(_) => "transport",
            Self::Temper(_) => "temper",
            Self::Warmup(_) => "warm-up",
            Self::Sample(_) | Self::Done { .. } => "sample",
            Self::Relax(_) => "relax",
        }
    }
}

/// What lasts from stage to stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Course {
    frame: Frame,
    tuning: Tuning,
    gradient_evals: u64,
    budget: u64,
    tempered: bool,
    /// The highest mode seen from the start, before tempering could lose it.
    peak: Option<climb::Peak>,
    /// Whether sampling may go on with fewer particles; not if their number was asked for.
    may_thin: bool,
    /// Of the draws that the run ended with.
    diagnosis: Option<Diagnosis>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AutoState {
    stage: Stage,
    course: Course,
    white: Particles,
}

pub(super) struct Auto {
    plan: Plan,
    model: Model,
    stage: Stage,
    course: Course,
    ensemble: Ensemble,
    relaxer: Option<Relaxer>,
}

/// What the stages work with, for the length of one step.
struct Context<'a> {
    backend: &'a mut dyn Backend,
    model: &'a Model,
    course: &'a mut Course,
    ensemble: &'a mut Ensemble,
    rng: ChaCha8Rng,
    /// Leapfrog steps or substeps taken.
    substeps: usize,
}

impl Context<'_> {
    fn sweep(&mut self, adapting: bool, moves: &mut Moves) -> Result<Outcome> {
        let trajectory = self.course.tuning.next(&mut self.rng);
        let outcome = self.ensemble.sweep(self.backend, trajectory, &mut self.rng)?;
        self.course.tuning.record(trajectory, &outcome, adapting, moves);
        self.substeps = trajectory.steps;
        Ok(outcome)
    }

    fn white_and_score(&mut self) -> Result<(Particles, Particles)> {
        Ok((self.backend.download(self.ensemble.white)?, self.backend.download(self.ensemble.gradient)?))
    }

    /// Puts the particles at `x`, in a frame fitted to `moments`. Returns how much the frame changed.
    fn refit(&mut self, moments: &metric::Moments, x: Particles, bridge: Option<&temper::Bridge>) -> Result<f64> {
        let mut fit = moments.fit(&self.course.frame);
        if let Model::Regression(model) = self.model
            && model.family == Family::Hlr
        {
            fit.frame.groups = Some(groups::fit(model, &x));
        }
        self.course.tuning.set_width(fit.width);
        self.place(&metric::whiten(&fit.frame, x), fit.frame, bridge)?;
        Ok(fit.change)
    }

    fn place(&mut self, white: &Particles, frame: Frame, bridge: Option<&temper::Bridge>) -> Result<()> {
        self.course.frame = frame;
        self.backend.upload(self.ensemble.white, white)?;
        self.ensemble.refresh(self.backend, &self.course.frame, bridge)
    }

    /// The share of the budget that is used up.
    fn spent(&self) -> f64 {
        self.course.gradient_evals as f64 / self.course.budget as f64
    }
}

impl Auto {
    pub fn new(plan: &Plan, model: &Model, state: State, backend: &mut dyn Backend) -> Result<Self> {
        let AutoState { stage, course, white } = match state {
            State::Auto(saved) => *saved,
            State::Particles(start) => start::state(model, start),
            State::Chain(_) => return Err(wrong_state()),
        };
        if white.len() < MIN_PARTICLES {
            return Err(Error::Setting(format!(
                "auto checks its answer by comparing particles, so it needs at least {MIN_PARTICLES}, not {}: \
                 give more, leave their number to it, or name a --method",
                white.len()
            )));
        }
        let mut ensemble = Ensemble::new(backend, white.len(), white.dim())?;
        if !matches!(stage, Stage::Start(_)) {
            backend.upload(ensemble.white, &white)?;
            let bridge = if let Stage::Temper(tempering) = &stage { Some(&tempering.bridge) } else { None };
            ensemble.refresh(backend, &course.frame, bridge)?;
            // The interrupted run has counted this evaluation already.
            ensemble.gradient_evals = 0;
        }
        Ok(Self { plan: plan.clone(), model: model.clone(), stage, course, ensemble, relaxer: None })
    }

    fn steps_left(&self) -> usize {
        let relaxing = if sizing::is_relaxed(&self.model) { relax::STEPS } else { 0 };
        match &self.stage {
            Stage::Done { .. } => 0,
            Stage::Relax(relaxation) => relaxation.steps_left(),
            Stage::Sample(sampling) => sampling.steps_left() + relaxing,
            _ => warmup::SWEEPS + sample::FIRST_STEPS + relaxing,
        }
    }
}

impl Sampler for Auto {
    fn step(&mut self, backend: &mut dyn Backend, index: usize, cost: &mut Cost) -> Result<Step> {
        let name = self.stage.name();
        let rng = generator(self.plan.seed, Stream::Step, index as u64);
        let Self { model, course, ensemble, .. } = self;
        let context = &mut Context { backend, model, course, ensemble, rng, substeps: 1 };
        let next = match &mut self.stage {
            Stage::Start(start) => Some(start::first_stage(context, start)?),
            Stage::Transport(transport) => {
                let over = transport.advance(context.backend, context.ensemble, &mut context.course.frame)?;
                cost.kernel_evals += 1;
                over.then(|| Warmup::after_transport(context)).transpose()?
            }
            Stage::Temper(tempering) => tempering.advance(context)?,
            Stage::Warmup(warmup) => warmup.advance(context)?,
            Stage::Sample(sampling) => sampling.advance(context)?,
            Stage::Relax(relaxation) => {
                let relaxer = match &mut self.relaxer {
                    Some(relaxer) => relaxer,
                    empty => empty.insert(Relaxer::new(context.backend, &self.plan, relaxation)?),
                };
                context.substeps = relaxation.advance(context.backend, relaxer, cost)?;
                let result = (relaxation.steps_left() == 0).then(|| relaxation.result(context.backend, relaxer));
                result.transpose()?.map(|draws| Stage::Done { draws, relaxed: true })
            }
            Stage::Done { .. } => Sampling::after_failure(context)?,
        };
        let substeps = context.substeps;
        if let Some(next) = next {
            (self.stage, self.relaxer) = (next, None);
        }
        let evals = std::mem::take(&mut self.ensemble.gradient_evals);
        self.course.gradient_evals += evals;
        cost.gradient_evals += evals;
        Ok(Step { stage: Some(name), substeps, steps_left: Some(self.steps_left()) })
    }

    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        match &self.stage {
            Stage::Start(x) | Stage::Done { draws: x, relaxed: true } => Ok(x.clone()),
            Stage::Relax(relaxation) => Ok(relaxation.checked.clone()),
            _ => self.ensemble.positions(backend),
        }
    }

    fn draws(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        let pooled = match &self.stage {
            Stage::Done { draws, .. } => Some(draws.clone()),
            Stage::Sample(sampling) => sampling.window.draws(),
            _ => None,
        };
        pooled.map_or_else(|| self.particles(backend), Ok)
    }

    fn verdict(&self, name: &dyn Fn(usize) -> String) -> Option<Verdict> {
        let stopped = || Verdict {
            warnings: vec![format!(
                "the run stopped in its {} stage, before its checks, so the draws may be far from the posterior; \
                 `resume` goes on, and without --iters a run stops by itself",
                self.stage.name()
            )],
            ..Verdict::default()
        };
        Some(self.course.diagnosis.as_ref().map_or_else(stopped, |diagnosis| diagnosis.verdict(name)))
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State> {
        let white = backend.download(self.ensemble.white)?;
        Ok(State::Auto(Box::new(AutoState { stage: self.stage.clone(), course: self.course.clone(), white })))
    }
}

/// Each particle's own index if it is `kept`, else that of one which is. Some are kept.
fn replacing(kept: &[bool]) -> Vec<usize> {
    let survivors: Vec<usize> = (0..kept.len()).filter(|&i| kept[i]).collect();
    (0..kept.len()).map(|i| if kept[i] { i } else { survivors[i % survivors.len()] }).collect()
}

/// The mean and the population standard deviation.
fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}
