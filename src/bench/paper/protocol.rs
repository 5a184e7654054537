//! The paper's benchmarks and their settings. `docs/paper.md` has them as a table.

use serde::{Deserialize, Serialize};

use crate::run::{EarlyStop, Monitor};
use crate::settings::{Kernel, Method, Settings};

pub(crate) const METHODS: [Method; 6] =
    [Method::Svgd, Method::Strang, Method::Mr, Method::AdaptMr, Method::Sgld, Method::Sghmc];
pub(crate) const SEEDS: u64 = 5;
pub(crate) const QUICK_SEEDS: u64 = 1;
const STEPS: usize = 1000;
const QUICK_STEPS: usize = 100;
/// With momentum 0.9 this samples at half the temperature, as the paper does.
const SGHMC_FRICTION: f64 = 0.05;

/// One of the paper's six families of problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum)]
pub(crate) enum Benchmark {
    /// A badly conditioned normal in 50 dimensions
    Gauss50,
    /// banana, funnel, ring, squiggly and two-moons
    #[value(name = "2d", alias = "2-d")]
    TwoD,
    /// A mixture of eight normals
    Mix8,
    /// Logistic regression on breast-cancer, ionosphere, spambase and a5a
    Uci,
    /// A neural network on spambase and a5a
    Bnn,
    /// Hierarchical logistic regression, with longtail and uniform groups
    Hlr,
}

impl Benchmark {
    pub fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).expect("listed").get_name().into()
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Gauss50 => "50-D Gaussian",
            Self::TwoD => "2-D targets",
            Self::Mix8 => "Mixture of eight normals",
            Self::Uci => "UCI logistic regression",
            Self::Bnn => "Bayesian neural network",
            Self::Hlr => "Hierarchical logistic regression",
        }
    }

    /// The metrics that the paper reports, by their names in `Metrics`. The first is the main one.
    pub(super) fn metrics(self) -> &'static [&'static str] {
        match self {
            Self::Gauss50 => &["ksd", "mean_error", "covariance_error", "ess"],
            Self::TwoD => &["ksd", "mean_log_density"],
            Self::Mix8 => &["ksd", "mode_coverage", "mode_entropy", "mode_imbalance"],
            Self::Uci | Self::Bnn | Self::Hlr => &["test_nll", "test_accuracy", "test_ece", "ess"],
        }
    }

    /// Sums up seeds as the paper does: by the median on the 2-D targets, else by the mean.
    pub(super) fn average(self, mut values: Vec<f64>) -> Option<f64> {
        values.sort_by(f64::total_cmp);
        let n = values.len();
        let counted = if self == Self::TwoD { values.get(n.checked_sub(1)? / 2..=n / 2)? } else { &values };
        (n > 0).then(|| counted.iter().sum::<f64>() / counted.len() as f64)
    }

    pub(super) fn average_name(self) -> &'static str {
        if self == Self::TwoD { "median" } else { "mean" }
    }

    /// `None` for a fixed budget.
    pub(super) fn early_stop(self, method: Method) -> Option<EarlyStop> {
        let (monitor, slack, patience) = match self {
            Self::Gauss50 | Self::TwoD => (Monitor::Ksd, 0.1, 5),
            Self::Mix8 => return None,
            Self::Uci => (Monitor::TestNll, 0.05, 10),
            Self::Bnn => (Monitor::ValidationNll, 0.1, 5),
            Self::Hlr => (Monitor::TestNll, 0.02, 8),
        };
        method.reads("early_stop").then_some(EarlyStop { monitor, slack, patience })
    }

    /// `auto`, which is not the paper's, runs with its own defaults.
    pub(super) fn settings(self, method: Method, quick: bool) -> Settings {
        // The particle methods' step is N times the one in the authors' code, whose sums have no 1/N.
        let (particles, step, chain_step, window, bandwidth_scale, max_substeps, checkpoint_every) = match self {
            Self::Gauss50 => (128, 0.128, 1e-4, 100, 0.5, 16, 50),
            Self::TwoD => (128, 1.28, 1e-2, 100, 0.1, 16, 20),
            Self::Mix8 => (128, 1.28, 1e-2, 100, 1.0, 16, 20),
            Self::Uci => (128, 1.28, 1e-2, 200, 0.1, 8, 20),
            Self::Bnn => (128, 0.128, 1e-3, 200, 0.1, 8, 50),
            Self::Hlr if matches!(method, Method::Mr | Method::AdaptMr) => (32, 0.096, 3e-4, 200, 0.1, 8, 20),
            Self::Hlr => (32, 0.0096, 3e-4, 200, 0.1, 8, 20),
        };
        if method == Method::Auto {
            return Settings::default();
        }
        let (particles, step) = if method.is_chain() { (1, chain_step) } else { (particles, step) };
        let kernel = if self == Self::Mix8 { Kernel::Multiscale } else { Kernel::Rbf };
        Settings {
            method,
            particles: Some(particles),
            iters: Some(if quick { QUICK_STEPS } else { STEPS }),
            checkpoint_every: Some(checkpoint_every),
            step: Some(step),
            kernel: method.reads("kernel").then_some(kernel),
            bandwidth_scale: method.reads("bandwidth_scale").then_some(bandwidth_scale),
            max_substeps: method.reads("max_substeps").then_some(max_substeps),
            friction: method.reads("friction").then_some(SGHMC_FRICTION),
            window: method.reads("window").then_some(window),
            ..Settings::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Benchmark::{TwoD, Uci};

    #[test]
    fn seeds_are_summed_up_by_the_median_or_the_mean() {
        assert_eq!(TwoD.average(vec![9.0, 1.0, 2.0]), Some(2.0));
        assert_eq!(TwoD.average(vec![9.0, 1.0, 2.0, 4.0]), Some(3.0));
        assert_eq!(Uci.average(vec![9.0, 1.0, 2.0]), Some(4.0));
        assert_eq!((TwoD.average(vec![]), Uci.average(vec![])), (None, None));
    }
}
