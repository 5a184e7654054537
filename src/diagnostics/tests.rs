//! The diagnostics against ArviZ, and against sequences whose answers are known.

use serde_json::Value;

use super::*;
use crate::particles::{Packed, Particles};
use crate::random::{Stream, generator, normal, normal_particles};

#[track_caller]
fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "{got} is not within {tolerance} of {expected}");
}

fn unit_normals(len: usize, dim: usize, seed: u64) -> Particles {
    normal_particles(&mut generator(seed, Stream::Check, 0), len, dim)
}

fn convergence(draws: &Particles, chains: usize) -> Vec<Marginal> {
    marginals(draws.dim(), (draws.len(), Some(chains)), &|k, out| out.copy_from_slice(draws.coordinate(k)))
}

/// `scripts/oracle_diagnostics.py` wrote the cases.
#[test]
fn each_figure_equals_arviz() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../tests/oracle/diagnostics.json")).unwrap();
    assert!(cases.len() >= 8);
    for case in cases {
        let chains: Vec<Vec<f64>> = serde_json::from_value(case["chains"].clone()).unwrap();
        let draws = Particles::from_coordinates(chains.len() * chains[0].len(), 1, chains.concat());
        let Marginal { r_hat, ess_bulk, ess_tail, mcse_mean, .. } = convergence(&draws, chains.len())[0];
        for (name, got) in [("r_hat", r_hat), ("ess_bulk", ess_bulk), ("ess_tail", ess_tail), ("mcse_mean", mcse_mean)]
        {
            let agrees = case[name].as_f64().map_or(got.is_nan(), |expected| (got / expected - 1.0).abs() < 1e-9);
            assert!(agrees, "{name} of {}: {got} against {}", case["name"], case[name]);
        }
    }
}

#[test]
fn independent_draws_pass_the_chance_limit_as_often_as_it_says() {
    let limit = chance_r_hat(32, 16, 0.05);
    let r_hats = convergence(&unit_normals(32 * 16, 4000, 0), 32);
    // The larger of two R-hats passes it about twice as often as one.
    assert_near(r_hats.iter().filter(|figures| figures.r_hat > limit).count() as f64 / 4000.0, 0.1, 0.02);
}

#[test]
fn a_combination_shows_modes_that_each_coordinate_hides() {
    let (chains, length, dim) = (32, 64, 400);
    let noise = unit_normals(chains * length, dim, 1);
    let sign = |k: usize| if k.is_multiple_of(2) { 1.0 } else { -1.0 };
    let r_hat = |draws: &Particles| {
        let set = |t: usize| Packed::from(draws.select(&Vec::from_iter((t..draws.len()).step_by(length))));
        directional_r_hat(&Vec::from_iter((0..length).map(set)), |points| points, |axis| axis).0
    };
    assert!(r_hat(&noise) < 1.04, "{}", r_hat(&noise));
    for apart in [1, 12] {
        let shift = |i: usize| if i / length < apart { 4.0 } else { -4.0 } / (dim as f64).sqrt();
        let draws = Particles::from_fn(noise.len(), dim, |i, k| noise.get(i, k) + shift(i) * sign(k));
        assert!(convergence(&draws, chains).iter().all(|figures| figures.r_hat < 1.05));
        assert!(r_hat(&draws) > 1.3, "{}", r_hat(&draws));
    }
}

