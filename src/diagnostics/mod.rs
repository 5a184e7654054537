//! Pure functions of draws: R-hat, effective sample sizes, Monte Carlo errors, Stein identities and PSIS-LOO.

mod convergence;
mod directions;
mod ess;
mod normal;
mod particle_check;
mod psis;
mod ranking;
mod running;
mod statistics;
#[cfg(test)]
mod tests;

pub(crate) use convergence::{LEVELS, Marginal, chance_r_hat, marginals};
pub(crate) use directions::directional_r_hat;
pub(crate) use ess::{Variances, sequence_ess};
pub(crate) use particle_check::{SteinCheck, clip_warning};
pub(crate) use psis::{leave_out, pareto_k_limit, relative_efficiency, total_and_error};
pub(crate) use ranking::normal_scores;
pub(crate) use running::{ChainSums, Mixing, mixing_about, stein_misses};
pub(crate) use statistics::{correlation, dot, mean_and_sd, quantile, sum};
