//! `--mpi` under Open MPI, with all ranks on this machine.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{NAMED_METHODS, Ran, Sandbox, assert_near, customers, repository};

/// Each rank leaves its process id in the file `pid.RANK`.
fn mpirun(sandbox: &Sandbox, ranks: usize, line: &str) -> Command {
    let mut command = Command::new(repository("scripts/mpirun_local.sh"));
    command.args(["-n", &ranks.to_string(), "sh", "-c", r#"echo $$ > pid.$OMPI_COMM_WORLD_RANK; exec "$@""#, "sh"]);
    command.arg(env!("CARGO_BIN_EXE_mrsvgd-gpu")).args(line.split_whitespace()).arg("--mpi");
    command.current_dir(sandbox.path("")).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn on(sandbox: &Sandbox, ranks: usize, line: &str) -> Ran {
    mpirun(sandbox, ranks, line).output().unwrap().into()
}

/// The largest difference between two tables of numbers with one header.
#[track_caller]
fn distance(sandbox: &Sandbox, files: [&str; 2]) -> f64 {
    let [a, b] = files.map(|file| sandbox.read(file));
    assert_eq!((a.lines().next(), a.lines().count()), (b.lines().next(), b.lines().count()));
    let cells =
        |text: &str| Vec::from_iter(text.lines().skip(1).flat_map(|line| line.split(',')).map(str::parse::<f64>));
    cells(&a).into_iter().zip(cells(&b)).map(|(a, b)| (a.unwrap() - b.unwrap()).abs()).fold(0.0, f64::max)
}

#[test]
fn every_named_method_takes_the_steps_of_a_single_process() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(300, 40, 1));
    let models = ["--group site", "--model bnn --hidden 3", "--formula age~plan+(1|site)+(plan|stayed)"];
    let methods = NAMED_METHODS.into_iter().chain(["svgd --whiten", "svgd --backend gpu"]);
    for ((method, model), ranks) in methods.zip(models.into_iter().cycle()).zip([2, 3].into_iter().cycle()) {
        let job =
            format!("fit d.csv {model} --holdout 0.2 --method {method} --particles 8 --iters 5 --step 1e-3 --force");
        let (alone, shared) =
            (sandbox.ok(&format!("{job} --out one")), on(&sandbox, ranks, &format!("{job} --out all")).exits(0));
        assert!(distance(&sandbox, ["one/draws.csv", "all/draws.csv"]) < 2e-4, "{job}");
        let [one, all] = ["one", "all"].map(|run| sandbox.summary(run));
        for metric in ["/metrics/ksd", "/metrics/mean_log_density", "/metrics/test_nll"] {
            assert_near(all.number(metric) / one.number(metric), 1.0, 1e-4);
        }
        assert_eq!((&all.0["data"], all.number("/mpi/ranks")), (&one.0["data"], ranks as f64));
        // Rank 0 alone prints.
        assert_eq!(
            [&shared.stdout, &shared.stderr].map(|text| text.lines().count()),
            [&alone.stdout, &alone.stderr].map(|text| text.lines().count())
        );
    }
}

/// With over 1,024 groups the ranks keep their own effects.
#[test]
fn auto_finds_the_same_posterior_and_repeats_bit_for_bit() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(6000, 1100, 2));
    let job = "fit d.csv --group site --save-effects no";
    sandbox.ok(&format!("{job} --out one"));
    on(&sandbox, 3, &format!("{job} --out all")).exits(0);
    let [one, all] = ["one", "all"].map(|run| sandbox.summary(run));
    assert_eq!((all.status(), all.names()), ("converged", one.names()));
    for name in ["intercept", "age", "plan=pro", "tau", "site[s0]", "site[s555]", "site[s1099]"] {
        let sd = one.parameter(name, "sd");
        assert_near(all.parameter(name, "mean"), one.parameter(name, "mean"), 0.2 * sd);
        assert_near(all.parameter(name, "sd"), sd, 0.15 * sd);
    }
    // Once in warm-up, and once in a window.
    on(&sandbox, 3, &format!("{job} --iters 21 --out again")).exits(0);
    on(&sandbox, 3, "resume again --iters 120").exits(0);
    on(&sandbox, 3, "resume again --iters 100000").exits(0);
    assert!(sandbox.read("again/draws.csv") == sandbox.read("all/draws.csv"));

    // The ranks have shared the parameters' figures and the text of the draws, which one process does alone.
    sandbox.ok("resume all");
    assert!(sandbox.read("again/draws.csv") == sandbox.read("all/draws.csv"));
    let alone = sandbox.summary("all");
    assert!(alone.0["mpi"].is_null() && alone.names() == all.names());
    for (index, name) in all.names().iter().enumerate() {
        // A coefficient's figures pass through its feature's scale, whose sum the ranks round differently.
        assert_near(alone.parameter(name, "mean"), all.parameter(name, "mean"), 1e-12);
        assert!(!name.starts_with("site[") || alone.0["parameters"][index] == all.0["parameters"][index], "{name}");
    }
}

