//! Labels, features, groups and the split.

use super::*;

#[test]
fn the_positive_class_does_not_depend_on_row_order() {
    let pairs = [
        ("0", "1"),
        ("-1", "1"),
        ("1", "2"),
        ("9", "10"),
        ("no", "yes"),
        ("FALSE", "TRUE"),
        ("bad", "Good"),
        ("no default", "default"),
    ];
    for (negative, positive) in pairs {
        for (first, second) in [(negative, positive), (positive, negative)] {
            let Prepared { encoding, train, .. } = read(format!("x,y\n1.5,{first}\n2,{second}\n"), "");
            assert_eq!((encoding.negative_label(), encoding.positive_label()), (negative, positive));
            assert_eq!(train.response, [first == positive, second == positive].map(f64::from));
        }
    }
    assert_eq!(read("x,y\n1,+1\n2,-1\n3,1.0\n", "--positive -1").train.response, [0.0, 1.0, 0.0]);
    assert_eq!(read("x,y\n1,Yes\n2,no\n3,yes\n", "--positive YES").train.response, [1.0, 0.0, 1.0]);
}

#[test]
fn there_must_be_two_labels() {
    refused(format!("{TRIAL}2,west,maybe\n"), "", &["\"cured\"", "third label", "\"maybe\" on line 8"]);
    refused("x,y\n1,a\n2,a\n", "--target y", &["every row", "\"a\""]);
    refused(TRIAL, "--positive oui", &["\"oui\"", "\"yes\""]);
}

#[test]
fn columns_are_found_by_name_or_number() {
    assert_eq!(read(TRIAL, "--features SITE,1").encoding.feature_names(), ["site=south", "site=west", "dose"]);
    assert_eq!(read("\"f(a,b)\",c,y\n1,2,0\n2,1,1\n", "--drop f(a,b)").encoding.feature_names(), ["c"]);
    refused(TRIAL, "--target curde", &["did you mean \"cured\"?"]);
    refused(TRIAL, "--features dose,cured", &["both the label and a feature"]);
    refused("a,a,y\n1,2,0\n2,1,1\n", "", &["columns 1 and 2"]);
}

#[test]
fn bins_become_indicators_but_a_stray_word_is_reported() {
    let children = read(table_of(["3+", "0", "2", "1", "3+", "0"]), "");
    assert_eq!(children.encoding.feature_names(), ["x=1", "x=2", "x=3+"]);
    assert_eq!(children.warnings, [""; 0]);
    for (distinct, word) in [(2, "oops"), (5000, "oops"), (20_000, "inf"), (3, "3+")] {
        let cells = (0..30_000).map(|i| if i == 25_000 { word.to_owned() } else { (i % distinct).to_string() });
        refused(table_of(cells), "", &["column \"x\"", &format!("\"{word}\" on line 25002")]);
    }
    assert_eq!(read(table_of([10, 9, 2]), "--categorical x").encoding.feature_names(), ["x=9", "x=10"]);
}

#[test]
fn levels_that_differ_in_case_are_reported() {
    mentions(&read(table_of(["Male", "male", "female", "male"]), "").warnings, &["differ only in case"]);
}

#[test]
fn rows_with_a_gap_in_a_used_column_are_dropped_and_counted() {
    let text = "a,b,y\n1,NA,0\n,2,1\n3,4,\n5,6,1\n7,-999.0,0\n";
    let both = read(text, "");
    assert_eq!(first_feature(&both), [5.0, 7.0]);
    mentions(&both.warnings, &["3 of 5 rows", "\"b\" (first \"NA\" on line 2)"]);
    assert_eq!(first_feature(&read(text, "--drop b")), [1.0, 5.0, 7.0]);
    assert_eq!(first_feature(&read(text.replace("NA", "8"), "--missing -999")), [1.0, 5.0]);
    assert_eq!(read(table_of(["NA", "EU", "NA"]), "--missing ?").encoding.feature_names(), ["x=NA"]);
    refused("a,b,y\n1,,0\n,2,1\n", "", &["no usable row", "2 of 2 rows"]);
}

#[test]
fn constant_and_empty_columns_are_dropped() {
    let prepared = read("a,b,c,d,y\n0.3,,k,1,0\n0.30000000000000004,,k,2,1\n", "");
    assert_eq!(prepared.encoding.feature_names(), ["d"]);
    assert_eq!(first_feature(&prepared), [1.0, 2.0]);
    mentions(&prepared.notes, &["constant", "\"a\", \"c\""]);
    mentions(&prepared.warnings, &["no values", "\"b\""]);
    let late = read(table_of((0..1504).map(|i| if i < 1500 { String::new() } else { i.to_string() })), "");
    assert_eq!(first_feature(&late), [1500.0, 1501.0, 1502.0, 1503.0]);
}

#[test]
fn a_column_near_1_7e9_loses_no_precision() {
    let prepared = read(table_of((0..10_000).map(|i| 1.7e9 + f64::from(i % 2) * 0.5)), "");
    assert_eq!((prepared.encoding.means(), prepared.encoding.sds()), (&[1.7e9 + 0.25][..], &[0.25][..]));
    assert_eq!((&prepared.train.values.data()[..2], prepared.train.shift[0]), (&[-1.0, 1.0][..], 0.0));
    refused(table_of(["1e200", "-1e200"]), "", &["\"x\"", "rescale"]);
}

#[test]
fn group_labels_stay_text() {
    let prepared = read("g,x,y\n10,1,0\n2,2,1\n02,3,0\n99999999999999,4,1\n2,5,1\n", "--group g");
    assert_eq!(prepared.encoding.group_labels(), ["02", "2", "10", "99999999999999"]);
    assert_eq!((prepared.train.groups(), prepared.train.n_groups()), (&[2, 1, 0, 3, 1][..], 4));
}

#[test]
fn a_split_partitions_the_rows_and_learns_from_training_alone() {
    let text = (0..100).fold("x,g,y\n".to_owned(), |text, i| text + &format!("{},g{i},{}\n", i * i, i % 2));
    let split = |seed| {
        prepare(&source(&text), &selection("--group g"), &Split { holdout: Some(0.2), validation: Some(0.1), seed })
    };
    let Prepared { encoding, train, validation, test, .. } = split(1).unwrap();
    let (validation, test) = (validation.unwrap(), test.unwrap());
    assert_eq!((train.len(), validation.len(), test.len(), train.n_groups()), (72, 8, 20, 72));
    assert!(test.groups().iter().all(|&group| group == Rows::UNSEEN_GROUP));
    assert!(standardised(&train).iter().map(|row| row[0]).sum::<f64>().abs() < 1e-10);
    let mut all = Vec::new();
    for rows in [&train, &validation, &test] {
        all.extend(
            original(rows, &encoding).iter().zip(&rows.response).map(|(row, &label)| (row[0] as u32, label > 0.0)),
        );
    }
    all.sort_unstable();
    assert_eq!(all, (0..100).map(|i| (i * i, i % 2 == 1)).collect::<Vec<_>>());
    assert_eq!(split(1).unwrap().train, train);
    assert_ne!(split(2).unwrap().train, train);
    for share in [0.0, -0.1, 1.0, 0.99, f64::NAN] {
        let error =
            prepare(&source(TRIAL), &selection(""), &Split { holdout: Some(share), ..Split::default() }).unwrap_err();
        mentions(&[error.to_string()], &["--holdout"]);
    }
}
