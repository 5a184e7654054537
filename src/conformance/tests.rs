use fearless_simd::Level;

use clap::ValueEnum;

use super::fixtures::{cloud, family, mixed_rows, plan, regression, rows};
use super::integrators::integrate;
use super::metrics::arbitrary_metric;
use super::oracle::F32_TOLERANCE;
use super::{Checks, SUITES, block_of, relative_error, values_of};
use crate::backend::{Backend, Cpu, Reference};
use crate::formula::{Family, GroupTerm, Rows};
use crate::model::{At, Model, Preset, Regression, Target};
use crate::particles::Particles;
use crate::run::Predictive;
use crate::sampler::{self, Cost, Plan, State};
use crate::settings::Method;

#[test]
fn reference_matches_the_oracle() {
    let open = &mut |model: &Model| Ok(Box::new(Reference::new(model)?) as Box<dyn Backend>);
    let mut checks = Checks::new(open);
    checks.oracle(1e-9).unwrap();
    checks.spreading().unwrap();
    checks.assert_passed();
}

#[test]
fn cpu_matches_the_oracle_and_the_reference_with_each_instruction_set() {
    let mut levels = vec![Level::new(), Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx2().map(Level::Avx2));
    for level in levels {
        let open = &mut |model: &Model| Ok(Box::new(Cpu::with_level(model, level)?) as Box<dyn Backend>);
        let mut checks = Checks::new(open);
        checks.oracle(F32_TOLERANCE).unwrap();
        checks.spreading().unwrap();
        SUITES.iter().for_each(|suite| suite(&mut checks).unwrap());
        checks.assert_passed();
    }
}

#[test]
fn cpu_results_do_not_depend_on_the_thread_count() {
    let grouped = regression(Preset::Hlr, rows(20_000, 40, 3000, |_, _| 0.2));
    for (model, n) in [(Model::Target(Target::Gauss50), 1100), (grouped, 40)] {
        let start = cloud(n, model.dim(), 0.0, 0.3, 1);
        let [one, five] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                integrate(&mut Cpu::new(&model).unwrap(), &model, &plan(Method::AdaptMr, n, 1e-3), &start, 3).unwrap()
            })
        });
        assert!(one.0.is_finite() && one.0 != start && one == five);
    }
}

#[test]
fn evaluations_are_counted_as_the_algorithms_make_them() {
    let model = Model::Target(Target::Ring);
    let fixed = |m| Plan { min_substeps: m, max_substeps: m, ..plan(Method::AdaptMr, 8, 0.01) };
    let named = |method| plan(method, 8, 0.01);
    let cases = [
        (named(Method::Svgd), 1, 1),
        (named(Method::Strang), 1, 7),
        (named(Method::Mr), 1, 4),
        (fixed(2), 2, 3),
        (fixed(5), 6, 7),
        (named(Method::Sghmc), 1, 0),
    ];
    for (plan, gradient_evals, kernel_evals) in cases {
        let (backend, mut cost) = (&mut Reference::new(&model).unwrap(), Cost::default());
        let mut sampler =
            sampler::start(&plan, &model, State::Particles(model.parameters().start(8, 1)), backend).unwrap();
        sampler.step(backend, 0, &mut cost).unwrap();
        assert_eq!(cost, Cost { gradient_evals, kernel_evals }, "{:?}", plan.method);
    }
}

#[test]
fn chains_sample_a_standard_normal_at_temperature_one() {
    let model = super::fixtures::standard_normal(1);
    for (method, step) in [(Method::Sgld, 0.02), (Method::Sghmc, 0.01)] {
        let plan = Plan { window: 1, ..plan(method, 4000, step) };
        let (end, _) =
            integrate(&mut Cpu::new(&model).unwrap(), &model, &plan, &Particles::zeros(4000, 1), 300).unwrap();
        let variance = end.values().iter().map(|x| x * x).sum::<f64>() / 4000.0;
        assert!((variance - 1.0).abs() < 0.08, "{method:?}: {variance}");
    }
}

#[test]
fn the_whitened_score_is_the_gradient_of_the_whitened_density() {
    check_whitened_score(&regression(Preset::Hlr, rows(200, 3, 10, |_, _| 0.5)), 4, 1);
    check_whitened_score(&family(Family::Gaussian, mixed_rows(40, 2, &[(3, 3), (4, 1), (5, 2)])), 5, 8);
}

fn check_whitened_score(model: &Model, n_leading: usize, n_trailing: usize) {
    let (backend, d) = (&mut Reference::new(model).unwrap(), model.dim());
    let metric = arbitrary_metric(model, n_leading, n_trailing);
    backend.set_metric(&metric).unwrap();
    // Particle 0 is the centre; particles 2k + 1 and 2k + 2 step to either side along coordinate k.
    let (centre, h) = (cloud(1, d, 0.0, 0.5, 3), 1e-5);
    let offset = |i: usize, k: usize| {
        if i == 2 * k + 1 {
            h
        } else if i == 2 * k + 2 {
            -h
        } else {
            0.0
        }
    };
    let white = block_of(backend, &Particles::from_fn(2 * d + 1, d, |i, k| centre.get(0, k) + offset(i, k))).unwrap();
    let [x, score, out] = [(); 3].map(|()| backend.block(2 * d + 1).unwrap());
    backend.unwhiten(white, x).unwrap();
    let (log_density, log_jacobian) =
        (backend.score_and_log_density(x, score).unwrap(), backend.log_jacobian(x).unwrap());
    backend.whiten_score(x, score, out).unwrap();
    let total = |i: usize| log_density[i] + log_jacobian[i];
    let numeric: Vec<f64> = (0..d).map(|k| (total(2 * k + 1) - total(2 * k + 2)) / (2.0 * h)).collect();
    assert!(relative_error(&backend.download(out).unwrap().particle(0), &numeric) < 1e-7);

    // The Jacobian's varying part, from the determinant of the numerical derivative.
    let x = Particles::from_coordinates(2 * d + 1, d, values_of(backend, x).unwrap());
    let derivative = nalgebra::DMatrix::from_fn(d, d, |l, k| (x.get(2 * k + 1, l) - x.get(2 * k + 2, l)) / (2.0 * h));
    let constant = metric.dense.determinant().abs().ln() + metric.scale.iter().map(|s| s.ln()).sum::<f64>();
    assert!((derivative.determinant().abs().ln() - constant - log_jacobian[0]).abs() < 1e-6);
}

