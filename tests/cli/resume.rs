//! `resume`, Ctrl-C and `kill -9`.

use std::process::{Child, Stdio};
use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::support::{NAMED_METHODS, Sandbox, customers};

/// Everything that a run writes but its times.
fn results(sandbox: &Sandbox, run: &str) -> (String, Vec<String>, serde_json::Value) {
    let trace = sandbox.read(&format!("{run}/trace.csv"));
    let mut summary = sandbox.summary(run).0;
    summary["cost"]["wall_s"].take();
    summary["cost"]["sampling_s"].take();
    summary["stages"].as_array_mut().unwrap().iter_mut().for_each(|stage| drop(stage["sampling_s"].take()));
    let rows = trace.lines().map(|row| row.rsplit_once(',').unwrap().0.into()).collect();
    (sandbox.read(&format!("{run}/draws.csv")), rows, summary)
}

fn spawn(sandbox: &Sandbox, line: &str) -> Child {
    sandbox.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[cfg(unix)]
fn signal(child: &Child, name: &str) {
    std::process::Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap();
}

fn wait_for_checkpoint(sandbox: &Sandbox, child: &mut Child) {
    while !sandbox.path("run/checkpoint.bin").exists() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before it had a checkpoint");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn a_resumed_run_equals_an_unbroken_one_for_every_method() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(120, 4, 1));
    for method in NAMED_METHODS.into_iter().chain(["auto"]) {
        // The break falls on a checkpoint in the first job, and between two in the others.
        for job in [
            "sample two-moons",
            "fit d.csv --group site --holdout 0.2 --checkpoint-every 30",
            "sample ring --early-stop --checkpoint-every 7",
        ] {
            let flags = format!("{job} --method {method} --particles 24 --seed 3 --force");
            let whole = sandbox.ok(&format!("{flags} --iters 200 --out whole"));
            sandbox.ok(&format!("{flags} --iters 100 --out parts"));
            assert_eq!(sandbox.ok("resume parts --iters 200").stdout, whole.stdout, "{flags}");
            assert!(results(&sandbox, "parts") == results(&sandbox, "whole"), "{flags}");
        }
    }
}

#[test]
fn a_whitened_run_resumes_exactly() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(120, 4, 1));
    for flags in ["--method adapt-mr --kernel affine", "--method strang --whiten"] {
        let job = format!("fit d.csv --group site --particles 24 {flags} --force");
        sandbox.ok(&format!("{job} --iters 60 --out whole"));
        sandbox.ok(&format!("{job} --iters 20 --out parts"));
        sandbox.ok("resume parts --iters 60");
        assert!(results(&sandbox, "parts") == results(&sandbox, "whole"), "{flags}");
    }
}

#[test]
fn auto_resumes_from_any_stage_to_its_own_end() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(120, 4, 2));
    for job in ["sample banana", "fit d.csv --group site", "fit d.csv --formula age~plan+(plan|site)+(1|stayed)"] {
        sandbox.ok(&format!("{job} --out whole --force"));
        let steps = sandbox.summary("whole").number("/cost/steps") as usize;
        sandbox.ok(&format!("{job} --iters 1 --out parts --force"));
        for eighth in 1..8 {
            sandbox.ok(&format!("resume parts --iters {}", steps * eighth / 8));
        }
        for _ in 0..2 {
            sandbox.ok("resume parts");
            assert!(results(&sandbox, "parts") == results(&sandbox, "whole"), "{job}");
        }
    }
}

#[test]
fn changed_data_are_noticed_and_moved_data_are_accepted() {
    let sandbox = Sandbox::new();
    let data = customers(100, 2, 3);
    sandbox.write("d.csv", &data);
    sandbox.ok("fit d.csv --method svgd --iters 10 --out run");
    sandbox.write("d.csv", data.replacen("pro", "basic", 1));
    sandbox.refused("resume run --iters 20", "the data have changed");
    std::fs::remove_file(sandbox.path("d.csv")).unwrap();
    sandbox.refused("resume run --iters 20", "--data");
    sandbox.write("moved.csv", &data);
    sandbox.refused("resume run --iters 5 --data moved.csv", "already taken 10 steps");
    sandbox.ok("resume run --iters 20 --data moved.csv");
    assert_eq!(sandbox.summary("run").number("/cost/steps"), 20.0);
}

