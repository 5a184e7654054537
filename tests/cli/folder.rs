//! A run's folder: nothing is overwritten or lost, and old folders stay readable.

use crate::support::{Sandbox, assert_near, customers, repository};

const RING: &str = "sample ring --method svgd --iters 5";

#[test]
fn an_existing_run_needs_force_which_spares_other_files() {
    let sandbox = Sandbox::new();
    sandbox.write("run/d.csv", customers(100, 2, 1));
    sandbox.ok("fit run/d.csv --method svgd --iters 5 --out run");
    let summary = sandbox.read("run/summary.json");
    sandbox.refused(&format!("{RING} --out run"), "--force");
    sandbox.refused("fit run/d.csv --target typo --out run --force", "typo");
    sandbox.refused("fit run/draws.csv --out run --force", "would replace its input");
    assert_eq!(sandbox.read("run/summary.json"), summary);

    sandbox.ok(&format!("{RING} --out run --force"));
    sandbox.ok(&format!("{RING} --out fresh"));
    let mut expected = sandbox.list("fresh");
    expected.push("d.csv".into());
    expected.sort();
    assert_eq!(sandbox.list("run"), expected);
}

#[test]
fn runs_without_out_get_a_folder_each() {
    let sandbox = Sandbox::new();
    sandbox.ok(RING).says("ring");
    sandbox.ok(RING).says("ring-2");
    assert_eq!(sandbox.list("runs"), ["ring", "ring-2"]);
}

#[test]
fn an_unwritable_out_fails_before_the_data_are_read() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    sandbox.refused("fit missing.csv --out file", "file is not a folder");
    sandbox.refused("fit missing.csv --out file/run", "file is not a folder");
    sandbox.refused("fit missing.csv --out a/b", "missing.csv");
    assert_eq!(sandbox.list("."), ["file"]);
}

#[test]
fn a_damaged_or_newer_checkpoint_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{RING} --out run"));
    assert_eq!(sandbox.summary("run").number("/format_version"), 2.0);
    let good = std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap();
    let changed = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    let (version, late) = ("mrsvgd-gpu format ".len(), good.len() - 20);
    let cases = [
        (changed(version, b'9'), "format version 9"),
        (changed(late, !good[late]), "damaged"),
        (good[..late].to_vec(), "damaged"),
        (Vec::new(), "damaged"),
    ];
    for (bytes, words) in cases {
        sandbox.write("run/checkpoint.bin", bytes);
        sandbox.refused("resume run --iters 10", words);
    }
}

/// The fixture was written by release 0.1.0, from `FIT --iters 10`. It must never be written again.
#[test]
fn a_folder_of_version_1_predicts_and_resumes() {
    const FIT: &str =
        "fit - --group site --holdout 0.2 --method adapt-mr --step 0.05 --particles 8 --prior-sd 1 --backend reference";
    let sandbox = Sandbox::new();
    sandbox.import_folder("tests/fixtures/run-v1", "old");
    sandbox.write("new.csv", "age,plan,site\n50,basic,b\n");
    sandbox.ok("predict old new.csv --out p.csv");
    let [intercept, age, site] = ["intercept", "beta.1", "u.2"].map(|name| sandbox.column("old/draws.csv", name));
    let expected: f64 = (0..8).map(|i| 0.125 / (1.0 + (-intercept[i] - 50.0 * age[i] - site[i]).exp())).sum();
    assert_near(sandbox.column("p.csv", "probability")[0], expected, 1e-5);

    sandbox.ok("resume old --iters 20").says("Resuming from step 10");
    sandbox.run_with_input(&format!("{FIT} --iters 20 --out new"), sandbox.read("old/piped-data.bin")).exits(0);
    for pointer in ["/parameters/0/mean", "/parameters/3/sd", "/metrics/test_nll", "/cost/gradient_evals"] {
        assert_near(sandbox.summary("old").number(pointer), sandbox.summary("new").number(pointer), 1e-8);
    }
}

/// One for each state that a sampler can be saved in. Like the folder above, never to be written again.
#[test]
fn checkpoints_of_version_1_resume_from_every_stage() {
    let data = std::fs::read(repository("tests/fixtures/run-v1/piped-data.bin")).unwrap();
    let sandbox = Sandbox::new();
    for stage in ["transport", "temper", "warm-up", "sample", "relax", "done", "sghmc"] {
        let checkpoint = std::fs::read(repository(&format!("tests/fixtures/checkpoints-v1/{stage}.bin"))).unwrap();
        sandbox.write(&format!("{stage}/checkpoint.bin"), checkpoint);
        sandbox.write(&format!("{stage}/piped-data.bin"), &data);
        sandbox.ok(&format!("resume {stage} --iters 100000"));
        assert_eq!(sandbox.summary(stage).status(), if stage == "sghmc" { "finished" } else { "converged" }, "{stage}");
    }
}
