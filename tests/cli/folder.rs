//! A run's folder: nothing is overwritten or lost, and old folders stay readable.

use crate::support::{Sandbox, customers};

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
    assert_eq!(sandbox.summary("run").number("/format_version"), 1.0);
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