#[test]
fn a_run_on_standard_input_resumes_on_another_backend() {
    let sandbox = Sandbox::new();
    sandbox.run_with_input("fit - --method mr --particles 8 --iters 10 --backend cpu", customers(100, 2, 4)).exits(0);
    sandbox.ok("resume runs/stdin --iters 20 --backend reference").says("Resuming from step 10");
    let summary = sandbox.summary("runs/stdin");
    assert_eq!(
        (summary.0["backend"]["name"].as_str(), summary.number("/cost/gradient_evals")),
        (Some("reference"), 20.0)
    );
}

#[test]
fn a_diverged_run_goes_on_with_a_smaller_step() {
    let sandbox = Sandbox::new();
    sandbox.run("sample gauss50 --method sgld --step 1 --iters 200 --out run").exits(1);
    sandbox.run("resume run").exits(1);
    sandbox.ok("resume run --step 0.0005");
    assert_eq!(sandbox.summary("run").status(), "finished");
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_a_checkpoint_that_resumes_exactly() {
    let sandbox = Sandbox::new();
    let flags = "sample ring --method adapt-mr --particles 32";
    let mut child = spawn(&sandbox, &format!("{flags} --iters 100000000 --out run"));
    wait_for_checkpoint(&sandbox, &mut child);
    let second = sandbox.run("resume run --iters 1");
    signal(&child, "INT");
    crate::support::Ran::from(child.wait_with_output().unwrap()).exits(130).says("mrsvgd-gpu resume run");
    second.exits(2).says("another run is writing");
    assert_eq!(sandbox.summary("run").status(), "interrupted");

    let total = sandbox.summary("run").number("/cost/steps") + 33.0;
    sandbox.ok(&format!("resume run --iters {total}"));
    sandbox.ok(&format!("{flags} --iters {total} --out whole"));
    assert!(results(&sandbox, "run") == results(&sandbox, "whole"));
}

#[cfg(unix)]
#[test]
fn a_hang_up_ends_a_run_unless_it_was_started_by_nohup() {
    let sandbox = Sandbox::new();
    let start = |launcher: &str| {
        let _ = std::fs::remove_dir_all(sandbox.path("run"));
        let mut command = std::process::Command::new(launcher);
        command.arg(env!("CARGO_BIN_EXE_mrsvgd-gpu")).current_dir(sandbox.path("."));
        command.args("sample ring --method svgd --particles 8 --iters 1000000000 --backend cpu --out run".split(' '));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        wait_for_checkpoint(&sandbox, &mut child);
        signal(&child, "HUP");
        child
    };
    let mut child = start("nohup");
    // A handled hang-up would end the run within a step, and a second one at once.
    std::thread::sleep(Duration::from_millis(200));
    signal(&child, "HUP");
    std::thread::sleep(Duration::from_millis(200));
    assert!(child.try_wait().unwrap().is_none());
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(130));

    // The tests may themselves run under nohup, whose setting a child inherits.
    let probe = std::process::Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap();
    if !probe.success() {
        assert_eq!(start("env").wait().unwrap().code(), Some(130));
        assert_eq!(sandbox.summary("run").status(), "interrupted");
    }
}

