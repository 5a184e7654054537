//! `fit --loo`, `compare` and `--save-effects`.

use crate::support::{Sandbox, assert_near, customers};

/// The names of the runs in the order of the table, each with its figures.
fn ranking(table: &str) -> Vec<(&str, Vec<f64>)> {
    let rows = table.lines().skip(1).map(|line| line.split_once(' ').unwrap());
    rows.map(|(name, rest)| (name, rest.split_whitespace().map(|cell| cell.parse().unwrap()).collect())).collect()
}

#[test]
fn loo_of_a_normal_mean_equals_its_closed_form() {
    let sandbox = Sandbox::new();
    let y: Vec<f64> = (0..40).map(|i| f64::from(i * 7 % 11) / 3.0).collect();
    sandbox.write("d.csv", y.iter().fold("y\n".to_string(), |text, y| format!("{text}{y}\n")));
    let priors = "--prior sigma~lognormal(0,0.0001) --prior intercept~normal(0,100)";
    sandbox.ok(&format!("fit d.csv --formula y~1 {priors} --loo --backend cpu --out run"));
    // With a unit variance and a flat prior, a row is normal about the mean of the m others, with variance 1 + 1 / m.
    let (sum, variance) = (y.iter().sum::<f64>(), 1.0 + 1.0 / 39.0);
    let log_density =
        |y: &f64| -((y - (sum - y) / 39.0).powi(2) / variance + (std::f64::consts::TAU * variance).ln()) / 2.0;
    let summary = sandbox.summary("run");
    assert_near(summary.number("/metrics/elpd_loo"), y.iter().map(log_density).sum(), 0.2);
    assert_near(summary.number("/metrics/p_loo"), 1.1, 0.25);
    assert!(summary.number("/metrics/max_pareto_k") < 0.5 && !summary.warns("Pareto"));
}

#[test]
fn runs_are_ranked_and_paired_row_by_row_however_their_models_sort_the_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(600, 6, 1));
    sandbox.ok("fit d.csv --formula stayed~plan --loo --backend cpu --out poor");
    sandbox.ok("fit d.csv --formula stayed~age+plan+site --positive no --loo --backend cpu --out fixed");
    sandbox.ok("fit d.csv --group site --loo --backend cpu --out grouped");
    let ran = sandbox.ok("compare poor fixed grouped");
    let [best, second, last] = &ranking(&ran.stdout)[..] else { panic!("{}", ran.stdout) };
    assert_eq!((&best.1[..2], last.0, ran.stderr.as_str()), (&[0.0, 0.0][..], "poor", ""));
    // The two good models predict nearly alike. Rows paired wrongly would give an error near 15.
    assert!(second.1[1] < 2.0 && last.1[0] < -4.0 * last.1[1], "{}", ran.stdout);
    let elpd = |run| sandbox.summary(run).number("/metrics/elpd_loo");
    assert_near(last.1[0], elpd("poor") - elpd(best.0), 0.006);
}

#[test]
fn runs_of_other_rows_or_responses_are_refused() {
    let sandbox = Sandbox::new();
    // Rows 1 and 2 have the same response, so only their places tell the first two fits apart.
    let rows: String = (0..30).map(|i| format!("{},{},{},{}\n", 1 + i % 7, i % 5, i % 4, 1 + i % 3)).collect();
    sandbox.write("d.csv", format!("y,a,b,w\n3,,1,1\n3,1,,1\n{rows}"));
    let fits = [("a", "y~a"), ("b", "y~b"), ("log", "log(y)~a"), ("weighted", "y|weights(w)~a")];
    for (run, formula) in fits {
        sandbox.ok(&format!("fit d.csv --formula {formula} --loo --backend cpu --out {run}"));
    }
    sandbox.refused("compare a b", "different rows (31 and 31; only a has data row 2)");
    sandbox.refused("compare a log", "different responses, y and log(y)");
    sandbox.refused("compare a weighted", "trials or weights");
    sandbox.refused("compare a", "two runs");
    sandbox.refused("compare a nowhere", "not the folder of a run");
    sandbox.ok("sample ring --method svgd --iters 2 --backend cpu --out ring");
    sandbox.refused("compare a ring", "a run of `sample`");
    sandbox.refused("resume ring --loo", "for a run of `fit`");
    sandbox.refused("fit d.csv --formula y~a --prior-only --loo", "--prior-only");

    sandbox.ok("fit d.csv --formula y~a --family poisson --backend cpu --out counts");
    sandbox.refused("compare a counts", "`mrsvgd-gpu resume counts --loo`");
    sandbox.ok("resume counts --loo");
    sandbox.ok("compare a counts").says("a gives densities and counts probabilities").says("fewer than 100 rows");
    sandbox.ok("fit d.csv --formula y~b --backend cpu --out a --force");
    sandbox.refused("compare a counts", "without --loo");
}

