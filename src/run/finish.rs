//! Sums up a run: which draws to keep, their metrics, the status and the warnings.

use super::accelerated::Placement;
use super::driver::{Exit, Run};
use super::outcome::{Outcome, Status};
use super::record::End;
use super::summary::summarise;
use crate::diagnostics::{SteinCheck, clip_warning};
use crate::error::Result;
use crate::model::Reported;
use crate::particles::{Particles, spaced};
use crate::sampler::{self, Answer, Verdict};
use crate::settings::{Method, defaults};

impl Run {
    pub(super) fn conclude(&mut self, exit: Exit) -> Result<Outcome> {
        let exit = if self.close_trace()? { exit } else { Exit::Diverged };
        let protocol = self.held.protocol.clone();
        let (kept, best) = self.choose_checkpoint(exit)?;
        let answer = self.sampler.answer(&mut *self.backend)?;
        let judges_itself = answer.is_some();
        let Answer { draws, chains, mean_log_density, mut verdict } = match answer {
            Some(answer) => answer,
            None => {
                let particles = best.map_or_else(|| self.sampler.particles(&mut *self.backend), Ok)?;
                self.judge_named(particles)?
            }
        };
        if exit == Exit::Diverged {
            verdict = Verdict::default();
        }
        // KSD falls with the number of points, so auto's is taken at the named methods' default number.
        let most = if judges_itself { defaults::particles(draws.dim()) } else { usize::MAX };
        let points = draws.select(&spaced(draws.len(), draws.len().min(most)));
        let pooled = judges_itself.then_some((&draws, mean_log_density));
        let (mut metrics, test) = self.probe.measure(&mut *self.backend, &self.problem, &points, pooled)?;
        drop(points);
        if let Some(&(_, ess)) = verdict.diagnostics.iter().find(|(name, _)| name == "ess") {
            metrics.ess = Some(ess);
        }
        self.history.trace[kept].metrics = metrics;

        let status = match exit {
            Exit::Diverged => Status::Diverged,
            Exit::Interrupted => Status::Interrupted,
            Exit::Done if protocol.plan.method != Method::Auto => Status::Finished,
            Exit::Done if verdict.converged => Status::Converged,
            Exit::Done => Status::NotConverged,
        };
        if status == Status::NotConverged {
            // After a failed check, auto samples on when it is resumed.
            self.held.history.end = None;
        }
        let mut warnings: Vec<String> = self.status_warning(status, kept).into_iter().collect();
        let particles_warned = !verdict.warnings.is_empty();
        warnings.extend(verdict.warnings);
        warnings.extend(self.history.warnings.iter().chain(&self.problem.warnings).cloned());

        let reported = Reported::new(&self.problem.model.parameters(), draws.clone());
        let parameters = summarise(&reported, self.sampler.marginals(), judges_itself.then_some(chains));
        Outcome {
            problem: self.problem.clone(),
            protocol,
            backend: self.backend.info(),
            status,
            warnings,
            particles_warned,
            diagnostics: verdict.diagnostics,
            steps: self.history.steps,
            cost: self.history.cost,
            stages: self.history.stages.clone(),
            wall_s: self.wall_s(),
            stopped_early: self.history.end == Some(End::StoppedEarly),
            trace: std::mem::take(&mut self.history.trace),
            kept,
            draws,
            chains,
            reported,
            values: Default::default(),
            parameters,
            test,
            loo: None,
        }
        .with_loo(Placement::on(self.backend.accelerator()))
    }

    /// Makes the last step the last row of the trace, and holds its state if it is finite, which it returns.
    fn close_trace(&mut self) -> Result<bool> {
        if let Some(last) = self.history.trace.last().filter(|last| last.iteration == self.history.steps) {
            let finite = last.finite;
            if finite && self.held.steps() < self.history.steps {
                self.hold()?;
            }
            return Ok(finite);
        }
        // `conclude` measures the results.
        let (checkpoint, particles) = self.glance()?;
        let finite = checkpoint.finite;
        // Held before this row is recorded: a resumed run must not see a checkpoint that is off the schedule.
        if finite {
            self.hold()?;
        }
        let end = self.history.end;
        self.history.record(checkpoint, particles, self.held.protocol.early_stop);
        self.history.end = end;
        Ok(finite)
    }

    /// The kept row of the trace, and its particles unless they are the sampler's.
    fn choose_checkpoint(&mut self, exit: Exit) -> Result<(usize, Option<Particles>)> {
        if let Some((row, particles)) = self.history.best.take() {
            return Ok((row, Some(particles)));
        }
        let (plan, backend) = (&self.held.protocol.plan, &mut *self.backend);
        if exit == Exit::Diverged {
            self.sampler = sampler::start(plan, &self.problem.model, self.held.sampler.clone(), backend)?;
        }
        let trace = &mut self.history.trace;
        let row = trace.partition_point(|row| row.iteration < self.held.steps());
        if trace[row].iteration != self.held.steps() {
            // The held state was saved between two checkpoints.
            trace.insert(row, self.held.history.checkpoint(Default::default(), true));
        }
        Ok((row, None))
    }

    fn judge_named(&mut self, draws: Particles) -> Result<Answer> {
        let (plan, parameters) = (&self.held.protocol.plan, self.problem.model.parameters());
        let score = self.probe.evaluate(&mut *self.backend, &draws)?.1;
        let check = SteinCheck::new(&draws, &score);
        let mut warnings = check.warnings(&|coordinate| parameters.name_of(coordinate));
        warnings.extend(plan.score_clip.and_then(|clip| clip_warning(&score, clip)));
        let verdict = Verdict { converged: false, warnings, diagnostics: check.diagnostics() };
        let chains = if plan.method.is_chain() { plan.particles } else { 1 };
        Ok(Answer { draws: draws.into(), chains, mean_log_density: None, verdict })
    }

    fn status_warning(&self, status: Status, kept: usize) -> Option<String> {
        let (plan, steps) = (&self.held.protocol.plan, self.history.steps);
        match status {
            Status::Diverged => {
                let advice = match plan.step {
                    _ if plan.method == Method::Auto => {
                        "check that the density is proper and finite everywhere, or set a start with --init".into()
                    }
                    Some(step) => format!("lower --step from {step:?} (try {:.1e}), or use --method auto", step / 10.0),
                    None => "give a small --step, such as 0.01, or use --method auto".into(),
                };
                Some(format!(
                    "the run diverged: by step {steps} the particles had blown up or turned non-finite; {advice}; \
                     the results are those of the finite checkpoint at step {}",
                    self.history.trace[kept].iteration
                ))
            }
            Status::Interrupted => {
                Some(format!("the run was interrupted after {steps} steps, so its results are not final"))
            }
            _ => None,
        }
    }
}
