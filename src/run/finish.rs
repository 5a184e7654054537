//! Sums up a run: which draws to keep, their metrics, the status and the warnings.

use super::driver::{Exit, Run};
use super::record::End;
use super::stein::{SteinCheck, clip_warning};
use super::{Layout, Outcome, Status};
use crate::error::Result;
use crate::particles::Particles;
use crate::sampler::{self, Verdict};
use crate::settings::Method;

impl Run {
    pub(super) fn conclude(&mut self, exit: Exit) -> Result<Outcome> {
        let exit = if self.close_trace()? { exit } else { Exit::Diverged };
        let protocol = self.held.protocol.clone();
        let layout = Layout::new(&self.problem);
        let (kept, particles, pooled) = self.choose_draws(exit)?;
        let draws = pooled.as_ref().unwrap_or(&particles);
        let (mut metrics, test) = self.probe.measure(&mut *self.backend, &self.problem, &particles, draws)?;

        let name = |coordinate| layout.name(coordinate);
        let verdict = match self.sampler.verdict(&name) {
            _ if exit == Exit::Diverged => Verdict::default(),
            Some(verdict) => verdict,
            None if protocol.plan.method == Method::Auto => Verdict::default(),
            None => self.judge_named(draws, &name)?,
        };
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

        let draws = pooled.unwrap_or(particles);
        let parameters = layout.view(&draws).summarise();
        Ok(Outcome {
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
            layout,
            parameters,
            test,
        })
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
        let (checkpoint, particles) = self.inspect()?;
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

    /// The kept row of the trace, its particles, and `auto`'s pooled draws.
    fn choose_draws(&mut self, exit: Exit) -> Result<(usize, Particles, Option<Particles>)> {
        if let Some((row, particles)) = self.history.best.take() {
            return Ok((row, particles, None));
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
        let pooled = if plan.method == Method::Auto { Some(self.sampler.draws(backend)?) } else { None };
        Ok((row, self.sampler.particles(backend)?, pooled))
    }

    fn judge_named(&mut self, draws: &Particles, name: &dyn Fn(usize) -> String) -> Result<Verdict> {
        let score = self.probe.evaluate(&mut *self.backend, draws)?.1;
        let check = SteinCheck::new(draws, &score);
        let mut warnings = check.warnings(name);
        warnings.extend(self.held.protocol.plan.score_clip.and_then(|clip| clip_warning(&score, clip)));
        Ok(Verdict { converged: false, warnings, diagnostics: check.diagnostics() })
    }

    fn status_warning(&self, status: Status, kept: usize) -> Option<String> {
        let (plan, steps) = (&self.held.protocol.plan, self.history.steps);
        match status {
            Status::Diverged => {
                let advice = match plan.method {
                    Method::Auto => {
                        "check that the density is proper and finite everywhere, or set a start with --init".into()
                    }
                    _ => format!(
                        "lower --step from {:?} (try {:.1e}), or use --method auto",
                        plan.step,
                        plan.step / 10.0
                    ),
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
