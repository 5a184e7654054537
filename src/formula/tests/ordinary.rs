//! Files as people save them give the clean file's rows, and say what was done.

use super::*;

fn each_line(change: impl Fn(usize, &str) -> String) -> String {
    clinic().lines().enumerate().map(|(i, line)| change(i, line) + "\n").collect()
}

/// With `lines` after the header and so many rows.
fn inserted(after: usize, lines: &str) -> String {
    each_line(|i, line| if i == after { format!("{line}\n{lines}") } else { line.to_owned() })
}

#[test]
fn rows_that_are_not_data_are_skipped_and_named() {
    let sum = |j: usize| {
        clinic().lines().skip(1).map(|line| line.split(',').nth(j).unwrap().parse::<f64>().unwrap()).sum::<f64>()
    };
    for (after, lines, named) in [
        (0, ",years,EUR,,", "line 2"),
        (0, "-,[a],(EUR),text,yes/no", "line 2"),
        (0, "Which site?,How old?,Cost?,Plan?,Again?\n\"{\"\"ImportId\"\":\"\"1\"\"}\",b,c,d,e", "line 3"),
        (30, "site,age,cost,arm,y", ": 32"),
        (30, "\u{feff}\"Site\",\"Age\",\"Cost\",\"Arm\",\"Y\"", ": 32"),
        (10, "s0 Total,,1234.5,,10", "line 12"),
        (ROWS, "Total,,99999,,240", "line 242"),
        (ROWS, "GRAND TOTAL:,12000,99999,all,120", "line 242"),
        (ROWS, "Mean,50.2,1250,,\nSD,17,700,,\nn,240,240,,", "line 244"),
        (ROWS, &format!(",{},{},,", sum(1), sum(2)), "line 242"),
        (ROWS, "\nSource: a register\nCosts include tax, rounded to cents", "line 244"),
        (ROWS, ",,,,\n\"Source: a register, 2024\",,,,\n* provisional,,,,", "line 243"),
        (ROWS, "(240 rows)", "line 242"),
        (ROWS, "\nRecords:,240", "line 243"),
    ] {
        same_as_clean(inserted(after, lines), &[named]);
    }
    let with_units = inserted(0, ",years,EUR,,");
    let joined = format!("Survey\n{with_units}Survey\n{with_units}");
    assert_eq!(read(joined, "").train, read(clinic() + clinic().split_once('\n').unwrap().1, "").train);
    same_as_clean(format!("The results of a trial in the spring\n{}", clinic().replace(',', "  ")), &["line 1"]);
}

#[test]
fn a_row_that_may_be_data_is_kept_or_refused() {
    for (after, line) in
        [(ROWS, "Max,30,5,a,yes"), (ROWS, "Total,30,5,a,yes"), (0, "s9,30,5,z,yes"), (9, "Total,30,5,a,no")]
    {
        assert_eq!(read(inserted(after, line), "").train.len(), ROWS + 1, "{line}");
    }
    mentions(&read(inserted(9, "Total,30,5,a,no"), "").warnings, &["\"Total\" on line 11", "became a level"]);
    refused(inserted(ROWS, "s1,45"), "", &["line 242", "2 cells"]);
    refused(inserted(100, "a remark"), "", &["line 102", "1 cell"]);
    refused(inserted(0, "s1,unknown,unknown,a,yes"), "", &["\"unknown\" on line 2"]);
    fails("id,x\nP-1,none\nP-2,1\nP-3,2.5\nP-4,3\nP-15,7\n", "x ~ 1", "", &["line 2", "\"none\""]);
    refused(inserted(30, "site,cost,age,arm,y"), "", &["line 32", "another order"]);
    let long_note = each_line(|i, line| {
        format!("{line},{}", if i == ROWS { format!("\"{}\"", "a remark\n".repeat(60)) } else { "n".into() })
    });
    assert_eq!(read(long_note, "--target y --drop n").train, read(clinic(), "").train);
}

#[test]
fn a_sum_of_numbers_alone_is_no_observation() {
    let rows = (1..=30).fold("x,y\n".to_owned(), |text, i| text + &format!("{},{}\n", i * 7 % 11, i * i));
    assert_eq!(fit(format!("{rows}158,9455\n"), "y ~ x", "").train, fit(&rows, "y ~ x", "").train);
    assert_eq!(fit(format!("{rows}150,9000\n"), "y ~ x", "").train.len(), 31);
}

#[test]
fn skip_rows_takes_a_count_or_lines() {
    let clean = read(clinic(), "").train;
    assert_eq!(read(format!("1,2,3,4,5\n\n{}", clinic()).replace('\n', "\r"), "--skip-rows 2").train, clean);
    assert_eq!(read(inserted(0, "s1,1,1,a,no") + "s1,1,1,a,no\n1\n", "--skip-rows 2-2,243-").train, clean);
    refused(inserted(5, "s1,1\ns1,2"), "--skip-rows 7-7", &["line 8"]);
    refused(clinic(), "--skip-rows 500-", &["241 lines"]);
    refused(clinic(), "--skip-rows 500", &["nothing"]);
    assert!(["0-2", "3-2", "a", "", "1,,2"].iter().all(|text| text.parse::<crate::input::Lines>().is_err()));
    let prepared = read(format!("a title\n{}", clinic()), "--skip-rows 1");
    assert_eq!(prepared.encoding.encode_test(&source(clinic())).unwrap().rows, clean);
}

