//! Regressions against `tests/oracle/regressions.json`, which holds log posteriors and their gradients in the data's
//! units. The map from the sampler's coordinates to those units is differentiated numerically here.

use std::collections::HashMap;
use std::sync::Arc;

use clap::ValueEnum;
use nalgebra::{DMatrix, DVector};
use serde::Deserialize;

use super::{block_of, relative_error};
use crate::backend::{Backend, Reference};
use crate::formula::{Family, Selection, Split, prepare};
use crate::input::Source;
use crate::model::Reported;
use crate::model::{Model, Parameters, Regression, Specification};
use crate::particles::Particles;

#[derive(Deserialize)]
struct Case {
    family: String,
    formula: String,
    priors: Vec<String>,
    csv: String,
    points: Vec<Point>,
}

#[derive(Deserialize)]
struct Point {
    log_density: f64,
    /// Each parameter's value, and the derivative in it.
    at: HashMap<String, [f64; 2]>,
}

impl Case {
    fn model(&self) -> Model {
        let family = Some(Family::from_str(&self.family, false).unwrap());
        let selection = Selection { formula: Some(self.formula.clone()), family, ..Selection::default() };
        let data = prepare(&Source::from_bytes("data", self.csv.as_bytes()), &selection, &Split::default()).unwrap();
        let specification = Specification { priors: self.priors.clone(), ..Specification::default() };
        Model::Regression(Arc::new(Regression::new(specification, data.train, Some(&data.encoding)).unwrap()))
    }
}

/// Row k holds the central differences of `function` along coordinate k.
fn derivatives(x: &[f64], step: f64, function: impl Fn(&[f64]) -> Vec<f64>) -> DMatrix<f64> {
    let at = |k: usize, step: f64| {
        let mut moved = x.to_vec();
        moved[k] += step;
        DVector::from_vec(function(&moved)).transpose()
    };
    DMatrix::from_rows(&Vec::from_iter((0..x.len()).map(|k| (at(k, step) - at(k, -step)) / (2.0 * step))))
}

fn jacobian(parameters: &Parameters, x: &[f64]) -> DMatrix<f64> {
    derivatives(x, 1e-5, |x| {
        Reported::new(parameters, Particles::from_rows(&[x.to_vec()]).into()).to_particles().particle(0)
    })
}

#[test]
fn log_densities_and_gradients_equal_automatic_differentiation() {
    for case in serde_json::from_str::<Vec<Case>>(include_str!("../../tests/oracle/regressions.json")).unwrap() {
        let model = case.model();
        let parameters = &model.parameters();
        let listed = |point: &Point, part: usize| Vec::from_iter(parameters.names().map(|name| point.at[name][part]));
        let x = parameters.coordinates(&Vec::from_iter(case.points.iter().map(|point| listed(point, 0)))).unwrap();
        let backend = &mut Reference::new(&model).unwrap();
        let (block, out) = (block_of(backend, &x).unwrap(), backend.block(x.len()).unwrap());
        let (log_densities, scores) =
            (backend.score_and_log_density(block, out).unwrap(), backend.download(out).unwrap());

        let log_volume = |x: &[f64]| jacobian(parameters, x).determinant().abs().ln();
        let constant = |i: usize| log_densities[i] - case.points[i].log_density - log_volume(&x.particle(i));
        for (i, point) in case.points.iter().enumerate() {
            assert_eq!(point.at.len(), model.dim(), "{}", case.family);
            assert!((constant(i) - constant(0)).abs() < 1e-6, "{}: {} and {}", case.family, constant(i), constant(0));
            let expected = jacobian(parameters, &x.particle(i)) * DVector::from_vec(listed(point, 1))
                + derivatives(&x.particle(i), 1e-3, |x| vec![log_volume(x)]);
            let error = relative_error(&scores.particle(i), expected.as_slice());
            assert!(error < 1e-6, "{}: {error}", case.family);
        }
    }
}
