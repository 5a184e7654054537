use std::sync::Arc;

use super::{Auto, particles};
use crate::backend::Cpu;
use crate::conformance::fixtures::{plan, regression, rows};
use crate::diagnostics::mean_and_sd;
use crate::formula::{GroupTerm, Rows};
use crate::model::{LogDensity, Model, Pointwise, Preset, Target, gauss50};
use crate::particles::Particles;
use crate::sampler::{self, AutoState, Cost, DEFAULT_CHAINS, Plan, Sampler, State, Verdict};
use crate::settings::Method;

struct Closure<F>(usize, F);

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Send + Sync> LogDensity for Closure<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn log_density(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.1(x, gradient)
    }
}

fn host(dim: usize, density: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static) -> Model {
    Model::Host(Arc::new(Pointwise(Closure(dim, density))))
}

/// Runs to the end; with `restart`, through a checkpoint and a new backend after every step.
fn run_from(model: &Model, start: Particles, restart: bool) -> (Particles, Verdict, Cost) {
    let (plan, mut cost) = (Plan { chains: DEFAULT_CHAINS, ..plan(Method::Auto, start.len(), 0.0) }, Cost::default());
    let mut backend = Cpu::new(model).unwrap();
    let mut sampler = sampler::start(&plan, model, State::Particles(start), &mut backend).unwrap();
    for index in 0.. {
        if sampler.step(&mut backend, index, &mut cost).unwrap().steps_left == Some(0) {
            break;
        }
        if restart {
            let state = sampler.save(&mut backend).unwrap();
            backend = Cpu::new(model).unwrap();
            sampler = sampler::start(&plan, model, state, &mut backend).unwrap();
        }
    }
    let answer = sampler.answer(&mut backend).unwrap().unwrap();
    (answer.draws.to_particles(), answer.verdict, cost)
}

fn run(model: &Model) -> (Particles, Verdict) {
    let (draws, verdict, _) = run_from(model, model.parameters().start(particles(model), 1), false);
    (draws, verdict)
}

/// For a hopeless model, which would spend all of the usual budget.
fn run_briefly(model: &Model) -> (Particles, Verdict) {
    let start = model.parameters().start(particles(model), 1);
    let plan = Plan { chains: DEFAULT_CHAINS, ..plan(Method::Auto, start.len(), 0.0) };
    let (backend, mut cost) = (&mut Cpu::new(model).unwrap(), Cost::default());
    let mut auto = Auto::new(&plan, model, State::Particles(start), backend).unwrap();
    auto.adaptation.budget = 4000;
    (0..).find(|&index| auto.step(backend, index, &mut cost).unwrap().steps_left == Some(0));
    let answer = auto.answer(backend).unwrap().unwrap();
    (answer.draws.to_particles(), answer.verdict)
}

fn converged(model: &Model) -> Particles {
    let (draws, verdict) = run(model);
    assert!(verdict.converged, "{verdict:?}");
    draws
}

#[track_caller]
fn assert_moments(values: &[f64], mean: f64, sd: f64) {
    let got = mean_and_sd(values);
    assert!((got.0 - mean).abs() < 0.1 * sd && (got.1 / sd - 1.0).abs() < 0.07, "{got:?} against {mean}, {sd}");
}

