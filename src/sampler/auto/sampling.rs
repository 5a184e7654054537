//! The sampling stage: windows of transitions until one passes the checks or the budget is spent.

use serde::{Deserialize, Serialize};

use super::advice::verdict;
use super::checks::Checks;
use super::component;
use super::context::Context;
use super::ensemble::Wanted;
use super::sizing::{kept_draws, takes_fitted_jumps};
use super::tuning::{Moves, SLOW_LEARNING};
use super::window::{Trait, Window};
use crate::diagnostics::{Marginal, mean_and_sd};
use crate::error::Result;
use crate::particles::Draws;
use crate::sampler::interface::Answer;
use crate::sampler::metric::Moments;

/// Transitions that fit the step to a new metric before a window opens.
const LEAD_IN: usize = 8;
/// The running sums need halves of 32 transitions to pass as the largest R-hat of 50,000.
const FIRST_LENGTH: usize = 64;
const MIN_LENGTH: usize = 16;
/// A window is extended if its slowest quantity forgets within this many transitions; else the tuning changes.
const PROMISING_TIME: f64 = 10.0;
/// A window that may grow by any factor grows by at least this, so that chance has few tries at passing it.
const MIN_GROWTH: f64 = 1.25;
/// With fitted jumps to go far, this many windows try short trajectories before long ones.
const SHORT_ATTEMPTS: usize = 3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Sampling {
    lead_in: usize,
    /// How many windows came before this one.
    attempt: usize,
    pub window: Window,
}

/// The answer, and each parameter's figures in it if they were taken.
pub(super) type Judged = (Answer, Option<Vec<Marginal>>);

/// The transitions that the rest of the budget pays for.
fn affordable(context: &Context) -> usize {
    let left = context.adaptation.budget.saturating_sub(context.adaptation.gradient_evals);
    (left as f64 / context.adaptation.transition_cost()) as usize
}

/// The transitions of a first window.
pub(super) fn first_length(dim: usize, chains: usize) -> usize {
    FIRST_LENGTH.max(kept_draws(dim, chains))
}

impl Sampling {
    fn open(context: &Context, wanted: usize, attempt: usize) -> Self {
        let length = 1 << affordable(context).min(wanted).max(MIN_LENGTH).ilog2();
        Self { lead_in: LEAD_IN, attempt, window: Window::new(context, length) }
    }

    pub fn begin(context: &Context) -> Self {
        Self::open(context, first_length(context.model.dim(), context.ensemble.len), 0)
    }

    /// A run that failed its checks goes on with twice the budget.
    pub fn after_failure(context: &mut Context) -> Self {
        let adaptation = &mut *context.adaptation;
        adaptation.budget = 2 * adaptation.budget.max(adaptation.gradient_evals);
        Self::open(context, 16 * FIRST_LENGTH, 1)
    }

    pub fn steps_left(&self) -> usize {
        self.lead_in + self.window.length - self.window.taken
    }

    /// Takes one transition. Returns the answer once there is one.
    pub fn advance(&mut self, context: &mut Context) -> Result<Option<Judged>> {
        if self.lead_in > 0 {
            self.lead_in -= 1;
            context.transition(SLOW_LEARNING, &mut Moves::default(), Wanted::default())?;
            context.adaptation.mixture.reset_counts();
            return Ok(None);
        }
        self.window.advance(context)?;
        if self.steps_left() > 0 {
            return Ok(None);
        }
        let draws = self.window.draws().expect("a finished window has kept its last transition");
        let checks = Checks::new(context, &self.window, &draws)?;
        if !(checks.is_sound() && checks.has_mixed()) && self.go_on(context, &checks, &draws)? {
            return Ok(None);
        }
        self.conclude(context, draws, checks).map(Some)
    }

    /// Extends a window that failed, or retunes and opens another. Returns whether the budget allowed either.
    fn go_on(&mut self, context: &mut Context, checks: &Checks, draws: &Draws) -> Result<bool> {
        let (length, adaptation) = (self.window.length, &*context.adaptation);
        let promising = (length * context.ensemble.len) as f64 / checks.sums_ess.value < PROMISING_TIME;
        // A near miss is worth finishing, even at twice the budget, and one whose end is foreseen at five times.
        let (factor, is_near, allowed) = checks.shortfall().map_or((2.0, promising, 2.0), |factor| (factor, true, 5.0));
        let more = (factor - 1.0) * length as f64 * adaptation.transition_cost() / adaptation.budget as f64;
        if checks.is_sound() && is_near && context.spent() + more <= allowed {
            return self.window.extend(context, factor.clamp(MIN_GROWTH, 2.0)).map(|()| true);
        }

        let (mut tuning, can_repeat) = (adaptation.tuning.clone(), affordable(context) >= length);
        tuning.allow_longer(adaptation.budget);
        let fits_jumps = takes_fitted_jumps(context.model) && !promising;
        let refined = tuning.refine(&self.window.moves);
        if fits_jumps && self.attempt < SHORT_ATTEMPTS {
            tuning.shorten();
        } else if !refined && !promising {
            tuning.stretch();
        }
        let before = std::mem::replace(&mut context.adaptation.tuning, tuning);
        if affordable(context) < length + LEAD_IN {
            context.adaptation.tuning = before;
            if can_repeat {
                self.window.extend(context, 2.0)?;
            }
            return Ok(can_repeat);
        }
        let mut moments = Moments::new(&context.adaptation.metric);
        self.window.revisit(context, |context, _, white, score| context.add_to(&mut moments, white, score))?;
        if fits_jumps {
            context.adaptation.mixture.set_fitted(component::fit(&draws.to_particles(), &mut context.rng));
        }
        let x = context.positions()?;
        context.adopt(context.fit(&moments), !promising, x, None)?;
        context.adaptation.tuning.choose_integrator(context.adaptation.mixture.is_empty(), context.model.dim());
        *self = Self::open(context, if self.attempt == 0 { length } else { 2 * length }, self.attempt + 1);
        Ok(true)
    }

    fn conclude(&self, context: &mut Context, draws: Draws, checks: Checks) -> Result<Judged> {
        let answer = Answer {
            draws,
            // Chains that sit in different but equivalent modes are pooled: no R-hat of a weight means anything.
            chains: if checks.draws.is_some() { context.ensemble.len } else { 1 },
            mean_log_density: Some(mean_and_sd(&self.window.traits(Trait::LogDensity)).0),
            verdict: verdict(context, &self.window, &checks)?,
        };
        Ok((answer, checks.draws.map(|checks| checks.marginals)))
    }
}
