//! Regressions by formula: offsets, priors, predictions, and data that strain f32.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::simulate::{FAMILIES, Own, levels, normal, response};
use crate::support::{NAMED_METHODS, Sandbox, Summary, assert_near};

fn table(header: &str, rows: usize, mut row: impl FnMut(usize, &mut ChaCha8Rng) -> String) -> String {
    let rng = &mut ChaCha8Rng::seed_from_u64(rows as u64);
    format!("{header}\n{}", String::from_iter((0..rows).map(|i| row(i, rng) + "\n")))
}

#[track_caller]
fn converged(sandbox: &Sandbox, flags: &str) -> Summary {
    sandbox.ok(&format!("fit d.csv {flags} --out run --force"));
    let summary = sandbox.summary("run");
    assert_eq!(summary.status(), "converged", "{flags}: {}", summary.0["warnings"]);
    summary
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn every_family_takes_an_offset_in_fitting_and_in_prediction() {
    let sandbox = Sandbox::new();
    for family in FAMILIES {
        let row = |_, rng: &mut ChaCha8Rng| {
            let x = rng.random_range(-1.0..1.0);
            format!("{},{x},{x}", Own::PLAIN.observe(family, &[0.5 * x, -x], rng))
        };
        sandbox.write("d.csv", table("y,n,x,o", 800, row));
        let [plain, offset] = ["", "+offset(o)"].map(|term| {
            let summary = converged(&sandbox, &format!("--formula {}~x{term} --family {family}", response(family)));
            sandbox.ok("predict run d.csv --out p.csv");
            let column = sandbox.read("p.csv").split(',').nth(1).unwrap().to_string();
            (summary.parameter(&format!("x{}", levels(family)[0]), "mean"), sandbox.column("p.csv", &column))
        });
        assert_near(offset.0, plain.0 - 1.0, 0.015);
        plain.1.iter().zip(offset.1).for_each(|(&plain, offset)| assert_near(offset, plain, 0.015));
    }
}

#[test]
fn intervals_for_new_observations_cover_nine_in_ten() {
    let sandbox = Sandbox::new();
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let effects = Vec::from_iter((0..5000).map(|_| [normal(rng), normal(rng)].map(|z| 0.5 * z)));
    for family in ["gaussian", "student", "gamma", "negbinomial"] {
        let mut rows = |groups: &mut dyn Iterator<Item = usize>| {
            let row = |g: usize| {
                let (x, [u, v]) = (rng.random_range(-1.0..1.0), effects[g]);
                format!("{},{x},{g}\n", Own::PLAIN.observe(family, &[6.0 + u + (0.3 + 0.5 * u + v) * x], rng))
            };
            format!("y,n,x,g\n{}", String::from_iter(groups.map(row)))
        };
        sandbox.write("d.csv", rows(&mut (0..4000).map(|i| i % 800)));
        sandbox.write("seen.csv", rows(&mut (0..4000).map(|i| i % 800)));
        sandbox.write("unseen.csv", rows(&mut (1000..5000)));
        converged(&sandbox, &format!("--formula y~x+(x|g) --family {family} --particles 16"));
        for file in ["seen.csv", "unseen.csv"] {
            sandbox.ok(&format!("predict run {file} --out p.csv"));
            let [low, high] = ["new_q05", "new_q95"].map(|name| sandbox.column("p.csv", name));
            let inside =
                sandbox.column(file, "y").into_iter().enumerate().filter(|&(i, y)| low[i] <= y && y <= high[i]);
            let coverage = inside.count() as f64 / 4000.0;
            println!("{family}, {file}: {coverage}");
            assert_near(coverage, 0.9, 0.02);
        }
    }
}

#[test]
fn slopes_of_a_factor_predict_rows_that_hold_only_some_levels() {
    let sandbox = Sandbox::new();
    let cell = |g: usize, level: usize| (10 * g * (level + 1)) as f64;
    let row = |i: usize, rng: &mut ChaCha8Rng| format!("{},f{},{}", cell(i % 7, i % 3) + normal(rng), i % 3, i % 7);
    sandbox.write("d.csv", table("y,f,g", 420, row));
    converged(&sandbox, "--formula y~f+(0+f||g)");
    sandbox.write("new.csv", "f,g\nf2,5\nf2,1\n");
    sandbox.ok("predict run new.csv --out p.csv");
    sandbox.column("p.csv", "mean").into_iter().zip([5, 1]).for_each(|(got, g)| assert_near(got, cell(g, 2), 1.0));
    sandbox.ok("predict run new.csv --groups none --out p.csv");
    let population = sandbox.column("p.csv", "mean");
    assert_eq!(population[0], population[1]);
}

#[test]
fn prior_only_draws_the_prior_on_every_backend() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", table("y,x,g", 40, |i, _| format!("{},{},{}", i * i, i % 7, i % 4)));
    let priors = "--prior x~normal(3,2) --prior sigma~gamma(9,3) --prior sd(x|g)~half_normal(1)";
    for backend in ["cpu", "gpu", "reference"] {
        let flags = format!("--formula y~x+(x|g) --prior-only {priors} --particles 16 --backend {backend}");
        let summary = converged(&sandbox, &flags);
        let moments = [("x", 3.0, 2.0), ("sigma", 3.0, 1.0), ("sd(x|g)", 0.798, 0.603), ("g[1]:x", 0.0, 1.0)];
        for (name, mean, sd) in moments.into_iter().chain([("cor(intercept,x|g)", 0.0, 0.577)]) {
            assert_near(summary.parameter(name, "mean"), mean, 0.08 * sd);
            assert_near(summary.parameter(name, "sd"), sd, 0.1 * sd);
        }
    }
}

