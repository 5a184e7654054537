//! Sorting a quantity's draws, and their normal scores. A run may do this for 50,000 quantities, so nothing here
//! branches on the values or allocates twice.

use std::hint::select_unpredictable;

use super::normal::quantile_from;

/// The counts of one digit then fit the first-level cache.
const MAX_DIGIT_BITS: u32 = 11;
/// Adding this rounds to an integer, which then stands in the low bits.
const ROUNDER: f64 = (1_u64 << 52) as f64;

/// The normal score of each rank from 1 to `count`, in steps of a half since ties share their mean rank.
pub(crate) fn normal_scores(count: usize) -> Vec<f64> {
    let mut scores = vec![0.0; 2 * count - 1];
    for at in (0..count - 1).rev() {
        scores[at] = quantile_from((at as f64 / 2.0 + 0.625) / (count as f64 + 0.25), scores[at + 1]);
        scores[2 * count - 2 - at] = -scores[at];
    }
    scores
}

/// Finite values in order, each with the place that it had.
pub(super) struct Ranking {
    pub sorted: Vec<f64>,
    places: Vec<u32>,
    spare: (Vec<u64>, Vec<u32>, Vec<u32>),
    counts: Vec<[u32; 2]>,
}

impl Ranking {
    pub fn new(len: usize) -> Self {
        let (spare, digits) = ((vec![0; len], vec![0; len], vec![0; len]), len.next_power_of_two());
        let counts = vec![[0; 2]; digits.min(1 << MAX_DIGIT_BITS)];
        Self { sorted: vec![0.0; len], places: vec![0; len], spare, counts }
    }

    /// A radix sort on two digits of each value's place in the range, which leaves a few neighbours to swap.
    #[inline(always)]
    pub fn sort(&mut self, values: &[f64]) {
        let Self { sorted, places, spare: (_, keys, by_low), counts } = self;
        let (bits, mask, [least, most]) = (counts.len().ilog2(), counts.len() - 1, range(values));
        let scale = (counts.len().pow(2) - 1) as f64 / (most - least);
        for (key, value) in keys.iter_mut().zip(values) {
            *key = ((value - least) * scale + ROUNDER).to_bits() as u32;
        }
        let (low, high) = (|key: u32| key as usize & mask, |key: u32| (key >> bits) as usize & mask);
        counts.fill([0; 2]);
        for &key in keys.iter() {
            counts[low(key)][0] += 1;
            counts[high(key)][1] += 1;
        }
        let mut before = [0; 2];
        for count in counts.iter_mut() {
            (*count, before) = (before, [before[0] + count[0], before[1] + count[1]]);
        }
        for (place, &key) in keys.iter().enumerate() {
            let next = &mut counts[low(key)][0];
            by_low[*next as usize] = place as u32;
            *next += 1;
        }
        for &place in by_low.iter() {
            let next = &mut counts[high(keys[place as usize])][1];
            (places[*next as usize], sorted[*next as usize]) = (place, values[place as usize]);
            *next += 1;
        }

        let mut swaps = 0;
        for next in 1..sorted.len() {
            let mut at = next;
            while at > 0 && sorted[at - 1] > sorted[at] {
                sorted.swap(at - 1, at);
                places.swap(at - 1, at);
                (at, swaps) = (at - 1, swaps + 1);
            }
            if swaps > sorted.len() {
                return self.sort_by_comparison(values);
            }
        }
    }

    /// For values that an outlier crowds together.
    #[cold]
    fn sort_by_comparison(&mut self, values: &[f64]) {
        self.places.sort_unstable_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        self.sorted.iter_mut().zip(&self.places).for_each(|(value, &place)| *value = values[place as usize]);
    }

    /// Replaces the values by their distances from their median: a merge from both ends.
    #[inline(always)]
    pub fn fold(&mut self) {
        let Self { sorted, places, spare: (distances, unmerged, _), .. } = self;
        let median = (sorted[sorted.len() / 2 - 1] + sorted[sorted.len() / 2]) / 2.0;
        // Numbers that are not negative compare as their bits do.
        distances.iter_mut().zip(sorted.iter()).for_each(|(out, value)| *out = (value - median).abs().to_bits());
        std::mem::swap(places, unmerged);
        let (mut low, mut high) = (0, sorted.len() - 1);
        for (value, place) in sorted.iter_mut().zip(places.iter_mut()).rev() {
            let takes_low = distances[low] >= distances[high];
            let at = select_unpredictable(takes_low, low, high);
            (*value, *place) = (f64::from_bits(distances[at]), unmerged[at]);
            (low, high) = (low + usize::from(takes_low), high - usize::from(!takes_low));
        }
    }

    /// Writes each value's entry of `normal_scores` at its place.
    #[inline(always)]
    pub fn normalise(&mut self, scores: &[f64], out: &mut [f64]) {
        let Self { sorted, places, spare: (_, firsts, _), .. } = self;
        let (mut first, mut previous) = (0, f64::NAN);
        for (at, (out, &value)) in firsts.iter_mut().zip(sorted.iter()).enumerate() {
            first = select_unpredictable(value > previous, at as u32, first);
            (*out, previous) = (first, value);
        }
        let (mut last, mut later) = (0, u32::MAX);
        for (at, (&first, &place)) in firsts.iter().zip(places.iter()).enumerate().rev() {
            (last, later) = (select_unpredictable(first == later, last, at), first);
            out[place as usize] = scores[first as usize + last];
        }
    }
}

/// The least and the greatest.
#[inline(always)]
fn range(values: &[f64]) -> [f64; 2] {
    let ((chunks, rest), mut ends) = (values.as_chunks::<16>(), [[values[0]; 16]; 2]);
    for chunk in chunks {
        for (lane, &value) in chunk.iter().enumerate() {
            ends[0][lane] = if value < ends[0][lane] { value } else { ends[0][lane] };
            ends[1][lane] = if value > ends[1][lane] { value } else { ends[1][lane] };
        }
    }
    let all = ends.as_flattened().iter().chain(rest);
    all.fold([values[0]; 2], |[least, most], &value| [least.min(value), most.max(value)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Stream, generator, normal};

    #[test]
    fn ties_outliers_and_extremes_get_the_ranks_that_counting_gives() {
        let mut rng = generator(0, Stream::Check, 0);
        let plain = Vec::from_iter((0..300).map(|_| normal(&mut rng)));
        let shapes: [fn(f64) -> f64; 6] =
            [|z| z, |z| (4.0 * z).round(), |z| (20.0 * z).exp(), |z| 4e307 * z, |z| 1e-320 * z, |_| 7.0];
        let (mut ranking, mut out) = (Ranking::new(300), vec![0.0; 300]);
        let twice_rank = Vec::from_iter((0..599).map(f64::from));
        let counted = |values: &[f64]| {
            let below = |x: f64| values.iter().map(|&y| f64::from(y < x) + f64::from(y <= x)).sum::<f64>();
            Vec::from_iter(values.iter().map(|&x| below(x) - 1.0))
        };
        for shape in shapes {
            let values = Vec::from_iter(plain.iter().copied().map(shape));
            ranking.sort(&values);
            ranking.normalise(&twice_rank, &mut out);
            assert_eq!(out, counted(&values));
            let median = (ranking.sorted[149] + ranking.sorted[150]) / 2.0;
            ranking.fold();
            ranking.normalise(&twice_rank, &mut out);
            assert_eq!(out, counted(&Vec::from_iter(values.iter().map(|value| (value - median).abs()))));
        }
    }
}
