//! Running sums along each chain, from which R-hat, the ESS and the Stein identities follow.

use serde::{Deserialize, Serialize};

use super::statistics::{dot, mean_and_sd, sum};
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

    /// Of every quantity.
    pub fn mixings(&self) -> impl Iterator<Item = Mixing> {
        self.squares.iter().enumerate().map(|(k, &squares)| {
            let first_half = self.first_half.coordinate(k);
            let second = Vec::from_iter(self.sums.coordinate(k).iter().zip(first_half).map(|(all, first)| all - first));
            mixing(self.transitions, [first_half, &second], squares, self.negligible)
        })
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
}

/// Split R-hat, from each chain's sums over its two halves and the sum of all squares. The ESS is the variance of a
/// draw over that of the overall mean, which the spread of the halves' means gives without autocorrelations.
#[inline(always)]
fn mixing(transitions: usize, halves: [&[f64]; 2], squares: f64, negligible: f64) -> Mixing {
    let (count, length) = (2.0 * halves[0].len() as f64, transitions as f64 / 2.0);
    let (first, second, draws) = (mean_and_sd(halves[0]), mean_and_sd(halves[1]), count * length);
    let mean = (first.0 + second.0) / (2.0 * length);
    let spread = (2.0 * (first.1.powi(2) + second.1.powi(2)) + (first.0 - second.0).powi(2)) / (2.0 * length).powi(2);
    let variance = (squares / draws - mean * mean).max(0.0) + negligible.powi(2);
    let (between, within) = (spread * count / (count - 1.0), (variance - spread) * length / (length - 1.0));
    // Paths that never moved have no variance within, and say nothing.
    let r_hat = if within > 0.0 { ((length - 1.0) / length + between / within).sqrt() } else { f64::INFINITY };
    let ess = if within > 0.0 { (count * variance / between).min(draws) } else { 1.0 };
    Mixing { mean, sd: variance.sqrt(), r_hat, ess }
}

/// From each chain's first value, and of its distances from that: the sums over the first half, over all, and of the
/// squares. It uses them up.
#[inline(always)]
pub(crate) fn mixing_about(transitions: usize, [origin, first_half, all, squares]: [&mut [f64]; 4]) -> Mixing {
    let count = transitions as f64;
    let squares = sum(squares) + 2.0 * dot(origin, all) + count * dot(origin, origin);
    for ((first, all), origin) in first_half.iter_mut().zip(all.iter_mut()).zip(origin.iter()) {
        (*first, *all) = (*first + count / 2.0 * origin, *all - *first + count / 2.0 * origin);
    }
    mixing(transitions, [first_half, all], squares, 0.0)
}

/// The two Stein identities of a whitened coordinate v with score s are E s = 0 and E (v - E v) s = -1. Hamiltonian
/// moves are not driven to meet them, so they are a fair test.
///
/// From each chain's sums of v, v², s and s v, which it uses up: each identity's miss, and its standard error across
/// chains. The first is in units of 1 / sd, in which it is the shift of a normal's mean in its own sd.
#[inline(always)]
pub(crate) fn stein_misses(transitions: usize, [v, vv, s, sv]: [&mut [f64]; 4]) -> [(f64, f64); 2] {
    let (share, n) = (1.0 / transitions as f64, v.len() as f64);
    let mean = sum(v) * share / n;
    let sd = (sum(vv) * share / n - mean * mean).max(0.0).sqrt();
    for (s, sv) in s.iter_mut().zip(sv.iter_mut()) {
        (*s, *sv) = (*s * share * sd, (*sv - mean * *s) * share + 1.0);
    }
    [mean_and_sd(s), mean_and_sd(sv)].map(|(miss, spread)| (miss.abs(), spread / (n - 1.0).sqrt()))
}
