//! How much `auto` spends on a model. Sizes follow from what it declares, never from a clock, so that a
//! seed gives one answer on slow and fast machines.

use crate::backend::Metric;
use crate::model::{Model, Modes};
use crate::sampler::metric::Tie;

/// The checks compare chains with one another.
pub(super) const MIN_PARTICLES: usize = 16;
/// R-hat needs long chains, and each must be warmed up, so there are few: as many as the CPU moves at once.
pub(crate) const DEFAULT_CHAINS: usize = 32;
/// For tempering and the search for modes. A basin that holds 5% of the starts is missed once in 700 runs.
const EXPLORERS: usize = 128;
/// The search for modes starts from four times this many points.
pub(super) const SCOUTS: usize = EXPLORERS / 4;
/// Beyond this dimension tempering needs too many temperatures to be worth it.
const MAX_TEMPERED_DIM: usize = 64;
/// Beyond this dimension a few thousand draws cannot shape a mixture.
const MAX_FITTED_DIM: usize = 16;
/// A round of warm-up has about twice this many draws to fit their covariance to.
const MAX_DENSE_EFFECTS: usize = 80;
/// Enough for variances to 2%.
const MAX_DRAWS: usize = 8192;
/// In very high dimension fewer are kept, so that `draws.csv` holds about this many numbers.
const MAX_VALUES: usize = 1 << 23;
const MIN_DRAWS: usize = 512;
/// Each quarter of a chain needs two draws, for `directional_r_hat`.
const MIN_KEPT: usize = 8;

/// Rough operations for one particle's gradient.
fn work(model: &Model) -> f64 {
    let (leading, trailing) = dense_coordinates(model);
    (model.gradient_work() + 40 * model.dim() + 4 * (leading + trailing).pow(2)) as f64
}

/// The default number of starting particles.
pub(crate) fn particles(model: &Model) -> usize {
    if is_searched(model) { EXPLORERS } else { DEFAULT_CHAINS }
}

/// The gradient evaluations after which a run gives its verdict, good or bad: about a minute of two cores,
/// within limits that let a costly model finish and keep a hopeless one short.
pub(super) fn budget(model: &Model, chains: usize) -> u64 {
    (3e12 / (chains as f64 * work(model))).clamp(4000.0, 150_000.0) as u64
}

/// The draws that each of `chains` keeps: a power of two.
pub(crate) fn kept_draws(dim: usize, chains: usize) -> usize {
    let wanted = (MAX_VALUES / dim).clamp(MIN_DRAWS, MAX_DRAWS) as f64 / chains as f64;
    (wanted.log2().round().exp2() as usize).max(MIN_KEPT)
}

/// How many leading and trailing coordinates get a full covariance: in a regression, all but the larger terms' effects.
pub(super) fn dense_coordinates(model: &Model) -> (usize, usize) {
    let (leading, trailing) = match (model.modes(), model.regression().map(|regression| &regression.predictor)) {
        // Each chain orders its hidden units differently, so no covariance is shared.
        (Modes::Equivalent, _) => (0, 0),
        (_, Some(predictor)) => {
            let ends = predictor.terms.iter().map(|term| term.effects().end);
            let leading = ends.take_while(|end| end - predictor.n_fixed() <= MAX_DENSE_EFFECTS).last();
            (leading.unwrap_or(predictor.n_fixed()), predictor.dim() - predictor.effects().end)
        }
        _ => (model.dim(), 0),
    };
    if leading + trailing <= Metric::MAX_DENSE { (leading, trailing) } else { (0, 0) }
}

pub(super) fn is_tempered(model: &Model, n: usize) -> bool {
    model.modes() == Modes::Unknown && model.dim() <= MAX_TEMPERED_DIM && n >= EXPLORERS
}

/// Whether a mixture fitted to the draws may carry jumps along the posterior.
pub(super) fn takes_fitted_jumps(model: &Model) -> bool {
    model.modes() == Modes::Unknown && model.dim() <= MAX_FITTED_DIM
}

/// A mode is described by a full covariance.
pub(super) fn is_searched(model: &Model) -> bool {
    model.modes() == Modes::Unknown && model.dim() <= Metric::MAX_DENSE
}

/// A network's hidden units are exchangeable, so the weights from one feature share a scale, as do the biases and the
/// output weights.
///
/// A row far out in a feature makes tanh a sharp step in that feature's weights, and a few such rows bound the step of
/// all. With p features, the damping evens out their shares of a row's mean fourth power, which go as kurtosis + p.
pub(super) fn ties(model: &Model) -> Vec<Tie> {
    let network = model.regression().and_then(|model| Some((model.predictor.hidden?, &model.kurtoses)));
    let Some((units, kurtoses)) = network else { return Vec::new() };
    let of_features = kurtoses.iter().map(|kurtosis| (1.0 + kurtosis / (kurtoses.len() + 1) as f64).powf(-0.25));
    let tie = |(row, damping): (usize, f64)| Tie { scales: row * units..(row + 1) * units, damping };
    of_features.chain([1.0; 2]).enumerate().map(tie).collect()
}
