//! The paper's measures of a sample that are computed on the host.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::auc::auc;
use crate::model::{MIX8_SD, Target, gauss50, mix8_centres};
use crate::particles::Particles;
use crate::ranks::Ranks;

/// Every measure of one sample; `None` where it does not apply. `docs/output.md` defines them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Metrics {
    pub ksd: Option<f64>,
    pub mean_log_density: Option<f64>,
    pub ess: Option<f64>,
    pub mean_error: Option<f64>,
    pub covariance_error: Option<f64>,
    pub mode_coverage: Option<f64>,
    pub mode_entropy: Option<f64>,
    pub mode_imbalance: Option<f64>,
    pub validation_nll: Option<f64>,
    pub test_nll: Option<f64>,
    pub test_accuracy: Option<f64>,
    pub test_ece: Option<f64>,
}

impl Metrics {
    /// Each metric under its name in the output files.
    pub fn named(&self) -> [(&'static str, Option<f64>); 12] {
        [
            ("ksd", self.ksd),
            ("mean_log_density", self.mean_log_density),
            ("ess", self.ess),
            ("mean_error", self.mean_error),
            ("covariance_error", self.covariance_error),
            ("mode_coverage", self.mode_coverage),
            ("mode_entropy", self.mode_entropy),
            ("mode_imbalance", self.mode_imbalance),
            ("validation_nll", self.validation_nll),
            ("test_nll", self.test_nll),
            ("test_accuracy", self.test_accuracy),
            ("test_ece", self.test_ece),
        ]
    }

    /// The metric that `named` calls `name`.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.named().into_iter().find(|metric| metric.0 == name)?.1
    }

    /// Sets the metrics that compare `x` with what is known of `target`.
    pub(super) fn compare_with(&mut self, target: Target, x: &Particles) {
        let n = x.len() as f64;
        let mut centred = DMatrix::from_column_slice(x.len(), x.dim(), x.values());
        let mean = centred.row_mean_tr();
        for (mut column, mean) in centred.column_iter_mut().zip(&mean) {
            column.add_scalar_mut(-mean);
        }
        let (exact_mean, exact_covariance) = exact_moments(target);
        self.mean_error = Some((mean - exact_mean).norm());
        self.covariance_error = Some((centred.tr_mul(&centred) / n - exact_covariance).norm());
        if target == Target::Mix8 {
            let shares = mode_shares(x);
            let entropy: f64 = shares.iter().filter(|&&p| p > 0.0).map(|p| p * p.recip().ln()).sum();
            self.mode_coverage = Some(shares.iter().filter(|&&p| p >= 0.05).count() as f64 / 8.0);
            self.mode_entropy = Some(entropy / 8f64.ln());
            self.mode_imbalance = Some((shares.iter().map(|p| (p - 0.125).powi(2)).sum::<f64>() / 8.0).sqrt());
        }
    }
}

/// The share of particles nearest to each centre of `mix8`.
fn mode_shares(x: &Particles) -> [f64; 8] {
    let (centres, mut counts) = (mix8_centres(), [0usize; 8]);
    for (x, y) in x.coordinate(0).iter().zip(x.coordinate(1)) {
        let distance = |k: &usize| (x - centres[*k][0]).powi(2) + (y - centres[*k][1]).powi(2);
        counts[(0..8).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)] += 1;
    }
    counts.map(|count| count as f64 / x.len() as f64)
}

/// A target's mean and covariance.
fn exact_moments(target: Target) -> (DVector<f64>, DMatrix<f64>) {
    let centred = |xx: f64, xy: f64, yy: f64| (DVector::zeros(2), symmetric(xx, xy, yy));
    match target {
        // Var y = 1 + 0.03² Var x², with x ~ N(0, 100).
        Target::Banana => centred(100.0, 0.0, 19.0),
        // E r² = 2.5² + 3 x 0.3², shared by the two coordinates.
        Target::Ring => centred(3.26, 0.0, 3.26),
        // E x sin 3x = 12 exp(-18), and E sin² 3x = 1/2 to rounding.
        Target::Squiggly => centred(4.0, 12.0 * (-18f64).exp(), 0.59),
        Target::Funnel => centred(9.0, 0.0, 4.5f64.exp()),
        Target::Mix8 => centred(8.0 + MIX8_SD[0].powi(2), 0.0, 8.0 + MIX8_SD[1].powi(2)),
        Target::TwoMoons => two_moons_moments(),
        Target::Gauss50 => {
            let gaussian = gauss50();
            let scaled = &gaussian.rotation * DMatrix::from_diagonal(&gaussian.variances);
            (DVector::zeros(target.dim()), scaled * gaussian.rotation.transpose())
        }
    }
}

