//! Folders of format 1, as the released binary wrote them: `scripts/format1_fixtures.sh`.

use serde_json::Value;

use crate::support::{NAMED_METHODS, Sandbox, Summary, assert_near, repository};

const FITS_BY_AUTO: [&str; 4] = ["transport", "warm-up", "sample", "done"];

/// A copy of the fixture as `run`, beside its data as `d.csv`.
fn copy(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import_folder(&format!("tests/fixtures/format1/{name}"), "run");
    let data = std::fs::read(repository("tests/fixtures/run-v1/piped-data.bin")).unwrap();
    sandbox.write("run/piped-data.bin", &data);
    sandbox.write("d.csv", data);
    sandbox
}

/// The summaries that this binary and the released one resume the folder to.
fn resumed(name: &str, iters: usize) -> (Summary, Summary) {
    let sandbox = copy(name);
    sandbox.ok(&format!("resume run --iters {iters}"));
    (sandbox.summary("run"), Summary(serde_json::from_str(&sandbox.read("run/resumed.json")).unwrap()))
}

#[test]
fn they_predict_the_released_values() {
    for name in NAMED_METHODS.into_iter().chain(FITS_BY_AUTO).chain(["network"]) {
        let sandbox = copy(name);
        sandbox.ok("predict run d.csv --out p.csv");
        assert_eq!(sandbox.read("p.csv").lines().next(), sandbox.read("run/predicted.csv").lines().next());
        for column in ["row", "probability", "q05", "q95"] {
            let (got, expected) = (sandbox.column("p.csv", column), sandbox.column("run/predicted.csv", column));
            assert_eq!(got.len(), expected.len(), "{name}");
            got.into_iter().zip(expected).for_each(|(got, expected)| assert_near(got, expected, 1e-6));
        }
    }
}

#[test]
fn named_methods_resume_to_the_released_particles() {
    for name in NAMED_METHODS.into_iter().chain(["network"]) {
        let (now, then) = resumed(name, 30);
        assert_eq!((now.status(), now.names()), (then.status(), then.names()), "{name}");
        for (parameter, statistic) in then.names().into_iter().flat_map(|name| [(name, "mean"), (name, "sd")]) {
            assert_near(now.parameter(parameter, statistic), then.parameter(parameter, statistic), 1e-7);
        }
        for pointer in ["/cost/steps", "/cost/gradient_evals", "/cost/kernel_evals", "/metrics/ksd", "/iteration"] {
            assert_near(now.number(pointer), then.number(pointer), 1e-6);
        }
    }
}

#[test]
fn auto_resumes_from_every_stage_to_the_released_posterior() {
    for name in FITS_BY_AUTO.into_iter().chain(["temper", "relax"]) {
        let (now, then) = resumed(name, 100_000);
        assert_eq!((now.status(), now.names()), ("converged", then.names()), "{name}");
        for parameter in then.names() {
            let sd = then.parameter(parameter, "sd");
            assert_near(now.parameter(parameter, "mean"), then.parameter(parameter, "mean"), 0.2 * sd);
            assert_near(now.parameter(parameter, "sd"), sd, 0.25 * sd);
        }
    }
    let sandbox = Sandbox::new();
    sandbox.import_folder("tests/fixtures/format1/start", "run");
    sandbox.ok("resume run --backend cpu");
    assert_eq!(sandbox.summary("run").status(), "converged");
}

/// Every field of `released` is in `now`, with a value of the same kind.
#[track_caller]
fn assert_keeps(now: &Value, released: &Value, path: &str) {
    match released {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, value)| assert_keeps(&now[key], value, &format!("{path}/{key}")));
        }
        Value::Array(items) if !path.ends_with("warnings") => assert_keeps(&now[0], &items[0], path),
        _ => assert_eq!(std::mem::discriminant(now), std::mem::discriminant(released), "{path}"),
    }
}

#[test]
fn summaries_keep_every_released_field() {
    for (name, iters) in [("adapt-mr", 30), ("sghmc", 30), ("network", 30), ("warm-up", 100_000), ("temper", 100_000)] {
        let (now, then) = resumed(name, iters);
        assert_keeps(&now.0, &then.0, name);
    }
}

#[test]
fn the_records_of_a_benchmark_are_reused() {
    let sandbox = Sandbox::new();
    sandbox.import_folder("tests/fixtures/format1/paper/records", "out/records");
    sandbox.import("tests/fixtures/format1/paper/tables.md");
    sandbox.ok("bench paper --quick --family 2d --problems ring --methods svgd,adapt-mr --seeds 1 --out out");
    // The rows hold times, which no second run would repeat.
    let rows = |file| Vec::from_iter(sandbox.read(file).lines().filter(|line| line.starts_with('|')).map(String::from));
    assert!(rows("tables.md").len() > 3);
    assert_eq!(rows("out/tables.md"), rows("tables.md"));
}
