//! The sampling stage: windows of sweeps until one passes the checks or the budget is spent.

use serde::{Deserialize, Serialize};

use super::climb::highest_peak;
use super::diagnosis::{Diagnosis, SEPARATED_R_HAT};
use super::ensemble::Ensemble;
use super::relax::{self, Relaxation};
use super::tuning::Moves;
use super::warmup::MIN_SWEEPS;
use super::window::{Snapshot, Window};
use super::{Context, Stage, sizing};
use crate::error::Result;

/// Sweeps that fit the step to a new frame before a window opens.
const LEAD_IN: usize = 6;
/// Halves of 32 sweeps let R-hat pass 1.05 even as the largest of 50,000.
const FIRST_LENGTH: usize = 64;
const MIN_LENGTH: usize = 16;
pub(super) const FIRST_STEPS: usize = LEAD_IN + FIRST_LENGTH;
/// Below this R-hat a window is extended; above it, the tuning is changed and a new one opens.
const PROMISING_R_HAT: f64 = 1.1;
/// While it is cheap, a run goes on until its worst mean is good to 0.035 standard deviations.
const WANTED_ESS: f64 = 800.0;
const CHEAP_SHARE: f64 = 0.1;
const MANY_PARTICLES: usize = 2048;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Sampling {
    lead_in: usize,
    /// How many windows came before this one.
    attempt: usize,
    pub window: Window,
}

/// The sweeps that the rest of the budget pays for.
fn affordable(context: &Context) -> usize {
    let left = context.course.budget.saturating_sub(context.course.gradient_evals);
    (left as f64 / context.course.tuning.sweep_cost()) as usize
}

impl Sampling {
    fn open(context: &mut Context, wanted: usize, attempt: usize) -> Result<Stage> {
        let gradient_evals = wanted as f64 * context.course.tuning.sweep_cost();
        let len = sizing::sampling_particles(context.model, context.ensemble.len, gradient_evals);
        if context.course.may_thin && len < context.ensemble.len {
            let white = context.backend.download(context.ensemble.white)?.select(&(0..len).collect::<Vec<_>>());
            let gradient_evals = context.ensemble.gradient_evals;
            *context.ensemble = Ensemble::new(context.backend, len, white.dim())?;
            context.ensemble.gradient_evals = gradient_evals;
            context.course.budget = context.course.budget.max(sizing::budget(context.model, len));
            context.place(&white, context.course.frame.clone(), None)?;
        }
        let length = 1 << affordable(context).min(wanted).max(MIN_LENGTH).ilog2();
        let window = Window::new(context.model, &context.course.frame, context.ensemble.len, length);
        Ok(Stage::Sample(Box::new(Self { lead_in: LEAD_IN, attempt, window })))
    }

    pub fn begin(context: &mut Context) -> Result<Stage> {
        Self::open(context, FIRST_LENGTH, 0)
    }

    /// A run that failed its checks goes on with twice the budget; one that passed stays as it is.
    pub fn after_failure(context: &mut Context) -> Result<Option<Stage>> {
        if context.course.diagnosis.take_if(|diagnosis| !diagnosis.passes()).is_none() {
            return Ok(None);
        }
        context.course.budget = 2 * context.course.budget.max(context.course.gradient_evals);
        Self::open(context, affordable(context).min(16 * FIRST_LENGTH), 1).map(Some)
    }

    pub fn steps_left(&self) -> usize {
        self.lead_in + self.window.length - self.window.taken
    }

    pub fn advance(&mut self, context: &mut Context) -> Result<Option<Stage>> {
        if self.lead_in > 0 {
            self.lead_in -= 1;
            return context.sweep(true, &mut Moves::default()).map(|_| None);
        }
        context.sweep(false, &mut self.window.moves)?;
        let (x, (white, score)) = (context.ensemble.positions(context.backend)?, context.white_and_score()?);
        let log_density = context.ensemble.densities.iter().map(|density| density.white).collect();
        self.window.add(context.model, Snapshot { x, white, score, log_density });
        if self.steps_left() > 0 { Ok(None) } else { self.decide(context) }
    }

    fn decide(&mut self, context: &mut Context) -> Result<Option<Stage>> {
        let (len, length) = (context.ensemble.len, self.window.length);
        let diagnosis = self.window.diagnose(len, false);
        let can_repeat = affordable(context) >= length;
        let content = diagnosis.ess.value >= WANTED_ESS || context.spent() > CHEAP_SHARE;
        if diagnosis.is_sound() && diagnosis.has_mixed() && (content || !can_repeat) {
            return self.finish(context, diagnosis).map(Some);
        }
        // A near miss is worth finishing, even at twice the budget.
        let extended =
            context.spent() + length as f64 * context.course.tuning.sweep_cost() / context.course.budget as f64;
        if diagnosis.is_sound() && diagnosis.r_hat.value < PROMISING_R_HAT && extended <= 2.0 {
            self.window.extend();
            return Ok(None);
        }
        // Islands share any bias of tempering, which only the Stein identities would show, and only with
        // many particles. With fewer they may vouch once more sweeps cannot help.
        let separated = self.attempt > 0 && diagnosis.r_hat.value > SEPARATED_R_HAT;
        if context.course.tempered && (len >= MANY_PARTICLES || separated) {
            let of_islands = self.window.diagnose(len, true);
            if of_islands.passes() {
                return self.finish(context, of_islands).map(Some);
            }
        }

        let (mut tuning, budget) = (context.course.tuning.clone(), context.course.budget);
        tuning.allow_longer((budget / MIN_SWEEPS) as usize);
        if !tuning.refine(&self.window.moves) && diagnosis.r_hat.value >= PROMISING_R_HAT {
            tuning.stretch();
        }
        let before = std::mem::replace(&mut context.course.tuning, tuning);
        if affordable(context) < length + LEAD_IN {
            context.course.tuning = before;
            if !can_repeat {
                return self.finish(context, diagnosis).map(Some);
            }
            self.window.extend();
            return Ok(None);
        }
        let x = context.ensemble.positions(context.backend)?;
        context.refit(&self.window.moments, x, None)?;
        Self::open(context, if self.attempt == 0 { length } else { 2 * length }, self.attempt + 1).map(Some)
    }

    fn finish(&self, context: &mut Context, mut diagnosis: Diagnosis) -> Result<Stage> {
        // A narrow mode weighs little until late in tempering, when no particle may be left in it.
        // To matter it must then be higher than the modes that were kept.
        if let Some(peak) = context.course.peak.clone() {
            let x = context.ensemble.positions(context.backend)?;
            diagnosis.lost_peak = peak.is_above(&highest_peak(context, x)?).then_some(peak.first_coordinate);
        }
        let draws = self.window.draws().expect("a finished window has kept its last sweep");
        let relax = diagnosis.passes() && sizing::is_relaxed(context.model) && draws.len() <= relax::MAX_DRAWS;
        context.course.diagnosis = Some(diagnosis);
        Ok(if relax { Stage::Relax(Relaxation::new(draws)) } else { Stage::Done { draws, relaxed: false } })
    }
}
