//! Which features' coefficients a term's conditional means follow.

use rayon::prelude::*;

use super::scoring::Scoring;
use crate::model::{Regression, Term};

/// A feature is coupled once the group effects could absorb this share of what the data say about it.
const COUPLED_SHARE: f64 = 0.1;
/// A coupling of this many entries is cheap whatever the data.
const FEW_ENTRIES: usize = 1 << 12;
/// The choice rests on a sample of about this many entries, and of at least this many rows from any group in it.
const SAMPLED_ENTRIES: usize = 1 << 20;
const SAMPLED_ROWS: usize = 64;
/// The groups are summed in this many parts, whatever the number of threads.
const PARTS: usize = 7;

/// All features where that costs little beside a pass over the rows. Else those that vary mostly between groups, so
/// that group effects can stand in for them. `members` are each group's rows here, and the
/// term has `n_effects` over all ranks.
pub(super) fn coupled_features(
    model: &Regression,
    scoring: &Scoring,
    term: &Term,
    n_effects: usize,
    members: &[&[u32]],
) -> Vec<usize> {
    let (rows, p) = (&model.rows, model.rows.n_features());
    let affordable = (model.ranks.count(rows.len() + rows.values.nnz()) + 8 * FEW_ENTRIES) / n_effects;
    if 8 * p <= affordable {
        return (0..p).collect();
    }
    let thinning = rows.values.nnz().div_ceil(SAMPLED_ENTRIES).max(1);
    let of_part =
        |part: usize| absorbed(model, scoring, term, thinning, members.iter().enumerate().skip(part).step_by(PARTS));
    let (mut absorbed, mut of_ones, mut information) = (vec![0.0; p], 0.0, f64::MIN_POSITIVE);
    for (part, [ones, own]) in (0..PARTS).into_par_iter().map(of_part).collect::<Vec<_>>() {
        absorbed.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        (of_ones, information) = (of_ones + ones, information + own);
    }
    // Each rank's rows of a group count as a group of their own, which is near enough for this choice.
    let (absorbed, [of_ones, information]) =
        (model.ranks.sums(absorbed), [of_ones, information].map(|x| model.ranks.sum(x)));
    // Standardised features have unit variance, so each one's information is about the total.
    let share = |j: usize| (absorbed[j] + of_ones * rows.shift[j].powi(2)) / information;
    let mut features: Vec<usize> = (0..p).filter(|&j| share(j) > COUPLED_SHARE).collect();
    features.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
    features.truncate(affordable.max(8));
    features
}

/// Of sum_g shrinkage_g P_g (mean_gj - shift_j ones_g)², expanded so that only non-zeros are met: each feature's own
/// terms, and the factor of shift_j². Last, the groups' information.
fn absorbed<'a>(
    Regression { rows, .. }: &Regression,
    scoring: &Scoring,
    term: &Term,
    thinning: usize,
    groups: impl Iterator<Item = (usize, &'a &'a [u32])>,
) -> (Vec<f64>, [f64; 2]) {
    let (mut absorbed, mut sums, mut of_ones) = (vec![0.0; rows.n_features()], vec![0.0; rows.n_features()], 0.0);
    let (mut information, variance) = (0.0, (2.0 * scoring.mean[term.first_scale]).exp());
    for (g, members) in groups {
        // A large group gives some of its rows, and a small one stands for several or is passed over.
        let stride = (members.len() / SAMPLED_ROWS).clamp(1, thinning);
        let copies = if stride > 1 { 1 } else { thinning };
        if g % copies != 0 {
            continue;
        }
        let (sampled, copies) = (members.iter().step_by(stride).map(|&i| i as usize), copies as f64);
        let (mut precision, mut ones, mut entries) = (0.0, 0.0, 0);
        for i in sampled.clone() {
            let (weight, z) = (stride as f64 * scoring.of_row(i, term.output).0, term.values(rows, i)[0]);
            let (columns, values) = rows.row(i);
            (precision, ones, entries) = (precision + weight * z * z, ones + weight * z, entries + columns.len());
            information += copies * weight;
            columns.iter().zip(values).for_each(|(&j, value)| sums[j as usize] += weight * z * value);
        }
        let (gain, p) = (copies * variance / (1.0 + variance * precision), sums.len());
        let mut settle = |j: usize| {
            let sum = std::mem::take(&mut sums[j]);
            absorbed[j] += gain * sum * (sum - 2.0 * ones * rows.shift[j]);
        };
        if entries < p {
            sampled.flat_map(|i| rows.row(i).0).for_each(|&j| settle(j as usize));
        } else {
            (0..p).for_each(settle);
        }
        of_ones += gain * ones * ones;
    }
    (absorbed, [of_ones, information])
}
