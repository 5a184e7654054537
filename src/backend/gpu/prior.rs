//! A regression's priors that are not normal.

use std::ops::Range;

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch};
use super::shaders::{DevicePriorTerm, Priors};
use super::totals::Place;
use crate::error::Result;
use crate::model::{PriorTerm, Support};

/// The most loop iterations of one thread, well under lavapipe's cap.
const MAX_STEPS: usize = 16_384;

pub(super) struct DevicePriors {
    terms: Buffer,
    /// The terms of each dispatch.
    batches: Vec<Range<u32>>,
}

impl DevicePriors {
    pub fn new(device: &mut Device, priors: &[(usize, PriorTerm)]) -> Result<Self> {
        let term = |&(k, prior): &(usize, PriorTerm)| {
            let (support, first, lower) = match prior.support {
                Support::Real => (0, k, 0.0),
                Support::Ordered { first } => (0, first, 0.0),
                Support::Above(lower) => (1, k, lower),
                Support::Correlation => (2, k, 0.0),
            };
            DevicePriorTerm {
                coordinate: k as u32,
                support,
                first: first as u32,
                lower: lower as f32,
                centre: prior.centre as f32,
                inverse_variance: prior.precision as f32,
                tail: prior.tail as f32,
                width: prior.width as f32,
                power: prior.power as f32,
                rate: prior.rate as f32,
                inverse_rate: prior.inverse_rate as f32,
            }
        };
        let mut terms: Vec<DevicePriorTerm> = priors.iter().map(term).collect();
        let steps = terms.iter().map(|term| 3 + 2 * (term.coordinate - term.first) as usize).max().unwrap_or(1);
        let (size, len) = ((MAX_STEPS / steps).max(1) as u32, terms.len() as u32);
        let batches = (0..len).step_by(size as usize).map(|begin| begin..len.min(begin + size)).collect();
        // A binding holds at least one element.
        terms.push(DevicePriorTerm::default());
        Ok(Self { terms: device.buffer_of(&terms)?, batches })
    }

    /// Adds to the scores, and the log priors to `total`.
    pub fn add(&self, device: &mut Device, x: &Points, out: &Points, total: Option<Place>) -> Result<()> {
        for batch in &self.batches {
            let values = device.scratch(Scratch::Results, x.quads())?;
            let work = Work::moving(x.quads(), 8 * batch.len());
            device.run(
                Priors { begin: batch.start, end: batch.end },
                &[],
                &[&self.terms, &x.buffer, &out.buffer, &values],
                work,
            )?;
            total.map_or(Ok(()), |total| device.add_to_totals(total, 1.0, &values, 1, x.quads()))?;
        }
        Ok(())
    }
}
