//! The loop over steps and checkpoints.

use std::time::{Duration, Instant};

use super::observer::{Observer, Progress};
use super::outcome::Outcome;
use super::probe::Probe;
use super::problem::Problem;
use super::record::{Checkpoint, End, History, Protocol, Snapshot};
use super::stopping::{EarlyStop, Guard};
use super::{limits, start};
use crate::backend::{self, Backend, BackendInfo};
use crate::error::Result;
use crate::model::Model;
use crate::particles::Particles;
use crate::ranks::Ranks;
use crate::sampler::{self, Sampler, State};
use crate::settings::{Method, Settings};

/// The least time between two saves.
const SAVE_INTERVAL: Duration = Duration::from_secs(2);
/// A run works at least this many times as long as its last save took before it saves again.
const WORK_PER_SAVE: u32 = 100;

/// Why the loop ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exit {
    Done,
    Interrupted,
    Diverged,
}

/// A run in progress: `Run::start(&problem, &settings)?.finish(&mut observer)`.
pub(crate) struct Run {
    pub(super) problem: Problem,
    pub(super) backend: Box<dyn Backend>,
    /// Why `--backend auto` chose it.
    pub reason: Option<String>,
    pub(super) sampler: Box<dyn Sampler>,
    pub(super) probe: Probe,
    pub(super) history: History,
    /// The last finite state, on the host, where it outlives a lost device.
    pub(super) held: Snapshot,
    /// `history.wall_s` counts the time up to here.
    clock: Instant,
}

impl Run {
    /// Checks the settings, the size of the job and a user's model, and opens the backend.
    pub fn start(problem: &Problem, settings: &Settings) -> Result<Self> {
        Self::start_with(problem, settings, settings.stops_early().then(|| EarlyStop::default_for(problem)))
    }

    /// As `start`, with this rule for early stopping in place of `settings.early_stop`.
    pub fn start_with(problem: &Problem, settings: &Settings, early_stop: Option<EarlyStop>) -> Result<Self> {
        Self::begin(problem, settings, early_stop, None)
    }

    /// As `start`, on a backend that is open already, and without early stopping.
    pub fn start_on(problem: &Problem, settings: &Settings, backend: Box<dyn Backend>) -> Result<Self> {
        Self::begin(problem, settings, None, Some(backend))
    }

    fn begin(
        problem: &Problem,
        settings: &Settings,
        early_stop: Option<EarlyStop>,
        backend: Option<Box<dyn Backend>>,
    ) -> Result<Self> {
        let clock = Instant::now();
        settings.validate()?;
        limits::check_dim(problem.model.dim())?;
        let mut protocol = Protocol {
            plan: sampler::plan(settings, &problem.model)?,
            backend: settings.backend,
            device: settings.device.clone(),
            iters: settings.step_limit(),
            checkpoint_every: settings.checkpoint_interval(),
            early_stop,
        };
        let Opened { mut backend, mut probe, reason } = open(problem, &protocol, backend)?;
        let plan = &mut protocol.plan;
        let x = start::particles(&mut *backend, &mut probe, &problem.model, plan, settings.init.as_deref())?;
        if plan.step.is_none() && plan.method.reads("step") && !plan.whiten {
            plan.step = Some(start::default_step(&mut *backend, &mut probe, plan, &x)?);
        }
        let metrics = probe.measure(&mut *backend, problem, &x, None)?.0;
        let mut history = History {
            guard: Some(Guard::new(&x, &metrics)),
            warnings: settings.ignored().into_iter().collect(),
            ..History::default()
        };
        history.trace.push(history.checkpoint(metrics, true));
        Self::assemble(
            problem,
            Opened { backend, probe, reason },
            Snapshot { protocol, history, sampler: State::Particles(x) },
            clock,
        )
    }

    /// Goes on from `snapshot`, whose protocol may name another backend or more steps than before.
    pub fn resume(problem: &Problem, mut snapshot: Snapshot) -> Result<Self> {
        let clock = Instant::now();
        snapshot.history.end.take_if(|end| *end == End::OutOfBudget);
        Self::assemble(problem, open(problem, &snapshot.protocol, None)?, snapshot, clock)
    }

    fn assemble(
        problem: &Problem,
        Opened { mut backend, probe, reason }: Opened,
        held: Snapshot,
        clock: Instant,
    ) -> Result<Self> {
        let sampler = sampler::start(&held.protocol.plan, &problem.model, held.sampler.clone(), &mut *backend)?;
        Ok(Self {
            problem: problem.clone(),
            backend,
            reason,
            sampler,
            probe,
            history: held.history.clone(),
            held,
            clock,
        })
    }

    /// Those that share its rows.
    pub fn ranks(&self) -> Ranks {
        self.problem.regression().map(|regression| regression.ranks.clone()).unwrap_or_default()
    }

    pub fn backend_info(&self) -> BackendInfo {
        self.backend.info()
    }

    /// The last finite state. After `finish` it is the one to resume from, even if `finish` failed.
    pub fn snapshot(&self) -> &Snapshot {
        &self.held
    }

    /// Frees the backend, and keeps `snapshot`.
    pub fn into_snapshot(self) -> Snapshot {
        self.held
    }

    /// Takes the remaining steps, and sums up. Call it once.
    pub fn finish(&mut self, observer: &mut dyn Observer) -> Result<Outcome> {
        let exit = self.advance(observer)?;
        self.conclude(exit)
    }