#[test]
fn results_that_read_rows_equal_a_single_process_s() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(400, 60, 3));
    sandbox.write("new.csv", customers(50, 70, 4));
    for model in ["--group site", "--formula age~plan+(plan|site) --test new.csv"] {
        // With no step left to take, both sum up the same draws.
        sandbox.ok(&format!("fit d.csv {model} --method sgld --iters 40 --loo --out run --force"));
        let results = || (sandbox.summary("run"), sandbox.read("run/report.html"));
        let (one, report) = results();
        on(&sandbox, 3, "resume run").exits(0);
        let (all, shared_report) = results();
        for (metric, value) in one.0["metrics"].as_object().unwrap() {
            assert_near(all.number(&format!("/metrics/{metric}")), value.as_f64().unwrap(), 1e-3);
        }
        let tile = |report: &str, name: &str| report.split_once(name).map(|parts| parts.1[..60].to_owned());
        for name in ["Base rate", "Training AUC"] {
            assert_eq!(tile(&shared_report, name), tile(&report, name));
        }
        assert!(shared_report.contains("Predictive check"));

        let (alone, shared) = (
            sandbox.ok("predict run new.csv --out one.csv"),
            on(&sandbox, 2, "predict run new.csv --out all.csv").exits(0),
        );
        assert!(distance(&sandbox, ["one.csv", "all.csv"]) < 1e-4);
        assert_eq!((shared.stdout, shared.stderr.replace("all.csv", "one.csv")), (alone.stdout, alone.stderr));
    }
}

#[test]
fn a_bad_line_ends_every_rank_with_one_message() {
    let sandbox = Sandbox::new();
    let data = customers(300, 3, 5);
    sandbox.write("a.csv", &data);
    sandbox.write("b.csv", format!("{data}33,pro\n40,pro,s1,no\n"));
    sandbox.write("c.csv", data.replace("plan", "tariff"));
    for (line, message) in [
        ("fit a.csv c.csv", "error: c.csv does not start with the header of a.csv"),
        ("fit b.csv", "error: b.csv, line 302: 2 cells"),
        ("fit a.csv b.csv a.csv", "error: b.csv, line 302: 2 cells"),
        ("fit a.csv --out a.csv", "error: cannot write the run"),
        ("fit a.csv --particles", "error: a value is required"),
    ] {
        let refused = on(&sandbox, 3, line).exits(2).says(message);
        assert_eq!(refused.stderr.matches("error:").count(), 1, "{}", refused.stderr);
    }
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn ranks_without_rows_are_fine_and_the_folder_opens_without_mpi() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "x,y\n1,0\n");
    sandbox.write("b.csv", "x,y\n2,1\n");
    on(&sandbox, 4, "fit a.csv b.csv --iters 20 --out run").exits(0);
    let rows = sandbox.summary("run").0["mpi"]["train_rows"].clone();
    assert_eq!(rows.as_array().unwrap().iter().filter(|rows| **rows == 0).count(), 2, "{rows}");
    sandbox.ok("resume run");
    assert_eq!(sandbox.summary("run").status(), "converged");
    sandbox.ok("predict run a.csv");
}

const ENDLESS: &str = "fit d.csv --group site --method sgld --particles 4 --window 4";

/// Starts a run that would not end, and signals one rank once a checkpoint after the first is saved.
fn signalled(sandbox: &Sandbox, rank: usize, signal: &str) -> Ran {
    let mut job: Child = mpirun(sandbox, 3, &format!("{ENDLESS} --iters 100000000 --out run")).spawn().unwrap();
    let (saved, start) = (|| std::fs::read(sandbox.path("run/checkpoint.bin")).ok(), Instant::now());
    let mut first = None;
    while first.is_none() || saved() == first {
        assert!(job.try_wait().unwrap().is_none(), "{:?}", job.wait_with_output());
        first = first.or_else(saved);
        std::thread::sleep(Duration::from_millis(20));
    }
    let pid = sandbox.read(&format!("pid.{rank}"));
    Command::new("sh").args(["-c", &format!("kill -{signal} {pid}")]).status().unwrap();
    while job.try_wait().unwrap().is_none() {
        if start.elapsed() > Duration::from_secs(120) {
            job.kill().unwrap();
            panic!("the job hangs");
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    job.wait_with_output().unwrap().into()
}

#[test]
fn a_killed_rank_ends_the_job_and_resume_goes_on_exactly() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 20, 6));
    signalled(&sandbox, 2, "KILL").exits(128 + 9);
    let refusal = sandbox.run("resume run --iters 1").exits(2).stderr;
    let steps: usize = refusal.split_whitespace().nth_back(1).unwrap().parse().unwrap();
    on(&sandbox, 3, &format!("resume run --iters {}", steps + 10))
        .exits(0)
        .says(&format!("Resuming from step {steps}"));
    on(&sandbox, 3, &format!("{ENDLESS} --iters {} --out whole", steps + 10)).exits(0);
    assert!(sandbox.read("run/draws.csv") == sandbox.read("whole/draws.csv"));
    on(&sandbox, 2, &format!("resume run --iters {}", steps + 20)).exits(0);
}

#[test]
fn a_request_to_stop_any_rank_saves_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 20, 6));
    signalled(&sandbox, 1, "TERM").exits(130).says("mpirun -n 3 mrsvgd-gpu resume run --mpi");
    assert_eq!(sandbox.summary("run").status(), "interrupted");
}
