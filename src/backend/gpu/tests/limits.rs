//! What the backend reads back and holds, and the edges of its ways of cutting up work.

use super::super::shard::shards;
use super::{Tuning, gpu, tuned};
use crate::backend::RadialKernel;
use crate::backend::{Backend, Cpu, Field, KernelRule, Reference, Usage};
use crate::conformance::fixtures::{cloud, plan, regression, rows, standard_normal};
use crate::conformance::{block_of, relative_error};
use crate::model::{Model, Preset, Target};
use crate::particles::Particles;
use crate::sampler::{self, Cost, Plan, State};
use crate::settings::Method;

const RBF: KernelRule = KernelRule { kernel: RadialKernel::Rbf, scale: 0.3 };

fn usage(backend: &mut dyn Backend) -> Usage {
    backend.usage().unwrap().unwrap()
}

fn repulsion(backend: &mut dyn Backend, values: &Particles) -> Particles {
    let (x, out) = (block_of(backend, values).unwrap(), backend.block(values.len()).unwrap());
    backend.field(x, Field::Repulsion, RBF, out).unwrap();
    backend.download(out).unwrap()
}

#[test]
fn fixed_rate_steps_read_nothing_back_and_adaptive_ones_a_few_bytes() {
    let model = regression(Preset::Logistic, rows(100, 7, 0, |_, _| 1.0));
    let backend = &mut gpu(&model);
    for method in [Method::Svgd, Method::Strang, Method::Mr, Method::Sgld, Method::Sghmc, Method::AdaptMr] {
        let start = State::Particles(cloud(40, 8, 0.0, 0.1, 1));
        let mut sampler = sampler::start(&plan(method, 40, 0.01), &model, start, backend).unwrap();
        let before = usage(backend);
        (0..20).for_each(|index| _ = sampler.step(backend, index, &mut Cost::default()).unwrap());
        let after = usage(backend);
        assert!(after.dispatches > before.dispatches + 20);
        let read = (after.readbacks - before.readbacks, after.readback_bytes - before.readback_bytes);
        assert_eq!(read, if method == Method::AdaptMr { (20, 20 * 32) } else { (0, 0) }, "{method:?}");
    }
}

#[test]
fn a_sampling_transition_takes_one_round_trip_and_moves_little_but_its_draw() {
    let model = regression(Preset::Hlr, rows(900, 3, 600, |_, _| 1.0));
    let (backend, start) = (&mut gpu(&model), State::Particles(model.parameters().start(32, 1)));
    let plan = Plan { chains: 32, ..plan(Method::Auto, 32, 0.0) };
    let mut sampler = sampler::start(&plan, &model, start, backend).unwrap();
    let mut steps = 0..;
    let mut step =
        |backend: &mut dyn Backend| sampler.step(backend, steps.next().unwrap(), &mut Cost::default()).unwrap();
    while step(backend).stage != Some("sample") {}
    let before = usage(backend);
    (0..40).for_each(|_| _ = step(backend));
    let (after, draw) = (usage(backend), 4 * 32 * model.dim() as u64);
    assert_eq!(after.readbacks - before.readbacks, 40);
    assert!(after.readback_bytes - before.readback_bytes < 40 * (draw + 5000));
    assert!(after.upload_bytes - before.upload_bytes < 40 * 8000);
}

#[test]
fn the_kernel_matrix_is_never_stored() {
    // 6,000² values would pass the default binding limit; at 17,000 a thread's sum spans several splits.
    for (n, dim) in [(17_000, 2), (6000, 5)] {
        let (model, values) = (standard_normal(dim), cloud(n, dim, 0.0, 1.0, 1));
        let backend = &mut tuned(Tuning::SOFTWARE, &model);
        let expected = repulsion(&mut Cpu::new(&model).unwrap(), &values);
        assert!(relative_error(repulsion(backend, &values).values(), expected.values()) < 3e-5);
        // A strip and its image take 8 MiB each; the matrix would take 137.
        assert!(usage(backend).allocated_bytes < 24 << 20, "{:?}", usage(backend));
    }
}

#[test]
fn an_outlier_costs_the_other_particles_no_precision() {
    for (dim, outlier) in [(3, 0), (9, 0), (9, 1), (9, 2), (9, 39)] {
        let (model, mut values) = (standard_normal(dim), cloud(40, dim, 1000.0, 0.25, 1));
        values.coordinate_mut(1)[outlier] = -1e9;
        let expected = repulsion(&mut Reference::new(&model).unwrap(), &values);
        assert!(relative_error(repulsion(&mut gpu(&model), &values).values(), expected.values()) < 3e-5);
    }
}

