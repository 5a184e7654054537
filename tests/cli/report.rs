//! `report.html`.

use crate::support::{Sandbox, assert_near, customers};

const MAX_BYTES: usize = 200_000;

fn headings(page: &str) -> Vec<&str> {
    page.split("<h2>").skip(1).map(|rest| rest.split_once("</h2>").unwrap().0).collect()
}

/// The mean, standard deviation, 5% and 95% quantiles in the row of `name`.
fn row(page: &str, name: &str) -> Vec<f64> {
    let cells = page.split_once(&format!("<tr><td>{name}</td>")).expect(name).1.split("</td>");
    cells.take(4).map(|cell| cell.trim_start_matches("<td>").parse().unwrap()).collect()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).expect(start).1.split_once(end).expect(end).0
}

fn tile(page: &str, name: &str) -> f64 {
    between(page, &format!("<dt>{name}</dt><dd><b>"), "<").parse().unwrap()
}

/// The table row that starts with `name`.
fn line<'a>(page: &'a str, name: &str) -> &'a str {
    between(page, &format!("<tr><td>{name}</td>"), "</tr>")
}

#[test]
fn a_table_of_two_by_two_gives_its_odds_ratio_base_rate_and_auc() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", "arm,cured,n\nold,no,3000\nold,yes,1000\nnew,no,2000\nnew,yes,2000\n");
    let table = sandbox.ok("fit d.csv --formula cured|weights(n)~relevel(arm,\"old\") --backend cpu --out run").stdout;
    let page = sandbox.read("run/report.html");
    let printed = between(&table, "arm=new", "\n").split_whitespace().last().unwrap();
    for ratio in [printed, between(line(&page, "arm=new"), r#"<td class="own">"#, " ")] {
        assert_near(ratio.parse().unwrap(), 3.0, 0.03);
    }
    assert!(table.contains("odds ratio") && table.contains("Baselines: arm=old"), "{table}");
    assert_eq!(tile(&page, "Base rate"), 0.375);
    // Of 15 million pairs, 6 are in order and 7 tied.
    assert_near(tile(&page, "Training AUC"), 9.5 / 15.0, 1e-4);
}

#[test]
fn bars_are_in_the_unit_of_their_figures() {
    let sandbox = Sandbox::new();
    sandbox.write("d.csv", customers(2000, 1, 3));
    sandbox.ok("fit d.csv --formula stayed~age+plan --backend cpu --out run");
    let page = sandbox.read("run/report.html");
    let (per_unit, typical) = page.split_once("<summary>The same for a typical change").unwrap();
    for table in [per_unit, typical] {
        let left =
            |name, tag| between(line(table, name), &format!("<{tag} style=\"left:"), "%").parse::<f64>().unwrap();
        let [age, plan] = ["age", "plan=pro"].map(|name| (left(name, "b") - left(name, "s")) / row(table, name)[0]);
        assert_near(age / plan, 1.0, 0.03);
    }
    // Ages are uniform over 50 years.
    assert_near(row(typical, "age")[0] / row(per_unit, "age")[0], 50.0 / 12_f64.sqrt(), 0.5);
}

