//! Fixed multirate SVGD: the paper's Algorithm 1.

use super::flow::{Blocks, Flow};
use crate::error::Result;

pub(super) fn step(flow: &mut Flow, blocks: Blocks, h: f64) -> Result<usize> {
    let m = flow.plan.substeps;
    flow.repel(blocks, h, m)?;
    flow.attract(blocks, h)?;
    Ok(m)
}
