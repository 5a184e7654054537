//! `fit`: models, names, units, held-out rows and the table.

use crate::support::{NAMED_METHODS, Sandbox, assert_near, customers};

const QUICK: &str = "--method sghmc --iters 300 --force";

#[test]
fn every_method_predicts_well_without_tuning() {
    let sandbox = Sandbox::new();
    sandbox.import("datasets/spambase.csv");
    for method in NAMED_METHODS {
        sandbox.ok(&format!(
            "fit spambase.csv --holdout 0.2 --method {method} --particles 16 --iters 400 --out run --force"
        ));
        let summary = sandbox.summary("run");
        assert!(
            summary.number("/metrics/test_nll") < 0.3 && summary.number("/metrics/test_accuracy") > 0.9,
            "{method}"
        );
        assert_eq!(summary.status(), "finished");
        assert!(summary.warns("too narrow"), "{method}");
    }
}

/// With one two-level feature and a wide prior, each level's probability has a beta posterior,
/// whose logit has mean digamma(yes) - digamma(no) and variance trigamma(yes) + trigamma(no).
#[test]
fn coefficients_are_in_the_datas_units() {
    let sandbox = Sandbox::new();
    let cells = [("1000,1\n", 100), ("1000,0\n", 300), ("1004,1\n", 240), ("1004,0\n", 160)];
    sandbox.write("d.csv", format!("dose,cured\n{}", cells.map(|(row, count)| row.repeat(count)).concat()));
    sandbox.ok("fit d.csv --prior-sd 100 --prior-intercept-sd 100 --out run");
    let (low, high) = ((99.5f64 / 299.5).ln(), (239.5f64 / 159.5).ln());
    let sd = [99.5, 299.5, 239.5, 159.5].map(f64::recip).iter().sum::<f64>().sqrt() / 4.0;
    let summary = sandbox.summary("run");
    assert_near(summary.parameter("dose", "mean"), (high - low) / 4.0, 0.1 * sd);
    assert_near(summary.parameter("dose", "sd"), sd, 0.1 * sd);
    assert_near(summary.parameter("dose", "q95"), (high - low) / 4.0 + 1.645 * sd, 0.3 * sd);

    let (intercept, beta) = (sandbox.column("run/draws.csv", "intercept"), sandbox.column("run/draws.csv", "beta.1"));
    let logit = intercept.iter().zip(&beta).map(|(a, b)| a + 1000.0 * b).sum::<f64>() / beta.len() as f64;
    assert_near(logit, low, 0.02);
}

#[test]
fn groups_select_the_hierarchical_model() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(1500, 3, 1));
    let ran = sandbox.ok(&format!("fit d.csv --group site --out run {QUICK}"));
    assert!(ran.stdout.contains("hlr for P(stayed = yes)"), "{}", ran.stdout);
    let summary = sandbox.summary("run");
    assert_eq!(summary.names(), ["intercept", "age", "plan=pro", "tau", "site[s0]", "site[s1]", "site[s2]"]);
    assert!(sandbox.read("run/draws.csv").starts_with("intercept,beta.1,beta.2,tau,u.1,u.2,u.3\n"));
    assert_near(summary.parameter("site[s2]", "mean") - summary.parameter("site[s0]", "mean"), 2.0, 0.5);
    assert_near(summary.parameter("age", "mean"), 0.08, 0.02);
}

#[test]
fn a_runs_draws_start_another() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 3, 2));
    for (model, column) in [("--group site", "u.2"), ("--group site", "intercept"), ("--model bnn --hidden 3", "b1.2")]
    {
        sandbox.ok(&format!("fit d.csv {model} --method svgd --iters 20 --particles 5 --out first --force"));
        sandbox.ok(&format!(
            "fit d.csv {model} --method svgd --iters 1 --step 1e-20 --init first/draws.csv --out second --force"
        ));
        let (first, second) = (sandbox.column("first/draws.csv", column), sandbox.column("second/draws.csv", column));
        assert_eq!(second.len(), 5);
        first.iter().zip(second).for_each(|(&first, second)| assert_near(second, first, 1e-5));
    }
}

#[test]
fn the_table_stays_short_with_many_groups() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(3000, 1500, 3));
    let ran = sandbox.ok("fit d.csv --group site --method svgd --particles 8 --iters 5 --out run");
    assert!(ran.stdout.lines().count() < 30 && ran.stdout.contains("of 1500"), "{}", ran.stdout);
    assert_eq!(sandbox.summary("run").names().len(), 1504);
}

#[test]
fn the_network_is_shown_by_its_predictions() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(400, 2, 4));
    let ran = sandbox.ok(&format!("fit d.csv --model bnn --hidden 4 --holdout 0.25 --out run {QUICK}"));
    assert!(ran.stdout.contains("21 weights are not identified") && ran.stdout.contains("test_nll"), "{}", ran.stdout);
    assert!(!ran.stdout.contains("w1["));
    assert_eq!(sandbox.summary("run").0["model"]["identified"], false);
}

#[test]
fn early_stopping_never_looks_at_the_test_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 2, 5));
    sandbox.write("same.csv", customers(100, 2, 6));
    sandbox.write("flipped.csv", customers(100, 2, 6).replace("yes", "-").replace("no", "yes").replace('-', "no"));
    for test in ["same", "flipped"] {
        sandbox.ok(&format!("fit d.csv --test {test}.csv --early-stop --out {test} {QUICK}"));
    }
    let (same, flipped) = (sandbox.summary("same"), sandbox.summary("flipped"));
    assert_eq!(sandbox.read("same/draws.csv"), sandbox.read("flipped/draws.csv"));
    assert!(flipped.number("/metrics/test_nll") > same.number("/metrics/test_nll") + 0.2);
    assert_eq!((same.number("/data/train_rows"), same.number("/data/validation_rows")), (160.0, 40.0));
    let watched = sandbox.column("same/trace.csv", "validation_nll");
    assert_eq!(same.number("/metrics/validation_nll"), watched[1..].iter().copied().fold(f64::INFINITY, f64::min));
}

#[test]
fn a_tight_prior_holds_the_coefficients() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 2, 7));
    sandbox.ok(&format!(
        "fit d.csv --group site --prior-sd 0.01 --prior-log-tau-mean -3 --prior-log-tau-sd 0.01 --out run {QUICK}"
    ));
    let summary = sandbox.summary("run");
    assert_near(summary.parameter("plan=pro", "mean"), 0.0, 0.02);
    assert_near(summary.parameter("tau", "mean"), (-3f64).exp(), 0.002);
}

#[test]
fn column_names_reach_no_csv_and_cannot_drive_the_terminal() {
    let sandbox = Sandbox::new();
    let header = "Sepal.Length,\"f(a,b)\",lp__,=1+1,intercept,a\u{1b}[2Jb,y\n";
    let row = |i: usize| format!("{},{},{},{},{},{},{}\n", i % 3, i % 5, i % 7, i % 4, i % 11, i % 13, i % 2);
    sandbox.write("d.csv", header.to_string() + &(0..60).map(row).collect::<String>());
    let ran = sandbox.ok(&format!("fit d.csv --out run {QUICK}"));
    assert!(!ran.stdout.contains('\u{1b}') && !ran.stderr.contains('\u{1b}'));
    assert!(sandbox.read("run/draws.csv").starts_with("intercept,beta.1,beta.2,beta.3,beta.4,beta.5,beta.6\n"));
    assert_eq!(
        sandbox.summary("run").names()[..6],
        ["intercept", "Sepal.Length", "f(a,b)", "lp__", "=1+1", "intercept (feature)"]
    );
}
