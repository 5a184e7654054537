//! Each particle's totals in fixed point on the device, and the Metropolis test on them.
//!
//! A total is seven words in two's complement, least first, in units of 2^-64: the whole range of f32. An eighth
//! word is 1 after minus infinity, and more after any other part that is not finite.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{self, AddToTotals, ParticleSums};
use super::sums::Output;
use crate::backend::{Metropolis, Total};
use crate::error::Result;

const WORDS: usize = 8;
/// A test's changes, and its verdict.
const SLOTS: usize = Metropolis::MAX_CHANGES + 1;
/// Partial sums that are added in f32 first.
const FAN: usize = 16;

/// The totals that have been opened since the last readback.
#[derive(Clone, Copy, Default)]
pub(super) struct Open {
    slots: usize,
    /// Particles in a slot: whole quads.
    lanes: usize,
}

/// The terms of `shaders/particle_sums.wgsl`.
#[derive(Clone, Copy)]
pub(super) enum Summand {
    Product,
    LogPrior,
}

/// Where some particles' totals start.
#[derive(Clone, Copy)]
pub(super) struct Place(usize);

impl Place {
    pub fn skipping(self, particles: usize) -> Self {
        Self(self.0 + particles)
    }
}

fn unit(word: usize) -> f64 {
    2_f64.powi(32 * word as i32 - 64)
}

fn negate(words: &mut [u32]) {
    let mut carry = true;
    words.iter_mut().for_each(|word| (*word, carry) = (!*word).overflowing_add(carry.into()));
}

fn decode(mut words: [u32; WORDS]) -> f64 {
    let sign = match words {
        [.., top, 0] if top >> 31 == 0 => 1.0,
        [.., 0] => -1.0,
        [.., 1] => return f64::NEG_INFINITY,
        _ => return f64::NAN,
    };
    if sign < 0.0 {
        negate(&mut words[..WORDS - 1]);
    }
    sign * (0..WORDS - 1).map(|word| f64::from(words[word]) * unit(word)).sum::<f64>()
}

fn encode(value: f64) -> [u32; WORDS] {
    let mut words: [u32; WORDS] = std::array::from_fn(|word| (value.abs() / unit(word) % 2_f64.powi(32)) as u32);
    if value < 0.0 {
        negate(&mut words);
    }
    words[WORDS - 1] = if value.abs() < unit(WORDS - 1) / 2.0 { 0 } else { 2 };
    words
}

impl Device {
    fn totals(&mut self) -> Result<Buffer> {
        self.scratch(Scratch::Totals, SLOTS * self.open.lanes * WORDS / 4)
    }

    /// A slot of zeros, and its place.
    pub fn open_total(&mut self, len: usize) -> Result<(usize, Place)> {
        let (slot, lanes) = (self.open.slots, len.next_multiple_of(4));
        assert!(slot < SLOTS && (slot == 0 || lanes == self.open.lanes), "totals must be read back in time");
        self.open = Open { slots: slot + 1, lanes };
        let (totals, unread, quads) = (self.totals()?, self.status()?, lanes * WORDS / 4);
        self.total(View::new(&unread, 0), 0, Output::new(View::new(&totals, quads).at(slot, 0), 1, quads))?;
        Ok((slot, Place(slot * lanes)))
    }

    /// Adds `weight`, a power of two, times each of `rows` rows of `quads`.
    pub fn add_to_totals(&mut self, to: Place, weight: f32, parts: &Buffer, rows: usize, quads: usize) -> Result<()> {
        let params =
            AddToTotals { lanes: 4 * quads as u32, rows: rows as u32, fan: FAN as u32, first: to.0 as u32, weight };
        let totals = self.totals()?;
        self.run(params, &[], &[parts, &totals], Work::moving(4 * quads * rows.div_ceil(FAN), FAN / 2))
    }

    /// Adds `weight` times each particle's sum over its coordinates to its total.
    pub fn add_terms(&mut self, to: Place, weight: f32, term: Summand, x: &Points, other: &Buffer) -> Result<()> {
        let (quads, run) = (x.quads(), self.tuning.run);
        let runs = x.dim.div_ceil(run).max(1);
        let parts = self.scratch(Scratch::Runs, runs * quads)?;
        let params = ParticleSums { terms: x.dim as u32, quads: quads as u32, run: run as u32 };
        self.run(params, &[term as usize], &[&x.buffer, other, &parts], Work::moving(runs * quads, 2 * run))?;
        self.add_to_totals(to, weight, &parts, runs, quads)
    }

    /// Queues the test, and the copies (out, source) of those that pass.
    pub fn metropolis(&mut self, test: &Metropolis, copies: &[[&Points; 2]]) -> Result<Total> {
        let len = test.thresholds.len();
        let (slot, _) = self.open_total(len)?;
        let mut words = Vec::new();
        for change in test.changes {
            words.extend([change.proposed.slot.expect("made here") as u32, (change.weight as f32).to_bits()]);
        }
        let finite = |&threshold: &f64| if threshold < 1e38 { threshold.max(-1e38) as f32 } else { f32::MAX };
        words.extend(test.thresholds.iter().map(finite).map(f32::to_bits));
        for change in test.changes {
            let pairs = change.present.iter().zip(&change.proposed.on_host);
            words.extend(pairs.flat_map(|(present, on_host)| encode(present - on_host)));
        }
        let (input, totals) = (self.scratch(Scratch::Test, words.len().div_ceil(4))?, self.totals()?);
        self.write(&input, bytemuck::cast_slice(&words))?;

        let (lanes, changes) = (self.open.lanes, test.changes.len() as u32);
        let places = self.scratch(Scratch::Places, lanes / 4)?;
        let params = shaders::Metropolis { lanes: lanes as u32, len: len as u32, changes, out_slot: slot as u32 };
        self.run(params, &[], &[&input, &totals, &places], Work::moving(lanes, 16))?;
        copies.iter().try_for_each(|[out, source]| self.gather(out, source, View::new(&places, lanes / 4)))?;
        Ok(Total { on_host: vec![0.0; len], slot: Some(slot) })
    }

    /// Asks for all open totals, and closes them. `Open::values` reads what `collect` then delivers.
    pub fn request_totals(&mut self) -> Result<Open> {
        let totals = self.totals()?;
        let open = std::mem::take(&mut self.open);
        self.request(&totals, 0..(open.slots * open.lanes * WORDS / 4).max(1))?;
        Ok(open)
    }
}

impl Open {
    pub fn values(self, delivered: &[f32], total: &Total) -> Vec<f64> {
        let first = total.slot.expect("made here") * self.lanes;
        let words = bytemuck::cast_slice::<f32, [u32; WORDS]>(&delivered[first * WORDS..][..self.lanes * WORDS]);
        total.on_host.iter().zip(words).map(|(on_host, &words)| on_host + decode(words)).collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn fixed_point_holds_an_f64_of_any_size_that_f32_reaches() {
        assert_eq!(super::encode(-1.5), [0, 1 << 31, !1, !0, !0, !0, !0, 0]);
        for value in [0.0, 0.1, -0.1, 1e9 + 1e-6, -3e38, 3e38] {
            assert_eq!(super::decode(super::encode(value)), value);
        }
        assert!([f64::NAN, f64::INFINITY, -1e60].iter().all(|&value| super::decode(super::encode(value)).is_nan()));
    }
}
