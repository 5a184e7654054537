//! Operations that every rank calls at the same point, and that give all of them the same answer.
//!
//! A rank that fails returns its error as usual, up to `together`, where it answers whichever operation the others
//! have reached. They unwind from there to their own `together`. So nothing waits for a rank that has given up, and
//! the code between needs no `Result` for other ranks' errors.

use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::tree::Ranks;
use super::wire::{decode, encode};
use crate::error::{Error, Result};

/// The different values among those of all ranks.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Distinct {
    pub count: usize,
    pub low: f64,
    pub high: f64,
}

type MergeBytes<'a> = dyn FnMut(&[u8], &[u8]) -> Vec<u8> + 'a;

impl Ranks {
    /// Runs `work` on every rank. If it fails on any, all get one error: the first that the others meet, of the
    /// lowest rank. The other operations of this file may only be called within this.
    #[track_caller]
    pub fn together<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if !self.are_several() {
            return work();
        }
        match catch_unwind(AssertUnwindSafe(work)).map_err(|payload| payload.downcast::<Error>()) {
            Ok(Ok(value)) => self.meet(Vec::new(), &mut |_, _| Vec::new()).map(|_| value),
            Ok(Err(error)) => Err(self.all_reduce(Err(error), &mut |a, _| Ok(a)).expect_err("this rank has failed")),
            Err(Ok(error)) => Err(*error),
            Err(Err(panic)) => resume_unwind(panic),
        }
    }

    /// Each message names the line that sent it, so that ranks which have parted ways fail and do not mix their sums.
    #[track_caller]
    fn meet(&self, mut bytes: Vec<u8>, merge: &mut MergeBytes) -> Result<Vec<u8>> {
        let caller = Location::caller();
        bytes.extend(crc32fast::hash(caller.to_string().as_bytes()).to_le_bytes());
        let mut agreed =
            self.all_reduce(Ok(bytes), &mut |a, b| match (a.split_last_chunk::<4>(), b.split_last_chunk()) {
                (Some((a, mark)), Some((b, other))) if mark == other => Ok([&merge(a, b)[..], mark].concat()),
                _ => Err(Error::Setting(format!(
                    "the ranks disagree at {caller}: each must run the same build, with the same arguments and files"
                ))),
            })?;
        agreed.truncate(agreed.len() - 4);
        Ok(agreed)
    }

    /// The ranks' values, merged from the lowest rank to the highest.
    #[track_caller]
    pub fn merge<T: Serialize + DeserializeOwned>(&self, value: T, mut merge: impl FnMut(T, T) -> T) -> T {
        if !self.are_several() {
            return value;
        }
        let agreed = self.meet(encode(&value), &mut |a, b| encode(&merge(decode(a), decode(b))));
        decode(&agreed.unwrap_or_else(|error| resume_unwind(Box::new(error))))
    }

    /// As `merge`, for each place of equally long lists.
    #[track_caller]
    pub fn merge_each<T: Serialize + DeserializeOwned>(&self, list: Vec<T>, merge: impl Fn(T, T) -> T) -> Vec<T> {
        self.merge(list, |a, b| a.into_iter().zip(b).map(|(a, b)| merge(a, b)).collect())
    }

    /// The ranks' lists, one after another.
    #[track_caller]
    pub fn concat<T: Serialize + DeserializeOwned>(&self, list: Vec<T>) -> Vec<T> {
        self.merge(list, |mut a, b| {
            a.extend(b);
            a
        })
    }

    #[track_caller]
    pub fn count(&self, count: usize) -> usize {
        self.merge(count, |a, b| a + b)
    }

    /// The sum of the lower ranks' counts, and that of all.
    #[track_caller]
    pub fn before_and_total(&self, count: usize) -> (usize, usize) {
        let counts = self.concat(vec![count]);
        (counts[..self.rank()].iter().sum(), counts.iter().sum())
    }

    #[track_caller]
    pub fn sum(&self, value: f64) -> f64 {
        self.merge(value, |a, b| a + b)
    }

    #[track_caller]
    pub fn sums(&self, values: Vec<f64>) -> Vec<f64> {
        self.merge_each(values, |a, b| a + b)
    }

    #[track_caller]
    pub fn any(&self, holds: bool) -> bool {
        self.count(holds.into()) > 0
    }

    #[track_caller]
    pub fn all(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    /// That of the lowest rank that has one.
    #[track_caller]
    pub fn first<T: Serialize + DeserializeOwned>(&self, value: Option<T>) -> Option<T> {
        self.merge(value, Option::or)
    }

    /// Sends `parcel(to)` to each other rank, and gives what each sent here to `take(from, bytes)`. Neither may fail.
    #[track_caller]
    pub fn exchange(&self, mut parcel: impl FnMut(usize) -> Vec<u8>, mut take: impl FnMut(usize, Vec<u8>)) {
        // A rank that has failed says so here.
        self.count(0);
        let partners = (1..self.len().next_power_of_two()).map(|round| self.rank() ^ round);
        for other in partners.filter(|&other| other < self.len()) {
            let early = (other < self.rank()).then(|| self.receive(other));
            self.send(other, &parcel(other));
            take(other, early.unwrap_or_else(|| self.receive(other)));
        }
    }

    /// Counts the different `keys`, of which no rank gets more than its share. A rank's own must all differ.
    #[track_caller]
    pub fn count_distinct(&self, keys: &[u64]) -> usize {
        if !self.are_several() {
            return keys.len();
        }
        // Fibonacci hashing (Knuth), as keys may differ in a few bits only.
        let home = |key: u64| ((key ^ key >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % self.len();
        let mut shares = vec![Vec::new(); self.len()];
        keys.iter().for_each(|&key| shares[home(key)].push(key));
        let mut own = std::mem::take(&mut shares[self.rank()]);
        let take = |_, bytes: Vec<u8>| own.extend(bytemuck::pod_collect_to_vec::<u8, u64>(&bytes));
        self.exchange(|to| bytemuck::cast_slice(&shares[to]).to_vec(), take);
        own.sort_unstable();
        own.dedup();
        self.count(own.len())
    }

    /// A rank's own `values` must ascend.
    #[track_caller]
    pub fn distinct(&self, values: &[f64]) -> Distinct {
        let count = self.count_distinct(bytemuck::cast_slice(values));
        let ends = (values.first().map_or(f64::INFINITY, |low| *low), values.last().map_or(f64::MIN, |high| *high));
        let (low, high) = self.merge(ends, |a, b| (a.0.min(b.0), a.1.max(b.1)));
        Distinct { count, low, high }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_ranks_merge_in_their_order_and_meet_in_pairs() {
        for len in 1..=9 {
            let agreed = Ranks::on_threads(len, |ranks| {
                let (rank, mut met) = (ranks.rank(), vec![ranks.rank()]);
                let work = || {
                    ranks.exchange(
                        |to| vec![to as u8, rank as u8],
                        |from, bytes| {
                            assert_eq!(bytes, [rank as u8, from as u8]);
                            met.push(from);
                        },
                    );
                    Ok((ranks.concat(vec![rank]), ranks.count_distinct(&[100, rank as u64])))
                };
                let agreed = ranks.together(work).unwrap();
                met.sort_unstable();
                (agreed, met)
            });
            let all = Vec::from_iter(0..len);
            assert_eq!(agreed, vec![((all.clone(), len + 1), all); len]);
        }
    }

    #[test]
    fn an_error_reaches_every_rank_wherever_it_waits() {
        let errors = Ranks::on_threads(6, |ranks| {
            let work = || match ranks.count(1) + ranks.rank() {
                9 | 11 => Err(Error::Input(format!("of rank {}", ranks.rank()))),
                _ => Ok(ranks.sum(1.0)),
            };
            ranks.together(work).unwrap_err().to_string()
        });
        assert_eq!(errors, ["of rank 3"; 6]);
    }

    #[test]
    fn ranks_that_part_ways_fail() {
        let work = |ranks: Ranks| ranks.together(|| Ok(if ranks.leads() { ranks.count(1) } else { ranks.count(2) }));
        assert!(Ranks::on_threads(2, work).into_iter().all(|one| one.unwrap_err().to_string().contains("disagree")));
    }
}
