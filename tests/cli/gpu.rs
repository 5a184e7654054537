//! `devices`, `verify`, the choice of adapter and WGSL models. These need an adapter, and fail without one.

use crate::support::{NAMED_METHODS, Sandbox, assert_near};

const POISSON: &str = "sample poisson.wgsl --dim 2 --data poisson.csv";

fn poisson_sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import("examples/poisson.wgsl");
    sandbox.import("examples/poisson.csv");
    sandbox
}

/// The posterior mean and standard deviation of each coefficient, on a grid eight deviations wide each way.
fn poisson_by_quadrature(sandbox: &Sandbox) -> [(f64, f64); 2] {
    let (doses, counts) = (sandbox.column("poisson.csv", "dose"), sandbox.column("poisson.csv", "count"));
    let density = |[a, b]: [f64; 2]| {
        let rows = doses.iter().zip(&counts).map(|(dose, count)| count * (a + b * dose) - (a + b * dose).exp());
        (rows.sum::<f64>() - (a * a + b * b) / 12.5).exp()
    };
    let nodes = (0..350 * 350).map(|i| [i / 350, i % 350].map(|step| f64::from(step) / 100.0 - 1.0));
    let grid: Vec<_> = nodes.map(|point| (point, density(point))).collect();
    let moment = |k: usize, power: i32| grid.iter().map(|(point, weight)| weight * point[k].powi(power)).sum::<f64>();
    [0, 1].map(|k| {
        let mean = moment(k, 1) / moment(k, 0);
        (mean, (moment(k, 2) / moment(k, 0) - mean * mean).sqrt())
    })
}

#[test]
fn the_poisson_example_matches_quadrature() {
    let sandbox = poisson_sandbox();
    sandbox.ok(&format!("{POISSON} --out run"));
    let summary = sandbox.summary("run");
    assert_eq!((summary.status(), summary.0["backend"]["name"].as_str()), ("converged", Some("gpu")));
    for (name, (mean, sd)) in ["x1", "x2"].into_iter().zip(poisson_by_quadrature(&sandbox)) {
        assert_near(summary.parameter(name, "mean"), mean, 0.1 * sd);
        assert_near(summary.parameter(name, "sd"), sd, 0.06 * sd);
    }
}

#[test]
fn every_named_method_finds_the_poisson_posterior() {
    let sandbox = poisson_sandbox();
    let expected = poisson_by_quadrature(&sandbox);
    let starts = (0..32).map(|i| format!("{},{}\n", f64::from(i % 6) / 10.0, f64::from(i / 6) / 10.0));
    sandbox.write("start.csv", "x1,x2\n".to_owned() + &starts.collect::<String>());
    for method in NAMED_METHODS {
        sandbox.ok(&format!("{POISSON} --method {method} --init start.csv --step 0.005 --iters 400 --out {method}"));
        for (name, (mean, sd)) in ["x1", "x2"].into_iter().zip(expected) {
            assert_near(sandbox.summary(method).parameter(name, "mean"), mean, 0.5 * sd);
        }
    }
}

#[test]
fn a_broken_wgsl_model_exits_2_and_says_where() {
    let sandbox = poisson_sandbox();
    let source = sandbox.read("poisson.wgsl");
    let line = source.lines().position(|line| line.contains("slope[0] += residual;")).unwrap() + 1;
    sandbox.write("poisson.wgsl", source.replace("slope[0] += residual;", "slope[0] += residuals;"));
    sandbox.refused(POISSON, &format!("poisson.wgsl:{line}:21: "));
    sandbox.write("poisson.wgsl", source.replace("slope[k] += residual", "slope[k] -= residual"));
    sandbox.refused(POISSON, "x2");
    sandbox.write("poisson.wgsl", source);
    sandbox.refused(&POISSON.replace("--dim 2", "--dim 3"), "outside the table of 30 rows and 2 columns");
}

#[test]
fn a_run_uses_the_adapter_that_devices_lists() {
    let sandbox = Sandbox::new();
    let listing = sandbox.ok("devices").stdout;
    for run in ["first", "again"] {
        sandbox.ok(&format!("sample ring --method adapt-mr --iters 20 --device 0 --out {run}"));
    }
    let summary = sandbox.summary("first");
    assert!(listing.lines().nth(1).unwrap().contains(summary.0["backend"]["device"].as_str().unwrap()), "{listing}");
    assert_eq!(sandbox.read("first/draws.csv"), sandbox.read("again/draws.csv"));
    sandbox.refused("sample ring --backend gpu --device 99", "matches no adapter");
}

#[test]
fn verify_passes_every_stage() {
    let report = Sandbox::new().ok("verify").stdout;
    for stage in ["median", "repulsion", "ksd", "score", "unwhiten", "adapt-mr"] {
        assert!(report.lines().any(|line| line.starts_with(stage) && line.contains(" ok ")), "{stage}:\n{report}");
    }
    assert!(report.lines().last().unwrap().starts_with("Passed"), "{report}");
}

#[test]
fn without_an_adapter_gpu_fails_with_advice_and_auto_takes_the_cpu() {
    let sandbox = poisson_sandbox();
    // OpenGL is not built in, so asking for it hides every adapter.
    let run = |line: &str| crate::support::Ran::from(sandbox.command(line).env("WGPU_BACKEND", "gl").output().unwrap());
    for line in ["sample ring --backend gpu", "verify", POISSON] {
        run(line).exits(1).says("no GPU adapter was found");
    }
    assert!(run("devices").exits(0).stdout.contains("--backend cpu"));
    run("sample ring --method svgd --particles 5000 --iters 1 --out run").exits(0);
    assert_eq!(sandbox.summary("run").0["backend"]["name"], "cpu");
}

#[test]
fn the_device_predicts_and_cross_validates_as_the_cpu_does() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", crate::support::customers(300, 4, 1));
    sandbox.ok("fit d.csv --group site --method sghmc --iters 100 --loo --holdout 0.2 --out run");
    sandbox.write("new.csv", "site,plan,age\ns3,pro,30\nelsewhere,pro,60\ns1,pro,45\n");
    sandbox.ok("predict run new.csv --out cpu.csv");
    sandbox.ok("predict run new.csv --backend gpu --out gpu.csv");
    sandbox.refused("predict run new.csv --device 99", "matches no adapter");
    for column in ["probability", "q05", "q95"] {
        for (gpu, cpu) in sandbox.column("gpu.csv", column).into_iter().zip(sandbox.column("cpu.csv", column)) {
            assert_near(gpu, cpu, 1e-5);
        }
    }
    // The chain's noise is the host's, so both backends take the same path up to rounding.
    sandbox.ok("fit d.csv --group site --method sghmc --iters 100 --loo --holdout 0.2 --backend gpu --out device");
    for (metric, tolerance) in [("/metrics/elpd_loo", 0.05), ("/metrics/test_nll", 1e-3)] {
        assert_near(sandbox.summary("device").number(metric), sandbox.summary("run").number(metric), tolerance);
    }
}
