//! Lost devices, dropped work and particles that are no longer numbers.

use std::ops::ControlFlow;

use super::{OPENED, Tuning, gpu, tuned};
use crate::backend::RadialKernel;
use crate::backend::{Backend, Field, KernelRule};
use crate::conformance::fixtures::{cloud, regression, rows};
use crate::conformance::{block_of, relative_error};
use crate::error::Error;
use crate::model::{Model, Preset, Target};
use crate::run::{Problem, Progress, Run};
use crate::settings::{BackendChoice, Method, Settings};

const RING: Model = Model::Target(Target::Ring);

fn assert_lost(error: Error) {
    assert!(matches!(&error, Error::Device(text) if text.starts_with("the device was lost")), "{error:?}");
}

#[test]
fn a_run_whose_device_is_destroyed_keeps_a_checkpoint_that_resumes_on_any_backend() {
    let problem = Problem::new(RING);
    let (method, backend) = (Method::Mr, BackendChoice::Gpu);
    let settings = Settings { method, backend, particles: Some(16), iters: Some(60), ..Settings::default() };
    let mut run = Run::start(&problem, &settings).unwrap();
    let device = OPENED.take().unwrap();
    let mut destroy_midway = |progress: &Progress| {
        if progress.steps == 47 {
            device.destroy();
        }
        ControlFlow::Continue(())
    };
    assert_lost(run.finish(&mut destroy_midway).err().unwrap());
    assert_eq!(run.snapshot().steps(), 40);

    let draws = |mut run: Run| run.finish(&mut |_: &Progress| ControlFlow::Continue(())).unwrap().draws.to_particles();
    let unbroken = draws(Run::start(&problem, &settings).unwrap());
    for (backend, tolerance) in [(BackendChoice::Gpu, 0.0), (BackendChoice::Cpu, 1e-3)] {
        let mut snapshot = run.snapshot().clone();
        snapshot.protocol.backend = backend;
        let resumed = draws(Run::resume(&problem, snapshot).unwrap());
        assert!(relative_error(resumed.values(), unbroken.values()) <= tolerance, "{backend:?}");
    }
}

#[test]
fn whichever_call_first_meets_a_destroyed_device_says_so() {
    for call in 0..4 {
        let (mut backend, values) = (gpu(&RING), cloud(5, 2, 0.0, 1.0, 1));
        let x = block_of(&mut backend, &values).unwrap();
        backend.device.context.raw.destroy();
        let outcome = match call {
            0 => backend.download(x).map(drop),
            1 => backend.median(x).map(drop),
            2 => backend.block(9).and_then(|_| backend.finish()),
            _ => backend.upload(x, &values).and_then(|()| backend.finish()),
        };
        assert_lost(outcome.unwrap_err());
    }
}

#[test]
fn a_submit_that_silently_never_ran_is_noticed() {
    let mut backend = gpu(&RING);
    let x = block_of(&mut backend, &cloud(5, 2, 0.0, 1.0, 1)).unwrap();
    backend.combine(x, &[(2.0, x)]).unwrap();
    backend.device.drop_a_submit().unwrap();
    assert_lost(backend.download(x).unwrap_err());
}

#[test]
fn a_block_past_the_adapters_limit_is_refused_and_the_backend_goes_on() {
    let mut backend = gpu(&RING);
    for len in [1 << 30, usize::MAX] {
        assert!(matches!(backend.block(len), Err(Error::TooLarge(text)) if text.contains("fewer particles")));
    }
    let values = cloud(5, 2, 0.0, 1.0, 1);
    let x = block_of(&mut backend, &values).unwrap();
    assert_eq!(backend.download(x).unwrap(), values);
}

#[test]
fn non_finite_particles_reach_the_host_as_such() {
    let models = [
        RING,
        regression(Preset::Hlr, rows(50, 20, 4, |_, _| 0.05)),
        regression(Preset::Bnn { hidden: 3 }, rows(50, 4, 0, |_, _| 1.0)),
    ];
    for (tuning, model) in
        [Tuning::SOFTWARE, Tuning::HARDWARE].into_iter().flat_map(|t| models.iter().map(move |m| (t, m)))
    {
        let backend = &mut tuned(tuning, model);
        for (bad, count) in [(f64::NAN, 1), (f64::INFINITY, 1), (f64::NAN, 9)] {
            let mut values = cloud(9, model.dim(), 0.0, 1.0, 1);
            values.coordinate_mut(0)[..count].fill(bad);
            let x = block_of(backend, &values).unwrap();
            let (score, velocity) = (backend.block(9).unwrap(), backend.block(9).unwrap());
            assert!(!backend.score_and_log_density(x, score).unwrap()[0].is_finite());
            assert!(!backend.ksd(x, score).unwrap().is_finite());
            backend.score(x, Some(50.0), score).unwrap();
            assert!(bad.is_infinite() || backend.download(score).unwrap().get(0, 0).is_nan());
            backend
                .field(x, Field::Both(score), KernelRule { kernel: RadialKernel::Rbf, scale: 1.0 }, velocity)
                .unwrap();
            assert!(!backend.download(velocity).unwrap().is_finite());
            assert!(!backend.error_norms(velocity, score, x).unwrap().1.is_finite());
        }
    }
}
