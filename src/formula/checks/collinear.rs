//! Finds the fixed columns that are combinations of earlier ones.

use crate::formula::rows::Rows;
use crate::ranks::Ranks;

/// The share of a column's sum of squares that others may leave unexplained: a variance inflation of 10,000.
/// A copy in other units, rounded to three digits, is within it.
const NEAR: f64 = 1e-4;
/// The same, where rounding alone explains what is left.
const EXACT: f64 = 1e-11;

pub(super) struct Dependence {
    pub column: usize,
    pub on: Vec<usize>,
    pub is_exact: bool,
}

/// Columns that are independent in some rows are so in all, so a few rows settle most designs.
pub(super) fn dependences(rows: &Rows, has_intercept: bool, ranks: &Ranks) -> Vec<Dependence> {
    let mut wanted = rows.n_features() + 64;
    loop {
        let sample = sample(rows, wanted);
        let add = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let found = eliminate(ranks.merge_each(gram(rows, &sample, has_intercept), add));
        if ranks.all(found.is_empty() || sample.len() == rows.len()) {
            return found;
        }
        wanted *= 16;
    }
}

/// At least `wanted` evenly spaced rows, and enough others that each rare column shows.
fn sample(rows: &Rows, wanted: usize) -> Vec<usize> {
    const SHOWINGS: u32 = 8;
    let stride = (rows.len() / wanted).max(1);
    let mut sample: Vec<usize> = (0..rows.len()).step_by(stride).collect();
    let mut counts = vec![0; rows.n_features()];
    sample.iter().flat_map(|&i| rows.row(i).0).for_each(|&j| counts[j as usize] += 1);
    let mut n_rare = counts.iter().filter(|&&count| count < SHOWINGS).count();
    for i in (0..rows.len()).filter(|i| i % stride != 0) {
        let columns = rows.row(i).0;
        if n_rare == 0 {
            break;
        } else if columns.iter().any(|&j| counts[j as usize] < SHOWINGS) {
            sample.push(i);
            for &j in columns {
                counts[j as usize] += 1;
                n_rare -= usize::from(counts[j as usize] == SHOWINGS);
            }
        }
    }
    sample
}

/// The lower triangle of X'X, where column 0 of X is the intercept, or zeros.
fn gram(rows: &Rows, sample: &[usize], has_intercept: bool) -> Vec<Vec<f64>> {
    let mut gram: Vec<Vec<f64>> = (0..=rows.n_features()).map(|j| vec![0.0; j + 1]).collect();
    let one = f64::from(has_intercept);
    for &i in sample {
        let (columns, values) = rows.row(i);
        gram[0][0] += one;
        for (k, (&j, &value)) in columns.iter().zip(values).enumerate() {
            let row = &mut gram[j as usize + 1];
            row[0] += one * value;
            if j as usize == k {
                // No column before it is left out, so this loop has no indices and is vectorised.
                row[1..].iter_mut().zip(values).for_each(|(sum, x)| *sum += value * x);
            } else {
                columns[..=k].iter().zip(values).for_each(|(&other, x)| row[other as usize + 1] += value * x);
            }
        }
    }
    gram
}

/// Cholesky's factorisation in the columns' order, which passes over each column that adds nothing.
fn eliminate(gram: Vec<Vec<f64>>) -> Vec<Dependence> {
    let sizes: Vec<f64> = gram.iter().map(|row| row[row.len() - 1]).collect();
    let (mut factor, mut found) = (Vec::<Vec<f64>>::new(), Vec::new());
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for (j, mut row) in gram.into_iter().enumerate() {
        for (k, earlier) in factor.iter().enumerate() {
            row[k] = if earlier[k] == 0.0 { 0.0 } else { (row[k] - dot(&row[..k], earlier)) / earlier[k] };
        }
        let left = sizes[j] - dot(&row[..j], &row[..j]);
        if left > NEAR * sizes[j] {
            row[j] = left.sqrt();
        } else {
            row[j] = 0.0;
            let is_exact = left <= EXACT * sizes[j];
            let least = sizes[j] * if is_exact { EXACT } else { NEAR };
            let slopes = back_substitute(&factor, row[..j].to_vec());
            let on = (1..j).filter(|&k| slopes[k].powi(2) * sizes[k] > least).map(|k| k - 1).collect();
            found.extend(j.checked_sub(1).map(|column| Dependence { column, on, is_exact }));
        }
        factor.push(row);
    }
    found
}

/// Solves L'x = b.
fn back_substitute(factor: &[Vec<f64>], mut b: Vec<f64>) -> Vec<f64> {
    for (k, row) in factor.iter().enumerate().rev().filter(|(k, row)| row[*k] != 0.0) {
        b[k] /= row[k];
        (0..k).for_each(|i| b[i] -= row[i] * b[k]);
    }
    b
}
