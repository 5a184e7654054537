//! The default of each setting. The default step, which needs the model's curvature, is in `run::start`.

pub(crate) const ITERS: usize = 1000;
pub(crate) const PARTICLES: usize = 128;
/// The paper's count for its largest model.
const PARTICLES_IN_HIGH_DIMENSION: usize = 32;
const HIGH_DIMENSION: usize = 10_000;
/// The affine kernel estimates a covariance from the particles.
pub(crate) const AFFINE_PARTICLES_PER_DIMENSION: usize = 4;
pub(crate) const CHAINS: usize = 16;
pub(crate) const WINDOW: usize = 50;
/// The default window shrinks to keep the chains' draws within this many numbers.
pub(crate) const WINDOW_VALUES: usize = 10_000_000;
pub(crate) const CHECKPOINT_EVERY: usize = 20;
/// Measuring a window costs as many gradients as the steps that filled it.
pub(crate) const CHAIN_CHECKPOINT_EVERY: usize = 100;
pub(crate) const BANDWIDTH_SCALE: f64 = 0.1;
pub(crate) const STRANG_SUBSTEPS: usize = 2;
pub(crate) const MR_SUBSTEPS: usize = 4;
pub(crate) const TOL: f64 = 0.01;
pub(crate) const SUBSTEP_RANGE: (usize, usize) = (1, 16);
pub(crate) const MULTIRATE_SCORE_CLIP: f64 = 50.0;
pub(crate) const MOMENTUM: f64 = 0.9;

/// For the SVGD methods under a radial kernel.
pub(crate) fn particles(dim: usize) -> usize {
    if dim > HIGH_DIMENSION { PARTICLES_IN_HIGH_DIMENSION } else { PARTICLES }
}
