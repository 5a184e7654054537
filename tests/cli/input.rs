//! Files as the binary meets them, and `generate`. The readers' own tests are in `src/formula/tests`.

use crate::support::{Sandbox, assert_near, customers};

const QUICK: &str = "--method svgd --iters 5 --particles 8 --backend cpu --force --out run";

#[test]
fn a_european_export_gives_the_same_table_as_the_clean_file() {
    let sandbox = Sandbox::new();
    let clean = customers(200, 4, 1).replace(",basic", ".5,basic");
    sandbox.write("clean.csv", &clean);
    let export = format!("\u{feff}Customers;;;\n\n{}", clean.replace(',', ";").replace('.', ",")).replace('\n', "\r\n");
    let export: Vec<u8> = export.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = sandbox.ok(&format!("fit clean.csv --target stayed --group site {QUICK}")).stdout;
    let piped = sandbox.run_with_input(&format!("fit - --target Stayed --group SITE {QUICK}"), export);
    assert_eq!(piped.exits(0).says("skipped 1 line above the table").stdout, expected);
}

#[test]
fn a_stray_word_is_refused_and_the_advice_works() {
    let sandbox = Sandbox::new();
    sandbox.write("data.csv", customers(200, 1, 1) + "unknown,pro,s0,yes\n");
    sandbox
        .run(&format!("fit data.csv {QUICK}"))
        .exits(2)
        .says("\"unknown\" on line 202")
        .says("--also-missing unknown");
    sandbox.ok(&format!("fit data.csv --also-missing unknown {QUICK}"));
    assert!(sandbox.summary("run").warns("left out 1 of 201 rows"));
}

#[test]
fn predict_warns_of_a_code_for_a_missing_value_in_long_and_short_files() {
    let sandbox = Sandbox::new();
    sandbox.write("data.csv", customers(200, 1, 1));
    sandbox.ok(&format!("fit data.csv --formula stayed~age+plan {QUICK}"));
    for (rows, code) in [(0, "999"), (100, "-999")] {
        sandbox.write("new.csv", customers(rows, 1, 2) + "77,pro,s0,no\n");
        assert!(!sandbox.ok("predict run new.csv").stderr.contains("--also-missing"));
        sandbox.write("new.csv", customers(rows, 1, 2) + &format!("{code},pro,s0,no\n30,pro,s0,no\n"));
        sandbox
            .ok("predict run new.csv")
            .says(&format!("on line {}", rows + 2))
            .says(&format!("--also-missing {code}"));
        let mended = sandbox.ok(&format!("predict run new.csv --also-missing {code}"));
        assert!(mended.stdout.contains(&format!("\n{},,,\n", rows + 1)) && !mended.stderr.contains("--also-missing"));
    }
}

#[test]
fn dates_written_as_numbers_are_left_out_unless_they_are_named() {
    let sandbox = Sandbox::new();
    let rows =
        (0..60).map(|i| format!("2024{:02}{:02},{},{}\n", 1 + i % 12, 1 + i % 28, 20_240_101 + 977 * i, i % 5 % 2));
    sandbox.write("data.csv", "visit,sales,y\n".to_string() + &rows.collect::<String>());
    sandbox.ok(&format!("fit data.csv {QUICK}")).says("\"visit\": left out, as it holds dates");
    assert_eq!(sandbox.summary("run").names(), ["intercept", "sales"]);
    sandbox.ok(&format!("fit data.csv --formula y~visit {QUICK}")).says("looks like dates");
    assert_eq!(sandbox.summary("run").names(), ["intercept", "visit"]);
}

#[test]
fn generated_data_have_the_true_parameters_under_the_names_of_a_fit() {
    let sandbox = Sandbox::new();
    let generate = "generate hlr --rows 8000 --features 4 --groups 5 --grouping uniform --seed 2 --out";
    sandbox.ok(&format!("{generate} data.libsvm"));
    assert_eq!(sandbox.ok(&format!("{generate} -")).stdout, sandbox.read("data.libsvm"));
    sandbox.ok("fit data.libsvm --method adapt-mr --iters 300 --step 0.002 --particles 8 --backend cpu --out run");

    let (summary, truth) = (sandbox.summary("run"), sandbox.read("data.libsvm.truth.csv"));
    let truth: Vec<(&str, &str)> = truth.lines().skip(1).map(|line| line.split_once(',').unwrap()).collect();
    assert_eq!(summary.names(), truth.iter().map(|(name, _)| *name).collect::<Vec<_>>());
    for (name, value) in truth.into_iter().filter(|(name, _)| name.starts_with('x')) {
        // A feature has about 400 non-zeros, so its coefficient's standard error is about 0.11.
        assert_near(summary.parameter(name, "mean"), value.parse().unwrap(), 0.4);
    }
}

#[test]
fn generate_refuses_bad_sizes_and_keeps_other_files() {
    let sandbox = Sandbox::new();
    sandbox.refused("generate hlr --rows 0 --features 3 --groups 2 --out a", "--rows");
    sandbox.refused("generate hlr --rows 9 --features 999999999999 --groups 2 --out a", "limit");
    sandbox.write("mine", "notes");
    let generate = "generate hlr --rows 9 --features 3 --groups 2 --out mine";
    sandbox.refused(generate, "--force");
    assert_eq!((sandbox.read("mine"), sandbox.list(".")), ("notes".into(), vec!["mine".into()]));
    sandbox.ok(&format!("{generate} --force"));
    assert_eq!(sandbox.read("mine").lines().count(), 9);
}
