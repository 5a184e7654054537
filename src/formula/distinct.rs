//! Merges rows that are the same in all but their weight.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use rayon::prelude::*;

use super::rows::Rows;

/// With more than this share of the rows left, merging saves less than a copy of them costs.
const WORTHWHILE: f64 = 0.95;

impl Rows {
    /// Rows with the same likelihood as these, in their order: the first of each kind, with the weight of all.
    pub fn distinct(&self) -> Cow<'_, Self> {
        let state = RandomState::default();
        let hash = |i: usize| {
            let mut hasher = state.build_hasher();
            self.identity(i).for_each(|word| hasher.write_u64(word));
            hasher.finish()
        };
        let hashes: Vec<u64> = (0..self.len()).into_par_iter().with_min_len(4096).map(hash).collect();
        let mut places = HashMap::with_capacity_and_hasher(self.len(), state);
        let (mut kept, mut weights) = (Vec::new(), Vec::new());
        for (i, hash) in hashes.into_iter().enumerate() {
            let place = *places.entry(hash).or_insert(kept.len());
            if place < kept.len() && self.identity(kept[place]).eq(self.identity(i)) {
                weights[place] += self.weight(i);
            } else {
                kept.push(i);
                weights.push(self.weight(i));
            }
        }
        if kept.len() as f64 >= WORTHWHILE * self.len() as f64 {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self { weights, ..self.select(&kept) })
    }

    /// The bits of all that row `i` has but its weight.
    fn identity(&self, i: usize) -> impl Iterator<Item = u64> {
        let (columns, values) = self.row(i);
        let groups = self.terms.iter().map(move |term| term.groups[i]);
        let slopes =
            self.terms.iter().flat_map(move |term| term.values.get(i * term.width..(i + 1) * term.width)).flatten();
        let numbers = values.iter().chain(slopes).copied().chain([self.response[i], self.trials(i), self.offset(i)]);
        columns.iter().copied().chain(groups).map(u64::from).chain(numbers.map(f64::to_bits))
    }
}

#[cfg(test)]
mod tests {
    use crate::formula::{GroupTerm, Rows};

    #[test]
    fn only_rows_that_agree_in_everything_are_merged() {
        let features = [1.0, 1.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0].map(|x| vec![x]);
        let labels = vec![true, true, true, false, true, true, true, true];
        let slopes = vec![3.0, 3.0, 3.0, 3.0, 3.0, 4.0, 3.0, 3.0];
        let rows = Rows {
            terms: vec![GroupTerm { values: slopes, ..GroupTerm::intercepts(vec![0, 0, 0, 0, 1, 0, 0, 0], 2) }],
            offset: vec![0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 5.0, 0.0],
            weights: vec![1.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5],
            ..Rows::from_dense(&features, labels)
        };
        let expected = Rows { weights: vec![3.5, 1.0, 1.0, 1.0, 1.0, 1.0], ..rows.select(&[0, 2, 3, 4, 5, 6]) };
        assert_eq!(*rows.distinct(), expected);
    }
}