#[cfg(unix)]
#[test]
fn sampling_goes_on_when_a_checkpoint_cannot_be_replaced() {
    use std::io::{BufRead, BufReader};

    let sandbox = Sandbox::new();
    let mut child =
        spawn(&sandbox, "sample ring --method sgld --iters 1000000000 --checkpoint-every 1000 -q --out run");
    wait_for_checkpoint(&sandbox, &mut child);
    // Nothing can be renamed over a folder, as on Windows over a file that another program has open.
    std::fs::remove_file(sandbox.path("run/checkpoint.bin")).unwrap();
    sandbox.write("run/checkpoint.bin/held", "");
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines();
    let first = messages.next().unwrap().unwrap();
    std::fs::remove_dir_all(sandbox.path("run/checkpoint.bin")).unwrap();
    signal(&child, "INT");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(first.starts_with("warning: cannot write") && first.contains("Sampling goes on"), "{first}");
    sandbox.refused("resume run --iters 1", "the run has already taken");
}

#[test]
fn a_result_that_cannot_be_replaced_costs_neither_the_table_nor_the_steps() {
    let sandbox = Sandbox::new();
    sandbox.ok("sample ring --method svgd --iters 5 --backend cpu --out run");
    std::fs::remove_file(sandbox.path("run/draws.csv")).unwrap();
    sandbox.write("run/draws.csv/held", "");
    let failed = sandbox.run("resume run --iters 10").exits(1).says("draws.csv").says("`mrsvgd-gpu resume run`");
    assert_eq!(sandbox.summary("run").number("/cost/steps"), 5.0);
    std::fs::remove_dir_all(sandbox.path("run/draws.csv")).unwrap();
    assert_eq!(sandbox.ok("resume run").says("has taken its 10 steps").stdout, failed.stdout);
}

#[test]
fn a_long_run_saves_as_it_goes() {
    let sandbox = Sandbox::new();
    let mut child = spawn(&sandbox, "sample ring --method sgld --iters 1000000000 --checkpoint-every 1000 --out run");
    wait_for_checkpoint(&sandbox, &mut child);
    let checkpoint = || std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap();
    let first = checkpoint();
    let saved = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        checkpoint() != first
    });
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(saved);
    sandbox.refused("resume run --iters 1", "the run has already taken");
}

#[test]
fn after_a_kill_at_any_moment_the_folder_resumes() {
    let sandbox = Sandbox::new();
    // Few steps and large files, so that most kills land in a write.
    let flags = "sample gauss50 --method sghmc --particles 10 --window 60 --iters 60";
    sandbox.ok(&format!("{flags} --out whole"));
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    for round in 0..30 {
        let _ = std::fs::remove_dir_all(sandbox.path("run"));
        for line in [format!("{flags} --out run"), "resume run".into(), format!("{flags} --out run --force")] {
            let mut child = spawn(&sandbox, &line);
            if round % 2 == 0 {
                wait_for_checkpoint(&sandbox, &mut child);
            }
            std::thread::sleep(Duration::from_micros(rng.random_range(0..20_000)));
            child.kill().unwrap();
            child.wait().unwrap();
        }
        if sandbox.path("run").exists() {
            sandbox.ok("resume run");
            assert!(results(&sandbox, "run") == results(&sandbox, "whole"));
            assert_eq!(sandbox.list("run"), sandbox.list("whole"));
        }
    }
}

#[test]
fn auto_samples_on_after_a_failed_check() {
    let sandbox = Sandbox::new();
    // Separable rows under a nearly flat prior: a long, sharp-edged wedge.
    let rows = (0..12).map(|i| format!("{},{}\n", i, u8::from(i > 5)));
    sandbox.write("d.csv", format!("x,y\n{}", rows.collect::<String>()));
    sandbox.ok("fit d.csv --prior-sd 1e6 --prior-intercept-sd 1e6 --particles 16 --out run");
    let first = sandbox.summary("run");
    assert!(first.status() == "not_converged" && first.warns("`resume` goes on"));
    let total = first.number("/cost/steps") + 10.0;
    sandbox.ok(&format!("resume run --iters {total}"));
    assert_eq!(sandbox.summary("run").number("/cost/steps"), total);
}
