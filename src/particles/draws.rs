//! A run's draws, which are its largest result. They stay as their backend gave them, and every holder shares them.

use std::ops::Range;

use rayon::prelude::*;

use super::Particles;
use super::packed::Packed;

/// `select` takes this many coordinates of each draw at a time, so that what it reads and writes stays in cache.
const SPAN: usize = 128;

/// Sets of particles, alike in shape: one for each kept transition, or a single one. The draws are the first particle
/// of each set, then the second of each, and so on, which is chain by chain.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Draws(Vec<Packed>);

impl From<Particles> for Draws {
    fn from(particles: Particles) -> Self {
        Packed::from(particles).into()
    }
}

impl From<Packed> for Draws {
    fn from(set: Packed) -> Self {
        Self(vec![set])
    }
}

impl Draws {
    /// `None` without a set, or if they differ in shape.
    pub fn of_sets(sets: Vec<Packed>) -> Option<Self> {
        let first = sets.first()?;
        sets.iter().all(|set| (set.len(), set.dim()) == (first.len(), first.dim())).then_some(Self(sets))
    }

    pub fn sets(&self) -> &[Packed] {
        &self.0
    }

    pub fn len(&self) -> usize {
        self.0.len() * self.0[0].len()
    }

    pub fn dim(&self) -> usize {
        self.0[0].dim()
    }

    /// Writes coordinate `k` of every draw.
    #[inline(always)]
    pub fn read(&self, k: usize, out: &mut [f64]) {
        match &self.0[..] {
            [only] => only.read(k, out),
            sets => {
                for (t, set) in sets.iter().enumerate() {
                    set.read(k, out.chunks_exact_mut(sets.len()).map(|chain| &mut chain[t]));
                }
            }
        }
    }

    pub fn coordinate(&self, k: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.len()];
        self.read(k, &mut values);
        values
    }

    /// Calls `take(coordinate, value)` for some coordinates of draw `i`.
    #[inline(always)]
    pub fn read_draw(&self, i: usize, coordinates: Range<usize>, take: impl FnMut(usize, f64)) {
        self.0[i % self.0.len()].read_particle(i / self.0.len(), coordinates, take);
    }

    /// Some coordinates of draw `i`.
    pub fn part_of(&self, i: usize, coordinates: Range<usize>) -> Vec<f64> {
        let mut values = Vec::with_capacity(coordinates.len());
        self.read_draw(i, coordinates, |_, value| values.push(value));
        values
    }

    /// The draws at `indices`, in that order.
    pub fn select(&self, indices: &[usize]) -> Particles {
        let (len, mut some) = (indices.len(), Particles::zeros(indices.len(), self.dim()));
        for (span, out) in some.values.chunks_mut(SPAN * len.max(1)).enumerate() {
            let (first, count) = (span * SPAN, out.len() / len);
            for (place, &i) in indices.iter().enumerate() {
                self.read_draw(i, first..first + count, |k, value| out[(k - first) * len + place] = value);
            }
        }
        some
    }

    /// Some coordinates of every draw, in this order.
    pub fn with_coordinates(&self, coordinates: &[usize]) -> Self {
        Self(self.0.iter().map(|set| set.with_coordinates(coordinates)).collect())
    }

    pub fn to_particles(&self) -> Particles {
        let mut all = Particles::zeros(self.len(), self.dim());
        all.values.par_chunks_mut(self.len().max(1)).enumerate().for_each(|(k, out)| self.read(k, out));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_of_either_precision_give_their_draws_chain_by_chain() {
        let value = |chain: usize, t: usize, k: usize| (1000 * k + 10 * chain + t) as f64;
        let set = |t: usize| Particles::from_fn(3, 200, |chain, k| value(chain, t, k));
        let narrow = Packed::from_f32(3, 200, set(0).values().iter().map(|&value| value as f32).collect());
        let draws = Draws::of_sets(vec![narrow, set(1).into()]).unwrap();
        let expected = Particles::from_fn(6, 200, |i, k| value(i / 2, i % 2, k));
        assert_eq!(draws.to_particles(), expected);
        assert_eq!(draws.select(&[5, 0, 2]), expected.select(&[5, 0, 2]));
        assert_eq!(draws.with_coordinates(&[199, 7]).part_of(3, 0..2), [199_011.0, 7011.0]);
        assert_eq!(Draws::of_sets(vec![set(0).into(), Particles::zeros(2, 200).into()]), None);
    }
}