/// The largest R-hat, and the largest miss of a Stein identity of the unit normal, over 64 transitions of 128 chains.
fn by_running_sums(draw: impl Fn(u64) -> Particles) -> (f64, f64) {
    let draws = Vec::from_iter((0..64).map(draw));
    let sum = |count: usize, term: fn(f64, f64) -> f64| {
        Particles::from_fn(128, 3, |i, k| draws[..count].iter().map(|x| term(x.get(i, k), draws[0].get(i, k))).sum())
    };
    let (distance, square) = (|x, origin| x - origin, |x: f64, origin: f64| (x - origin).powi(2));
    let positions = [draws[0].clone(), sum(32, distance), sum(64, distance), sum(64, square)];
    let white = [sum(64, |x, _| x), sum(64, |x, _| x * x), sum(64, |x, _| -x), sum(64, |x, _| -x * x)];
    (0..3).fold((0.0, 0.0), |(r_hat, miss), k| {
        let [mut positions, mut white] = [positions.clone(), white.clone()];
        let mixing = mixing_about(64, positions.each_mut().map(|sums| sums.coordinate_mut(k)));
        let [first, second] = stein_misses(64, white.each_mut().map(|sums| sums.coordinate_mut(k)));
        (mixing.r_hat.max(r_hat), first.0.max(second.0).max(miss))
    })
}

#[test]
fn running_sums_tell_true_draws_from_wrong_ones() {
    let scaled = |shift: f64, width: f64| {
        move |seed| {
            let z = unit_normals(128, 3, seed);
            Particles::from_fn(128, 3, |i, k| shift + width * z.get(i, k))
        }
    };
    let (r_hat, miss) = by_running_sums(scaled(0.0, 1.0));
    assert!(r_hat < 1.01 && miss < 0.04, "{r_hat}, {miss}");
    assert_near(by_running_sums(scaled(0.0, 0.9)).1, 0.19, 0.04);
    assert_near(by_running_sums(scaled(0.12, 1.0)).1, 0.12, 0.04);
    assert!(by_running_sums(|transition| unit_normals(128, 3, transition / 16)).0 > 1.3);
    assert!(by_running_sums(|_| unit_normals(128, 3, 1)).0 > 100.0);
}

#[test]
fn ess_of_an_autoregressive_sequence_is_its_known_share() {
    let mut rng = generator(0, Stream::Check, 0);
    for (correlation, share) in [(0.0, 1.0), (0.8, 1.0 / 9.0)] {
        let mut x = 0.0;
        let next = |_| {
            x = correlation * x + normal(&mut rng);
            x
        };
        assert_near(sequence_ess(&(0..50_000).map(next).collect::<Vec<_>>()) / 50_000.0, share, 0.1 * share);
    }
    assert_eq!((sequence_ess(&[0.1; 7]), sequence_ess(&[3.0])), (1.0, 1.0));
}

#[test]
fn quantiles_interpolate_as_numpy_does() {
    let levels = [0.05, 0.5, 0.95].map(|level| quantile(&mut [8.0, 1.0, 4.0, 2.0], level));
    let of_sorted = convergence(&Particles::from_coordinates(4, 1, vec![8.0, 1.0, 4.0, 2.0]), 1)[0].quantiles;
    for (got, expected) in levels.into_iter().chain(of_sorted).zip([1.15, 3.0, 7.4].repeat(2)) {
        assert_near(got, expected, 1e-12);
    }
}

#[test]
fn the_stein_check_tells_exact_draws_from_wrong_ones() {
    let z = normal_particles(&mut generator(0, Stream::Check, 0), 128, 200);
    // The target is N(5, 0.1²).
    let warnings = |shift: f64, width: f64| {
        let x = Particles::from_fn(z.len(), z.dim(), |i, k| 5.0 + 0.1 * (shift + width * z.get(i, k)));
        let score = Particles::from_fn(z.len(), z.dim(), |i, k| (5.0 - x.get(i, k)) / 0.01);
        SteinCheck::new(&x, &score).warnings(&|k| k.to_string()).join(" ")
    };
    assert_eq!(warnings(0.0, 1.0), "");
    assert!(warnings(0.0, 0.5).contains("collapsed") && !warnings(0.0, 0.5).contains("far from"));
    for (shift, width) in [(1.0, 1.0), (0.0, 2.0)] {
        assert!(warnings(shift, width).contains("far from") && !warnings(shift, width).contains("collapsed"));
    }
}
