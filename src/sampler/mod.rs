//! The sampling methods, each written once against `Backend`. They see what a model declares, never its name.

mod adapt_mr;
mod auto;
mod flow;
mod interface;
mod langevin;
mod metric;
mod mr;
mod particle_method;
mod plan;
mod select;
mod strang;
mod svgd;
mod whitened;

pub(crate) use auto::{DEFAULT_CHAINS, OwnMarginals, kept_draws};
pub(crate) use interface::{Answer, AutoState, Cost, LangevinState, Sampler, State, Step, Verdict};
pub(crate) use metric::GroupSums;
#[cfg(test)]
pub(crate) use metric::fit_groups;
pub(crate) use plan::Plan;
pub(crate) use select::{plan, start};
