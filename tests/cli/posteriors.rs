//! The default method's answers on real data, against long NUTS runs, and on awkward data.

use std::fmt::Write;

use serde_json::Value;

use crate::support::{Ran, Sandbox, assert_near, customers, repository};

/// Fits the data of `tests/reference/NAME.json`, and holds every mean and spread against it.
fn matches_reference(name: &str, backend: &str) {
    let text = std::fs::read_to_string(repository(&format!("tests/reference/{name}.json"))).unwrap();
    let reference: Value = serde_json::from_str(&text).unwrap();
    let flags: Vec<&str> = reference["args"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
    let sandbox = Sandbox::new();
    let data = repository("datasets").join(reference["data"].as_str().unwrap());
    Ran::from(sandbox.command(&format!("fit --backend {backend} --out run")).arg(data).args(flags).output().unwrap())
        .exits(0);
    let summary = sandbox.summary("run");
    assert_eq!((summary.status(), summary.0["backend"]["name"].as_str()), ("converged", Some(backend)));
    for expected in reference["parameters"].as_array().unwrap() {
        let (name, sd) = (expected["name"].as_str().unwrap(), expected["sd"].as_f64().unwrap());
        assert_near(summary.parameter(name, "mean"), expected["mean"].as_f64().unwrap(), 0.12 * sd);
        // Under a scale of three groups the tails are so heavy that a standard deviation is noise.
        let (spread, wanted) = match expected["q05"].as_f64().zip(expected["q95"].as_f64()) {
            Some((low, high)) => (summary.parameter(name, "q95") - summary.parameter(name, "q05"), high - low),
            None => (summary.parameter(name, "sd"), sd),
        };
        assert_near(spread, wanted, 0.1 * wanted);
    }
}

#[test]
fn posteriors_match_long_nuts_runs_on_the_cpu() {
    ["breast_cancer", "ionosphere", "spambase", "penguin_mass", "penguin_species"]
        .iter()
        .for_each(|name| matches_reference(name, "cpu"));
}

#[test]
fn posteriors_match_long_nuts_runs_on_an_adapter() {
    ["breast_cancer", "ionosphere", "penguin_mass"].iter().for_each(|name| matches_reference(name, "gpu"));
}

#[test]
fn draws_come_chain_by_chain_in_time_order() {
    let sandbox = Sandbox::new();
    sandbox.ok("sample gauss50 --out whole");
    let summary = sandbox.summary("whole");
    assert_eq!((summary.number("/chains"), summary.number("/diagnostics/thinning")), (32.0, 1.0));
    sandbox.ok(&format!("sample gauss50 --iters {} --out short", summary.number("/cost/steps") - 10.0));
    let [whole, short] = ["whole", "short"].map(|run| sandbox.column(&format!("{run}/draws.csv"), "x.1"));
    for (whole, short) in whole.chunks(whole.len() / 32).zip(short.chunks(short.len() / 32)) {
        assert_eq!(&whole[..whole.len() - 10], short);
    }
}

#[test]
fn a_short_run_is_not_called_converged() {
    let sandbox = Sandbox::new();
    sandbox.import("datasets/ionosphere.csv");
    for iters in [1, 12, 60] {
        sandbox.ok(&format!("fit ionosphere.csv --target Class --iters {iters} --out run --force"));
        let summary = sandbox.summary("run");
        assert!(summary.status() == "not_converged" && summary.warns("resume"), "{iters}");
    }
}

#[test]
fn mix8_is_covered_evenly_from_the_origin() {
    let sandbox = Sandbox::new();
    sandbox.ok("sample mix8 --out run");
    let summary = sandbox.summary("run");
    assert_eq!((summary.status(), summary.number("/metrics/mode_coverage")), ("converged", 1.0));
    assert!(summary.number("/metrics/mode_entropy") > 0.97);
}

#[test]
fn a_duplicated_column_splits_its_effect() {
    let sandbox = Sandbox::new();
    let table = customers(500, 1, 1);
    let twice: String = table.lines().map(|line| format!("{},{line}\n", line.split(',').next().unwrap())).collect();
    sandbox.write("once.csv", &table);
    sandbox.write("twice.csv", twice.replacen("age", "copy", 1));
    let [once, twice] = ["once", "twice"].map(|name| {
        sandbox.ok(&format!("fit {name}.csv --target stayed --drop site --out {name}"));
        sandbox.summary(name)
    });
    assert_eq!(twice.status(), "converged");
    let sum = twice.parameter("age", "mean") + twice.parameter("copy", "mean");
    assert_near(sum, once.parameter("age", "mean"), 0.15 * once.parameter("age", "sd"));
    assert!(twice.parameter("age", "sd") > 5.0 * once.parameter("age", "sd"));
}

#[test]
fn more_features_than_rows_leave_most_of_the_prior() {
    let mut file = String::new();
    for row in 0..10 {
        write!(file, "{}", row % 2).unwrap();
        // Every column has five ones and five zeros, so a standard deviation of 1/2.
        (1..=600).filter(|j| (row * (1 + 2 * (j % 2)) + j / 2) % 10 < 5).for_each(|j| write!(file, " {j}:1").unwrap());
        file.push('\n');
    }
    let sandbox = Sandbox::new();
    sandbox.write("wide.libsvm", file);
    sandbox.ok("fit wide.libsvm --out run");
    let summary = sandbox.summary("run");
    assert_eq!(summary.status(), "converged");
    assert_near(summary.parameter("x7", "sd"), 3.0, 0.3);
    // A given prior is on the standardised scale.
    sandbox.ok("fit wide.libsvm --prior-sd 3 --out given");
    assert_near(sandbox.summary("given").parameter("x7", "sd"), 6.0, 0.6);
}

#[test]
fn one_particle_is_refused_with_the_reason() {
    Sandbox::new().refused("sample ring --particles 1 --out run", "at least 16");
}
