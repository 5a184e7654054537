//! Strang-split SVGD: the paper's equation 6.

use super::flow::{Blocks, Flow};
use crate::error::Result;

pub(super) fn step(flow: &mut Flow, blocks: Blocks, h: f64) -> Result<usize> {
    let m = flow.plan.substeps;
    flow.repel(blocks, h / 2.0, m)?;
    flow.attract(blocks, h)?;
    flow.repel(blocks, h / 2.0, m)?;
    Ok(m)
}
