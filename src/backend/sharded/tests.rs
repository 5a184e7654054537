//! Threads stand for ranks. Each operation is held against the reference on all rows.

use clap::ValueEnum;

use super::*;
use crate::backend::{RadialKernel, Reference};
use crate::conformance::fixtures::{cloud, family, mixed_rows, regression, rows};
use crate::conformance::{block_of, relative_error};
use crate::diagnostics::mean_and_sd;
use crate::formula::Family;
use crate::model::Preset;
use crate::ranks::Ranks;
use crate::run::serve;
use crate::sampler::fit_groups;

/// Enough groups that the ranks keep their own effects.
const MANY: usize = 1200;

/// Runs `work` on rank 0. The rows start in runs of uneven length, and with three ranks the second has none.
fn sharded<T: Send>(
    model: &Model,
    (n_ranks, choice, takes_whole): (usize, BackendChoice, bool),
    work: impl Fn(&mut dyn Backend, &Regression) -> Result<T> + Sync,
) -> T {
    let whole = model.regression().unwrap();
    let mut results = Ranks::on_threads(n_ranks, |ranks| {
        let bound = |rank: usize| if rank == n_ranks { whole.rows.len() } else { whole.rows.len() / 3 * rank.min(1) };
        let rows = whole.rows.select(&Vec::from_iter(bound(ranks.rank())..bound(ranks.rank() + 1)));
        let family = (whole.response.family, whole.response.levels);
        let part = || Regression::of_part(whole.specification.clone(), family, rows, None, &ranks);
        let model = Arc::new(ranks.together(|| Ok(part()?.into_shards([None, None], &[]))).unwrap());
        let shard = model.shard.as_ref().unwrap();
        if !ranks.leads() {
            serve(shard, || false, |name, _| panic!("{name}"));
            return None;
        }
        let opened = open_sharded((choice, None), (&model, shard), Demand::ENDLESS, takes_whole);
        let result = opened.and_then(|(mut backend, _)| work(&mut *backend, &model));
        ranks.dismiss();
        Some(result.unwrap())
    });
    results.swap_remove(0).unwrap()
}

/// What a transition, a checkpoint and a kernel method ask of a backend, in a metric fitted to the rows.
fn operations(backend: &mut dyn Backend, model: &Regression) -> Result<Vec<(&'static str, Vec<f64>)>> {
    let (n, dim) = (5, model.predictor.dim());
    let white = block_of(backend, &cloud(n, dim, 0.0, 0.3, 1))?;
    let [x, score, out, sums] = [(); 4].map(|()| backend.block(n).unwrap());
    let mut values = vec![("log density", backend.score_and_log_density(white, score)?)];
    let mut note = |name, backend: &mut dyn Backend, block| {
        backend.download(block).map(|x| values.push((name, x.values().to_vec())))
    };
    note("score", backend, score)?;
    backend.score(white, Some(2.0), out)?;
    backend.combine(out, &[(1.0, out), (0.5, score)])?;
    note("clipped score", backend, out)?;

    let (n_trailing, m) = (dim - model.predictor.effects().end, dim - model.predictor.effects().end + 2);
    backend.set_metric(&Metric {
        shift: cloud(1, dim, 0.0, 0.1, 2).values().to_vec(),
        dense: DMatrix::from_vec(m, m, cloud(m, m, 0.0, 0.25, 3).values().to_vec()),
        n_trailing,
        scale: cloud(1, dim - m, 1.0, 0.1, 4).values().to_vec(),
        groups: fit_groups(model, &cloud(8, dim, 0.0, 0.2, 5)),
    })?;
    backend.unwhiten(white, x)?;
    backend.score(x, None, score)?;
    backend.whiten_score(x, score, out)?;
    note("unwhitened", backend, x)?;
    note("whitened score", backend, out)?;
    backend.accumulate([white, x], [sums, out])?;
    backend.assign(sums, x, &[None, Some(0), None, Some(3), Some(1)])?;
    note("assigned", backend, sums)?;
    backend.field(white, Field::Both(score), KernelRule { kernel: RadialKernel::Rbf, scale: 0.5 }, out)?;
    note("field", backend, out)?;
    let middle = [1..1, dim / 3..dim * 3 / 4];
    for (name, ranges) in [("ends", &[0..2, dim - 1..dim][..]), ("ranges", &middle), ("one range", &middle[1..])] {
        values.push((name, backend.read_back(&[], &[x], Some(ranges))?.1[0].to_particles().into_values()));
    }
    backend.set_aside(&[white])?;
    let aside = backend.set_aside(&[x, sums])?;
    backend.combine(sums, &[(2.0, sums)])?;
    backend.finish()?;
    values.extend(aside.iter().map(|block| ("set aside", block.fetch().to_particles().into_values())));
    values.extend([
        ("norms", backend.squared_norms(x)?),
        ("log Jacobian", backend.log_jacobian(x)?),
        ("log density again", backend.score_and_log_density(x, score)?),
        ("ksd", vec![backend.ksd(x, score)?]),
    ]);
    Ok(values)
}

