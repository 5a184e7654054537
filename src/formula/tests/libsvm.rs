//! LIBSVM files.

use super::*;

const SPARSE: &str = "+1 1:0.5 3:2\n-1 2:1\n-1\n+1 1:-4 2:1\n";

#[test]
fn comments_order_and_line_ends_do_not_matter() {
    let clean = read(SPARSE, "");
    assert_eq!(clean.encoding.feature_names(), ["x1", "x2", "x3"]);
    assert_eq!(original(&clean.train, &clean.encoding), [[0.5, 0.0, 2.0], [0.0, 1.0, 0.0], [0.0; 3], [-4.0, 1.0, 0.0]]);
    assert_eq!(clean.train.response, [1.0, 0.0, 0.0, 1.0]);
    let messy = read("\u{feff}# 4:1\r\n1\t3:2e0  1:.5 # a, b\r-1.0 2:1 3:0 \n\n-1\n1 2:+1 1:-4", "");
    assert_eq!((messy.train, messy.encoding), (clean.train, clean.encoding));
}

#[test]
fn damage_is_refused_with_its_line() {
    for (line, problem) in [
        ("1 2:1 1:1 2:0", "index 2 appears twice"),
        ("1 qid:1 qid:2", "qid appears twice"),
        ("1 1:one", "\"one\""),
        ("1 1:inf", "\"inf\""),
        ("1 1:", "not a finite number"),
        ("1 1:2:3", "\"2:3\""),
        ("1 -1:2", "\"-1\""),
        ("1 1:2 7", "index:value"),
        ("3 1:2", "third label"),
    ] {
        refused(format!("{SPARSE}{line}\n"), "", &["line 5", problem]);
    }
}

#[test]
fn the_base_is_that_of_training() {
    let from_zero = read("1 0:1 1:5\n0 1:3\n", "");
    assert_eq!(from_zero.encoding.feature_names(), ["x0", "x1"]);
    assert_eq!(original(&encode(&from_zero, "1:7\n").rows, &from_zero.encoding), [[0.0, 7.0]]);
    let error = read(SPARSE, "").encoding.encode(&source("1 1:1\n1 0:1\n")).unwrap_err();
    mentions(&[error.to_string()], &["line 2", "index 0"]);
}

#[test]
fn indices_that_training_never_saw_are_ignored_with_a_warning() {
    let prepared = read("1 1:1 5:1 90000000:2\n-1 5:1 6:1\n", "--drop x6");
    let new = encode(&prepared, "0 2:9 5:1 6:1 90000000:3 99000000:1\n");
    assert_eq!(original(&new.rows, &prepared.encoding), [[0.0, 3.0]]);
    mentions(&new.warnings, &["never saw: x2, x99000000"]);
    assert_eq!(new.labelled, [false], "a lone foreign label is a placeholder");
}

#[test]
fn qid_gives_groups_and_gaps_drop_rows() {
    let text = "1 qid:10 1:1\n0 qid:7 1:2\n1 1:3\n0 qid:7 1:nan\n1 qid:7 1:5\n";
    let prepared = read(text, "");
    assert_eq!(prepared.encoding.group_column(), Some("qid"));
    assert_eq!(prepared.encoding.group_labels(), ["7", "10"]);
    assert_eq!(prepared.train.groups(), [1, 0, 0]);
    mentions(&prepared.warnings, &["2 of 5 rows", "line 3"]);
    assert_eq!(first_feature(&read(text, "--drop qid")), [1.0, 2.0, 3.0, 5.0]);
}
