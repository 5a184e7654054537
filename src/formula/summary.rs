//! Weighted means and spreads of sparse columns.

use serde::{Deserialize, Serialize};

use crate::input::Sparse;
use crate::ranks::Ranks;

#[derive(Clone, Copy, Debug)]
pub(super) struct Summary {
    pub mean: f64,
    /// Of the population.
    pub sd: f64,
    /// Between its values, if it has just two.
    pub gap: Option<f64>,
    /// Its range is no wider than rounding, as between 0.3 and 0.1 + 0.2.
    pub is_constant: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Extent {
    low: f64,
    high: f64,
    sum: f64,
    /// Of the rows in which it is stored.
    weight: f64,
    count: usize,
}

#[derive(Serialize, Deserialize)]
struct Residuals {
    low: f64,
    high: f64,
    rough_mean: f64,
    sum: f64,
    squares: f64,
    has_third_value: bool,
}

impl Summary {
    /// Empty `weights` are all 1.
    pub fn of(values: &[f64], weights: &[f64], ranks: &Ranks) -> Self {
        let starts = (0..=values.len()).collect();
        Self::of_columns(&Sparse { starts, columns: vec![0; values.len()], values: values.to_vec() }, 1, weights, ranks)
            [0]
    }

    /// By the corrected two-pass algorithm (Chan, Golub and LeVeque 1983): a column near 1.7e9 with a spread
    /// of 1 would lose every digit to a sum of squares.
    pub fn of_columns(matrix: &Sparse, width: usize, weights: &[f64], ranks: &Ranks) -> Vec<Self> {
        let n = ranks.sum(if weights.is_empty() { matrix.len() as f64 } else { weights.iter().sum() });
        let n_rows = ranks.count(matrix.len());
        let mut extents =
            vec![Extent { low: f64::INFINITY, high: f64::NEG_INFINITY, sum: 0.0, weight: 0.0, count: 0 }; width];
        each_entry(matrix, weights, |j, value, weight| {
            let extent = &mut extents[j];
            // Unlike `min` and `max`, which must mind NaN, these are one instruction each.
            extent.low = if value < extent.low { value } else { extent.low };
            extent.high = if value > extent.high { value } else { extent.high };
            extent.sum += weight * value;
            extent.weight += weight;
            extent.count += 1;
        });
        let extents = ranks.merge_each(extents, |a, b| Extent {
            low: a.low.min(b.low),
            high: a.high.max(b.high),
            sum: a.sum + b.sum,
            weight: a.weight + b.weight,
            count: a.count + b.count,
        });
        let with_zeros = |Extent { low, high, sum, weight, count }| {
            let (rough_mean, is_full) = (sum / n, count == n_rows);
            let (zeros, low, high) = if is_full { (0.0, low, high) } else { (n - weight, low.min(0.0), high.max(0.0)) };
            // One rank counts the zeros of all.
            let zeros = if ranks.leads() { zeros } else { 0.0 };
            let (sum, squares) = (-rough_mean * zeros, rough_mean * rough_mean * zeros);
            Residuals { low, high, rough_mean, sum, squares, has_third_value: !is_full && low < 0.0 && high > 0.0 }
        };
        let mut residuals: Vec<_> = extents.into_iter().map(with_zeros).collect();
        each_entry(matrix, weights, |j, value, weight| {
            let column = &mut residuals[j];
            column.sum += weight * (value - column.rough_mean);
            column.squares += weight * (value - column.rough_mean).powi(2);
            column.has_third_value |= (value != column.low) & (value != column.high);
        });
        let residuals = ranks.merge_each(residuals, |a, b| Residuals {
            sum: a.sum + b.sum,
            squares: a.squares + b.squares,
            has_third_value: a.has_third_value || b.has_third_value,
            ..a
        });
        let summary = |Residuals { low, high, rough_mean, sum, squares, has_third_value }| {
            let is_constant = high - low <= 2.0 * f64::EPSILON * f64::max(low.abs(), high.abs());
            let sd = if is_constant { 0.0 } else { (squares / n - (sum / n).powi(2)).sqrt() };
            let gap = (!has_third_value && !is_constant).then_some(high - low);
            Self { mean: rough_mean + sum / n, sd, gap, is_constant }
        };
        residuals.into_iter().map(summary).collect()
    }

    /// A typical change of the column, by which priors are set. A constant can only change from zero.
    pub fn scale(&self) -> f64 {
        match self.gap {
            Some(gap) => gap,
            None if !self.is_constant => self.sd,
            None if self.mean == 0.0 => 1.0,
            None => self.mean.abs(),
        }
    }
}

#[inline(always)]
fn each_entry(matrix: &Sparse, weights: &[f64], mut visit: impl FnMut(usize, f64, f64)) {
    if weights.is_empty() {
        return matrix.entries().for_each(|(j, value)| visit(j, value, 1.0));
    }
    for (i, &weight) in weights.iter().enumerate() {
        let (columns, values) = matrix.row(i);
        columns.iter().zip(values).for_each(|(&j, &value)| visit(j as usize, value, weight));
    }
}
