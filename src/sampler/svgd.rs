//! Plain SVGD: the paper's equation 1.

use super::flow::{Blocks, Flow};
use crate::error::Result;

pub(super) fn step(flow: &mut Flow, blocks: Blocks, h: f64) -> Result<usize> {
    flow.velocity(blocks.x, blocks.velocity)?;
    flow.advance(blocks.x, h, blocks.velocity)?;
    Ok(1)
}
