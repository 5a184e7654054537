//! `bench throughput`: its counts and errors. Its times are not tested.

use serde_json::Value;

use crate::support::Sandbox;

#[test]
fn each_stage_is_counted_and_checked_against_the_reference() {
    let sandbox = Sandbox::new();
    for backend in ["cpu", "gpu"] {
        let ran = sandbox.ok(&format!("bench throughput --backend {backend} --workloads gauss50-128 --seconds 0.01"));
        let report: Value = serde_json::from_str(&sandbox.read("throughput.json")).unwrap();
        let results = report["results"].as_array().unwrap();
        assert_eq!(
            (report["backend"]["name"].as_str(), results.len()),
            (Some(backend), ran.stdout.lines().count() - 2)
        );
        assert!(results.iter().all(|result| result["error"].as_f64().unwrap() < 3e-5), "{results:?}");

        let stage = |name: &str| results.iter().find(|result| result["stage"] == name).unwrap();
        // One 50 x 50 product a particle; then 50 distances' terms and 51 sums a pair.
        assert_eq!(stage("svgd")["operations"], 2.0 * 128.0 * (2500.0 + 128.0 * 101.0));
        let readbacks = ["svgd", "adapt-mr"].map(|name| stage(name)["readbacks"].as_f64());
        assert_eq!(readbacks, if backend == "gpu" { [Some(0.0), Some(1.0)] } else { [None, None] });
    }
}

#[test]
fn a_whole_fit_counts_what_each_transition_moves() {
    let sandbox = Sandbox::new();
    sandbox.ok("bench throughput --backend gpu --workloads gauss50-128 --stages auto");
    let fit = &serde_json::from_str::<Value>(&sandbox.read("throughput.json")).unwrap()["fits"][0];
    assert_eq!((fit["status"].as_str(), fit["readbacks_a_transition"].as_u64()), (Some("converged"), Some(1)));
    assert!((4096..16_000).contains(&fit["bytes_a_transition"].as_u64().unwrap()), "{fit}");
}
