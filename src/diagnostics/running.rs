//! Running sums along each chain, from which R-hat, the ESS and the Stein identities follow.

use serde::{Deserialize, Serialize};

use super::statistics::{dot, mean_and_sd};
use crate::particles::Particles;

/// Some quantities, followed over the transitions of one window. The window splits into two equal halves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChainSums {
    transitions: usize,
    sums: Particles,
    first_half: Particles,
    squares: Vec<f64>,
    /// A standard deviation that counts as present within every chain.
    negligible: f64,
}

/// How one quantity mixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mixing {
    pub mean: f64,
    pub sd: f64,
    pub r_hat: f64,
    pub ess: f64,
}

impl ChainSums {
    pub fn new(len: usize, dim: usize, negligible: f64) -> Self {
        Self {
            negligible,
            transitions: 0,
            sums: Particles::zeros(len, dim),
            first_half: Particles::default(),
            squares: vec![0.0; dim],
        }
    }

    /// From each chain's sums, and sums of squares, of the distances from its own `origin`.
    pub fn about(
        origin: &Particles,
        transitions: usize,
        mut first_half: Particles,
        mut sums: Particles,
        squares: &Particles,
    ) -> Self {
        let count = transitions as f64;
        let each = |k: usize| {
            let (origin, sums) = (origin.coordinate(k), sums.coordinate(k));
            squares.coordinate(k).iter().sum::<f64>() + 2.0 * dot(origin, sums) + count * dot(origin, origin)
        };
        let squares = (0..origin.dim()).map(each).collect();
        for (sums, count) in [(&mut first_half, count / 2.0), (&mut sums, count)] {
            sums.values_mut().iter_mut().zip(origin.values()).for_each(|(sum, origin)| *sum += count * origin);
        }
        Self { transitions, sums, first_half, squares, negligible: 0.0 }
    }

    /// Of every quantity.
    pub fn mixings(&self) -> impl Iterator<Item = Mixing> {
        (0..self.dim()).map(|k| self.mixing(k))
    }

    fn dim(&self) -> usize {
        self.squares.len()
    }

    /// `values` hold each quantity in turn, for every chain.
    pub fn add(&mut self, values: &[f64]) {
        self.transitions += 1;
        let n = self.sums.len();
        for (k, values) in values.chunks(n).enumerate() {
            self.sums.coordinate_mut(k).iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            self.squares[k] += dot(values, values);
        }
    }

    /// The transitions so far become the first half.
    pub fn end_first_half(&mut self) {
        self.first_half = self.sums.clone();
    }

    /// Split R-hat over the halves of all particles' paths. The ESS is the variance of a draw over
    /// that of the overall mean, which the spread of the halves' means gives without autocorrelations.
    fn mixing(&self, k: usize) -> Mixing {
        let half = self.transitions as f64 / 2.0;
        let pairs = self.first_half.coordinate(k).iter().zip(self.sums.coordinate(k));
        let means: Vec<f64> = pairs.flat_map(|(first, all)| [first / half, (all - first) / half]).collect();
        self.compare(k, &means, half)
    }

    /// From the means of chains of `length` draws each.
    fn compare(&self, k: usize, means: &[f64], length: f64) -> Mixing {
        let (count, draws) = (means.len() as f64, (self.transitions * self.sums.len()) as f64);
        let mean = self.sums.coordinate(k).iter().sum::<f64>() / draws;
        let variance = (self.squares[k] / draws - mean * mean).max(0.0) + self.negligible.powi(2);
        let spread = mean_and_sd(means).1.powi(2);
        let (between, within) = (spread * count / (count - 1.0), (variance - spread) * length / (length - 1.0));
        // Paths that never moved have no variance within, and say nothing.
        let r_hat = if within > 0.0 { ((length - 1.0) / length + between / within).sqrt() } else { f64::INFINITY };
        let ess = if within > 0.0 { (count * variance / between).min(draws) } else { 1.0 };
        Mixing { mean, sd: variance.sqrt(), r_hat, ess }
    }
}

/// Sums for the two Stein identities of each whitened coordinate v with score s: E s = 0 and
/// E (v - E v) s = -1. Hamiltonian moves are not driven to meet them, so they are a fair test.
pub(crate) struct SteinSums {
    transitions: usize,
    scores: Particles,
    products: Particles,
    sums: Vec<f64>,
    squares: Vec<f64>,
}

impl SteinSums {
    /// From each chain's sums of v and v², and of s and s v.
    pub fn new(transitions: usize, white: [Particles; 2], [scores, products]: [Particles; 2]) -> Self {
        let [sums, squares] = white.map(|each| each.values().chunks(each.len()).map(|all| all.iter().sum()).collect());
        Self { transitions, scores, products, sums, squares }
    }

    pub fn dim(&self) -> usize {
        self.sums.len()
    }

    /// For each identity of coordinate k, the miss and its standard error across particles. The
    /// first is in units of 1 / sd, in which it is the shift of a normal's mean in its own sd.
    pub fn misses(&self, k: usize) -> [(f64, f64); 2] {
        let (transitions, n) = (self.transitions as f64, self.scores.len() as f64);
        let mean = self.sums[k] / (transitions * n);
        let sd = (self.squares[k] / (transitions * n) - mean * mean).max(0.0).sqrt();
        let (scores, products) = (self.scores.coordinate(k), self.products.coordinate(k));
        let first: Vec<f64> = scores.iter().map(|s| s / transitions * sd).collect();
        let second: Vec<f64> =
            scores.iter().zip(products).map(|(s, product)| (product - mean * s) / transitions + 1.0).collect();
        [first, second].map(|each| mean_and_sd(&each)).map(|(miss, spread)| (miss.abs(), spread / (n - 1.0).sqrt()))
    }
}
