//! Plain statistics of a list of numbers.

/// The mean and the population standard deviation.
pub(crate) fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

/// Interpolates between order statistics, as R and NumPy do by default. Reorders `values`.
pub(crate) fn quantile(values: &mut [f64], level: f64) -> f64 {
    let rank = level * (values.len() - 1) as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let above = rest.iter().copied().reduce(f64::min).unwrap_or(below);
    below + rank.fract() * (above - below)
}

pub(crate) fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let ((a_mean, a_sd), (b_mean, b_sd)) = (mean_and_sd(a), mean_and_sd(b));
    a.iter().zip(b).map(|(a, b)| (a - a_mean) * (b - b_mean)).sum::<f64>() / (a.len() as f64 * a_sd * b_sd)
}

/// Over the shorter of the two. Eight partial sums let it be vectorised.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<8>(), b[..len].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
