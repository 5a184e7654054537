//! Judges a named method's particles by two identities that hold for each parameter under the target:
//! the mean score is 0, and the mean of (x - mean) x score is -1.
//!
//! Passing them proves little, since SVGD is driven towards them, so they only ever warn.

use super::statistics::quantile;
use crate::particles::Particles;

/// For a normal target, -mean((x - mean) x score) is the variance over the true variance. Outside
/// this range, by three standard errors, a parameter counts as too narrow or too wide.
const SPREAD_RANGE: (f64, f64) = (0.7, 1.5);
/// The distance of the mean from where the score vanishes, in standard deviations, that counts as far.
const MAX_OFFSET: f64 = 0.5;
/// Among many parameters a few fail by chance. A warning needs this share of them.
const FAILING_SHARE: f64 = 0.05;

pub(crate) struct SteinCheck {
    dim: usize,
    /// Coordinates that fail each way.
    narrow: Vec<usize>,
    unsettled: Vec<usize>,
    median_spread: f64,
    max_offset: f64,
}

impl SteinCheck {
    pub fn new(x: &Particles, score: &Particles) -> Self {
        let n = x.len() as f64;
        let mean = |term: &dyn Fn(usize) -> f64| (0..x.len()).map(term).sum::<f64>() / n;
        let (mut narrow, mut unsettled, mut spreads, mut max_offset) = (Vec::new(), Vec::new(), Vec::new(), 0f64);
        for k in 0..x.dim() {
            let (x, s) = (x.coordinate(k), score.coordinate(k));
            let (x_mean, s_mean) = (mean(&|i| x[i]), mean(&|i| s[i]));
            let product = |i: usize| (x_mean - x[i]) * (s[i] - s_mean);
            let spread = mean(&product);
            let margin = 3.0 * (mean(&|i| (product(i) - spread).powi(2)) / n).sqrt();
            // Var(score) / spread estimates the curvature, whatever the particles' own width.
            let s_variance = mean(&|i| (s[i] - s_mean).powi(2));
            let offset = if s_variance > 0.0 { s_mean.abs() * (spread.abs() / s_variance).sqrt() } else { 0.0 };
            if spread + margin < SPREAD_RANGE.0 {
                narrow.push(k);
            }
            if spread - margin > SPREAD_RANGE.1 || offset > MAX_OFFSET + 3.0 / n.sqrt() {
                unsettled.push(k);
            }
            spreads.push(spread);
            max_offset = max_offset.max(offset);
        }
        Self { dim: x.dim(), narrow, unsettled, median_spread: quantile(&mut spreads, 0.5), max_offset }
    }

    pub fn diagnostics(&self) -> Vec<(String, f64)> {
        vec![("median_stein_spread".into(), self.median_spread), ("max_stein_offset".into(), self.max_offset)]
    }

    /// `name` gives a coordinate's name.
    pub fn warnings(&self, name: &dyn Fn(usize) -> String) -> Vec<String> {
        let which = |failing: &[usize]| {
            (failing.len() as f64 >= FAILING_SHARE * self.dim as f64)
                .then(|| format!("{} of {} parameters, such as {}", failing.len(), self.dim, name(failing[0])))
        };
        let narrow = which(&self.narrow).map(|which| {
            format!(
                "the particles have collapsed, or have not yet spread out, so intervals are too narrow for {which}; \
                 --method auto checks its intervals"
            )
        });
        let unsettled = which(&self.unsettled).map(|which| {
            format!(
                "the particles are far from the target, off centre or too wide, for {which}; \
                 try more --iters, a smaller --step if the trace jumps about, or --method auto"
            )
        });
        narrow.into_iter().chain(unsettled).collect()
    }
}

/// A warning if `clip` would cut any of the final scores.
pub(crate) fn clip_warning(score: &Particles, clip: f64) -> Option<String> {
    let clipped = score.values().iter().filter(|s| s.abs() > clip).count();
    (clipped > 0).then(|| {
        format!(
            "the score clip of {clip} is still active at the end, on {clipped} of {} score components, and biases \
             the result; raise --score-clip, or set it to 0 for no clip",
            score.values().len()
        )
    })
}