/// x is N(0.5, 4), and y given x is an equal mixture of N(a(x), 0.04) and N(-a(x - 1) - 0.5, 0.04).
/// The mirror x -> 1 - x swaps a(x) and a(x - 1), so three integrals over one arc give everything.
fn two_moons_moments() -> (DVector<f64>, DMatrix<f64>) {
    const NODES: usize = 64;
    let (mut a, mut xa, mut aa) = (0.0, 0.0, 0.0);
    for node in 0..NODES {
        // x = 2 cos t makes the integrands smooth.
        let width = std::f64::consts::PI / NODES as f64;
        let t = (node as f64 + 0.5) * width;
        let (x, arc) = (2.0 * t.cos() - 0.5, 2.0 * t.sin());
        let weight = (-x * x / 8.0).exp() / (8.0 * std::f64::consts::PI).sqrt() * arc * width;
        (a, xa, aa) = (a + weight * arc, xa + weight * x * arc, aa + weight * arc * arc);
    }
    (DVector::from_vec(vec![0.5, -0.25]), symmetric(4.0, xa, 0.04 + aa + a / 2.0 + 0.0625))
}

fn symmetric(xx: f64, xy: f64, yy: f64) -> DMatrix<f64> {
    DMatrix::from_vec(2, 2, vec![xx, xy, xy, yy])
}

/// One of ten equal bins of predicted probability.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CalibrationBin {
    pub rows: usize,
    /// The mean predicted probability; zero in an empty bin.
    pub predicted: f64,
    /// The share of positives; zero in an empty bin.
    pub observed: f64,
}

/// How well some rows are predicted. Rows count by their weights.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scores {
    pub nll: f64,
    /// Of a response with two classes.
    pub classes: Option<ClassScores>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ClassScores {
    pub accuracy: f64,
    pub ece: f64,
    /// `None` unless both classes occur.
    pub auc: Option<f64>,
    pub calibration: [CalibrationBin; 10],
}

impl Scores {
    /// No label counts as less likely than this: nearer to 1, an f32 probability has no digits left.
    const MIN_PROBABILITY: f64 = 1e-7;

    /// From each row's log predictive density and its weight; `None` if there are none.
    pub fn of_densities(rows: impl IntoIterator<Item = (f64, f64)>, ranks: &Ranks) -> Option<Self> {
        let (loss, n) = rows.into_iter().fold((0.0, 0.0), |(loss, n), (log, weight)| (loss - weight * log, n + weight));
        let [loss, n] = [loss, n].map(|sum| ranks.sum(sum));
        (n > 0.0).then(|| Self { nll: loss / n, classes: None })
    }

    /// From each row's probability of the positive class, its label and its weight; `None` if there are none.
    pub fn of_classes(rows: impl IntoIterator<Item = ((f64, bool), f64)>, ranks: &Ranks) -> Option<Self> {
        let (mut loss, mut correct, mut weights) = (0.0, 0.0, [0.0; 10]);
        let mut calibration = [CalibrationBin::default(); 10];
        let mut ranked = Vec::new();
        for ((p, label), weight) in rows {
            ranked.push(if label { [p, 0.0, weight] } else { [p, weight, 0.0] });
            loss -= weight * (if label { p } else { 1.0 - p }).clamp(Self::MIN_PROBABILITY, 1.0).ln();
            correct += weight * f64::from((p >= 0.5) == label);
            let at = ((p * 10.0) as usize).min(9);
            weights[at] += weight;
            calibration[at].rows += 1;
            calibration[at].predicted += weight * p;
            calibration[at].observed += weight * f64::from(label);
        }
        let (loss, correct, weights) = (ranks.sum(loss), ranks.sum(correct), ranks.sums(weights.into()));
        let plus = |a: CalibrationBin, b: CalibrationBin| CalibrationBin {
            rows: a.rows + b.rows,
            predicted: a.predicted + b.predicted,
            observed: a.observed + b.observed,
        };
        calibration = ranks.merge(calibration, |a, b| std::array::from_fn(|at| plus(a[at], b[at])));
        let gap: f64 = calibration.iter().map(|bin| (bin.predicted - bin.observed).abs()).sum();
        for (bin, weight) in calibration.iter_mut().zip(&weights).filter(|(_, weight)| **weight > 0.0) {
            (bin.predicted, bin.observed) = (bin.predicted / weight, bin.observed / weight);
        }
        let n: f64 = weights.iter().sum();
        let classes = Some(ClassScores { accuracy: correct / n, ece: gap / n, auc: auc(ranked, ranks), calibration });
        (n > 0.0).then(|| Self { nll: loss / n, classes })
    }
}