#[track_caller]
fn assert_as_one_process(model: &Model, how: (usize, BackendChoice, bool), tolerance: f64) {
    let expected = operations(&mut Reference::new(model).unwrap(), model.regression().unwrap()).unwrap();
    for ((name, actual), (_, expected)) in sharded(model, how, operations).into_iter().zip(expected) {
        let error = relative_error(&actual, &expected);
        assert!(error <= tolerance, "{name} of {} with {how:?}: {error:e}", model.name());
    }
}

fn models() -> Vec<Model> {
    let mut independent = mixed_rows(2000, 1, &[(MANY, 2)]);
    independent.terms[0].correlated = false;
    let mut models = vec![
        regression(Preset::Logistic, rows(300, 7, 0, |_, _| 0.4)),
        regression(Preset::Bnn { hidden: 3 }, rows(100, 4, 0, |_, _| 1.0)),
        regression(Preset::Hlr, rows(3000, 3, MANY, |_, _| 0.5)),
        family(Family::Gaussian, mixed_rows(400, 2, &[(40, 1), (7, 2)])),
        family(Family::Student, independent),
    ];
    let crossed = |&name: &Family| family(name, mixed_rows(2000, 1, &[(MANY, 2), (9, 1)]));
    models.extend(Family::value_variants().iter().map(crossed));
    models
}

#[test]
fn in_f64_every_operation_equals_that_of_one_process() {
    for (model, n_ranks) in models().iter().zip([2, 3].into_iter().cycle()) {
        assert_as_one_process(model, (n_ranks, BackendChoice::Reference, false), 1e-10);
    }
}

/// As `conformance` allows for several terms.
const F32: f64 = 2e-4;

#[test]
fn on_the_cpu_two_and_three_ranks_are_within_f32_of_one_process() {
    for model in models() {
        assert_as_one_process(&model, (2, BackendChoice::Cpu, false), F32);
        assert_as_one_process(&model, (3, BackendChoice::Cpu, false), F32);
        assert_as_one_process(&model, (3, BackendChoice::Cpu, true), F32);
    }
}

#[test]
fn on_adapters_too() {
    assert_as_one_process(
        &family(Family::Gaussian, mixed_rows(2000, 1, &[(MANY, 2), (9, 1)])),
        (2, BackendChoice::Gpu, false),
        F32,
    );
    assert_as_one_process(
        &regression(Preset::Logistic, rows(300, 7, 0, |_, _| 0.4)),
        (3, BackendChoice::Gpu, true),
        F32,
    );
}

#[test]
fn no_two_ranks_draw_the_same_noise_and_their_own_effects_do_not_cross() {
    let model = regression(Preset::Hlr, rows(9000, 3, 3 * MANY, |_, _| 0.5));
    let (noise, bytes) = sharded(&model, (3, BackendChoice::Cpu, false), |backend, model| {
        let (x, out) = (backend.block(32)?, backend.block(32)?);
        backend.draw_normals(7, x)?;
        let before = model.ranks.bytes_moved();
        backend.score(x, None, out)?;
        let bytes = model.ranks.bytes_moved() - before;
        Ok((backend.download(x)?, bytes))
    });
    let mut coordinates = Vec::from_iter((0..noise.dim()).map(|k| [0, 1].map(|i| noise.get(i, k).to_bits())));
    coordinates.sort_unstable();
    coordinates.dedup();
    let (mean, sd) = mean_and_sd(noise.values());
    assert!(coordinates.len() == noise.dim() && mean.abs() < 0.02 && (sd - 1.0).abs() < 0.02, "{mean} {sd}");
    assert!(bytes < 4 * noise.values().len() as u64 / 20, "{bytes}");
}
