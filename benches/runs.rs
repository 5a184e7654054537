//! Whole runs, as users make them: for catching a slowdown between two commits.
//! `mrsvgd-gpu bench throughput` times single stages.

use std::process::{Command, Stdio};

use criterion::{Criterion, SamplingMode};

const RUNS: [(&str, &str); 6] = [
    ("auto, ring", "sample ring"),
    ("auto, breast cancer", "fit datasets/breast_cancer.csv --target diagnosis"),
    ("svgd, ring, 4096 particles", "sample ring --method svgd --particles 4096 --iters 20"),
    ("svgd, gauss50, 2048 particles", "sample gauss50 --method svgd --particles 2048 --iters 10"),
    ("adapt-mr, spambase", "fit datasets/spambase.csv --target type --method adapt-mr --iters 20"),
    ("mr, bnn", "fit datasets/ionosphere.csv --target Class --model bnn --method mr --iters 10"),
];

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let folder = tempfile::tempdir().expect("a scratch folder");
    for backend in ["cpu", "gpu"] {
        let mut group = criterion.benchmark_group(backend);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        for (name, line) in RUNS {
            let mut command = Command::new(env!("CARGO_BIN_EXE_mrsvgd-gpu"));
            command
                .args(line.split(' '))
                .args(["--backend", backend, "--force", "--out"])
                .arg(folder.path().join("run"));
            command.current_dir(env!("CARGO_MANIFEST_DIR")).stdout(Stdio::null()).stderr(Stdio::null());
            group.bench_function(name, |timer| {
                timer.iter(|| assert!(command.status().is_ok_and(|status| status.success())))
            });
        }
        group.finish();
    }
    criterion.final_summary();
}