#[test]
fn the_median_is_exact_with_ties_and_either_parity() {
    let model = standard_normal(1);
    let mut backends = [Tuning::SOFTWARE, Tuning::HARDWARE].map(|tuning| tuned(tuning, &model));
    let mut reference = Reference::new(&model).unwrap();
    for (n, levels) in (1..=18).chain([160, 161, 162, 511, 512, 513]).flat_map(|n| [(n, 3), (n, 2003)]) {
        // Whole numbers below 2^11: their squared differences and the means of those are exact in f32.
        let values = Particles::from_fn(n, 1, |i, _| (i * i * i * 7 % levels) as f64);
        let median = |backend: &mut dyn Backend| block_of(backend, &values).and_then(|x| backend.median(x)).unwrap();
        let medians = backends.each_mut().map(|backend| median(backend));
        assert_eq!(medians, [median(&mut reference); 2], "{n} particles on {levels} levels");
    }
}

#[test]
fn an_upload_waits_its_turn() {
    let mut backend = gpu(&Model::Target(Target::Ring));
    let (x, sum) = (backend.block(3).unwrap(), backend.block(3).unwrap());
    for value in 1..=300 {
        backend.upload(x, &Particles::from_fn(3, 2, |_, _| value.into())).unwrap();
        backend.combine(sum, &[(1.0, sum), (1.0, x)]).unwrap();
    }
    assert_eq!(backend.download(sum).unwrap().values(), [300.0 * 301.0 / 2.0; 6]);
}

#[test]
fn one_long_kernel_sum_is_spread_over_several_submits() {
    let (model, values) = (standard_normal(2), cloud(4000, 2, 0.0, 1.0, 1));
    let [whole, cut] = [1 << 30, 1 << 24].map(|submit_work| {
        let backend = &mut tuned(Tuning { submit_work, ..Tuning::SOFTWARE }, &model);
        (repulsion(backend, &values), backend.device.queue.submits)
    });
    assert_eq!(whole.0, cut.0);
    assert!(whole.1 == 1 && cut.1 > 8, "{} and {} submits", whole.1, cut.1);
}

#[test]
fn no_buffer_of_rows_passes_the_binding_limit() {
    for density in [0.1, 1.0] {
        let tuning = Tuning { max_binding: 16 << 10, ..Tuning::HARDWARE };
        let mut device = tuned(tuning, &standard_normal(1)).device;
        device.context.max_buffer_bytes = tuning.max_binding as u64;
        let model = regression(Preset::Logistic, rows(5000, 41, 0, |_, _| density));
        let crate::model::Regression { response, predictor, rows, .. } = model.regression().unwrap();
        let source = crate::backend::gpu::shard::Source { response, predictor, rows, with_backward: true };
        let shards = shards(&mut device, source, usize::MAX).unwrap();
        assert_eq!(shards.iter().map(|shard| shard.n_rows).sum::<usize>(), 5000);
        assert!(shards.len() > 10);
    }
}

#[test]
fn a_million_rows_give_a_log_density_fit_for_a_metropolis_test() {
    let model = regression(Preset::Hlr, rows(1_000_000, 3, 5000, |_, _| 0.5));
    let values = cloud(2, model.dim(), 0.0, 0.5, 1);
    let log_density = |backend: &mut dyn Backend| {
        let (x, score) = (block_of(backend, &values).unwrap(), backend.block(2).unwrap());
        backend.score_and_log_density(x, score).unwrap()
    };
    let expected = log_density(&mut Reference::new(&model).unwrap());
    for tuning in [Tuning::SOFTWARE, Tuning::HARDWARE] {
        let actual = log_density(&mut tuned(tuning, &model));
        // The test takes a difference, in which the bias of a driver's exp cancels. One unit in the
        // last place of an f32 total would be 0.06.
        let error = (actual[0] - actual[1]) - (expected[0] - expected[1]);
        assert!(error.abs() < 0.01 && relative_error(&actual, &expected) < 3e-7, "{actual:?} {expected:?}");
    }
}

#[test]
fn timed_work_is_reported_where_the_adapter_has_timestamps() {
    let mut backend = gpu(&standard_normal(2));
    assert_eq!(usage(&mut backend).device_seconds, None);
    backend.start_timing();
    let values = cloud(300, 2, 0.0, 1.0, 1);
    assert_eq!(repulsion(&mut backend, &values), repulsion(&mut gpu(&standard_normal(2)), &values));
    let timestamps = backend.device.context.raw.features().contains(wgpu::Features::TIMESTAMP_QUERY);
    assert_eq!(usage(&mut backend).device_seconds.is_some(), timestamps);
}