#[test]
fn a_table_of_frequencies_has_the_loo_of_its_expanded_rows() {
    let sandbox = Sandbox::new();
    let cells = [("a,0", 40), ("a,1", 15), ("b,0", 9), ("b,1", 56)];
    sandbox.write("table.csv", format!("x,y,n\n{}", cells.map(|(row, n)| format!("{row},{n}\n")).concat()));
    sandbox.write("rows.csv", format!("x,y\n{}", cells.map(|(row, n)| format!("{row}\n").repeat(n)).concat()));
    sandbox.ok("fit table.csv --formula y|weights(n)~x --loo --backend cpu --out table");
    sandbox.ok("fit rows.csv --formula y~x --loo --backend cpu --out rows");
    for metric in ["/metrics/elpd_loo", "/metrics/elpd_loo_se", "/metrics/p_loo"] {
        assert_near(sandbox.summary("table").number(metric), sandbox.summary("rows").number(metric), 0.25);
    }
    assert!(!sandbox.summary("table").warns("Pareto"));
}

#[test]
fn a_row_that_decides_the_fit_is_named() {
    let sandbox = Sandbox::new();
    let rows = (1..=40).map(|i| format!("{},g{}\n", if i == 17 { 300 } else { i % 5 }, i % 3));
    sandbox.write("d.csv", "y,g\n".to_string() + &rows.collect::<String>());
    sandbox.ok("fit d.csv --formula y~(1|g) --loo --backend cpu --out run").says("worst first: 17");
    assert!(sandbox.summary("run").number("/metrics/max_pareto_k") > 1.0);
    sandbox.ok("compare run run").says("run: Pareto k is above");
}

#[test]
fn resume_remembers_what_to_write() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(200, 5, 2));
    let fit = "fit d.csv --formula stayed~age+(plan|site) --loo --backend cpu";
    sandbox.ok(&format!("{fit} --out whole"));
    sandbox.ok(&format!("{fit} --save-effects no --iters 20 --out parts"));
    sandbox.ok("compare whole parts").says("parts: its status is not_converged");
    sandbox.ok("resume parts");
    let (whole, parts) = (sandbox.summary("whole"), sandbox.summary("parts"));
    assert_eq!(whole.number("/metrics/elpd_loo"), parts.number("/metrics/elpd_loo"));
    assert_eq!(whole.0["parameters"], parts.0["parameters"]);
    assert!(sandbox.read("parts/draws.csv").starts_with("intercept,beta.1,sd1.1,sd1.2,cor1.1\n"));
    assert_eq!(sandbox.column("parts/draws.csv", "cor1.1"), sandbox.column("whole/draws.csv", "cor1.1"));
    assert_eq!(sandbox.ok("predict parts d.csv").stdout, sandbox.ok("predict whole d.csv").stdout);

    sandbox.ok("resume parts --save-effects yes");
    assert!(sandbox.read("parts/draws.csv") == sandbox.read("whole/draws.csv"));
}
