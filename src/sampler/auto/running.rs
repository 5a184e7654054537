//! Running sums of each chain, which stay on the backend until a fit or the checks need them.

use std::ops::Range;
use std::slice;

use rayon::prelude::*;

use crate::backend::{Backend, Block};
use crate::diagnostics::{Mixing, mixing_about, stein_misses};
use crate::error::Result;
use crate::particles::{Deferred, Packed};
use crate::vectorised::vectorised;

const BLOCKS: usize = 8;
/// The checks read this many coordinates at a time, which is 4 MB at the usual number of chains.
const SPAN: usize = 4096;

/// With x the position, v the whitened one and s its score. The first x, from which x is measured so that f32 keeps
/// its digits; the sums of x halfway, of x and of x²; and the sums of v, v², s, and s v or in warm-up s².
#[derive(Clone, Copy)]
pub(super) struct RunningSums([Block; BLOCKS]);

/// What the sums are for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Metric,
    Checks,
}

/// How a coordinate mixed, and its `stein_misses`.
pub(super) type Figures = (Mixing, [(f64, f64); 2]);

impl RunningSums {
    pub fn new(backend: &mut dyn Backend, len: usize) -> Result<Self> {
        let blocks = (0..BLOCKS).map(|_| backend.block(len)).collect::<Result<Vec<_>>>()?;
        Ok(Self(std::array::from_fn(|at| blocks[at])))
    }

    pub fn restart(self, backend: &mut dyn Backend, position: Block) -> Result<()> {
        self.0.iter().enumerate().try_for_each(|(at, &out)| backend.combine(out, &[(f64::from(at == 0), position)]))
    }

    pub fn add(
        self,
        backend: &mut dyn Backend,
        purpose: Purpose,
        [position, white, score, spare]: [Block; 4],
    ) -> Result<()> {
        let [origin, _, x, xx, v, vv, s, products] = self.0;
        if purpose == Purpose::Checks {
            backend.combine(spare, &[(1.0, position), (-1.0, origin)])?;
            backend.accumulate([spare, spare], [x, xx])?;
        }
        backend.accumulate([white, white], [v, vv])?;
        backend.accumulate([score, if purpose == Purpose::Checks { white } else { score }], [s, products])
    }

    /// The transitions so far become the first half.
    pub fn end_first_half(self, backend: &mut dyn Backend) -> Result<()> {
        backend.combine(self.0[1], &[(1.0, self.0[2])])
    }

    /// The blocks that `purpose` uses.
    pub fn blocks(&self, purpose: Purpose) -> &[Block] {
        &self.0[if purpose == Purpose::Checks { 0 } else { 4 }..]
    }

    /// From copies of its `blocks`.
    pub fn restore(self, backend: &mut dyn Backend, saved: &[Deferred]) -> Result<()> {
        let mut pairs = self.0.iter().rev().zip(saved.iter().rev());
        pairs.try_for_each(|(&block, values)| backend.upload(block, &values.fetch().into()))
    }

    /// The sums of v, v², s and s² for some coordinates.
    pub fn for_metric(self, backend: &mut dyn Backend, coordinates: &Range<usize>) -> Result<Vec<Packed>> {
        Ok(backend.read_back(&[], self.blocks(Purpose::Metric), Some(slice::from_ref(coordinates)))?.1)
    }

    /// Of each of `dim` coordinates, after `transitions`.
    pub fn for_checks(self, backend: &mut dyn Backend, dim: usize, transitions: usize) -> Result<Vec<Figures>> {
        let mut figures = Vec::with_capacity(dim);
        for first in (0..dim).step_by(SPAN) {
            let span = first..dim.min(first + SPAN);
            let sums = backend.read_back(&[], &self.0, Some(slice::from_ref(&span)))?.1;
            let of_coordinate = |values: &mut [Vec<f64>; BLOCKS], k: usize| {
                vectorised(
                    #[inline(always)]
                    || {
                        sums.iter().zip(values.iter_mut()).for_each(|(sums, values)| sums.read(k, values));
                        let [origin, half, x, xx, v, vv, s, sv] = values.each_mut().map(Vec::as_mut_slice);
                        (mixing_about(transitions, [origin, half, x, xx]), stein_misses(transitions, [v, vv, s, sv]))
                    },
                )
            };
            let scratch = || std::array::from_fn(|_| vec![0.0; sums[0].len()]);
            figures.par_extend((0..span.len()).into_par_iter().with_min_len(256).map_init(scratch, of_coordinate));
        }
        Ok(figures)
    }
}
