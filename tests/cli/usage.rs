//! Help, completions, and what is refused by name.

use crate::support::{Sandbox, customers};

#[test]
fn settings_out_of_range_are_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(50, 2, 1));
    let flags = "particles iters step bandwidth-scale substeps tol min-substeps max-substeps checkpoint-every window \
                 friction holdout validation hidden prior-sd prior-intercept-sd prior-log-tau-sd";
    for flag in flags.split_whitespace() {
        for value in ["0", "-1", "NaN", "inf"] {
            sandbox.refused(&format!("fit d.csv --model bnn --method sghmc --{flag} {value}"), &format!("--{flag}"));
        }
    }
    for (flags, words) in [
        ("--score-clip -1", "--score-clip"),
        ("--score-clip NaN", "--score-clip"),
        ("--momentum 1", "--momentum"),
        ("--prior-log-tau-mean NaN", "--prior-log-tau-mean"),
        ("--min-substeps 5 --max-substeps 2", "--min-substeps"),
        ("--backend cpu --device 0", "--device"),
        ("--test d.csv --holdout 0.2", "--holdout"),
        ("--model hlr", "--group"),
        ("--model bnn --group site", "--group"),
        ("--hidden 8", "--model bnn"),
        ("--prior-log-tau-sd 2", "hlr"),
    ] {
        sandbox.refused(&format!("fit d.csv {flags}"), words);
    }
    assert_eq!(sandbox.list("."), ["d.csv"]);
}

#[test]
fn sample_says_what_is_wrong_with_its_model_or_start() {
    let sandbox = Sandbox::new();
    sandbox.write("model.wgsl", "");
    sandbox.write("wide.csv", "a,b,c\n1,2,3\n");
    sandbox.write("far.csv", "a,b\n0,1\n-500,1\n");
    for (flags, words) in [
        ("rnig", "Did you mean ring?"),
        ("ring --dim 3", "ring has 2 dimensions"),
        ("ring --data wide.csv", "--data"),
        ("model.wgsl", "needs --dim"),
        ("model.wgsl --dim 0", "--dim"),
        ("missing.wgsl --dim 2", "cannot read missing.wgsl"),
        ("ring --init wide.csv", "has 3 values, but the model has 2"),
        ("ring --init far.csv --particles 5", "--init holds 2"),
        ("funnel --init far.csv", "such as particle 2"),
    ] {
        sandbox.refused(&format!("sample {flags}"), words);
    }
}

#[test]
fn work_that_cannot_fit_is_refused_with_the_estimate() {
    let sandbox = Sandbox::new();
    sandbox.write("model.wgsl", "");
    sandbox.refused("sample gauss50 --particles 1000000000000", "needs about");
    sandbox.refused(
        "sample ring --method sgld --particles 18446744073709551615 --window 18446744073709551615",
        "needs about",
    );
    sandbox.refused("sample model.wgsl --dim 18446744073709551615", "pass the limit");
}

#[cfg(target_os = "linux")]
#[test]
fn a_memory_cap_is_honoured() {
    let sandbox = Sandbox::new();
    let mut capped = std::process::Command::new("sh");
    capped.args(["-c", "ulimit -v 4000000 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_mrsvgd-gpu")]);
    capped.args("sample gauss50 --method svgd --particles 2000000 --iters 1".split(' ')).current_dir(sandbox.path("."));
    crate::support::Ran::from(capped.output().unwrap()).exits(2).says("GB of memory");
}

#[test]
fn a_pipe_gets_no_progress_bar_and_quiet_gets_nothing() {
    let sandbox = Sandbox::new();
    let ran = sandbox.ok("sample ring --method svgd --backend cpu").says("Running on cpu");
    assert!(ran.stderr.lines().count() == 2 && !ran.stderr.contains(['\r', '\u{1b}']), "{}", ran.stderr);
    let quiet = sandbox.ok("sample ring --method svgd --backend cpu --quiet");
    assert_eq!((quiet.stdout, quiet.stderr.as_str()), (ran.stdout, ""));
}

#[test]
fn help_has_examples_and_shells_get_completions() {
    let sandbox = Sandbox::new();
    for command in ["", "fit", "sample", "predict", "resume"] {
        let help = sandbox.ok(&format!("{command} --help")).stdout;
        assert!(help.contains(&format!("Examples:\n  mrsvgd-gpu {command}")), "{help}");
    }
    assert!(sandbox.ok("sample --help").stdout.contains("adapt-mr [default: 0.01]"));
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(sandbox.ok(&format!("completions {shell}")).stdout.contains("bandwidth-scale"));
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_the_feature_mpi_says_how_to_get_it() {
    Sandbox::new().refused("fit d.csv --mpi", "--features mpi");
}
