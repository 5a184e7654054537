//! `predict`.

use crate::support::{Sandbox, assert_near, customers};

const QUICK: &str = "--method sghmc --iters 200 --out run";

fn sigmoid(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

#[test]
fn predictions_follow_from_the_draws_whatever_the_column_order() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(300, 4, 1));
    sandbox.ok(&format!("fit d.csv --group site {QUICK}"));
    sandbox.write("new.csv", "site,note,plan,age\ns3,a,pro,30\ns0,b,pro,\nelsewhere,c,pro,60\n");
    let ran = sandbox.ok("predict run new.csv --out p.csv");
    assert_eq!(ran.stdout, "");

    let draws = |name| sandbox.column("run/draws.csv", name);
    let [intercept, age, pro, tau, effect] = ["intercept", "beta.1", "beta.2", "tau", "u.4"].map(draws);
    let n = intercept.len();
    let mut known: Vec<f64> = (0..n).map(|i| sigmoid(intercept[i] + 30.0 * age[i] + pro[i] + effect[i])).collect();
    known.sort_by(f64::total_cmp);
    let over_groups = |i: usize| {
        let nodes = (-60..=60).map(|k| f64::from(k) / 10.0);
        let weighted = |z: f64| (-z * z / 2.0).exp() * sigmoid(intercept[i] + 60.0 * age[i] + pro[i] + tau[i] * z);
        nodes.map(weighted).sum::<f64>() / 10.0 / std::f64::consts::TAU.sqrt()
    };

    let probability = sandbox.column("p.csv", "probability");
    assert_eq!(sandbox.read("p.csv").lines().nth(2), Some("2,,,"));
    assert_eq!(probability.len(), 3);
    assert_near(probability[0], known.iter().sum::<f64>() / n as f64, 1e-5);
    assert_near(sandbox.column("p.csv", "q05")[0], known[n / 20], 2e-3);
    assert_near(sandbox.column("p.csv", "q95")[0], known[n - n / 20], 2e-3);
    assert_near(probability[2], (0..n).map(over_groups).sum::<f64>() / n as f64, 1e-3);
}

#[test]
fn the_networks_draws_apply_to_raw_features() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 1, 2));
    sandbox.ok(&format!("fit d.csv --drop site --model bnn --hidden 2 {QUICK}"));
    sandbox.write("new.csv", "age,plan\n55,pro\n");
    sandbox.ok("predict run new.csv --out p.csv");
    let mut logits = sandbox.column("run/draws.csv", "b2");
    for unit in 1..=2 {
        let [age, pro, bias, weight] =
            ["w1.1", "w1.2", "b1", "w2"].map(|name| sandbox.column("run/draws.csv", &format!("{name}.{unit}")));
        logits
            .iter_mut()
            .enumerate()
            .for_each(|(i, logit)| *logit += weight[i] * (55.0 * age[i] + pro[i] + bias[i]).tanh());
    }
    let expected = logits.iter().map(|&logit| sigmoid(logit)).sum::<f64>() / logits.len() as f64;
    assert_near(sandbox.column("p.csv", "probability")[0], expected, 1e-5);
}

#[test]
fn labels_give_the_same_metrics_as_the_fits_test_file() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 2, 3));
    sandbox.write("test.csv", customers(80, 2, 4) + "40,pro,s1,\n");
    sandbox.ok(&format!("fit d.csv --test test.csv {QUICK}")).says("without a label");
    let nll = format!("nll       {:.4}", sandbox.summary("run").number("/metrics/test_nll"));
    assert!(sandbox.ok("predict run test.csv --out p.csv").stdout.contains(&nll));
    assert!(sandbox.column("p.csv", "probability")[80] > 0.0);

    let piped = sandbox.run_with_input("predict run -", sandbox.read("test.csv")).exits(0).says(&nll);
    assert_eq!(piped.stdout, sandbox.read("p.csv"));
}

#[test]
fn predict_refuses_what_it_cannot_do_and_overwrites_no_input() {
    let sandbox = Sandbox::new();
    let data = customers(100, 2, 5);
    sandbox.write("d.csv", &data);
    sandbox.write("narrow.csv", "plan,site\npro,s1\n");
    sandbox.ok("fit d.csv --iters 2 --out run");
    sandbox.ok("predict run d.csv").says("status is not_converged");
    sandbox.ok("sample ring --iters 2 --out ring");
    sandbox.refused("predict ring d.csv", "needs a run of `fit`");
    sandbox.refused("predict nowhere d.csv", "nowhere is not the folder of a run");
    sandbox.refused("predict run narrow.csv", "age");
    sandbox.refused("predict run d.csv --out missing/p.csv", "--out");
    sandbox.refused("predict run d.csv --out run/draws.csv", "a file of the run");
    sandbox.refused("predict run d.csv --out ./d.csv", "it is the input");
    assert_eq!(sandbox.read("d.csv"), data);
}

#[test]
fn other_files_are_not_replaced_and_poor_particles_are_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 1, 1));
    sandbox.write("new.csv", customers(5, 1, 2));
    sandbox.write("mine/report.html", "notes");
    sandbox.refused("fit d.csv --out mine --force", "no run wrote");
    sandbox.ok("fit d.csv --method svgd --iters 2 --out run");
    sandbox.refused("predict run new.csv --out d.csv", "--force");
    assert_eq!((sandbox.read("d.csv"), sandbox.read("mine/report.html").as_str()), (customers(200, 1, 1), "notes"));
    for _ in 0..2 {
        sandbox.ok("predict run new.csv --out p.csv").says("warnings about its particles");
    }
}
