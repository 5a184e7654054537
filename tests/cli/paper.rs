//! `bench paper`.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::Sandbox;

const BENCH: &str = "bench paper --backend cpu";

type Row = HashMap<String, String>;

/// The rows of a suite's `results.csv`, without the times.
fn results(sandbox: &Sandbox, folder: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_path(sandbox.path(folder).join("results.csv")).unwrap();
    let untimed = |row: Row| row.into_iter().filter(|cell| !cell.0.ends_with("_s")).collect();
    reader.deserialize().map(|row| untimed(row.unwrap())).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().expect(column)
}

/// The cells of the first row of a Markdown table that starts with `problem` and `method`.
fn table_row<'a>(tables: &'a str, problem: &str, method: &str) -> Vec<&'a str> {
    let mut rows = tables.lines().map(|line| line.split('|').skip(1).map(str::trim).collect::<Vec<_>>());
    rows.find(|cells| cells.starts_with(&[problem, method])).expect(problem)
}

#[test]
fn adapt_mr_beats_the_published_ksd_on_the_2d_targets() {
    let sandbox = Sandbox::new();
    let tables = sandbox.ok(&format!("{BENCH} --family 2d --methods adapt-mr")).stdout;
    assert_eq!(tables, sandbox.read("runs/paper/tables.md"));
    let rows = results(&sandbox, "runs/paper");
    let paper = [("banana", 0.114), ("funnel", 0.357), ("ring", 0.226), ("squiggly", 0.719), ("two-moons", 0.315)];
    for (target, published) in paper {
        let seeds = rows.iter().filter(|row| row["problem"] == target);
        let mut ksd: Vec<f64> = seeds.map(|row| number(row, "best_ksd")).collect();
        ksd.sort_by(f64::total_cmp);
        assert!(ksd.len() == 5 && ksd[2] < published, "{target}: {ksd:?}");
        let expected = ["5/5".into(), "0/5".into(), format!("{:.3}", ksd[2]), published.to_string()];
        assert_eq!(table_row(&tables, target, "adapt-mr")[2..6], expected);
    }
    assert!(rows.iter().all(|row| number(row, "best_ksd") <= number(row, "last_ksd")));
    assert_eq!(sandbox.list("runs/paper/figures"), ["2d-cost.svg", "2d-summary.svg", "2d-time.svg", "particles.svg"]);
}

#[test]
fn every_family_runs_and_a5a_is_skipped_without_its_files() {
    let sandbox = Sandbox::new();
    let tables = sandbox.ok(&format!("{BENCH} --quick --methods sgld --out suite")).stdout;
    let rows = results(&sandbox, "suite");
    let mut families: Vec<&str> = rows.iter().map(|row| row["family"].as_str()).collect();
    families.dedup();
    assert_eq!(families, ["gauss50", "2d", "mix8", "uci", "bnn", "hlr"]);
    for row in &rows {
        assert_eq!(row["status"] == "skipped", row["problem"] == "a5a", "{row:?}");
        assert_eq!(row["best_ksd"].is_empty(), row["problem"] == "a5a", "{row:?}");
    }
    assert_eq!(table_row(&tables, "a5a", "sgld")[2], "skipped");
}

#[test]
fn a5a_comes_from_the_data_folder_and_a_stand_in_is_labelled() {
    let sandbox = Sandbox::new();
    // The label follows feature 1 in the training rows, and opposes it in the test rows.
    let rows = |sign: i32| {
        (0..60).map(|i| format!("{} 1:{} 2:{}\n", sign * (i % 2 * 2 - 1), i % 2, i % 7)).collect::<String>()
    };
    for (name, sign) in [("a/a5a", 1), ("a/a5a.t", -1), ("b/adult.libsvm", 1), ("b/adult.test.libsvm", 1)] {
        sandbox.write(name, rows(sign));
    }
    let command = format!("{BENCH} --quick --family uci --problems a5a --methods sgld --out suite");
    sandbox.ok(&command).says("skipped");
    sandbox.ok(&format!("{command} --data-dir a"));
    let row = &results(&sandbox, "suite")[0];
    assert_eq!((row["problem"].as_str(), number(row, "last_test_accuracy")), ("a5a", 0.0));

    sandbox.refused(&format!("{command} --data-dir b"), "other files for a5a");
    assert!(sandbox.ok(&format!("{command} --data-dir b --force")).stdout.contains("is not a5a"));
    let row = &results(&sandbox, "suite")[0];
    assert_eq!((row["problem"].as_str(), number(row, "last_test_accuracy")), ("adult-stand-in", 1.0));
}

#[test]
fn a_diverging_run_does_not_end_the_suite() {
    let sandbox = Sandbox::new();
    let ran = sandbox.ok(&format!("{BENCH} --quick --family gauss50 --methods svgd,adapt-mr --out suite"));
    let rows = results(&sandbox, "suite");
    assert_eq!([&rows[0]["status"], &rows[0]["best_ksd"], &rows[1]["status"]], ["diverged", "", "finished"]);
    assert_eq!(table_row(&ran.stdout, "gauss50", "svgd")[2..5], ["0/1", "1/1", ""]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_suite_goes_on_to_the_same_results() {
    let sandbox = Sandbox::new();
    let command = format!("{BENCH} --family mix8 --methods mr,adapt-mr --seeds 2");
    sandbox.ok(&format!("{command} --out whole"));

    let mut child = sandbox.command(&format!("{command} --out parts")).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(progress.next().unwrap().unwrap().starts_with("[1/4]"));
    assert!(std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let done = results(&sandbox, "parts").len();

    sandbox.ok(&format!("{command} --out parts")).says(&format!("already holds {done} of the 4 runs"));
    assert_eq!(results(&sandbox, "parts"), results(&sandbox, "whole"));
    assert_eq!(sandbox.list("parts/records"), sandbox.list("whole/records"));
}

#[test]
fn runs_of_another_setup_are_never_mixed_in() {
    let sandbox = Sandbox::new();
    let command = "bench paper --problems ring --methods sgld --seeds 3,7 --out suite";
    sandbox.ok(&format!("{command} --backend cpu --quick"));
    sandbox.write("suite/figures/mine.svg", "kept");
    sandbox.refused(&format!("{command} --backend cpu"), "runs made with --quick");
    sandbox.refused(&format!("{command} --backend reference --quick"), "another --backend");
    sandbox.ok(&format!("{command} --backend reference --quick --force"));
    let rows = results(&sandbox, "suite");
    assert_eq!([&rows[0]["seed"], &rows[1]["seed"], &rows[1]["backend"]], ["3", "7", "reference"]);
    assert_eq!(sandbox.read("suite/figures/mine.svg"), "kept");
}

#[test]
fn bad_flags_are_refused_before_any_work() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    sandbox.write("half/a5a", "1 1:1\n-1 1:0\n");
    sandbox.refused("bench paper --seeds 0", "--seeds");
    sandbox.refused("bench paper --family hlr --problems ring", "--problems names ring");
    sandbox.refused("bench paper --data-dir nowhere", "is not a folder");
    sandbox.refused("bench paper --data-dir half", "a5a.t");
    sandbox.refused("bench paper --out file/suite", "--out");
    assert_eq!(sandbox.list("."), ["file", "half"]);
}