#[test]
fn the_predictive_check_tells_a_wrong_family_from_the_right_one() {
    use rand::{RngExt, SeedableRng};

    let (sandbox, mut rng) = (Sandbox::new(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    // Geometric counts, which are negative binomial with a shape of 1.
    let mut row = |i: usize| format!("{},{}\n", (rng.random::<f64>().ln() / [0.7_f64, 0.9][i % 2].ln()).floor(), i % 2);
    sandbox.write("d.csv", "y,x\n".to_string() + &(0..1500).map(&mut row).collect::<String>());
    for (family, is_wrong) in [("poisson", true), ("negbinomial", false)] {
        let table =
            sandbox.ok(&format!("fit d.csv --formula y~x --family {family} --backend cpu --out {family}")).stdout;
        let page = sandbox.read(&format!("{family}/report.html"));
        assert!(table.contains("rate ratio") && page.contains("1000 of the 1500 training observations"));
        assert!(page.contains("The distribution of the response") && page.contains("each tenth"));
        for statistic in ["Standard deviation", "Share of zeros"] {
            assert_eq!(line(&page, statistic).contains("outside"), is_wrong, "{statistic} under {family}");
        }
    }
}

#[test]
fn scales_come_first_and_each_term_has_its_effects_with_their_rows() {
    let sandbox = Sandbox::new();
    sandbox.import("datasets/penguins.csv");
    let formula = "bill_depth_mm~bill_length_mm+(bill_length_mm|species)+(1|island)";
    let table = sandbox.ok(&format!("fit penguins.csv --formula {formula} --iters 40 --backend cpu --out run")).stdout;
    let page = sandbox.read("run/report.html");
    let order =
        ["sd(intercept|species)", "cor(", "sd(intercept|island)", "sigma ", "\nintercept ", "intercept by species"];
    assert!(order.map(|name| table.find(name).expect(name)).is_sorted(), "{table}");
    assert_eq!(headings(&page)[1], "Scales and correlations");
    let titles = Vec::from_iter(page.split("<h3>").skip(1).map(|rest| rest.split_once('<').unwrap().0));
    assert_eq!(titles, ["intercept by species", "bill_length_mm by species", "intercept by island"]);
    for (effect, rows) in
        [("species[Chinstrap]", "68"), ("species[Gentoo]:bill_length_mm", "123"), ("island[Dream]", "124")]
    {
        assert_eq!(between(line(&page, effect), r#"<td class="own">"#, "<"), rows);
        assert!(between(&table, &format!("\n{effect} "), "\n").ends_with(&format!(" {rows}")), "{table}");
    }
    sandbox.ok("resume run --iters 50");
    assert!(sandbox.read("run/report.html").contains("<dd>mrsvgd-gpu resume run --iters 50</dd>"));
}

#[test]
fn every_family_and_odd_model_gets_a_page() {
    let sandbox = Sandbox::new();
    let rows = (0..60).map(|i| format!("{},{},<i>{},{},9\n", 1 + i % 4, i % 7, i % 3, 100_000_000 + i % 5));
    sandbox.write("d.csv", "y,x,g,far,n\n".to_string() + &rows.collect::<String>());
    let families = ["gaussian", "student", "poisson", "negbinomial", "gamma", "ordinal", "categorical"];
    let odd = ["y|trials(n)~x", "y~1", "y~0+(1|g)", "g~x --family categorical", "y~x+(1|g) --prior-only", "far~1"];
    for model in families.map(|family| format!("y~x+(1|g) --family {family}")).into_iter().chain(odd.map(String::from))
    {
        sandbox.ok(&format!("fit d.csv --formula {model} --iters 60 --backend cpu --force --out run"));
        let page = sandbox.read("run/report.html");
        assert_eq!(page.contains("Predictive check"), !model.contains("--prior-only"), "{model}");
        assert!(!page.contains("NaN") && !page.contains(">inf") && !page.contains("<i>0"), "{model}");
    }
    // Four digits would show 1.000e8 for the mean and both quantiles.
    assert_near(row(&sandbox.read("run/report.html"), "intercept")[0], 100_000_002.0, 0.5);
}

#[test]
fn a_fit_gets_its_verdict_first_and_the_figures_of_the_summary() {
    let sandbox = Sandbox::new();
    sandbox.write("data.csv", customers(600, 12, 1));
    sandbox.ok("fit data.csv --group site --holdout 0.2 --backend cpu --out run");
    let (page, summary) = (sandbox.read("run/report.html"), sandbox.summary("run"));
    let results = ["Converged", "Scales", "Coefficients", "Predictive check", "Predictions", "Group effects", "Priors"];
    assert_eq!(headings(&page), [&results[..], &["Traces", "What these checks cannot show", "The run"]].concat());
    for text in ["Substeps chosen", "Calibration on the test rows", "plan=basic", "tau ~ lognormal(-0.5, 1)"] {
        assert!(page.contains(text), "{text}");
    }
    assert!(page.contains("<dd>mrsvgd-gpu fit data.csv --group site --holdout 0.2 --backend cpu</dd>"));
    assert_near(tile(&page, "Test AUC"), summary.number("/metrics/test_auc"), 1e-4);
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
