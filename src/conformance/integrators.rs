//! A few whole steps of every named method.

use super::Checks;
use super::fields::FIELD;
use super::fixtures::{cloud, plan, regression, rows};
use crate::backend::Backend;
use crate::error::Result;
use crate::model::{Model, Preset, Target};
use crate::particles::Particles;
use crate::sampler::{self, Cost, Plan, State};
use crate::settings::Method;

/// The sample after `steps` steps, and the substeps that each chose.
pub(crate) fn integrate(
    backend: &mut dyn Backend,
    model: &Model,
    plan: &Plan,
    start: &Particles,
    steps: usize,
) -> Result<(Particles, Vec<usize>)> {
    let mut sampler = sampler::start(plan, model, State::Particles(start.clone()), backend)?;
    let mut cost = Cost::default();
    let substeps =
        (0..steps).map(|index| Ok(sampler.step(backend, index, &mut cost)?.substeps)).collect::<Result<_>>()?;
    Ok((sampler.particles(backend)?, substeps))
}

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    let methods = [
        ("svgd", Method::Svgd),
        ("strang", Method::Strang),
        ("mr", Method::Mr),
        ("adapt-mr", Method::AdaptMr),
        ("sgld", Method::Sgld),
        ("sghmc", Method::Sghmc),
    ];
    let cases = [
        ("ring, 1 particle", Model::Target(Target::Ring), 1, 0.02),
        ("ring, 2 particles", Model::Target(Target::Ring), 2, 0.02),
        ("banana, 70 particles", Model::Target(Target::Banana), 70, 0.5),
        ("logistic, 33 particles", regression(Preset::Logistic, rows(60, 130, 0, |_, _| 0.1)), 33, 0.05),
    ];
    for (case, model, n, step) in cases {
        let start = cloud(n, model.dim(), 0.0, 1.0, 1);
        checks.compare(case, &model, &|backend| {
            let mut outputs = Vec::new();
            for (stage, method) in methods {
                let plan = Plan { score_clip: (method == Method::Mr).then_some(2.0), ..plan(method, n, step) };
                let (end, substeps) = integrate(backend, &model, &plan, &start, 5)?;
                // Stable steps do not amplify a field's error, and move particles by no more than their size.
                outputs.push((stage, FIELD, end.values().to_vec()));
                outputs.push((stage, 0.0, substeps.iter().map(|&m| m as f64).collect()));
            }
            Ok(outputs)
        })?;
    }
    Ok(())
}
