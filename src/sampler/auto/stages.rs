//! The order of `auto`'s stages, and its saved state.

use serde::{Deserialize, Serialize};

use super::context::{Adaptation, Context};
use super::ensemble::Ensemble;
use super::jump::Mixture;
use super::running::Purpose;
use super::sampling::{Sampling, first_length};
use super::temper::Tempering;
use super::tuning::Tuning;
use super::warmup::{self, Warmup};
use super::{sizing, start};
use crate::backend::Backend;
use crate::diagnostics::Marginal;
use crate::error::{Error, Result};
use crate::model::{Model, Modes};
use crate::particles::{Deferred, Particles, spaced};
use crate::random::{Stream, generator};
use crate::sampler::interface::{Answer, AutoState, Cost, Sampler, State, Step, Verdict, wrong_state};
use crate::sampler::metric::{standardising_metric, whiten};
use crate::sampler::plan::Plan;

/// Raise this when anything in `Progress` changes its shape or its meaning.
pub(super) const REVISION: u32 = 3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Stage {
    Start(Particles),
    Temper(Tempering),
    Warmup(Warmup),
    Sample(Box<Sampling>),
    Done,
}

/// `AutoState::progress`. Its `blocks` are the whitened particles, so many running sums, and any kept transitions.
type Progress = (Stage, Adaptation, usize);

impl Stage {
    fn name(&self) -> &'static str {
        match self {
            Self::Start(_) => "start",
            Self::Temper(_) => "temper",
            Self::Warmup(_) => "warm-up",
            Self::Sample(_) | Self::Done => "sample",
        }
    }

    /// The particles, until the ensemble has them.
    fn own_particles(&self) -> Option<&Particles> {
        match self {
            Self::Start(x) => Some(x),
            _ => None,
        }
    }
}

pub(crate) struct Auto {
    plan: Plan,
    model: Model,
    stage: Stage,
    pub(super) adaptation: Adaptation,
    ensemble: Ensemble,
    answer: Option<Answer>,
    marginals: Option<Vec<Marginal>>,
}

impl Auto {
    pub fn new(plan: &Plan, model: &Model, state: State, backend: &mut dyn Backend) -> Result<Self> {
        let (particles, answer, progress, blocks) = match state {
            State::Particles(start) => (start, None, None, Vec::new()),
            State::Auto(saved) => {
                let progress = (saved.revision == REVISION).then(|| postcard::from_bytes::<Progress>(&saved.progress));
                (
                    saved.particles.fetch().into(),
                    saved.answer,
                    progress.and_then(|progress| progress.ok()),
                    saved.blocks,
                )
            }
            State::Whitened { .. } | State::Langevin(_) => return Err(wrong_state()),
        };
        if particles.len() < sizing::MIN_PARTICLES {
            return Err(Error::Setting(format!(
                "auto checks its answer by comparing particles, so it needs at least {}, not {}: \
                 give more, leave their number to it, or name a --method",
                sizing::MIN_PARTICLES,
                particles.len()
            )));
        }
        let mut ensemble = Ensemble::new(backend, particles.len(), particles.dim())?;
        // Without its progress, a run keeps an answer that passed, and else starts again from its particles.
        let answer = answer.filter(|answer| progress.is_some() || answer.verdict.converged);
        let (stage, adaptation) = match progress.zip(blocks.split_first()) {
            Some(((mut stage, adaptation, n_sums), (white, rest))) => {
                let (sums, kept) = rest.split_at(n_sums.min(rest.len()));
                if stage.own_particles().is_none() {
                    let tempered = if let Stage::Temper(tempering) = &stage { Some(&tempering.tempered) } else { None };
                    ensemble.load(backend, &white.fetch().into(), &adaptation.metric, tempered)?;
                }
                if !sums.is_empty() {
                    ensemble.running_sums(backend)?.restore(backend, sums)?;
                }
                if let Stage::Sample(sampling) = &mut stage {
                    sampling.window.kept = kept.iter().map(Deferred::fetch).collect();
                }
                (stage, adaptation)
            }
            None => {
                let adaptation = Adaptation {
                    metric: standardising_metric(&particles, (0, 0)),
                    tuning: Tuning::new(particles.dim(), model.modes() == Modes::Equivalent),
                    mixture: Mixture::default(),
                    gradient_evals: 0,
                    budget: sizing::budget(model, plan.chains),
                };
                if answer.is_none() {
                    (Stage::Start(particles), adaptation)
                } else {
                    ensemble.load(backend, &whiten(&adaptation.metric, particles), &adaptation.metric, None)?;
                    (Stage::Done, adaptation)
                }
            }
        };
        // The interrupted run has counted any evaluation here already.
        ensemble.gradient_evals = 0;
        let (plan, model) = (plan.clone(), model.clone());
        Ok(Self { plan, model, stage, adaptation, ensemble, answer, marginals: None })
    }

    fn steps_left(&self) -> usize {
        match &self.stage {
            Stage::Done => 0,
            Stage::Sample(sampling) => sampling.steps_left(),
            _ => 2 * warmup::TRANSITIONS + first_length(self.model.dim(), self.plan.chains),
        }
    }
}

/// Chooses how to reach the posterior.
fn begin(context: &mut Context, start: &Particles) -> Result<Stage> {
    if sizing::is_tempered(context.model, start.len())
        && let Some(tempering) = Tempering::begin(context, start)?
    {
        return Ok(Stage::Temper(tempering));
    }
    without_tempering(context, start.clone(), None)
}

