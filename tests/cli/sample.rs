//! `sample` with the named methods: steps, costs, stopping and the guards.

use serde_json::Value;

use crate::support::{NAMED_METHODS, Sandbox, assert_near, repository};

#[test]
fn the_flags_reproduce_the_oracles_trajectories() {
    let sandbox = Sandbox::new();
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(repository("tests/oracle/steps.json")).unwrap()).unwrap();
    for case in cases {
        let points = |key: &str| serde_json::from_value::<Vec<[f64; 2]>>(case[key].clone()).unwrap();
        let rows: String = points("init").iter().map(|[x, y]| format!("{x},{y}\n")).collect();
        sandbox.write("init.csv", format!("x1,x2\n{rows}"));
        let mut line = format!("sample {} --init init.csv --checkpoint-every 1", case["target"]);
        for key in ["method", "step", "kernel", "bandwidth_scale", "iters", "substeps", "tol", "max_substeps"] {
            line.extend(case.get(key).map(|value| format!(" --{} {value}", key.replace('_', "-"))));
        }
        sandbox.ok(&format!("{} --backend reference --out run --force", line.replace('"', "")));

        let (x, y) = (sandbox.column("run/draws.csv", "x.1"), sandbox.column("run/draws.csv", "x.2"));
        assert_eq!(x.len(), points("final").len());
        for (i, expected) in points("final").into_iter().enumerate() {
            assert_near(x[i], expected[0], 1e-9);
            assert_near(y[i], expected[1], 1e-9);
        }
        assert_near(sandbox.summary("run").number("/metrics/ksd"), case["final_ksd"].as_f64().unwrap(), 1e-9);
        if let Some(chosen) = case.get("chosen_substeps") {
            let chosen: Vec<f64> = serde_json::from_value(chosen.clone()).unwrap();
            assert_eq!(sandbox.column("run/trace.csv", "substeps")[1..], chosen);
        }
    }
}

#[test]
fn costs_count_the_methods_passes_and_not_the_metrics() {
    let sandbox = Sandbox::new();
    let per_step =
        [("svgd", 1, 1), ("strang", 1, 5), ("mr", 1, 5), ("adapt-mr --max-substeps 2", 2, 3), ("sgld", 1, 0)];
    for (method, gradients, kernels) in per_step {
        sandbox.ok(&format!("sample ring --method {method} --iters 30 --checkpoint-every 7 --out run --force"));
        let summary = sandbox.summary("run");
        assert_eq!(summary.status(), "finished");
        assert_eq!(summary.number("/cost/gradient_evals"), f64::from(30 * gradients), "{method}");
        assert_eq!(summary.number("/cost/kernel_evals"), f64::from(30 * kernels), "{method}");
        assert_eq!(sandbox.column("run/trace.csv", "iteration"), [0.0, 7.0, 14.0, 21.0, 28.0, 30.0]);
    }
}

#[test]
fn a_seed_fixes_the_table_and_the_draws() {
    let sandbox = Sandbox::new();
    for method in NAMED_METHODS.into_iter().chain(["auto"]) {
        let run = |seed: u64| {
            let ran =
                sandbox.ok(&format!("sample banana --method {method} --iters 40 --seed {seed} --out run --force"));
            (ran.stdout, sandbox.read("run/draws.csv"))
        };
        let first = run(1);
        assert_eq!(first, run(1), "{method}");
        assert_ne!(first.1, run(2).1, "{method}");
    }
}

