//! The conformance checks, with both families of tile shapes whatever the adapter is.

use super::{Gpu, Tuning, context, gpu};
use crate::backend::Backend;
use crate::conformance::fixtures::{cloud, plan, regression, rows};
use crate::conformance::integrators::integrate;
use crate::conformance::oracle::F32_TOLERANCE;
use crate::conformance::{Checks, SUITES};
use crate::error::Result;
use crate::model::{Model, Preset, Target};
use crate::settings::Method;

type Suite = fn(&mut Checks) -> Result<()>;

fn conforms(tuning: Tuning, suites: &[Suite]) {
    let context = context();
    let mut open = |model: &Model| -> Result<Box<dyn Backend>> { Ok(Box::new(Gpu::new(&context, tuning, model)?)) };
    let mut checks = Checks::new(&mut open);
    suites.iter().try_for_each(|suite| suite(&mut checks)).unwrap();
    checks.assert_passed();
}

/// The test of `verify` runs the adapter's own shapes at full size.
#[test]
fn hardware_tiles_unrolled() {
    let tuning = Tuning { rolled: false, ..Tuning::HARDWARE.shrunken() };
    let mut open = |model: &Model| -> Result<Box<dyn Backend>> { Ok(Box::new(super::tuned(tuning, model))) };
    let (model, mut checks) = (Model::Target(Target::Gauss50), Checks::new(&mut open));
    checks.score("gauss50", &model, &cloud(70, 50, 0.0, 1.0, 1)).unwrap();
    checks.assert_passed();
}

#[test]
fn software_shapes_under_shrunken_limits() {
    let oracle: Suite = |checks| checks.oracle(F32_TOLERANCE);
    conforms(Tuning::SOFTWARE.shrunken(), &[&SUITES[..], &[oracle]].concat());
}

#[test]
fn hardware_shapes_under_shrunken_limits() {
    // The other suites take no tile, and their shaders are slow to compile.
    let [_, fields, _, regressions, _, metrics, ..] = SUITES;
    conforms(Tuning::HARDWARE.shrunken(), &[fields, regressions, metrics]);
}

#[test]
fn close_particles_spread_to_a_standard_normal() {
    let mut open = |model: &Model| -> Result<Box<dyn Backend>> { Ok(Box::new(gpu(model))) };
    let mut checks = Checks::new(&mut open);
    checks.spreading().unwrap();
    checks.assert_passed();
}

#[test]
fn the_same_start_gives_the_same_bits() {
    let model = regression(Preset::Hlr, rows(3000, 40, 200, |_, _| 0.1));
    let start = cloud(70, model.dim(), 0.0, 0.1, 1);
    let run = || integrate(&mut gpu(&model), &model, &plan(Method::AdaptMr, 70, 0.01), &start, 3).unwrap();
    let first = run();
    assert_ne!(first.0, start);
    assert_eq!(first, run());
}
