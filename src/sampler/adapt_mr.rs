//! Adaptive multirate SVGD: the paper's Algorithm 2.

use super::flow::{Blocks, Flow};
use super::plan::Plan;
use crate::error::Result;

const EPSILON: f64 = 1e-12;

pub(super) fn step(flow: &mut Flow, blocks: Blocks, h: f64) -> Result<usize> {
    let Blocks { x, velocity, full, half } = blocks;
    flow.repel(blocks, h, 1)?;

    // One drift step against two half steps. `velocity` keeps the first drift for reuse below.
    flow.drift(x, velocity)?;
    flow.backend.combine(half, &[(1.0, x), (h / 2.0, velocity)])?;
    flow.drift(half, full)?;
    flow.advance(half, h / 2.0, full)?;
    flow.backend.combine(full, &[(1.0, x), (h, velocity)])?;
    let (discrepancy, size) = flow.backend.error_norms(half, full, x)?;
    let m = substeps(discrepancy / (size + EPSILON), flow.plan);

    if m <= 2 {
        flow.backend.combine(x, &[(1.0, half)])?;
    } else {
        flow.advance(x, h / m as f64, velocity)?;
        for _ in 1..m {
            flow.attract(blocks, h / m as f64)?;
        }
    }
    Ok(m)
}

fn substeps(rho: f64, plan: &Plan) -> usize {
    let wanted = if rho.is_finite() { (rho / plan.tol).sqrt().ceil() as usize } else { usize::MAX };
    wanted.clamp(plan.min_substeps, plan.max_substeps)
}