/// The search for modes starts from any `scouts` too.
fn without_tempering(context: &mut Context, start: Particles, scouts: Option<&Particles>) -> Result<Stage> {
    let mut x = start::parted(context, start);
    if context.model.regression().is_none() {
        x = start::leave_walls(context, &x)?;
    }
    let starts = |x: &Particles| {
        let some = x.select(&spaced(x.len(), x.len().min(4 * sizing::SCOUTS)));
        scouts.iter().fold(some, |starts, scouts| starts.joined(scouts))
    };
    let chains = start::choose_chains(context, x, starts)?;
    start::place_in_first_metric(context, chains)?;
    Ok(Stage::Warmup(Warmup::new(context, 0)))
}

/// Takes one transition of tempering, and returns any next stage.
fn temper(context: &mut Context, tempering: &mut Tempering) -> Result<Option<Stage>> {
    let (arrived, x) = (tempering.advance(context)?, context.positions()?);
    if tempering.is_out_of_reach(&x) {
        return without_tempering(context, x, Some(&tempering.scouts)).map(Some);
    }
    if !arrived {
        return Ok(None);
    }
    let starts = |x: &Particles| x.select(&spaced(x.len(), 2 * sizing::SCOUTS)).joined(&tempering.scouts);
    let (chains, metric) = (start::choose_chains(context, x, starts)?, context.adaptation.metric.clone());
    context.place(&whiten(&metric, chains), metric, None)?;
    Ok(Some(Stage::Warmup(Warmup::new(context, 0))))
}

impl Sampler for Auto {
    fn step(&mut self, backend: &mut dyn Backend, index: usize, cost: &mut Cost) -> Result<Step> {
        let name = self.stage.name();
        let rng = generator(self.plan.seed, Stream::Step, index as u64);
        let Self { model, plan, adaptation, ensemble, .. } = self;
        let context = &mut Context { backend, model, plan, adaptation, ensemble, rng, substeps: 1 };
        let next = match &mut self.stage {
            Stage::Start(start) => Some(begin(context, start)?),
            Stage::Temper(tempering) => temper(context, tempering)?,
            Stage::Warmup(warmup) => warmup.advance(context)?.then(|| Stage::Sample(Sampling::begin(context).into())),
            Stage::Sample(sampling) => sampling.advance(context)?.map(|(answer, marginals)| {
                (self.answer, self.marginals) = (Some(answer), marginals);
                Stage::Done
            }),
            Stage::Done => self.answer.take_if(|answer| !answer.verdict.converged).map(|_| {
                self.marginals = None;
                Stage::Sample(Sampling::after_failure(context).into())
            }),
        };
        let substeps = context.substeps;
        if let Some(next) = next {
            self.stage = next;
        }
        let evals = std::mem::take(&mut self.ensemble.gradient_evals);
        self.adaptation.gradient_evals += evals;
        cost.gradient_evals += evals;
        Ok(Step { stage: Some(name), substeps, steps_left: Some(self.steps_left()) })
    }

    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        self.stage.own_particles().cloned().map_or_else(|| backend.download(self.ensemble.position), Ok)
    }

    fn answer(&mut self, backend: &mut dyn Backend) -> Result<Option<Answer>> {
        if self.answer.is_some() {
            return Ok(self.answer.clone());
        }
        let kept = if let Stage::Sample(sampling) = &self.stage { sampling.window.draws() } else { None };
        let chains = if kept.is_some() { self.ensemble.len } else { 1 };
        let draws = kept.map_or_else(|| self.particles(backend).map(Into::into), Ok)?;
        let warning = format!(
            "the run stopped in its {} stage, before its checks, so the draws may be far from the posterior; \
             {}without --iters a run stops by itself",
            self.stage.name(),
            if self.model.can_resume() { "`resume` goes on, and " } else { "" }
        );
        let verdict = Verdict { warnings: vec![warning], ..Verdict::default() };
        Ok(Some(Answer { draws, chains, mean_log_density: None, verdict }))
    }

    fn marginals(&self) -> Option<&[Marginal]> {
        self.marginals.as_deref()
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State> {
        let (purpose, kept) = match &self.stage {
            Stage::Sample(sampling) => (Some(Purpose::Checks), &sampling.window.kept[..]),
            Stage::Warmup(_) if !self.adaptation.metric.diagonal_effects().is_empty() => {
                (Some(Purpose::Metric), &[][..])
            }
            _ => (None, &[][..]),
        };
        let sums = purpose.map(|purpose| self.ensemble.running_sums(backend).map(|sums| sums.blocks(purpose).to_vec()));
        let sums = sums.transpose()?.unwrap_or_default();
        let progress = postcard::to_allocvec(&(&self.stage, &self.adaptation, sums.len()));
        let progress = progress.expect("writing to memory cannot fail");
        let mut blocks = backend.set_aside(&[&[self.ensemble.position, self.ensemble.white], &sums[..]].concat())?;
        blocks.extend(kept.iter().cloned().map(Deferred::from));
        let (position, answer) = (blocks.remove(0), self.answer.clone());
        let particles = self.stage.own_particles().map_or(position, |own| own.clone().into());
        Ok(State::Auto(AutoState { particles, answer, revision: REVISION, progress, blocks }))
    }
}