    fn advance(&mut self, observer: &mut dyn Observer) -> Result<Exit> {
        let Protocol { iters, checkpoint_every, early_stop, .. } = self.held.protocol;
        let (method, limit) = (self.held.protocol.plan.method, iters.unwrap_or(usize::MAX));
        let mut next_save = Instant::now() + SAVE_INTERVAL;
        while self.history.end.is_none() && self.history.steps < limit {
            let (began, mut cost) = (Instant::now(), self.history.cost);
            let step = self.sampler.step(&mut *self.backend, self.history.steps, &mut cost)?;
            let stage = step.stage.unwrap_or(method.name());
            let new_stage = self.history.count(stage, step, cost);
            self.history.add_seconds(began.elapsed().as_secs_f64());
            if self.history.end.is_some()
                && self.sampler.answer(&mut *self.backend)?.is_some_and(|answer| !answer.verdict.converged)
            {
                self.history.end = Some(End::OutOfBudget);
            }

            let steps = self.history.steps;
            let due =
                checkpoint_every.map_or(new_stage || steps.is_power_of_two(), |every| steps.is_multiple_of(every));
            if due {
                let (checkpoint, particles) = self.inspect(true)?;
                let finite = checkpoint.finite;
                let second_failure = self.history.trace.last().is_some_and(|last| !last.finite);
                self.history.record(checkpoint, particles, early_stop);
                if !finite && (early_stop.is_none() || second_failure) {
                    return Ok(Exit::Diverged);
                }
                // auto's state is a dozen blocks, too many to read back at every checkpoint.
                if finite && method != Method::Auto {
                    self.hold()?;
                }
            }
            // Unless checkpoints are far apart, a save waits for one and so reads nothing more back.
            let now = Instant::now();
            if now >= next_save + if due || method == Method::Auto { Duration::ZERO } else { SAVE_INTERVAL } {
                if self.held.steps() < steps && self.glance()?.0.finite {
                    self.hold()?;
                }
                observer.save(&self.held)?;
                next_save = Instant::now() + SAVE_INTERVAL.max(WORK_PER_SAVE * now.elapsed());
            }
            let total_steps = step.steps_left.map_or(limit, |left| limit.min(steps + left));
            if observer.progress(&Progress { stage, steps, total_steps }).is_break()
                && self.history.end.is_none()
                && steps < limit
            {
                return Ok(Exit::Interrupted);
            }
        }
        Ok(Exit::Done)
    }

    /// Waits for queued steps, whose time belongs to the method.
    pub(super) fn wait(&mut self) -> Result<()> {
        let began = Instant::now();
        self.backend.finish()?;
        self.history.add_seconds(began.elapsed().as_secs_f64());
        Ok(())
    }

    /// As `inspect`, but with metrics only if they can stop the run.
    pub(super) fn glance(&mut self) -> Result<(Checkpoint, Particles)> {
        let protocol = &self.held.protocol;
        self.inspect(protocol.plan.method != Method::Auto || protocol.early_stop.is_some())
    }

    /// Checks the present particles, and with `measured` takes their metrics.
    fn inspect(&mut self, measured: bool) -> Result<(Checkpoint, Particles)> {
        self.wait()?;
        let x = self.sampler.particles(&mut *self.backend)?;
        if !(measured && x.is_finite()) {
            return Ok((self.history.checkpoint(Default::default(), x.is_finite()), x));
        }
        let metrics = self.probe.measure(&mut *self.backend, &self.problem, &x, None)?.0;
        // auto recovers from a wild particle by itself, and judges its own result.
        let guarded = self.history.guard.filter(|_| self.held.protocol.plan.method != Method::Auto);
        Ok((self.history.checkpoint(metrics, guarded.is_none_or(|guard| guard.passes(&x, &metrics))), x))
    }

    /// Copies the present state, which must be finite, to the host.
    pub(super) fn hold(&mut self) -> Result<()> {
        self.held.sampler = self.sampler.save(&mut *self.backend)?;
        self.wall_s();
        self.held.history.clone_from(&self.history);
        Ok(())
    }

    /// The run's seconds so far.
    pub(super) fn wall_s(&mut self) -> f64 {
        self.history.wall_s += std::mem::replace(&mut self.clock, Instant::now()).elapsed().as_secs_f64();
        self.history.wall_s
    }
}

struct Opened {
    backend: Box<dyn Backend>,
    probe: Probe,
    reason: Option<String>,
}

fn open(problem: &Problem, protocol: &Protocol, given: Option<Box<dyn Backend>>) -> Result<Opened> {
    let (plan, model) = (&protocol.plan, &problem.model);
    limits::check(problem, plan, protocol.backend)?;
    let (choice, device, demand) = (protocol.backend, protocol.device.as_deref(), plan.demand(model, protocol.iters));
    let (mut backend, reason) = match (given, model) {
        (Some(backend), _) => (backend, None),
        (None, Model::Regression(regression)) if let Some(shard) = &regression.shard => {
            // A kernel needs whole particles, and the Langevin methods draw their noise on the host.
            let takes_whole = plan.method != Method::Auto;
            backend::open_sharded((choice, device), (regression, shard), demand, takes_whole)?
        }
        (None, _) => backend::open(choice, device, model, demand)?,
    };
    let mut probe = Probe::default();
    probe.reserve(&mut *backend, limits::points(plan))?;
    Ok(Opened { backend, probe, reason })
}