#[test]
fn numbers_are_read_as_a_spreadsheet_shows_them() {
    for (cells, expected) in [
        (["$1,200.50", "-$5", "$-7", "($3.25)"], [1200.5, -5.0, -7.0, -3.25]),
        (["$1,200", "$ (40)", "$ -", "7"], [1200.0, -40.0, 0.0, 7.0]),
        (["1.200,50 €", "-5,25\u{a0}€", "3€", "0"], [1200.5, -5.25, 3.0, 0.0]),
        (["CHF 1'200.5", "CHF -5", "6 CHF", "CHF 5"], [1200.5, -5.0, 6.0, 5.0]),
        (["12%", "-0.5 %", "(3%)", "0"], [12.0, -0.5, -3.0, 0.0]),
        (["12", "(1,200.5)", "(3)", "4"], [12.0, -1200.5, -3.0, 4.0]),
    ] {
        let prepared = read(table_of(cells), "");
        assert_eq!(first_feature(&prepared), expected, "{cells:?}");
        mentions(&prepared.notes, &["in column \"x\" as"]);
    }
    same_as_clean(changed(2, |_, cost| format!("\"£{cost}\"")), &["£"]);
    same_as_clean(changed(1, |_, age| format!("{age}%")), &["%"]);
    assert_eq!(read(table_of(["(1)", "(2)", "(1)", "(3)"]), "").encoding.feature_names(), ["x=(2)", "x=(3)"]);
    refused(table_of(["$1", "$2", "€3", "$2"]), "", &["\"€3\" on line 4", "unit"]);
    refused(table_of(["0.5", "12%", "13%", "12%"]), "", &["\"0.5\" on line 2", "unit"]);
    fails(table_of(["12%", "0.5"]), "y ~ log(x)", "", &["line 3", "\"%\""]);
    refused(table_of(["1.200 €", "950 €"]), "", &["--decimal"]);
    let percent = read(table_of(["12%", "50%"]), "");
    mentions(&encode(&percent, "x\n0.12\n").warnings, &["\"x\"", "in training \"%\""]);
}

#[test]
fn missing_codes_add_up() {
    let text = table_of(["1", ".a", "2", "NA", "-9", "n.d.", ".Z", "4"]);
    let prepared = read(&text, "--also-missing n.d.,-9");
    assert_eq!(first_feature(&prepared), [1.0, 2.0, 4.0]);
    assert_eq!(encode(&prepared, "x\n-9\nNA\n.b\n3\n").input_row, [3]);
    assert_eq!(read(&text, "--missing n.d. --categorical x").encoding.feature_names().len(), 6);
}

#[test]
fn other_ways_of_quoting_are_read() {
    same_as_clean(each_line(|_, line| format!("'{}'", line.replace(',', "','"))), &["single quotes"]);
    let levels = |cells: [&str; 3]| {
        let text = (0..9).fold("x,y\n".to_owned(), |text, i| text + &format!("{},{}\n", cells[i % 3], i % 2));
        read(text, "").encoding.feature_names().join(" ")
    };
    assert_eq!(levels(["a", r#""b \"c, d\"""#, r#""e\\""#]), r#"x=b "c, d" x=e\"#);
    assert_eq!(levels(["a", r"b\, c", "d"]), "x=b, c x=d");
    assert_eq!(levels(["a", "'b, c'", r"'it''s O\'Neil'"]), "x=b, c x=it's O'Neil");
    assert_eq!(levels(["!", r#""C:\dir\""#, r"D:\"]), r"x=C:\dir\ x=D:\");
    assert_eq!(levels(["!", "'90s", "kids'"]), "x='90s x=kids'");
}

#[test]
fn a_later_file_may_spell_a_group_as_a_decimal() {
    let prepared = fit("y,g,h\n1.5,3,a\n2,4,a\n4,04,b\n", "y ~ (1 | g) + (1 | g:h)", "");
    let new = encode(&prepared, "g,h\n3.0,a\n4.0,b\n3.5,a\n4,a\n");
    const UNSEEN: u32 = Rows::UNSEEN_GROUP;
    assert_eq!([&new.rows.terms[0].groups[..], &new.rows.terms[1].groups], [[0, UNSEEN, UNSEEN, 2], [0, 1, UNSEEN, 2]]);
    mentions(&new.notes, &["\"3.0\" on line 2 for \"3\""]);
}

#[test]
fn a_run_of_the_first_release_keeps_its_rows() {
    let mut selection = selection("");
    selection.format.first_rules = true;
    let first = |text: &str| prepare(&source(text), &selection, &Split::default()).unwrap();
    assert_eq!(first(&table_of(["$1", "$2", "$1"])).encoding.feature_names(), ["x=$2"]);
    assert_eq!(first(&table_of(["'a'", "'b'", ".a", "'b'"])).encoding.feature_names(), ["x='b'", "x=.a"]);
    assert_eq!(first(&table_of(["a", "b", "a", "b", "Sum"]).replace("Sum;0", "Sum;0.0")).train.len(), 5);
    assert_eq!(first(&with_column("patient_id", |i, _| (7 * i).to_string())).encoding.feature_names()[0], "patient_id");
    assert_eq!(encode(&first(&table_of(["'a'", "'b'"])), "x\n'b'\n").rows.len(), 1);
}