#[test]
fn a_blow_up_exits_1_and_keeps_the_last_finite_checkpoint() {
    let sandbox = Sandbox::new();
    // On the f64 backend the particles are huge, but still finite, when the run stops.
    for (method, backend) in [("svgd --step 1e3", "cpu"), ("sgld --step 0.003", "reference"), ("sghmc --step 1", "cpu")]
    {
        let flags = format!("gauss50 --method {method} --backend {backend} --particles 8 --checkpoint-every 3 --force");
        let ran = sandbox.run(&format!("sample {flags} --out run")).exits(1).says("lower --step");
        assert_eq!(ran.stdout, "");
        let summary = sandbox.summary("run");
        assert_eq!(summary.status(), "diverged");
        assert!(summary.number("/cost/steps") < 100.0);
        assert_eq!(summary.number("/iteration"), summary.number("/cost/steps") - 3.0);
        assert!(sandbox.column("run/draws.csv", "x.50").iter().all(|x| x.abs() < 1e4));
        if summary.number("/iteration") > 0.0 {
            sandbox.ok(&format!("sample {flags} --iters {} --out short", summary.number("/iteration")));
            assert_eq!(sandbox.read("run/draws.csv"), sandbox.read("short/draws.csv"));
        }
    }
}

#[test]
fn early_stopping_returns_the_best_checkpoint() {
    let sandbox = Sandbox::new();
    let flags = "sample ring --method sgld --particles 1 --window 20 --checkpoint-every 20";
    sandbox.ok(&format!("{flags} --iters 5000 --early-stop --out run"));
    let (summary, ksd) = (sandbox.summary("run"), sandbox.column("run/trace.csv", "ksd"));
    let best = ksd[1..].iter().copied().fold(f64::INFINITY, f64::min);
    assert!(summary.number("/cost/steps") < 5000.0);
    assert_eq!(summary.number("/metrics/ksd"), best);
    assert_eq!(summary.number("/last_checkpoint/metrics/ksd"), ksd[ksd.len() - 1]);
    // Five bad checkpoints in a row, and not six.
    let (before, bad) = ksd.split_at(ksd.len() - 5);
    assert!(bad.iter().all(|&ksd| ksd > 1.1 * best) && before[before.len() - 1] <= 1.1 * best);

    sandbox.ok(&format!("{flags} --iters {} --out short", summary.number("/iteration")));
    assert_eq!(sandbox.read("run/draws.csv"), sandbox.read("short/draws.csv"));
}

#[test]
fn a_named_method_warns_only_when_its_particles_are_wrong() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| {
        sandbox.ok(&format!("sample {flags} --out run --force"));
        sandbox.summary("run")
    };
    let settled = run("ring --method svgd");
    assert_eq!((settled.status(), &settled.0["warnings"]), ("finished", &serde_json::json!([])));
    assert_near(settled.number("/metrics/mean_log_density"), -0.5, 0.05);

    let early = run("gauss50 --method mr --iters 2");
    assert!(early.warns("far from the target") && early.warns("--score-clip"));
    assert!(!run("gauss50 --method mr --iters 2 --score-clip 0").warns("--score-clip"));
    assert!(run("ring --method svgd --particles 1").warns("collapsed"));
}

#[test]
fn a_flag_that_the_method_ignores_is_named() {
    let sandbox = Sandbox::new();
    sandbox.ok("sample ring --step 0.1 --kernel imq --iters 2 --quiet --out run").says("auto ignores --step, --kernel");
    assert!(sandbox.summary("run").0["settings"].get("step").is_none());
    sandbox.ok("sample ring --method sgld --tol 0.1 --iters 2").says("sgld ignores --tol");
}

#[test]
fn a_short_run_of_auto_is_not_converged() {
    let sandbox = Sandbox::new();
    sandbox.ok("sample funnel --iters 3 --out run").says("without --iters");
    assert_eq!(sandbox.summary("run").status(), "not_converged");
}

#[test]
fn init_follows_a_header_that_names_the_coordinates() {
    let sandbox = Sandbox::new();
    sandbox.write("init.csv", "x.2,x.1\n2,1\n2.5,1.5\n");
    sandbox.ok("sample ring --method svgd --iters 1 --step 1e-9 --init init.csv --out run");
    assert_eq!(sandbox.column("run/draws.csv", "x.1"), [1.0, 1.5]);
}
