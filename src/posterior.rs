//! The result that the front doors return.

use std::io::{self, Write};

use crate::output;
use crate::run::{Outcome, Parameter, Status};

/// The draws of a run, with its judgement of them.
pub struct Posterior(pub(crate) Outcome);

impl Posterior {
    /// How the run ended. Only [`Status::Converged`] vouches for the draws.
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// What is wrong with the run, in plain words, with what to try.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// A summary of each coordinate, in the model's order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.0.parameters
    }

    /// The draws of one coordinate, counted from zero. Position `i` belongs to the same draw in each.
    ///
    /// # Panics
    ///
    /// If the model has no such coordinate.
    pub fn draws(&self, coordinate: usize) -> &[f64] {
        self.0.values().coordinate(coordinate)
    }

    /// The number of chains. The draws come chain by chain, all of one length and each in time order.
    /// Draws that are no chains, such as the particles of SVGD, count as one.
    pub fn chains(&self) -> usize {
        self.0.chains
    }

    /// Writes `summary.json`, which adds the settings, backend, costs, metrics and diagnostics.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_summary(&self, mut out: impl Write) -> io::Result<()> {
        output::write_summary(&self.0, &mut out)
    }

    /// Writes `draws.csv`, which ArviZ reads.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_draws(&self, mut out: impl Write) -> io::Result<()> {
        output::write_draws(&self.0, &mut out)
    }
}

/// The table that the command line prints.
impl std::fmt::Display for Posterior {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(output::results_table(&self.0).trim_end())
    }
}

impl std::fmt::Debug for Posterior {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Posterior")
            .field("status", &self.status())
            .field("warnings", &self.warnings())
            .field("parameters", &self.parameters())
            .finish_non_exhaustive()
    }
}
