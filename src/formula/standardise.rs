//! Means and standard deviations of sparse columns, and the scaling by them.

use super::Csr;
use super::records::Records;
use crate::error::Result;

/// The least and greatest value of each column, counting the zeros that are not stored.
pub(super) fn ranges(records: &Records, n_columns: usize) -> Vec<(f64, f64)> {
    let mut seen = vec![(f64::INFINITY, f64::NEG_INFINITY, 0); n_columns];
    for (j, value) in records.entries() {
        let (low, high, count) = &mut seen[j];
        // Unlike `min` and `max`, which must mind NaN, these are one instruction each.
        *low = if value < *low { value } else { *low };
        *high = if value > *high { value } else { *high };
        *count += 1;
    }
    let with_zeros = |(low, high, count): (f64, f64, usize)| {
        if count < records.len() { (low.min(0.0), high.max(0.0)) } else { (low, high) }
    };
    seen.into_iter().map(with_zeros).collect()
}

/// Whether a range is no wider than rounding, as between 0.3 and 0.1 + 0.2.
pub(super) fn is_constant((low, high): (f64, f64)) -> bool {
    high - low <= 2.0 * f64::EPSILON * low.abs().max(high.abs())
}

/// Means and population standard deviations, by the corrected two-pass algorithm: a column near 1.7e9
/// with a spread of 1 would lose every digit to a sum of squares.
pub(super) fn moments(records: &Records, n_features: usize) -> (Vec<f64>, Vec<f64>) {
    let n = records.len() as f64;
    let mut sums = vec![(0.0, 0.0); n_features];
    for (j, value) in records.entries() {
        sums[j] = (sums[j].0 + value, sums[j].1 + 1.0);
    }
    let start = |(sum, count): (f64, f64)| {
        let (rough, zeros) = (sum / n, n - count);
        (rough, -rough * zeros, rough * rough * zeros)
    };
    let mut residuals: Vec<_> = sums.into_iter().map(start).collect();
    for (j, value) in records.entries() {
        let (rough, sum, squares) = &mut residuals[j];
        *sum += value - *rough;
        *squares += (value - *rough).powi(2);
    }
    residuals
        .into_iter()
        .map(|(rough, sum, squares)| (rough + sum / n, (squares / n - (sum / n).powi(2)).sqrt()))
        .unzip()
}

/// The `values` and `shift` of `Rows`.
///
/// A column is stored centred when |mean| > sd. That needs over half of it to be non-zero, so filling
/// it in at most doubles it.
pub(super) fn scale(mut records: Records, means: &[f64], sds: &[f64], file: &str) -> Result<(Csr, Vec<f64>)> {
    let centres: Vec<f64> =
        means.iter().zip(sds).map(|(&mean, &sd)| if mean.abs() > sd { mean } else { 0.0 }).collect();
    let full: Vec<u32> = (0..).zip(&centres).filter(|(_, centre)| **centre != 0.0).map(|(j, _)| j).collect();
    records.fill_in(&full, means.len(), file)?;
    let Records { starts, mut columns, mut values, .. } = records;
    for (&j, value) in columns.iter().zip(&mut values) {
        *value = (*value - centres[j as usize]) / sds[j as usize];
    }
    columns.shrink_to_fit();
    values.shrink_to_fit();
    let shift = (0..means.len()).map(|j| (means[j] - centres[j]) / sds[j]).collect();
    Ok((Csr::new((starts.len() - 1, means.len()), starts, columns, values), shift))
}