#[test]
fn every_method_fits_a_formula() {
    let sandbox = Sandbox::new();
    let row = |i: usize, rng: &mut ChaCha8Rng| {
        let x = rng.random_range(-1.0..1.0);
        format!("{},{x},{}", Own::PLAIN.observe("poisson", &[1.0 + 0.8 * x], rng), i % 5)
    };
    sandbox.write("d.csv", table("y,n,x,g", 200, row));
    for method in NAMED_METHODS {
        sandbox.ok(&format!("fit d.csv --formula y~x+(1|g) --family poisson --method {method} --out {method}"));
        assert_near(sandbox.summary(method).parameter("x", "mean"), 0.8, 0.25);
    }
}

#[test]
fn a_response_near_1e8_keeps_its_spread_of_1() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", table("y,x", 400, |i, rng| format!("{},{}", 1e8 + (i % 2) as f64 + normal(rng), i % 2)));
    let y = sandbox.column("d.csv", "y");
    let [low, high] = [0, 1].map(|x| mean(&Vec::from_iter(y[x..].iter().step_by(2).map(|y| y - 1e8))));
    for backend in ["cpu", "gpu"] {
        let summary = converged(&sandbox, &format!("--formula y~x --backend {backend}"));
        assert_near(summary.parameter("intercept", "mean"), 1e8 + low, 0.01);
        assert_near(summary.parameter("x", "mean"), high - low, 0.01);
        assert_near(summary.parameter("x", "sd"), 0.1 * summary.parameter("sigma", "mean"), 0.005);
    }
    sandbox.ok("predict run d.csv --out p.csv");
    assert_near(sandbox.column("p.csv", "mean")[1], 1e8 + high, 0.01);
    assert_near(mean(&sandbox.column("run/draws.csv", "intercept")), 1e8 + low, 0.01);
}

#[test]
fn counts_in_the_millions_give_their_rates() {
    let sandbox = Sandbox::new();
    let row = |i: usize, rng: &mut ChaCha8Rng| {
        format!("{},{}", Own::PLAIN.observe("poisson", &[15.0 + 0.5 * (i % 2) as f64], rng), i % 2)
    };
    sandbox.write("d.csv", table("y,n,x", 40, row));
    let totals = [0, 1].map(|x| sandbox.column("d.csv", "y")[x..].iter().step_by(2).sum::<f64>());
    let sd = (1.0 / totals[0] + 1.0 / totals[1]).sqrt();
    for backend in ["cpu", "gpu"] {
        let summary = converged(&sandbox, &format!("--formula y~x --family poisson --backend {backend}"));
        assert_near(summary.parameter("x", "mean"), (totals[1] / totals[0]).ln(), 0.1 * sd);
        assert_near(summary.parameter("x", "sd"), sd, 0.06 * sd);
    }
}

#[test]
fn a_negative_binomial_of_poisson_counts_has_the_poisson_posterior() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", table("y,n", 2000, |_, rng| Own::PLAIN.observe("poisson", &[2.0], rng)));
    let total: f64 = sandbox.column("d.csv", "y").iter().sum();
    for backend in ["cpu", "gpu"] {
        let summary = converged(&sandbox, &format!("--formula y~1 --family negbinomial --backend {backend}"));
        assert_near(summary.parameter("intercept", "mean"), (total / 2000.0).ln(), 0.1 / total.sqrt());
        assert_near(summary.parameter("intercept", "sd") * total.sqrt(), 1.0, 0.07);
        assert!(summary.parameter("shape", "q05") > 50.0);
    }
}

#[test]
fn a_log_link_recovers_from_a_bad_start() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", table("y,n", 100, |_, rng| Own::PLAIN.observe("poisson", &[2.0], rng)));
    let total: f64 = sandbox.column("d.csv", "y").iter().sum();
    let start_near =
        |start: f64| sandbox.write("start.csv", table("intercept", 32, |_, rng| (start + normal(rng)).to_string()));
    start_near(200.0);
    sandbox.refused("fit d.csv --formula y~1 --family poisson --init start.csv", "overflows");
    for start in [-60.0, 25.0] {
        start_near(start);
        let summary = converged(&sandbox, "--formula y~1 --family poisson --init start.csv");
        assert_near(summary.parameter("intercept", "mean"), (total / 100.0).ln(), 0.1 / total.sqrt());
    }
}
