//! Turns starting particles into chains: a first metric, and the search for modes.

use nalgebra::DVector;

use super::context::Context;
use super::jump::Mixture;
use super::modes::search;
use super::optimise::Evaluator;
use super::restart::replacing;
use super::sizing;
use crate::diagnostics::mean_and_sd;
use crate::error::{Error, Result};
use crate::particles::{Particles, spaced};
use crate::random::normal;
use crate::sampler::metric::{Moments, fit_groups, standardising_metric, whiten};

/// A start whose log densities spread less than this is left to the Hamiltonian moves.
const STEEP_SPREAD: f64 = 1e3;
const MAX_SIGN_STEPS: usize = 200;
const FIRST_SIGN_STEP: f64 = 0.1;

/// Identical particles give no scale and no direction to part in.
pub(super) fn parted(context: &mut Context, mut x: Particles) -> Particles {
    for k in 0..x.dim() {
        let (mean, sd) = mean_and_sd(x.coordinate(k));
        if sd <= 1e-5 * mean.abs().max(1e-5) {
            let jitter = 1e-3 * mean.abs().max(10.0);
            x.coordinate_mut(k).iter_mut().for_each(|value| *value += jitter * normal(&mut context.rng));
        }
    }
    x
}

/// Looks for modes from the `starts` that `x` gives, and returns the chains among `x`, with one in each mode that matters.
pub(super) fn choose_chains(
    context: &mut Context,
    x: Particles,
    starts: impl Fn(&Particles) -> Particles,
) -> Result<Particles> {
    let starts = sizing::is_searched(context.model).then(|| starts(&x));
    let mut chains = if x.len() > context.plan.chains { x.select(&spaced(x.len(), context.plan.chains)) } else { x };
    if let Some(starts) = starts {
        let mut evaluator = Evaluator::new(context.backend);
        let modes = search(&mut evaluator, &starts)?;
        context.ensemble.gradient_evals += evaluator.passes;
        context.adaptation.mixture = Mixture::of_modes(modes);
        context.adaptation.mixture.seed(&mut chains, &mut context.rng);
    }
    Ok(chains)
}

/// Brings particles off walls such as exp(x), where scores reach 1e15 and no Metropolis test works in f32.
///
/// Each coordinate follows the sign of its score with a step of its own, which grows until the sign turns
/// (Rprop: Riedmiller and Braun 1993). A particle stops where moves gain a nat a coordinate, as they do in the bulk.
pub(super) fn leave_walls(context: &mut Context, x: &Particles) -> Result<Particles> {
    let mut evaluator = Evaluator::new(context.backend);
    let mut points: Vec<_> = (0..x.len()).map(|i| DVector::from_vec(x.particle(i))).collect();
    let (mut moves, mut going) = (vec![DVector::<f64>::zeros(x.dim()); x.len()], Vec::from_iter(0..x.len()));
    for step in 0..MAX_SIGN_STEPS {
        let evaluated = evaluator.evaluate(going.iter().map(|&i| points[i].clone()).collect())?;
        let finite: Vec<f64> = evaluated.iter().map(|at| at.log_density).filter(|log| log.is_finite()).collect();
        if step == 0 && (finite.is_empty() || mean_and_sd(&finite).1 < STEEP_SPREAD) {
            break;
        }
        let mut evaluated = evaluated.into_iter();
        going.retain(|&i| {
            let (at, last) = (evaluated.next().expect("one for each"), &mut moves[i]);
            if !at.log_density.is_finite() {
                *last /= 2.0;
                points[i] -= &*last;
                return step > 0;
            }
            if step > 0 && at.score.component_mul(last).lp_norm(1) < x.dim() as f64 {
                return false;
            }
            last.zip_apply(&at.score, |last, slope| match step {
                0 => *last = FIRST_SIGN_STEP.copysign(slope),
                _ => *last *= if slope * *last > 0.0 { 1.3 } else { -0.5 },
            });
            points[i] += &*last;
            true
        });
    }
    context.ensemble.gradient_evals += evaluator.passes;
    Ok(Particles::from_fn(x.len(), x.dim(), |i, k| points[i][k]))
}

/// Makes `x` the chains, in a metric fitted to them and their scores.
pub(super) fn place_in_first_metric(context: &mut Context, x: Particles) -> Result<()> {
    let mut metric = standardising_metric(&x, sizing::dense_coordinates(context.model));
    let groups = context.model.regression().and_then(|regression| fit_groups(regression, &x));
    let mut white = whiten(&metric, x);
    metric.groups = groups;
    // The standardised effects serve as unit variables, which starts each near its conditional mean.
    for k in metric.effects() {
        let scale = match k.checked_sub(metric.diagonal().start) {
            Some(place) => &mut metric.scale[place],
            None => &mut metric.dense[(k, k)],
        };
        (metric.shift[k], *scale) = (0.0, 1.0);
    }
    context.place(&white, metric.clone(), None)?;

    let finite: Vec<bool> = context.ensemble.densities.iter().map(|density| density.white.is_finite()).collect();
    if !finite.contains(&true) {
        return Err(Error::Input(
            "the log density is not finite at any starting particle: give a start with --init".into(),
        ));
    }
    if finite.contains(&false) {
        white = white.select(&replacing(&finite));
        context.place(&white, metric, None)?;
    }
    let mut moments = Moments::new(&context.adaptation.metric);
    moments.add(&white, &context.backend.download(context.ensemble.gradient)?);
    let x = context.positions()?;
    context.refit(&moments, x, None)?;
    context.adaptation.tuning.set_width(1.0);
    Ok(())
}
