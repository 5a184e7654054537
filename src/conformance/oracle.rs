//! Checks against `tests/oracle/`: values from f64 automatic differentiation and from BlackJAX.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::fixtures::{plan, regression, standard_normal};
use super::integrators::integrate;
use super::{Check, Checks, block_of, relative_error, values_of};
use crate::backend::{Field, KernelRule};
use crate::error::Result;
use crate::formula::{GroupTerm, Rows};
use crate::model::{Model, Preset};
use crate::particles::Particles;
use crate::sampler::Plan;
use crate::settings::Method;

/// For f32 backends. Unlike our own fixtures, the oracle's inputs are rounded on their way in, and
/// the trajectories at the largest steps amplify that some hundredfold.
pub(crate) const F32_TOLERANCE: f64 = 5e-5;

fn read<T: DeserializeOwned>(value: &Value) -> T {
    serde_json::from_value(value.clone()).unwrap()
}

fn points(value: &Value) -> Particles {
    Particles::from_rows(&read::<Vec<Vec<f64>>>(value))
}

impl Checks<'_> {
    /// Every case of the oracle.
    pub fn oracle(&mut self, tolerance: f64) -> Result<()> {
        let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
        for case in parse(include_str!("../../tests/oracle/fields.json")).as_array().unwrap() {
            self.oracle_fields(case, tolerance)?;
        }
        for (name, case) in parse(include_str!("../../tests/oracle/targets.json")).as_object().unwrap() {
            self.oracle_score(name, &Model::Target(read(&name.as_str().into())), case, tolerance)?;
        }
        let models = parse(include_str!("../../tests/oracle/models.json"));
        let labels = read::<Vec<f64>>(&models["y"]).iter().map(|&y| y == 1.0).collect();
        let rows = Rows::from_dense(&read::<Vec<Vec<f64>>>(&models["x"]), labels);
        let grouped = Rows {
            terms: vec![GroupTerm::intercepts(read(&models["group"]), read(&models["groups"]))],
            ..rows.clone()
        };
        let network = Preset::Bnn { hidden: read(&models["width"]) };
        for (name, family, rows) in
            [("logistic", Preset::Logistic, rows.clone()), ("hlr", Preset::Hlr, grouped), ("bnn", network, rows)]
        {
            self.oracle_score(name, &regression(family, rows), &models[name], tolerance)?;
        }
        for case in parse(include_str!("../../tests/oracle/steps.json")).as_array().unwrap() {
            self.oracle_steps(case, tolerance)?;
        }
        Ok(())
    }

    fn expect(&mut self, stage: &'static str, case: &str, actual: &[f64], expected: &[f64], tolerance: f64) {
        self.done.push(Check { stage, case: case.into(), error: relative_error(actual, expected), tolerance });
    }

    fn oracle_fields(&mut self, case: &Value, tolerance: f64) -> Result<()> {
        let particles = points(&case["particles"]);
        let name = format!("{} x {}", particles.len(), particles.dim());
        let backend = &mut *(self.open)(&standard_normal(particles.dim()))?;
        let (x, score) = (block_of(backend, &particles)?, block_of(backend, &points(&case["scores"]))?);
        let rule = KernelRule { kernel: read(&case["kernel"]), scale: read(&case["bandwidth_scale"]) };
        self.expect("median", &name, &[backend.median(x)?], &[read(&case["median"])], tolerance);
        self.expect("ksd", &name, &[backend.ksd(x, score)?], &[read(&case["ksd"])], tolerance);
        let out = backend.block(particles.len())?;
        for (stage, field) in [("drift", Field::Drift(score)), ("repulsion", Field::Repulsion)] {
            backend.field(x, field, rule, out)?;
            self.expect(stage, &name, &values_of(backend, out)?, points(&case[stage]).values(), tolerance);
        }
        Ok(())
    }

    fn oracle_score(&mut self, name: &str, model: &Model, case: &Value, tolerance: f64) -> Result<()> {
        let (backend, particles) = (&mut *(self.open)(model)?, points(&case["particles"]));
        let (x, out) = (block_of(backend, &particles)?, backend.block(particles.len())?);
        let log_density = backend.score_and_log_density(x, out)?;
        self.expect("log density", name, &log_density, &read::<Vec<f64>>(&case["log_density"]), tolerance);
        self.expect("score", name, &values_of(backend, out)?, points(&case["score"]).values(), tolerance);
        Ok(())
    }

    fn oracle_steps(&mut self, case: &Value, tolerance: f64) -> Result<()> {
        let (model, start) = (Model::Target(read(&case["target"])), points(&case["init"]));
        let name = format!("{} on {}", case["method"], case["target"]);
        let method = read(&case["method"]);
        let count = |key: &str| case[key].as_u64().unwrap_or(1) as usize;
        let plan = Plan {
            kernel: read(&case["kernel"]),
            bandwidth_scale: read(&case["bandwidth_scale"]),
            substeps: count("substeps"),
            tol: case["tol"].as_f64().unwrap_or(1.0),
            min_substeps: count("min_substeps"),
            max_substeps: count("max_substeps"),
            score_clip: matches!(method, Method::Mr | Method::AdaptMr).then_some(50.0),
            ..plan(method, start.len(), read(&case["step"]))
        };
        let backend = &mut *(self.open)(&model)?;
        let (end, substeps) = integrate(backend, &model, &plan, &start, count("iters"))?;
        self.expect("trajectory", &name, end.values(), points(&case["final"]).values(), tolerance);
        if method == Method::AdaptMr {
            let chosen: Vec<f64> = substeps.iter().map(|&m| m as f64).collect();
            self.expect("substeps", &name, &chosen, &read::<Vec<f64>>(&case["chosen_substeps"]), 0.0);
        }
        let (x, score) = (block_of(backend, &end)?, backend.block(end.len())?);
        backend.score(x, None, score)?;
        self.expect("final ksd", &name, &[backend.ksd(x, score)?], &[read(&case["final_ksd"])], tolerance);
        Ok(())
    }

    /// 100 particles within 0.01 of zero spread to a standard normal under each integrator.
    pub fn spreading(&mut self) -> Result<()> {
        let model = standard_normal(1);
        let start = Particles::from_fn(100, 1, |i, _| 0.02 * (i as f64 / 99.0 - 0.5));
        for method in [Method::Svgd, Method::Strang, Method::Mr, Method::AdaptMr] {
            let backend = &mut *(self.open)(&model)?;
            // The first repulsion is 1 / spread, so the first step is short. So are the last ones:
            // splitting shifts the resting point in proportion to the step.
            let mut end = start.clone();
            for (step, count) in [(0.002, 1), (0.25, 600), (0.06, 700)] {
                end = integrate(backend, &model, &plan(method, 100, step), &end, count)?.0;
            }
            let moment = |power: i32| end.values().iter().map(|x| x.powi(power)).sum::<f64>() / 100.0;
            // 100 evenly spread quantiles of a normal have moments 0.987 and 2.76, not 1 and 3.
            self.expect(
                "spread",
                &format!("{method:?}"),
                &[1.0 + moment(1), moment(2), moment(4) / 2.76],
                &[1.0; 3],
                0.1,
            );
        }
        Ok(())
    }
}
