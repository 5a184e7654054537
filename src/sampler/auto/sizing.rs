//! How much `auto` spends on a model. Sizes follow from counted operations, never from a clock, so
//! that a seed gives one answer on slow and fast machines.

use crate::backend::Frame;
use crate::model::{Family, Model, Target};

/// The checks compare particles with one another.
pub(crate) const MIN_PARTICLES: usize = 16;

/// Up to this dimension the draws are relaxed by `adapt-mr`.
pub(super) const MAX_RELAXED_DIM: usize = 2;

/// Beyond this dimension tempering needs too many stages to be worth it.
const MAX_TEMPERED_DIM: usize = 64;

/// Rough operations for one particle's gradient.
fn work(model: &Model) -> f64 {
    let own = match model {
        Model::Regression(model) => model.gradient_work(),
        Model::Shader(shader) => 20 * shader.data.len(),
        Model::Target(_) | Model::Host(_) => 0,
    };
    (own + 40 * model.dim() + 4 * n_dense(model).pow(2)) as f64
}

/// The default number of particles: as many as keep a gradient cheap.
pub(crate) fn particles(model: &Model) -> usize {
    let mut n = if model.dim() <= MAX_RELAXED_DIM && may_have_modes(model) { 2048 } else { 256 };
    let fewest = if is_tempered(model, n) { 256 } else { 32 };
    while n > fewest && n as f64 * work(model) > 4e8 {
        n /= 2;
    }
    n
}

/// How many of `n` particles a window of this many gradients keeps. Transport and the first frames
/// need many particles, but R-hat needs long paths, so where sweeps are dear fewer do as well.
pub(super) fn sampling_particles(model: &Model, mut n: usize, gradient_evals: f64) -> usize {
    while n > 64 && n as f64 * work(model) * gradient_evals > 2e10 {
        n /= 2;
    }
    n
}

/// The gradient evaluations after which a run gives its verdict, good or bad.
pub(super) fn budget(model: &Model, n: usize) -> u64 {
    (3e12 / (n as f64 * work(model))).clamp(4000.0, 60_000.0) as u64
}

/// The most draws to keep: enough for variances to 2%, while the files stay small.
pub(crate) fn max_draws(model: &Model) -> usize {
    if is_relaxed(model) { 4096 } else { ((1 << 20) / model.dim()).clamp(512, 8192) }
}

/// How many leading coordinates get a full covariance.
pub(super) fn n_dense(model: &Model) -> usize {
    let wanted = match model {
        Model::Regression(model) if model.family == Family::Hlr => model.rows.n_features() + 1,
        // Each particle orders its hidden units differently, so no covariance is shared.
        Model::Regression(model) if model.family != Family::Logistic => 0,
        _ => model.dim(),
    };
    if wanted <= Frame::MAX_DENSE { wanted } else { 0 }
}

/// Log-concave densities have one mode, so transport cannot lose another.
fn is_log_concave(model: &Model) -> bool {
    match model {
        Model::Regression(model) => model.family == Family::Logistic,
        Model::Target(target) => *target == Target::Gauss50,
        Model::Host(_) | Model::Shader(_) => false,
    }
}

fn may_have_modes(model: &Model) -> bool {
    !is_log_concave(model) && !matches!(model, Model::Regression(_))
}

/// The affine kernel needs particles to span the space with room to spare.
pub(super) fn is_transported(model: &Model, n: usize) -> bool {
    is_log_concave(model) && n >= 2 * model.dim() && n_dense(model) == model.dim()
}

pub(super) fn is_tempered(model: &Model, n: usize) -> bool {
    may_have_modes(model) && model.dim() <= MAX_TEMPERED_DIM && n >= 128
}

pub(super) fn is_relaxed(model: &Model) -> bool {
    may_have_modes(model) && model.dim() <= MAX_RELAXED_DIM
}
