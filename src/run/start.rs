//! What comes before the first step: the starting particles, the check of a user's model, the default step.

use super::gradient_check;
use super::probe::Probe;
use crate::backend::Backend;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::particles::{Particles, spaced};
use crate::random::{Stream, generator, normal_particles};
use crate::sampler::Plan;
use crate::settings::Method;

/// How often a default start where a user's model overflows is moved halfway to the origin.
const RETREATS: usize = 12;
const CHECK_POINTS: usize = 6;
const FEW_DIMENSIONS: usize = 10;

/// The starting particles, at which the model is finite and, if it is a user's, has the right gradient.
pub(super) fn particles(
    backend: &mut dyn Backend,
    probe: &mut Probe,
    model: &Model,
    plan: &Plan,
    init: Option<&[Vec<f64>]>,
) -> Result<Particles> {
    let (parameters, rounding) = (model.parameters(), model.users_precision());
    let mut x = match init {
        Some(rows) => parameters.coordinates(rows)?,
        None => parameters.start(plan.particles, plan.seed),
    };
    if init.is_none() && rounding.is_none() {
        return Ok(x);
    }
    for retreat in 0.. {
        let (log_density, score) = probe.evaluate(backend, &x)?;
        // Sums of squared scores must stay within f32.
        let usable = |i: usize| log_density[i].is_finite() && (0..x.dim()).all(|k| score.get(i, k).abs() < 1e15);
        let failing: Vec<usize> = (0..x.len()).filter(|&i| !usable(i)).collect();
        let Some(&first) = failing.first() else { break };
        if init.is_some() || retreat == RETREATS {
            return Err(Error::Input(format!(
                "the log density or its gradient is not finite, or overflows, at {} of the {} starting particles, \
                 such as particle {}. A model must be finite for all real coordinates (sample a positive quantity \
                 through its logarithm); --init sets the start",
                failing.len(),
                x.len(),
                first + 1
            )));
        }
        for k in 0..x.dim() {
            failing.iter().for_each(|&i| x.coordinate_mut(k)[i] /= 2.0);
        }
    }
    if let Some(rounding) = rounding {
        let chosen = spaced(x.len(), CHECK_POINTS);
        // Far out, a steep likelihood hides a fault in a gentle prior, so some points lie nearer the origin.
        let nearer = |i: usize| if init.is_some() { 1.0 } else { 0.25f64.powi(i as i32 / 2) };
        let points = Particles::from_fn(CHECK_POINTS, x.dim(), |i, k| nearer(i) * x.get(chosen[i], k));
        gradient_check::check(backend, probe, &points, rounding, &|k| parameters.name_of(k))?;
    }
    Ok(x)
}

/// A step that is stable at the curvature around `x`, to two digits.
pub(super) fn default_step(backend: &mut dyn Backend, probe: &mut Probe, plan: &Plan, x: &Particles) -> Result<f64> {
    let curvatures = curvatures(backend, probe, plan.seed, x)?;
    // Euler steps are stable below 2 / curvature. A chain meets its own curvature; a particle meets a
    // kernel-weighted mean of everyone's.
    let step = if plan.method.is_chain() {
        0.5 / curvatures.iter().copied().fold(0.0, f64::max)
    } else {
        let mean_kernel = plan.mean_kernel();
        let slow = x.dim() > FEW_DIMENSIONS;
        let room = match plan.method {
            // A first-order splitting narrows the particles in proportion to its step. In few dimensions
            // that is its main error. In many, slow progress is.
            Method::Mr | Method::AdaptMr if !slow => 0.25,
            // It splits the drift where it must.
            Method::AdaptMr => (plan.max_substeps as f64).sqrt().min(4.0),
            _ => 1.0,
        };
        room * curvatures.len() as f64 / (mean_kernel * curvatures.iter().sum::<f64>())
    };
    // A density without curvature at the start gives no scale.
    let step = if step.is_normal() { step } else { 0.1 };
    Ok(format!("{step:.1e}").parse().unwrap_or(step))
}

/// The largest curvature of the log density at each particle, by power iteration on differences of scores.
fn curvatures(backend: &mut dyn Backend, probe: &mut Probe, seed: u64, x: &Particles) -> Result<Vec<f64>> {
    const ITERATIONS: usize = 8;
    const DISTANCE: f64 = 0.01;
    let (n, dim) = (x.len(), x.dim());
    let norms = |v: &Particles| -> Vec<f64> {
        let mut squares = vec![0.0; n];
        v.values().iter().enumerate().for_each(|(at, value)| squares[at % n] += value * value);
        squares.into_iter().map(f64::sqrt).collect()
    };
    let score = probe.evaluate(backend, x)?.1;
    let mut v = normal_particles(&mut generator(seed, Stream::Check, 1), n, dim);
    for _ in 0..ITERATIONS {
        let norm = norms(&v);
        let shifted = Particles::from_fn(n, dim, |i, k| x.get(i, k) + DISTANCE * v.get(i, k) / norm[i].max(1e-300));
        v = probe.evaluate(backend, &shifted)?.1;
        v.values_mut().iter_mut().zip(score.values()).for_each(|(v, score)| *v = (*v - score) / DISTANCE);
    }
    Ok(norms(&v).into_iter().filter(|curvature| curvature.is_finite()).collect())
}
