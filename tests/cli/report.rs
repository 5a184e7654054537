//! `report.html`.

use crate::support::{Sandbox, customers};

const MAX_BYTES: usize = 200_000;

fn headings(page: &str) -> Vec<&str> {
    page.split("<h2>").skip(1).map(|rest| rest.split_once("</h2>").unwrap().0).collect()
}

/// The mean, standard deviation, 5% and 95% quantiles in the row of `name`.
fn row(page: &str, name: &str) -> Vec<f64> {
    let cells = page.split_once(&format!("<tr><td>{name}</td>")).expect(name).1.split("</td>");
    cells.take(4).map(|cell| cell.trim_start_matches("<td>").parse().unwrap()).collect()
}

#[test]
fn a_fit_gets_its_verdict_first_and_the_figures_of_the_summary() {
    let sandbox = Sandbox::new();
    sandbox.write("data.csv", customers(600, 12, 1));
    sandbox.ok("fit data.csv --group site --holdout 0.2 --backend cpu --out run");
    let (page, summary) = (sandbox.read("run/report.html"), sandbox.summary("run"));
    assert_eq!(headings(&page), ["Converged", "Coefficients", "Traces", "Calibration", "Group effects", "The run"]);
    assert!(page.contains("Substeps chosen"));
    for name in summary.names() {
        for (shown, statistic) in row(&page, name).into_iter().zip(["mean", "sd", "q05", "q95"]) {
            assert!((shown / summary.parameter(name, statistic) - 1.0).abs() < 1e-3, "{statistic} of {name}");
        }
    }
    for fetches in ["http:", "https:", "src=", "href=", "url(", "@import", "<script"] {
        assert!(!page.contains(fetches), "{fetches}");
    }
}

#[test]
fn the_verdict_follows_the_status() {
    let sandbox = Sandbox::new();
    sandbox.ok("sample ring --iters 3 --backend cpu --out short");
    assert_eq!(headings(&sandbox.read("short/report.html"))[0], "Not converged");

    sandbox.run("sample squiggly --method svgd --step 100 --backend cpu --out broken").exits(1);
    let page = sandbox.read("broken/report.html");
    assert_eq!(headings(&page), ["Diverged", "Particles", "Traces", "The run"]);
    assert!(page.contains("lower --step"));
}

#[test]
fn names_stay_text() {
    let sandbox = Sandbox::new();
    let table = customers(200, 3, 2).replace("age,plan,site,stayed", "<script>a</script>,=1+1,</td><img>,</title>&");
    sandbox.write("data.csv", table.replace("pro", "<iframe>").replace("yes", "<u>yes"));
    sandbox.ok("fit data.csv --group </td><img> --method adapt-mr --iters 20 --backend cpu --out run");
    let page = sandbox.read("run/report.html");
    for raw in ["<script", "<img", "<iframe", "<u>", "</title>&"] {
        assert!(!page.contains(raw), "{raw}");
    }
    for text in ["&lt;script&gt;a&lt;/script&gt;", "=1+1=basic", "&lt;/td&gt;&lt;img&gt;[s2]", "&lt;/title&gt;&amp;"] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn the_page_stays_small() {
    let sandbox = Sandbox::new();
    let rows = (0..10_000).map(|i| format!("{} qid:{} {}:1\n", i % 3 % 2, i / 2, 1 + i % 5000));
    sandbox.write("wide.libsvm", rows.collect::<String>());
    sandbox.ok("fit wide.libsvm --method svgd --particles 4 --iters 2 --backend cpu --out wide");
    let page = sandbox.read("wide/report.html");
    assert!(page.len() < MAX_BYTES && page.contains("highest group effects, of 5000"), "{}", page.len());

    sandbox.ok("sample ring --method sgld --particles 100 --window 50 --iters 50 --backend cpu --out many");
    let page = sandbox.read("many/report.html");
    assert!(page.len() < MAX_BYTES && page.contains("1024 of 5000 draws"), "{}", page.len());
    assert_eq!(page.matches("<polygon").count(), 3);

    sandbox.ok("sample ring --method svgd --particles 4 --iters 5000 --checkpoint-every 1 --backend cpu --out long");
    assert!(sandbox.read("long/report.html").len() < MAX_BYTES / 4);
}
