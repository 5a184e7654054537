//! Plain statistics of a list of numbers.

/// Partial sums, which let a sum be vectorised.
const LANES: usize = 16;

/// The sum of `term(a, b)` over the shorter of the two.
#[inline(always)]
fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<LANES>(), b[..len].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            sums[lane] += sums[lane + half];
        }
    }
    a_rest.iter().zip(b_rest).fold(sums[0], |sum, (&a, &b)| sum + term(a, b))
}

#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    sum_pairs(values, values, |value, _| value)
}

/// Over the shorter of the two.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

/// The mean and the population standard deviation.
#[inline(always)]
pub(crate) fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let mean = sum(values) / values.len() as f64;
    (mean, (sum_pairs(values, values, |value, _| (value - mean) * (value - mean)) / values.len() as f64).sqrt())
}

/// Interpolates between order statistics, as R and NumPy do by default. Reorders `values`.
pub(crate) fn quantile(values: &mut [f64], level: f64) -> f64 {
    let rank = level * (values.len() - 1) as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let above = rest.iter().copied().reduce(f64::min).unwrap_or(below);
    below + rank.fract() * (above - below)
}

/// The same, of values that are in order.
pub(super) fn sorted_quantile(sorted: &[f64], level: f64) -> f64 {
    let rank = level * (sorted.len() - 1) as f64;
    let below = sorted[rank as usize];
    below + rank.fract() * (sorted.get(rank as usize + 1).unwrap_or(&below) - below)
}

pub(crate) fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let ((a_mean, a_sd), (b_mean, b_sd)) = (mean_and_sd(a), mean_and_sd(b));
    a.iter().zip(b).map(|(a, b)| (a - a_mean) * (b - b_mean)).sum::<f64>() / (a.len() as f64 * a_sd * b_sd)
}
