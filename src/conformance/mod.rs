//! Checks of a backend against the f64 reference, for the tests and for `verify`.
//!
//! An error is the largest difference, relative to the largest expected value. f32 rounds to 6e-8
//! of that; each tolerance multiplies it by what the stage may add, and says why.

mod fields;
pub(crate) mod fixtures;
pub(crate) mod integrators;
mod marginals;
mod metrics;
mod models;
#[cfg(test)]
pub(crate) mod oracle;
#[cfg(test)]
mod posterior_oracle;
#[cfg(test)]
mod tests;
mod vectors;

use crate::backend::{Backend, Block, Reference};
use crate::error::Result;
use crate::model::Model;
use crate::particles::Particles;

/// Opens the backend under test for a model.
pub(crate) type Open<'a> = &'a mut dyn FnMut(&Model) -> Result<Box<dyn Backend>>;

/// The groups of checks; together they cover every operation of `Backend`.
pub(crate) const SUITES: [fn(&mut Checks) -> Result<()>; 8] = [
    vectors::check,
    fields::check,
    models::check_targets,
    models::check_regressions,
    models::check_families,
    metrics::check,
    marginals::check,
    integrators::check,
];

/// One comparison.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub stage: &'static str,
    pub case: String,
    pub error: f64,
    pub tolerance: f64,
}

impl Check {
    /// A NaN error fails.
    pub fn passed(&self) -> bool {
        self.error <= self.tolerance
    }
}

/// A backend under test, and the comparisons made so far.
pub(crate) struct Checks<'a> {
    open: Open<'a>,
    pub done: Vec<Check>,
}

/// A stage's name, the tolerance it is held to, and the values it gave.
type Output = (&'static str, f64, Vec<f64>);

impl<'a> Checks<'a> {
    pub fn new(open: Open<'a>) -> Self {
        Self { open, done: Vec::new() }
    }

    /// Runs `work` on the backend under test and on the reference, and compares what they give.
    fn compare(
        &mut self,
        case: &str,
        model: &Model,
        work: &dyn Fn(&mut dyn Backend) -> Result<Vec<Output>>,
    ) -> Result<()> {
        let actual = work((self.open)(model)?.as_mut())?;
        let expected = work(&mut Reference::new(model)?)?;
        for ((stage, tolerance, actual), (.., expected)) in actual.into_iter().zip(expected) {
            self.done.push(Check { stage, case: case.into(), error: relative_error(&actual, &expected), tolerance });
        }
        Ok(())
    }

    /// Panics with every failed comparison, or if there were none at all.
    #[cfg(test)]
    pub fn assert_passed(&self) {
        let failed: Vec<_> =
            self.done.iter().filter(|check| !check.passed()).map(|check| format!("{check:?}")).collect();
        assert!(
            !self.done.is_empty() && failed.is_empty(),
            "{} of {} failed:\n{}",
            failed.len(),
            self.done.len(),
            failed.join("\n")
        );
    }
}

/// The largest difference over the largest expected size; NaN if any difference is.
pub(crate) fn relative_error(actual: &[f64], expected: &[f64]) -> f64 {
    let differences = || actual.iter().zip(expected).map(|(a, e)| (a - e).abs());
    if actual.len() != expected.len() || differences().any(f64::is_nan) {
        return f64::NAN;
    }
    let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
    differences().fold(0.0, f64::max) / if size > 0.0 { size } else { 1.0 }
}

/// A new block that holds `values`.
pub(crate) fn block_of(backend: &mut dyn Backend, values: &Particles) -> Result<Block> {
    let block = backend.block(values.len())?;
    backend.upload(block, values)?;
    Ok(block)
}

fn values_of(backend: &mut dyn Backend, block: Block) -> Result<Vec<f64>> {
    Ok(backend.download(block)?.values().to_vec())
}