/// The mean and standard deviation of `value` under a density given by its log on a grid.
fn quadrature<P>(grid: &[(P, f64)], value: impl Fn(&P) -> f64) -> (f64, f64) {
    let top = grid.iter().map(|node| node.1).fold(f64::MIN, f64::max);
    let moment = |power: i32| grid.iter().map(|(point, log)| value(point).powi(power) * (log - top).exp()).sum::<f64>();
    (moment(1) / moment(0), (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt())
}

#[test]
fn gauss50_has_every_variance_right() {
    let draws = converged(&Model::Target(Target::Gauss50));
    let along = nalgebra::DMatrix::from_column_slice(draws.len(), 50, draws.values()) * &gauss50().rotation;
    for (column, variance) in along.column_iter().zip(&gauss50().variances) {
        let (mean, sd) = mean_and_sd(column.as_slice());
        assert!(mean.abs() < 0.1 * sd && (sd * sd / variance - 1.0).abs() < 0.1, "{mean}, {sd} against {variance}");
    }
}

#[test]
fn curved_targets_have_their_exact_moments() {
    let exact = [
        (Target::Banana, 0.0, 10.0),
        (Target::Ring, 0.0, 3.26_f64.sqrt()),
        (Target::Squiggly, 0.0, 2.0),
        (Target::TwoMoons, 0.5, 2.0),
        (Target::Funnel, 0.0, 3.0),
    ];
    for (target, mean, sd) in exact {
        assert_moments(converged(&Model::Target(target)).coordinate(0), mean, sd);
    }
}

/// Round normals, each given by its weight, its mean's place along (1, -1, 1, ...) / sqrt(dim), and its width.
fn two_normals(dim: usize, parts: [(f64, f64, f64); 2]) -> Model {
    host(dim, move |x, gradient| {
        let offsets = |mean: f64| x.iter().enumerate().map(move |(k, x)| x - mean * alternating(k, dim));
        let logs = parts.map(|(weight, mean, sd)| {
            weight.ln() - offsets(mean).map(|offset| sd.ln() + (offset / sd).powi(2) / 2.0).sum::<f64>()
        });
        let top = logs[0].max(logs[1]);
        let shares = logs.map(|log| (log - top).exp());
        gradient.fill(0.0);
        for ((_, mean, sd), share) in parts.into_iter().zip(shares) {
            let pull = share / (shares[0] + shares[1]) / (sd * sd);
            gradient.iter_mut().zip(offsets(mean)).for_each(|(slope, offset)| *slope -= pull * offset);
        }
        top + (shares[0] + shares[1]).ln()
    })
}

fn alternating(k: usize, dim: usize) -> f64 {
    [1.0, -1.0][k % 2] / (dim as f64).sqrt()
}

/// The share of the draws that lie on the positive side of `two_normals`' direction.
fn positive_share(draws: &Particles) -> f64 {
    let along = |i| (0..draws.dim()).map(|k| draws.get(i, k) * alternating(k, draws.dim())).sum::<f64>();
    (0..draws.len()).filter(|&i| along(i) > 0.0).count() as f64 / draws.len() as f64
}

#[test]
fn modes_that_no_coordinate_shows_get_their_weights() {
    for dim in [4, 30, 200] {
        let share = positive_share(&converged(&two_normals(dim, [(0.9, 4.0, 1.0), (0.1, -4.0, 1.0)])));
        assert!((share - 0.9).abs() < 0.02, "{share} in {dim} dimensions");
    }
}

#[test]
fn a_narrow_mode_that_tempering_loses_is_found_again() {
    for dim in [5, 10] {
        let far = 3.0 * (dim as f64).sqrt();
        let start = Particles::from_fn(256, dim, |i, k| [0.8, -0.8][i % 2] * far * alternating(k, dim));
        let (draws, verdict, _) = run_from(&two_normals(dim, [(0.5, -far, 1.0), (0.5, far, 0.3)]), start, false);
        assert!(verdict.converged && (positive_share(&draws) - 0.5).abs() < 0.04, "{verdict:?}");
    }
}

#[test]
fn chains_stuck_in_modes_that_no_coordinate_shows_are_not_converged() {
    // Beyond the dimension up to which modes are searched for, so only the checks can notice.
    let (draws, verdict) = run_briefly(&two_normals(1100, [(0.9, 5.0, 1.0), (0.1, -5.0, 1.0)]));
    assert!(positive_share(&draws) < 0.8, "the chains mixed: choose a harder case");
    assert!(!verdict.converged && verdict.warnings[0].contains("a combination of parameters"), "{verdict:?}");
}

#[test]
fn particles_in_a_pit_of_negligible_mass_are_restarted() {
    // Too few particles for tempering, and a quarter of them at a local peak of mass e^-200.
    let start = Particles::from_fn(32, 2, |i, k| if i % 4 == 0 { -30.0 * alternating(k, 2) } else { i as f64 / 32.0 });
    let (draws, verdict, _) =
        run_from(&two_normals(2, [(1.0, 0.0, 1.0), ((-200_f64).exp(), -30.0, 0.5)]), start, false);
    assert!(verdict.converged && verdict.warnings.is_empty(), "{verdict:?}");
    assert_moments(draws.coordinate(0), 0.0, 1.0);
}

#[test]
fn a_posterior_far_outside_the_base_of_tempering_is_reached_cheaply() {
    let model = two_normals(2, [(0.5, 1e5, 1.0), (0.5, 1e5, 1.0)]);
    let (draws, verdict, cost) = run_from(&model, model.parameters().start(particles(&model), 1), false);
    assert!(verdict.converged && cost.gradient_evals < 3000, "{verdict:?} {cost:?}");
    assert_moments(draws.coordinate(0), 1e5 * alternating(0, 2), 1.0);
}

#[test]
fn separate_modes_get_their_weights() {
    let model = two_normals(1, [(0.25, -6.0, 0.3), (0.75, 9.0, 1.0)]);
    let (draws, verdict) = run(&model);
    let share = draws.values().iter().filter(|&&x| x < 0.0).count() as f64 / draws.len() as f64;
    assert!((share - 0.25).abs() < 0.06, "{share}");
    assert!(verdict.converged && verdict.warnings[0].contains("separate modes"), "{verdict:?}");
}

#[test]
fn skewed_coordinates_of_very_different_scales_are_right() {
    // Each x / scale - 20 is the log of a unit exponential: mean -0.5772, standard deviation pi / sqrt 6.
    for dim in [5, 70] {
        let scale = |k: usize| 10_f64.powi(k as i32 % 5 - 3);
        let model = host(dim, move |x, gradient| {
            let each = |(k, (x, slope)): (usize, (&f64, &mut f64))| {
                let t = x / scale(k) - 20.0;
                // Linear past t = 30, far outside the mass, so that a start at 2,000 is finite.
                let growth = t.min(30.0).exp();
                *slope = (1.0 - growth) / scale(k);
                t - growth * (1.0 + (t - 30.0).max(0.0))
            };
            x.iter().zip(gradient).enumerate().map(each).sum()
        });
        let draws = converged(&model);
        for k in 0..dim {
            assert_moments(draws.coordinate(k), (20.0 - 0.5772) * scale(k), 1.2825 * scale(k));
        }
    }
}

#[test]
fn a_hierarchy_with_huge_and_tiny_groups_matches_quadrature() {
    let counts = [(30_000, 21_000), (8000, 2500), (40, 22), (6, 1), (1, 1), (1, 0), (0, 0)];
    let each = || counts.iter().zip(0..).flat_map(|(&(size, positives), g)| (0..size).map(move |i| (g, i < positives)));
    let (groups, labels): (Vec<u32>, Vec<bool>) = each().unzip();
    let rows = Rows {
        terms: vec![GroupTerm::intercepts(groups, counts.len())],
        ..Rows::from_dense(&vec![vec![]; labels.len()], labels)
    };
    let draws = converged(&regression(Preset::Hlr, rows));

    // Each group's logit is integrated out on a grid of its own, around its likelihood.
    let log_marginal = |intercept: f64, tau: f64, (size, positives): (usize, usize)| {
        let (size, positives) = (size as f64, positives as f64);
        let (centre, step) =
            if size > 1000.0 { ((positives / (size - positives)).ln(), 0.002) } else { (intercept, tau / 12.0) };
        let log_likelihood = |logit: f64| positives * logit - size * logit.exp().ln_1p();
        let term = |logit: f64| {
            (log_likelihood(logit) - log_likelihood(centre) - ((logit - intercept) / tau).powi(2) / 2.0).exp()
        };
        ((-60..=60).map(|k| term(centre + f64::from(k) * step)).sum::<f64>() * step / tau).ln() + log_likelihood(centre)
    };
    let node = |(intercept, log_tau): (f64, f64)| {
        let prior = -intercept * intercept / 8.0 - (log_tau + 0.5).powi(2) / 2.0;
        (
            [intercept, log_tau],
            prior + counts.iter().map(|&count| log_marginal(intercept, log_tau.exp(), count)).sum::<f64>(),
        )
    };
    let grid: Vec<_> =
        (-40..=40).flat_map(|a| (-22..=20).map(move |t| node((f64::from(a) / 10.0, f64::from(t) / 10.0)))).collect();
    for (axis, coordinate) in [(0, 0), (1, draws.dim() - 1)] {
        let (mean, sd) = quadrature(&grid, |point| point[axis]);
        assert_moments(draws.coordinate(coordinate), mean, sd);
    }
}

#[test]
fn separable_data_match_quadrature() {
    let features: Vec<Vec<f64>> = (0..20).map(|i| vec![f64::from(i) / 6.0 - 1.5]).collect();
    let labels: Vec<bool> = (0..20).map(|i| i >= 12).collect();
    let node = |beta: f64, intercept: f64| {
        let loss = |(x, &label): (&Vec<f64>, &bool)| {
            ((beta * x[0] + intercept) * if label { -1.0 } else { 1.0 }).exp().ln_1p()
        };
        (
            [beta, intercept],
            -(beta * beta + intercept * intercept) / 18.0 - features.iter().zip(&labels).map(loss).sum::<f64>(),
        )
    };
    let grid: Vec<_> = (-100..=100)
        .flat_map(|b| (-100..=100).map(move |a| (f64::from(b) / 5.0, f64::from(a) / 5.0)))
        .map(|(b, a)| node(b, a))
        .collect();
    let model = regression(Preset::Logistic, Rows::from_dense(&features, labels.clone()));
    // Identical starting particles must do as well as the usual ones.
    for start in [model.parameters().start(256, 1), Particles::zeros(256, 2)] {
        let (draws, verdict, _) = run_from(&model, start, false);
        assert!(verdict.converged, "{verdict:?}");
        for k in 0..2 {
            let (mean, sd) = quadrature(&grid, |point| point[k]);
            assert_moments(draws.coordinate(k), mean, sd);
        }
    }
}

/// Neal's funnel in ten dimensions, whose log variance x1 has this standard deviation.
fn funnel(sd: f64) -> Model {
    host(10, move |x, gradient| {
        let (precision, squares) = ((-x[0]).exp(), x[1..].iter().map(|y| y * y).sum::<f64>());
        gradient.iter_mut().zip(x).for_each(|(slope, y)| *slope = -y * precision);
        gradient[0] = -x[0] / (sd * sd) - 4.5 + squares * precision / 2.0;
        -(x[0] / sd).powi(2) / 2.0 - 4.5 * x[0] - squares * precision / 2.0
    })
}

#[test]
fn a_mild_funnel_is_right() {
    assert_moments(converged(&funnel(1.5)).coordinate(0), 0.0, 1.5);
}

#[test]
fn a_deep_funnel_is_not_converged_and_is_named() {
    let verdict = run_briefly(&funnel(5.0)).1;
    let advice = ["funnel", "depends on x1", "non-centred"];
    assert!(!verdict.converged && advice.iter().all(|words| verdict.warnings[0].contains(words)), "{verdict:?}");
}

#[test]
fn a_networks_units_share_their_scales_and_a_heavy_tailed_feature_gets_less() {
    // Standardised: signs, of kurtosis 1, and a feature that one row in 50 has, of kurtosis 48.02.
    let features = Vec::from_iter((0..50).map(|i| vec![[1.0, -1.0][i % 2], if i == 0 { 50.0 / 7.0 } else { 0.0 }]));
    let rows = Rows { shift: vec![0.0, 1.0 / 7.0], ..Rows::from_dense(&features, (0..50).map(|i| i < 20).collect()) };
    let model = regression(Preset::Bnn { hidden: 3 }, rows);
    let ties = super::sizing::ties(&model);
    let expected = [(0..3, 4.0 / 3.0), (3..6, 1.0 + 48.0204 / 3.0), (6..9, 1.0), (9..12, 1.0)];
    assert_eq!(ties.len(), expected.len());
    for (tie, (scales, share)) in ties.iter().zip(expected) {
        assert!(tie.scales == scales && (tie.damping.powi(-4) - share).abs() < 1e-3, "{scales:?}: {}", tie.damping);
    }
    assert!(run(&model).1.converged);
}

#[test]
fn progress_of_another_revision_gives_way_to_the_particles() {
    let model = Model::Target(Target::Gauss50);
    let plan = Plan { chains: DEFAULT_CHAINS, ..plan(Method::Auto, 32, 0.0) };
    let start = model.parameters().start(32, 1);
    for revision in [super::stages::REVISION, u32::MAX] {
        let (progress, blocks) = (b"other fields".to_vec(), vec![start.clone().into()]);
        let saved = AutoState { particles: start.clone().into(), answer: None, revision, progress, blocks };
        let backend = &mut Cpu::new(&model).unwrap();
        let mut sampler = sampler::start(&plan, &model, State::Auto(saved), backend).unwrap();
        assert_eq!(sampler.particles(backend).unwrap(), start);
        assert_eq!(sampler.step(backend, 0, &mut Cost::default()).unwrap().stage, Some("start"));
    }
}

#[test]
fn an_improper_density_and_one_beyond_f32_are_not_converged() {
    let improper = host(3, |x, gradient| {
        gradient.copy_from_slice(&[-x[0], -x[1], 0.0]);
        -(x[0] * x[0] + x[1] * x[1]) / 2.0
    });
    let too_fine = host(3, |x, gradient| {
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = (20.0 - x) * 1e12);
        x.iter().map(|x| -(x - 20.0).powi(2) * 5e11).sum()
    });
    for model in [improper, too_fine] {
        let (draws, verdict) = run_briefly(&model);
        assert!(draws.is_finite() && !verdict.converged && !verdict.warnings.is_empty(), "{verdict:?}");
    }
}

#[test]
fn every_stage_goes_on_from_a_checkpoint_bit_for_bit() {
    let models = [
        (Model::Target(Target::Ring), 128),
        (regression(Preset::Logistic, rows(100, 4, 0, |_, _| 0.5)), 32),
        (regression(Preset::Hlr, rows(100, 4, 9, |_, _| 0.5)), 32),
        (regression(Preset::Hlr, rows(200, 2, 90, |_, _| 0.5)), 32),
        (regression(Preset::Bnn { hidden: 2 }, rows(30, 2, 0, |_, _| 1.0)), 32),
    ];
    for (model, n) in models {
        assert!(
            run_from(&model, model.parameters().start(n, 1), true)
                == run_from(&model, model.parameters().start(n, 1), false)
        );
    }
}