fn table(model: &Model, rows: &Rows, draws: &Particles) -> Vec<Vec<f64>> {
    let model = model.regression().unwrap();
    Predictive::new(&model.response, &model.predictor, &draws.clone().into()).table(rows)
}

/// Each draw's likelihood of row `i`, from the reference's posterior with that row and without it.
fn likelihoods(model: &Model, i: usize, draws: &Particles) -> Vec<f64> {
    let model = model.regression().unwrap();
    let [with, without] = [&[i][..], &[]].map(|kept| {
        let (rows, parameters) = (Rows { weights: Vec::new(), ..model.rows.select(kept) }, model.parameters.clone());
        let (specification, predictor) = (model.specification.clone(), model.predictor.clone());
        let (places, kurtoses, ranks, shard) = Default::default();
        let part = Regression { rows, parameters, specification, predictor, places, kurtoses, ranks, shard, ..*model };
        let backend = &mut Reference::new(&Model::Regression(part.into())).unwrap();
        let (x, out) = (block_of(backend, draws).unwrap(), backend.block(draws.len()).unwrap());
        backend.score_and_log_density(x, out).unwrap()
    });
    with.iter().zip(without).map(|(with, without)| (with - without).exp()).collect()
}

#[test]
fn probabilities_follow_from_the_reference_likelihood() {
    for (preset, n_groups) in [(Preset::Logistic, 0), (Preset::Hlr, 6), (Preset::Bnn { hidden: 3 }, 0)] {
        let model = regression(preset, Rows { response: vec![1.0; 70], ..rows(70, 9, n_groups, |_, _| 0.3) });
        let draws = cloud(41, model.dim(), 0.0, 0.5, 1);
        for (i, figures) in table(&model, &model.regression().unwrap().rows, &draws).iter().enumerate() {
            let mut each = likelihoods(&model, i, &draws);
            each.sort_by(f64::total_cmp);
            let expected = [each.iter().sum::<f64>() / 41.0, each[2], each[38]];
            assert!(relative_error(figures, &expected) < 1e-5, "{preset:?}, row {i}");
        }
    }
}

#[test]
fn every_family_predicts_with_its_offset_and_its_terms() {
    for &name in Family::value_variants() {
        let model = family(name, mixed_rows(20, 3, &[(5, 1), (3, 2)]));
        let (regression, draws) = (model.regression().unwrap(), cloud(9, model.dim(), 0.0, 0.3, 1));
        let as_draws = draws.clone().into();
        let predictive = Predictive::new(&regression.response, &regression.predictor, &as_draws);
        for (i, logs) in predictive.each_row(&regression.rows, 9, |row| row.log_likelihoods()).iter().enumerate() {
            let got: Vec<f64> = logs.iter().map(|log| log.exp()).collect();
            assert!(relative_error(&got, &likelihoods(&model, i, &draws)) < 1e-4, "{name}, row {i}");
        }
    }
}

#[test]
fn fisher_scoring_has_each_likelihoods_derivative() {
    for &name in Family::value_variants() {
        let model = family(name, mixed_rows(20, 1, &[]));
        let Regression { response, rows, .. } = model.regression().unwrap();
        let own = response.own_values(cloud(1, response.n_own(), 0.0, 0.5, 1).values());
        for i in 0..rows.len() {
            let eta = cloud(1, response.outputs(), response.centre, 1.0, i as u64);
            let (at, mut in_eta) = (At { eta: eta.values(), own: &own }, vec![0.0; response.outputs()]);
            response.evaluate(rows, i, at, &mut in_eta, &mut own.clone());
            let slopes = Vec::from_iter((0..in_eta.len()).map(|output| response.scoring(rows, i, at, output).0));
            assert!(relative_error(&slopes, &in_eta) < 1e-9, "{name}, row {i}");
        }
    }
}

#[test]
fn an_unseen_group_is_averaged_over_the_group_distribution() {
    let of_group = |group| Rows {
        terms: vec![GroupTerm::intercepts(vec![group], 1)],
        ..Rows::from_dense(&[vec![1.0]], vec![true])
    };
    let draws = Particles::from_rows(&vec![vec![0.5, 1.0, 9.0, 2.0_f64.ln()]; 4000]);
    let figures = table(&regression(Preset::Hlr, of_group(0)), &of_group(Rows::UNSEEN_GROUP), &draws).remove(0);
    let density = |z: f64| (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
    let nodes = (-8000..8000).map(|k| f64::from(k) / 1000.0);
    let expected: f64 = nodes.map(|z| density(z) / (1.0 + (-1.5 - 2.0 * z).exp()) / 1000.0).sum();
    assert!((figures[0] - expected).abs() < 1e-5);
    for (end, z) in [(figures[1], -1.645), (figures[2], 1.645)] {
        assert!(((end / (1.0 - end)).ln() - 1.5 - 2.0 * z).abs() < 0.05, "{end}");
    }
}
