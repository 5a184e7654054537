//! Refuses a run that cannot fit, before anything large is allocated.

use super::problem::Problem;
use crate::error::{Error, Result};
use crate::memory;
use crate::model::Regression;
use crate::sampler::{Plan, kept_draws};
use crate::settings::{BackendChoice, MAX_PARTICLES, Method};

const MAX_DIM: usize = 10_000_000;
/// The backends index a block's numbers with 32 bits.
const MAX_VALUES: f64 = (1u64 << 31) as f64;

/// The points that a checkpoint measures: the particles, or all the chains' windows.
pub(super) fn points(plan: &Plan) -> usize {
    plan.particles.saturating_mul(if plan.method.is_chain() { plan.window } else { 1 })
}

/// Comes before the defaults, which are worked out from the dimension.
pub(super) fn check_dim(dim: usize) -> Result<()> {
    match dim {
        0 => Err(Error::Input("the model has no parameters: its dimension must be at least 1".into())),
        1..=MAX_DIM => Ok(()),
        _ => Err(Error::TooLarge(format!("the model's {dim} dimensions pass the limit of {MAX_DIM}"))),
    }
}

pub(super) fn check(problem: &Problem, plan: &Plan, backend: BackendChoice) -> Result<()> {
    let (dim, points) = (problem.model.dim(), points(plan));
    let what = if plan.method.is_chain() {
        format!(
            "a run of {} chains (--particles) with a --window of {} in {dim} dimensions",
            plan.particles, plan.window
        )
    } else {
        format!("a run of {} particles (--particles) in {dim} dimensions", plan.particles)
    };
    memory::require(bytes(problem, plan, backend) as u64, &what)?;
    let limit = if points > MAX_PARTICLES {
        format!("{MAX_PARTICLES} particles")
    } else if points as f64 * dim as f64 > MAX_VALUES {
        format!("{MAX_VALUES} for particles times dimensions")
    } else {
        return Ok(());
    };
    Err(Error::TooLarge(format!("{what} passes the limit of {limit}")))
}

/// The most memory that the run adds to the loaded data. A device's memory counts as the host's,
/// which it is on integrated and software adapters.
fn bytes(problem: &Problem, plan: &Plan, backend: BackendChoice) -> f64 {
    let (dim, points) = (problem.model.dim() as f64, points(plan) as f64);
    // The reference keeps each particle in a vector of its own.
    let block = points * if backend == BackendChoice::Reference { 8.0 * dim + 40.0 } else { 4.0 * dim };
    let (blocks, host_copies) = if plan.method == Method::Auto { (24.0, 12.0) } else { (9.0, 5.0) };
    // auto's draws in f32, and either twice more for predictions or in f64 for a caller.
    let draws = plan.chains as f64 * kept_draws(problem.model.dim(), plan.chains) as f64;
    let pooled = if plan.method == Method::Auto { 3.0 * 4.0 * draws * dim } else { 0.0 };
    // Each parameter's names and summary, as values and as JSON.
    let names = 600.0 * dim;
    let data = problem.regression().map_or(0, Regression::backend_bytes);
    blocks * block + host_copies * 8.0 * points * dim + pooled + names + data as f64
}
