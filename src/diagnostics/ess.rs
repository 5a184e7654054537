//! Split chains, their R-hat and their effective sample size (Vehtari, Gelman, Simpson, Carpenter and
//! Bürkner 2021, sections 3.1 and 3.2).

use super::statistics::{dot, mean_and_sd};

/// Chains of one quantity, each less its own mean.
pub(super) struct Centred<'a> {
    /// Draw by draw, so that an autocovariance over all chains is one dot product.
    values: &'a [f64],
    chains: usize,
    variances: Variances,
}

/// Of chains of one `length`: the variance of their means, and the mean of their variances.
#[derive(Clone, Copy)]
pub(crate) struct Variances {
    pub between: f64,
    pub within: f64,
    pub length: usize,
}

impl Variances {
    /// The estimate of the posterior's variance that counts the spread between chains.
    fn pooled(self) -> f64 {
        self.within * (1.0 - 1.0 / self.length as f64) + self.between
    }

    pub fn r_hat(self) -> f64 {
        (self.pooled() / self.within).sqrt()
    }

    /// About the mean of all `chains`.
    pub fn sum_of_squares(self, chains: usize) -> f64 {
        self.within * (chains * (self.length - 1)) as f64 + self.between * ((chains - 1) * self.length) as f64
    }
}

/// The two halves of each chain of `draws`, which come chain by chain, interleaved. An odd middle draw is left out.
pub(super) fn split<T: Copy>(draws: &[T], chains: usize) -> Vec<T> {
    let length = draws.len() / chains;
    let halves = |t: usize| draws.chunks(length).flat_map(move |chain| [chain[t], chain[length - length / 2 + t]]);
    (0..length / 2).flat_map(halves).collect()
}

impl<'a> Centred<'a> {
    /// `values` come draw by draw, as from `split`.
    #[inline(always)]
    pub fn new(values: &'a mut [f64], chains: usize) -> Self {
        let (m, n) = (chains as f64, (values.len() / chains) as f64);
        let mut means = vec![0.0; chains];
        for draw in values.chunks_exact(chains) {
            means.iter_mut().zip(draw).for_each(|(mean, value)| *mean += value);
        }
        means.iter_mut().for_each(|mean| *mean /= n);
        for draw in values.chunks_exact_mut(chains) {
            draw.iter_mut().zip(&means).for_each(|(value, mean)| *value -= mean);
        }
        let between = mean_and_sd(&means).1.powi(2) * m / (m - 1.0);
        let within = dot(values, values) / (m * (n - 1.0));
        Self { variances: Variances { between, within, length: values.len() / chains }, values, chains }
    }

    pub fn r_hat(&self) -> f64 {
        self.variances.r_hat()
    }

    #[inline(always)]
    fn correlation(&self, lag: usize) -> f64 {
        let covariance = dot(self.values, &self.values[lag * self.chains..]) / self.values.len() as f64;
        1.0 - (self.variances.within - covariance) / self.variances.pooled()
    }

    /// Sums autocorrelations by Geyer's initial monotone sequence, and ends it as Stan and ArviZ do.
    #[inline(always)]
    pub fn ess(&self) -> f64 {
        let count = self.values.len() as f64;
        if self.variances.pooled() == 0.0 {
            return count;
        }
        let (mut even, mut pair, mut lag) = (1.0, 1.0 + self.correlation(1), 0);
        let (mut total, mut least) = (0.0, f64::INFINITY);
        while lag + 4 < self.variances.length && pair > 0.0 {
            least = least.min(pair);
            total += least;
            lag += 2;
            even = self.correlation(lag);
            pair = even + self.correlation(lag + 1);
        }
        let time = 2.0 * total - 1.0 + if pair >= 0.0 { even } else { even.max(0.0) };
        count / time.max(count.log10().recip())
    }
}

/// The effective size of `sequence`, with Geyer's initial positive truncation; at most its length.
pub(crate) fn sequence_ess(sequence: &[f64]) -> f64 {
    // Bounds the work on a long, sorted sequence, whose autocorrelation never dies out.
    const MAX_LAG: usize = 2000;
    let n = sequence.len();
    let mean = sequence.iter().sum::<f64>() / n as f64;
    let centred: Vec<f64> = sequence.iter().map(|value| value - mean).collect();
    let covariance = |lag: usize| dot(&centred, &centred[lag..]);
    if sequence.iter().all(|&value| value == sequence[0]) {
        return 1.0;
    }
    let pairs = (0..n.min(MAX_LAG) / 2).map(|k| covariance(2 * k) + covariance(2 * k + 1));
    let time = 2.0 * pairs.take_while(|&pair| pair > 0.0).sum::<f64>() / covariance(0) - 1.0;
    n as f64 / time.max(1.0)
}
