//! Fixed multirate SVGD: the paper's Algorithm 1.

use super::flow::{Blocks, Flow};
use crate::error::Result;

pub(super) fn step(flow: &mut Flow, blocks: Blocks) -> Result<usize> {
    let (h, m) = (flow.plan.step, flow.plan.substeps);
    flow.repel(blocks, h, m)?;
    flow.attract(blocks, h)?;
    Ok(m)
}
