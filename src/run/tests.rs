//! The metrics and checks against values found independently.

use std::ops::ControlFlow;

use super::probe::Probe;
use super::*;
use crate::backend::{Backend, Reference};
use crate::error::{Error, Result};
use crate::model::{Model, Target};
use crate::particles::Particles;
use crate::sampler::{Cost, Sampler, State, Step};
use crate::settings::{Method, Settings};

#[track_caller]
fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "{got} is not within {tolerance} of {expected}");
}

/// Two points with mean `m` and covariance `d d^T` are at a known distance from any moments.
#[test]
fn moment_errors_use_the_moments_that_the_densities_have() {
    let grids = [
        (Target::Banana, [(-60.0, 60.0), (-110.0, 10.0)]),
        (Target::Ring, [(-5.0, 5.0); 2]),
        (Target::Squiggly, [(-12.0, 12.0), (-3.0, 3.0)]),
        (Target::TwoMoons, [(-12.0, 13.0), (-4.0, 4.0)]),
        (Target::Mix8, [(-8.0, 8.0); 2]),
    ];
    for (target, sides) in grids {
        let counts = [1500, 160];
        let node = |i: usize, k: usize| {
            let index = if k == 0 { i % counts[0] } else { i / counts[0] };
            sides[k].0 + (index as f64 + 0.5) / counts[k] as f64 * (sides[k].1 - sides[k].0)
        };
        let grid = Particles::from_fn(counts[0] * counts[1], 2, node);
        let mut backend = Reference::new(&Model::Target(target)).unwrap();
        let density: Vec<f64> =
            Probe::default().evaluate(&mut backend, &grid).unwrap().0.into_iter().map(f64::exp).collect();
        let mean_of = |f: &dyn Fn(usize) -> f64| {
            density.iter().enumerate().map(|(i, p)| p * f(i)).sum::<f64>() / density.iter().sum::<f64>()
        };
        let mean = [0, 1].map(|k| mean_of(&|i| grid.get(i, k)));
        let covariance = |k: usize, l: usize| mean_of(&|i| (grid.get(i, k) - mean[k]) * (grid.get(i, l) - mean[l]));
        let squares = (0..4).map(|at| (covariance(at / 2, at % 2) - 1.0).powi(2)).sum::<f64>();

        let mut metrics = Metrics::default();
        metrics.compare_with(target, &Particles::from_rows(&[vec![2.0, 3.0], vec![0.0, 1.0]]));
        assert_near(metrics.mean_error.unwrap(), (mean[0] - 1.0).hypot(mean[1] - 2.0), 1e-3);
        assert_near(metrics.covariance_error.unwrap(), squares.sqrt(), 2e-3);
    }
}

#[test]
fn mode_metrics_follow_the_papers_definitions() {
    // Shares of 0.5, 0.48 and 0.02 at the modes east, north and west.
    let rows = [vec![vec![3.0, 0.5]; 25], vec![vec![-0.5, 5.0]; 24], vec![vec![-4.0, 0.0]]].concat();
    let mut metrics = Metrics::default();
    metrics.compare_with(Target::Mix8, &Particles::from_rows(&rows));
    assert_eq!(metrics.mode_coverage, Some(0.25));
    assert_near(metrics.mode_entropy.unwrap(), 0.373_715, 1e-6);
    assert_near(metrics.mode_imbalance.unwrap(), 0.210_891, 1e-6);
}

#[test]
fn calibration_compares_probabilities_with_the_share_of_positives() {
    let of = |rows: &[(f64, bool)]| Scores::of_classes(rows.iter().map(|&row| (row, 1.0)), &Default::default());
    let Scores { nll, classes } = of(&[(0.0, false), (0.25, false), (0.25, true), (1.0, true)]).unwrap();
    let scores = classes.unwrap();
    assert_near(nll, -(0.75f64 * 0.25).ln() / 4.0, 1e-12);
    assert_eq!((scores.accuracy, scores.ece), (0.75, 0.125));
    assert_eq!((scores.calibration[2].rows, scores.calibration[2].observed), (2, 0.5));
    assert!(of(&[(1.0, false)]).unwrap().nll.is_finite() && of(&[]).is_none());
}

#[test]
fn early_stopping_waits_for_a_second_non_finite_checkpoint() {
    let settings = Settings { method: Method::Sgld, step: Some(1e3), early_stop: true, ..Settings::default() };
    let mut run = Run::start(&Problem::new(Model::Target(Target::Gauss50)), &settings).unwrap();
    let outcome = run.finish(&mut |_: &Progress| ControlFlow::Continue(())).unwrap();
    assert_eq!(outcome.trace.iter().map(|row| row.finite).collect::<Vec<_>>(), [true, false, false]);
    assert!(outcome.status == Status::Diverged && outcome.kept == 0 && outcome.values().is_finite());
}

#[test]
fn particles_are_stored_exactly_and_in_f32_where_that_is_enough() {
    for (value, bytes) in [(0.5, 4), (0.1, 8)] {
        let particles = Particles::from_fn(100, 10, |i, k| value * (i + k) as f64);
        let packed = rmp_serde::to_vec_named(&particles).unwrap();
        assert_eq!(packed.len() / 1000, bytes);
        assert_eq!(rmp_serde::from_slice::<Particles>(&packed).unwrap(), particles);
    }
}

/// A sampler whose device is lost at step number `.1`.
struct Doomed(Box<dyn Sampler>, usize);

impl Sampler for Doomed {
    fn step(&mut self, backend: &mut dyn Backend, index: usize, cost: &mut Cost) -> Result<Step> {
        if index == self.1 {
            Err(Error::Device("the device was lost".into()))
        } else {
            self.0.step(backend, index, cost)
        }
    }

    fn particles(&mut self, backend: &mut dyn Backend) -> Result<Particles> {
        self.0.particles(backend)
    }

    fn save(&mut self, backend: &mut dyn Backend) -> Result<State> {
        self.0.save(backend)
    }
}

impl Run {
    pub(crate) fn losing_device_at(mut self, step: usize) -> Self {
        self.sampler = Box::new(Doomed(self.sampler, step));
        self
    }
}
