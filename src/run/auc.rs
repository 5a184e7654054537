//! The area under the ROC curve: the chance that a positive row has a higher probability than a negative one. A tie
//! counts half.

use crate::particles::spaced;
use crate::ranks::Ranks;

/// Each of this rank's `rows` has a probability, then its weight as a negative row, and as a positive one.
pub(super) fn auc(mut rows: Vec<[f64; 3]>, ranks: &Ranks) -> Option<f64> {
    rows.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    if ranks.are_several() {
        rows = in_order_of_ranks(&rows, ranks);
    }
    let (mut positives, mut negatives, mut pairs) = (0.0, 0.0, 0.0);
    for ties in rows.chunk_by(|a, b| a[0] == b[0]) {
        let [negative, positive] = [1, 2].map(|class| ties.iter().map(|row| row[class]).sum::<f64>());
        pairs += positive * (negatives + negative / 2.0);
        (positives, negatives) = (positives + positive, negatives + negative);
    }
    let (positives, negatives, pairs) =
        ranks.merge((positives, negatives, pairs), |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2 + b.0 * a.1));
    (positives * negatives > 0.0).then(|| pairs / (positives * negatives))
}

/// Gives each rank a span of the probabilities, by regular sampling (Shi and Schaeffer 1992). `rows` are sorted.
fn in_order_of_ranks(rows: &[[f64; 3]], ranks: &Ranks) -> Vec<[f64; 3]> {
    let mut sample =
        ranks.concat(spaced(rows.len(), rows.len().min(ranks.len())).iter().map(|&i| rows[i][0]).collect());
    sample.sort_unstable_by(f64::total_cmp);
    let start = |rank: usize| match sample.get(rank * sample.len() / ranks.len()) {
        Some(least) => rows.partition_point(|row| row[0].total_cmp(least).is_lt()),
        None => rows.len(),
    };
    let span = |rank: usize| &rows[start(rank)..start(rank + 1)];
    let mut own = span(ranks.rank()).to_vec();
    let take = |_, bytes: Vec<u8>| own.extend(bytemuck::pod_collect_to_vec::<u8, [f64; 3]>(&bytes));
    ranks.exchange(|to| bytemuck::cast_slice(span(to)).to_vec(), take);
    own.sort_by(|a, b| a[0].total_cmp(&b[0]));
    own
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_counts_the_pairs_in_order_by_their_weights_on_any_number_of_ranks() {
        // The positive row at 0.4 beats 1 and ties with 2 of the negative weight of 4; that at 0.9 beats all, thrice.
        let rows = [[0.9, 0.0, 3.0], [0.4, 2.0, 0.0], [0.1, 1.0, 0.0], [0.4, 0.0, 1.0], [0.6, 1.0, 0.0]];
        for len in [1, 2, 3, 7] {
            let own = |ranks: &Ranks| rows.iter().copied().skip(ranks.rank()).step_by(len).collect();
            let areas = Ranks::on_threads(len, |ranks| ranks.together(|| Ok(auc(own(&ranks), &ranks))).unwrap());
            assert_eq!(areas, vec![Some((2.0 + 12.0) / 16.0); len]);
        }
        assert_eq!(auc(vec![[0.5, 0.0, 1.0]], &Ranks::default()), None);
    }
}
