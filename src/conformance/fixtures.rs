//! Seeded inputs for checks and benchmarks. Their values are exact in f32, so that a comparison
//! measures the arithmetic and not the rounding of its input.

use std::sync::Arc;

use rand::RngExt;

use crate::formula::{Csr, Family, GroupTerm, Rows};
use crate::model::{At, LogDensity, Model, Pointwise, Preset, Regression, Response, Specification};
use crate::particles::Particles;
use crate::random::{Stream, generator, normal};
use crate::sampler::Plan;
use crate::settings::{Kernel, Method};

pub(crate) fn rounded(value: f64) -> f64 {
    f64::from(value as f32)
}

/// Independent normal coordinates; `seed` tells sets of one shape apart.
pub(crate) fn cloud(len: usize, dim: usize, centre: f64, spread: f64, seed: u64) -> Particles {
    let mut rng = generator(seed, Stream::Check, 0);
    Particles::from_fn(len, dim, |_, _| rounded(centre + spread * normal(&mut rng)))
}

struct StandardNormal(usize);

impl LogDensity for StandardNormal {
    fn dim(&self) -> usize {
        self.0
    }

    fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = -x);
        -x.iter().map(|x| x * x).sum::<f64>() / 2.0
    }
}

pub(crate) fn standard_normal(dim: usize) -> Model {
    Model::Host(Arc::new(Pointwise(StandardNormal(dim))))
}

/// Random rows, in which entry (i, j) is non-zero with probability `density(i, j)`.
///
/// With groups, the first holds about a third of the rows, most hold few, and the last holds none.
pub(crate) fn rows(len: usize, n_features: usize, n_groups: usize, density: impl Fn(usize, usize) -> f64) -> Rows {
    let mut rng = generator(1, Stream::Check, 1);
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for i in 0..len {
        for j in 0..n_features {
            if rng.random::<f64>() < density(i, j) {
                columns.push(j as u32);
                values.push(rounded(normal(&mut rng)));
            }
        }
        starts.push(columns.len());
    }
    let shift = (0..n_features).map(|_| rounded(rng.random_range(-0.3..0.3))).collect();
    let response = (0..len).map(|_| f64::from(rng.random_bool(0.4))).collect();
    let mut rows = Rows::new(Csr::new((len, n_features), starts, columns, values), shift, response);
    if n_groups > 0 {
        let groups = (0..len).map(|_| (rng.random::<f64>().powi(6) * (n_groups - 1) as f64) as u32);
        rows.terms.push(GroupTerm::intercepts(groups.collect(), n_groups));
    }
    rows
}

pub(crate) fn regression(preset: Preset, rows: Rows) -> Model {
    Model::Regression(Arc::new(
        Regression::new(Specification::papers(preset), rows, None).expect("a preset has no prior to refuse"),
    ))
}

/// Rows with weights, an offset, and for each of `terms` that many groups with that many correlated effects.
pub(crate) fn mixed_rows(len: usize, n_features: usize, terms: &[(usize, usize)]) -> Rows {
    let (mut rng, mut rows) = (generator(2, Stream::Check, 1), rows(len, n_features, 0, |_, _| 0.5));
    rows.weights = (0..len).map(|_| f64::from(rng.random_range(0..8)) / 4.0).collect();
    rows.offset = (0..len).map(|_| rounded(0.3 * normal(&mut rng))).collect();
    for &(n_groups, width) in terms {
        let groups = (0..len).map(|_| (rng.random::<f64>().powi(2) * n_groups as f64) as u32).collect();
        let values = (0..if width > 1 { len * width } else { 0 }).map(|_| rounded(0.5 * normal(&mut rng))).collect();
        rows.terms.push(GroupTerm { groups, n_groups, width, values, correlated: true });
    }
    rows
}

/// A formula's model of `rows`, with a response of this family in the place of theirs. It is drawn at predictors
/// near the rows' offsets, with four levels where it has some.
pub(crate) fn family(family: Family, mut rows: Rows) -> Model {
    let mut rng = generator(3, Stream::Check, 1);
    let response = Response { family, levels: family.levels(4), centre: 0.0, scale: 1.0 };
    rows.trials = (0..rows.len()).map(|_| f64::from(rng.random_range(0..30))).collect();
    let own = response.own_values(&vec![0.0; response.n_own()]);
    for i in 0..rows.len() {
        let eta: Vec<f64> = (0..response.outputs()).map(|_| rows.offset(i) + normal(&mut rng)).collect();
        rows.response[i] = rounded(response.simulate(&rows, i, At { eta: &eta, own: &own }, &mut rng));
    }
    let model = Regression::of_family(Specification::default(), family, response.levels, rows, None);
    Model::Regression(Arc::new(model.expect("the default priors suit every family")))
}

/// A plan that names every number, so that no check depends on the product's defaults.
pub(crate) fn plan(method: Method, particles: usize, step: f64) -> Plan {
    Plan {
        method,
        seed: 1,
        particles,
        chains: particles,
        step: Some(step),
        whiten: false,
        kernel: Kernel::Rbf,
        bandwidth_scale: 0.5,
        substeps: 3,
        tol: 0.001,
        min_substeps: 1,
        max_substeps: 16,
        score_clip: None,
        momentum: 0.9,
        friction: 0.1,
        window: 4,
    }
}
