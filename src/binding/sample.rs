//! A density that the caller evaluates.

use std::sync::Arc;

use super::Watcher;
use super::finished::Finished;
use super::options::{self, Options};
use crate::backend::{self, Demand};
use crate::error::Result;
use crate::model::{BatchDensity, DensityError, Model};
use crate::particles::Particles;
use crate::run::{Problem, Run};
use crate::sampler;
use crate::settings::{Method, Settings};

/// `sample_batch`, with the settings as options. `init` has a row for each particle.
pub fn sample(
    density: Arc<dyn BatchDensity>,
    init: Option<Vec<Vec<f64>>>,
    options: &Options,
    mut watcher: Watcher,
) -> Result<Finished> {
    let settings = Settings { init, ..options::parse(options, [])? };
    let outcome = Run::start(&Problem::new(Model::Host(density)), &settings)?.finish(&mut watcher)?;
    Ok(Finished { outcome, notes: Vec::new(), checkpoint: None, piped: [None, None] })
}

/// The keywords that `sample` takes.
pub fn setting_names() -> Vec<String> {
    options::names(&options::command::<Settings>())
}

fn settings(options: &Options) -> Result<Settings> {
    let settings: Settings = options::parse(options, [])?;
    settings.validate().map(|()| settings)
}

/// Fails if `sample` would refuse these options.
pub fn check_settings(options: &Options) -> Result<()> {
    settings(options).map(drop)
}

/// How many points most calls of a density of `dim` coordinates will have.
pub fn batch_size(dim: usize, options: &Options) -> Result<usize> {
    let plan = sampler::plan(&settings(options)?, &space(dim))?;
    Ok(if plan.method == Method::Auto { plan.chains } else { plan.particles })
}

/// The kernel Stein discrepancy of points with these scores, each given one point after another.
pub fn ksd(points: &[f64], scores: &[f64], dim: usize, options: &Options) -> Result<f64> {
    let (settings, n) = (settings(options)?, points.len() / dim);
    // Each pair takes a distance, three inner products and an exponential.
    let demand = Demand { particles: n, passes: 1.0, operations: (n as f64).powi(2) * (8 * dim + 20) as f64 };
    let (mut backend, _) = backend::open(settings.backend, settings.device.as_deref(), &space(dim), demand)?;
    let (x, score) = (backend.block(n)?, backend.block(n)?);
    backend.upload(x, &Particles::from_fn(n, dim, |i, k| points[i * dim + k]))?;
    backend.upload(score, &Particles::from_fn(n, dim, |i, k| scores[i * dim + k]))?;
    backend.ksd(x, score)
}

/// A model that has a dimension and nothing else, for what needs no more of one.
fn space(dim: usize) -> Model {
    struct Space(usize);

    impl BatchDensity for Space {
        fn dim(&self) -> usize {
            self.0
        }

        fn log_densities(&self, _: &[f64], _: &mut [f64], _: &mut [f64]) -> std::result::Result<(), DensityError> {
            Err("this model has no density".into())
        }
    }
    Model::Host(Arc::new(Space(dim)))
}
