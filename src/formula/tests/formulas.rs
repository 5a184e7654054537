//! What formulas make of rows: scales, weights, groups, and the mistakes that other packages made.

use super::*;
use crate::input::{Table, Values};

const DATA: &str =
    "y,x,u,f,g,w\n1,0,10,a,3,1\n4,2,14,b,3,2\n2,4,10,c,20,1\n7,6,14,a,20,3\n5,8,14,b,100,1\n0,4,10,c,100,2\n";
/// The population standard deviation of x.
const SD: f64 = 2.581_988_897_471_611;

#[track_caller]
fn assert_near(got: &[f64], expected: &[f64]) {
    assert!(got.len() == expected.len() && got.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{got:?}");
}

#[test]
fn a_scale_is_a_standard_deviation_a_gap_or_a_product() {
    let encoding = fit(DATA, "y ~ x * u + x:f + (x:u + f | g)", "").encoding;
    assert_eq!(encoding.feature_names(), ["x", "u", "x:u", "x:f=b", "x:f=c"]);
    assert_near(encoding.scales(), &[SD, 4.0, 4.0 * SD, SD, SD]);
    assert_eq!(encoding.gaps(), [None, Some(4.0), None, None, Some(4.0)]);
    assert_near(&encoding.group_terms()[0].scales, &[1.0, 1.0, 1.0, 4.0 * SD]);
    assert_eq!(encoding.baselines(), [("f", "a")]);
    assert_eq!(read("a,b,c,y\n-1,-1,u,0\n0,1,v,1\n1,1,v,1\n", "").encoding.gaps(), [None, Some(2.0), Some(1.0)]);
}

#[test]
fn without_an_intercept_nothing_is_centred() {
    let Prepared { encoding, train, .. } = fit(DATA, "y ~ 0 + u + I(0 * x + 2)", "");
    assert_eq!((encoding.has_intercept(), encoding.means(), &train.shift[..]), (false, &[0.0; 2][..], &[0.0; 2][..]));
    assert_near(encoding.sds(), &[148_f64.sqrt(), 2.0]);
    assert_near(encoding.scales(), &[4.0, 2.0]);
}

#[test]
fn a_frequency_table_is_encoded_as_its_expanded_rows() {
    let table = format!("{DATA}9,50,3,d,7,0\n");
    let copies = |line: &str| format!("{line}\n").repeat(line.rsplit(',').next().unwrap().parse().unwrap_or(1));
    let expanded: String = table.lines().map(copies).collect();
    let right = "poly(x, 2) + scale(u):f + (x | g)";
    let (short, long) =
        (fit(&table, &format!("y | weights(w) ~ {right}"), ""), fit(&expanded, &format!("y ~ {right}"), ""));
    assert_eq!(short.train.weights, [1.0, 2.0, 1.0, 3.0, 1.0, 2.0]);
    assert_eq!(short.encoding.feature_names(), long.encoding.feature_names());
    assert_near(short.encoding.scales(), long.encoding.scales());
    assert_near(short.encoding.means(), long.encoding.means());
    let rows = short.train.select(&[0, 1, 1, 2, 3, 3, 3, 4, 5, 5]);
    assert_near(&standardised(&rows).concat(), &standardised(&long.train).concat());
    assert_near(&rows.terms[0].values, &long.train.terms[0].values);
    assert_eq!((&rows.terms[0].groups, &rows.response), (&long.train.terms[0].groups, &long.train.response));
}

#[test]
fn selected_rows_carry_everything() {
    let rows = fit(DATA, "y | trials(u) + weights(w) ~ offset(x)", "").train.select(&[3, 0]);
    assert_eq!(
        [rows.response, rows.trials, rows.weights, rows.offset],
        [[7.0, 1.0], [14.0, 10.0], [3.0, 1.0], [6.0, 0.0]]
    );
}

#[test]
fn an_interaction_gains_no_main_effect() {
    assert_eq!(fit(DATA, "y ~ u:f", "").encoding.feature_names(), ["u:f=a", "u:f=b", "u:f=c"]);
}

#[test]
fn an_offset_is_kept_in_every_family_and_in_prediction() {
    for (left, family) in [
        ("y", "gaussian"),
        ("y", "student"),
        ("u", "bernoulli"),
        ("y | trials(u)", "binomial"),
        ("y", "poisson"),
        ("y", "negbinomial"),
        ("u", "gamma"),
        ("y", "ordinal"),
        ("f", "categorical"),
    ] {
        let prepared = fit(DATA, &format!("{left} ~ offset(x) + offset(2 * w)"), &format!("--family {family}"));
        assert_eq!(prepared.train.offset, [2.0, 6.0, 6.0, 12.0, 10.0, 8.0], "{family}");
        assert_eq!(encode(&prepared, "w,x\n10,1\n").rows.offset, [21.0], "{family}");
        assert!(prepared.encoding.encode(&source("w,v\n10,1\n")).is_err(), "{family}");
    }
}

#[test]
fn slopes_may_be_nested_and_unseen_groups_are_marked_term_by_term() {
    let prepared = fit(DATA, "y ~ (x | g/f)", "");
    let [outer, inner] = prepared.encoding.group_terms() else { panic!("two terms") };
    assert_eq!((&outer.name[..], &inner.name[..], &inner.columns[1][..]), ("g", "g:f", "x"));
    assert_eq!(inner.labels, ["3:a", "3:b", "20:a", "20:c", "100:b", "100:c"]);
    let new = encode(&prepared, "g,f,x\n20,c,1\n20,b,1\n4,a,1\n").rows;
    const UNSEEN: u32 = Rows::UNSEEN_GROUP;
    assert_eq!([&new.terms[0].groups[..], &new.terms[1].groups], [[1, 1, UNSEEN], [3, UNSEEN, UNSEEN]]);
    assert_eq!(prepared.encoding.without_groups().encode(&source("other\n1\n")).unwrap().rows.terms, []);
}

#[test]
fn factor_slopes_keep_their_columns_when_later_rows_have_one_level() {
    assert_eq!(encode(&fit(DATA, "y ~ (0 + f | g)", ""), "f,g\nc,3\n").rows.terms[0].values, [0.0, 0.0, 1.0]);
}

#[test]
fn a_column_may_play_several_parts() {
    let Prepared { encoding, train, .. } = fit(DATA, "y | weights(w) ~ w + g + (1 | g)", "");
    assert_eq!(original(&train, &encoding)[3], [3.0, 20.0]);
    assert_eq!((train.weights[3], train.groups()), (3.0, &[0, 0, 1, 1, 2, 2][..]));
    mentions(&fit(DATA, "y ~ . + (1 | g)", "").warnings, &["\"g\"", "- g in the formula"]);
    let long_ids = "y,g\n1.5,90071992547409921\n2,90071992547409922\n4,90071992547409922\n";
    assert_eq!(fit(long_ids, "y ~ (1 | g)", "").train.groups(), [0, 1, 1]);
}

#[test]
fn scale_learns_from_training_even_within_arithmetic() {
    let prepared = fit("y,x\n1.5,1\n2,2\n4,3\n", "y ~ I(scale(x)^2)", "");
    assert_eq!(original(&encode(&prepared, "x\n5\n").rows, &prepared.encoding), [[9.0]]);
    fails(DATA, "y ~ poly(u, 2)", "", &["poly(u, 2)", "more than 2"]);
    fails(DATA, "y ~ scale(0 * x)", "", &["cannot be scaled"]);
    fails(DATA, "y ~ relevel(f, 'z')", "", &["baseline \"z\"", "\"a\", \"b\", \"c\""]);
}

#[test]
fn a_rank_deficient_design_names_its_columns() {
    let warnings = |formula| fit(DATA, formula, "").warnings;
    assert_eq!(warnings("y ~ x + u + f"), [""; 0]);
    mentions(&warnings("y ~ x + w + u + I(x - 2 * u)"), &["\"I(x - 2 * u)\" follows from \"x\", \"u\".", "remove I("]);
    mentions(&warnings("y ~ 0 + f + I(0 * x + 1)"), &["follows from \"f=a\", \"f=b\", \"f=c\""]);
    mentions(&warnings("y ~ f:factor(u)"), &["collinear", "0 +"]);
    // The two columns differ in one row, which no sample of the rows is sure to hold.
    let text = |last| {
        (0..5000).fold("y,a,b\n".to_owned(), |text, i| text + &format!("{},{},{}\n", i % 7, i % 5, i % 5)) + last
    };
    assert_eq!(fit(text("0,0,0\n1,0,9\n"), "y ~ a + b", "").warnings, [""; 0]);
    mentions(&fit(text(""), "y ~ a + b", "").warnings, &["\"b\" follows from \"a\""]);
}

#[test]
fn an_empty_cell_of_an_interaction_is_dropped_and_named() {
    let prepared = fit(DATA, "y ~ 0 + f:factor(u)", "");
    assert_eq!(prepared.encoding.feature_names(), ["f=a:u=10", "f=c:u=10", "f=a:u=14", "f=b:u=14"]);
    mentions(&prepared.warnings, &["\"f=b:u=10\", \"f=c:u=14\""]);
    let new = encode(&prepared, "f,u\nb,14\nb,10\n");
    assert_eq!(original(&new.rows, &prepared.encoding), [[0.0, 0.0, 0.0, 1.0], [0.0; 4]]);
    mentions(&new.warnings, &["\"f=b:u=10\" on line 3"]);
}

#[test]
fn no_two_results_share_a_name() {
    fails(DATA, "y ~ f + factor(f)", "", &["\"f=b\""]);
    fails(DATA, "y ~ (1 | g) + (x | g)", "", &["\"intercept | g\"", "0 +"]);
    fails("y,a,b\n1.5,p:q,r\n2,p,q:r\n3,p,r\n", "y ~ (1 | a:b)", "", &["\"p:q:r\""]);
}

#[test]
fn flags_and_formulas_give_the_same_rows() {
    assert_eq!(fit(TRIAL, "cured ~ .", "").train, read(TRIAL, "").train);
    assert_eq!(fit(TRIAL, "cured ~ dose + (1 | site)", "").train, read(TRIAL, "--group site").train);
    let sparse = "0.5 qid:1 1:2 3:1\n1.5 qid:2 2:4\n7 qid:2 1:1 2:1\n";
    let dense = "label,qid,x1,x2,x3\n0.5,1,2,0,1\n1.5,2,0,4,0\n7,2,1,1,0\n";
    let formula = "label ~ x2 + x1 + x1:x2 + factor(x3) + (x1 | qid)";
    assert_eq!(fit(sparse, formula, "").train, fit(dense, formula, "").train);
    assert_eq!(fit(sparse, "label ~ .", "").encoding.feature_names(), ["x1", "x2", "x3"]);
}

fn frame() -> Table {
    let categories = |levels: [&str; 4], codes: [u32; 5], ordered| Values::Categories {
        levels: levels.map(String::from).into(),
        codes: codes.map(Some).into(),
        ordered,
    };
    let columns = [
        ("y", categories(["low", "unused", "mid", "high"], [3, 0, 2, 0, 3], true)),
        ("x", Values::Numbers(vec![0.5, 2.0, f64::NAN, 0.0, 3.0])),
        ("b", Values::Booleans(vec![Some(true), Some(false), Some(true), Some(true), Some(false)])),
        ("c", categories(["z", "y", "x", "w"], [2, 0, 0, 0, 2], false)),
        ("t", Values::Text([Some("q"), Some("NA"), Some("q"), None, Some("NA")].map(|t| t.map(String::from)).into())),
        ("g", Values::Numbers(vec![10.0, 9.0, 9.0, 10.0, 9.0])),
    ];
    Table::from_columns("the frame", columns.map(|(name, values)| (name.to_owned(), values)).into()).unwrap()
}

#[test]
fn a_table_in_memory_keeps_its_types() {
    let table = frame();
    let fit = |formula, flags| prepare(&table, &with_formula(formula, flags), &Split::default());
    let Prepared { encoding, train, warnings, .. } =
        fit("y ~ x + b + c + I(2 * b):x + (1 | g)", "--family ordinal").unwrap();
    assert_eq!(encoding.feature_names(), ["x", "b=TRUE", "c=x", "x:I(2 * b)"]);
    assert_eq!(
        (encoding.response_levels().join(" "), &train.response[..]),
        ("low mid high".into(), &[2.0, 0.0, 0.0, 2.0][..])
    );
    assert_eq!(original(&train, &encoding)[..2], [[0.5, 1.0, 1.0, 1.0], [2.0, 0.0, 0.0, 0.0]]);
    assert_eq!(encoding.group_labels(), ["9", "10"]);
    mentions(&warnings, &["the frame", "1 of 5 rows", "line 3"]);
    assert_eq!(encoding.encode(&table).unwrap().input_row, [0, 1, 3, 4]);

    let text = fit("b ~ t", "").unwrap();
    assert_eq!((text.encoding.baselines(), text.train.len()), (vec![("t", "NA")], 4));
    mentions(&[fit("c ~ log(t)", "").unwrap_err().to_string()], &["line 1", "\"q\""]);
    let marked = fit("y ~ x", "--family ordinal --also-missing mid,3").unwrap();
    assert_eq!(
        (marked.encoding.response_levels().join(" "), marked.train.response),
        ("low high".into(), vec![1.0, 0.0, 0.0])
    );
    let uneven = vec![("a".into(), Values::Numbers(vec![1.0])), ("b".into(), Values::Booleans(vec![]))];
    mentions(&[Table::from_columns("t", uneven).unwrap_err().to_string()], &["\"b\"", "0 rows"]);
}
