//! `auto`: reach the posterior, then run Hamiltonian chains until their checks pass. `stages.rs` has the
//! order, and `docs/methods.md` describes each stage.

mod advice;
mod checks;
mod component;
mod context;
mod ensemble;
mod jump;
mod modes;
mod optimise;
mod reported;
mod restart;
mod running;
mod sampling;
mod sizing;
mod stages;
mod start;
mod temper;
#[cfg(test)]
mod tests;
mod trajectory;
mod tuning;
mod warmup;
mod window;

pub(crate) use reported::OwnMarginals;
pub(super) use sizing::particles;
pub(crate) use sizing::{DEFAULT_CHAINS, kept_draws};
pub(super) use stages::Auto;
