//! A window's running sums, which stay on the backend until the checks need them.

use crate::backend::{Backend, Block};
use crate::diagnostics::{ChainSums, SteinSums};
use crate::error::Result;
use crate::particles::Particles;

/// With x the position, v the whitened one and s its score: the first x, from which x is measured so that f32 keeps
/// its digits; then the sums of x, x², v, v², s and s v.
#[derive(Clone, Copy)]
pub(super) struct RunningSums([Block; 7]);

impl RunningSums {
    pub fn new(backend: &mut dyn Backend, len: usize) -> Result<Self> {
        let blocks = (0..7).map(|_| backend.block(len)).collect::<Result<Vec<_>>>()?;
        Ok(Self(std::array::from_fn(|at| blocks[at])))
    }

    pub fn restart(self, backend: &mut dyn Backend, position: Block) -> Result<()> {
        self.0.iter().enumerate().try_for_each(|(at, &out)| backend.combine(out, &[(f64::from(at == 0), position)]))
    }

    pub fn add(self, backend: &mut dyn Backend, [position, white, score]: [Block; 3], spare: Block) -> Result<()> {
        let [origin, x, xx, v, vv, s, sv] = self.0;
        backend.combine(spare, &[(1.0, position), (-1.0, origin)])?;
        backend.accumulate([spare, spare], [x, xx])?;
        backend.accumulate([white, white], [v, vv])?;
        backend.accumulate([score, white], [s, sv])
    }

    pub fn save(self, backend: &mut dyn Backend) -> Result<Vec<Particles>> {
        Ok(backend.read_back(&[], &self.0)?.1)
    }

    pub fn restore(self, backend: &mut dyn Backend, saved: &[Particles]) -> Result<()> {
        self.0.iter().zip(saved).try_for_each(|(&block, values)| backend.upload(block, values))
    }

    /// Each chain's sum of x, less its first position for each transition.
    pub fn of_positions(self, backend: &mut dyn Backend) -> Result<Particles> {
        backend.download(self.0[1])
    }

    /// After `transitions`. `first_half` is what `of_positions` gave halfway.
    pub fn read(
        self,
        backend: &mut dyn Backend,
        transitions: usize,
        first_half: &Particles,
    ) -> Result<(ChainSums, SteinSums)> {
        let [origin, x, xx, v, vv, s, sv] = self.save(backend)?.try_into().expect("one for each block");
        let chains = ChainSums::about(&origin, transitions, first_half.clone(), x, &xx);
        Ok((chains, SteinSums::new(transitions, [v, vv], [s, sv])))
    }
}
