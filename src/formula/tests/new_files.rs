//! Later files, read with the encoding of training.

use super::*;

#[test]
fn the_training_file_encodes_to_the_training_rows() {
    for flags in ["", "--group site"] {
        let prepared = read(TRIAL, flags);
        assert_eq!(encode(&prepared, TRIAL).rows, prepared.train);
    }
}

#[test]
fn column_order_extra_columns_and_a_subset_of_levels_do_not_matter() {
    let prepared = read(TRIAL, "");
    let new = encode(&prepared, "SITE;note;Dose\nWest;a b;2,5\nwest;c;0\n");
    assert_eq!(original(&new.rows, &prepared.encoding), [[2.5, 0.0, 1.0], [0.0, 0.0, 1.0]]);
    assert_eq!((new.rows.response, new.labelled), (vec![], vec![false, false]));
}

#[test]
fn rows_that_cannot_be_encoded_keep_their_place() {
    let new = encode(&read(TRIAL, ""), "dose,site,cured\n1,west,\n,west,no\n\n,,\n2,east,no\n3,north,YES\n,,\n");
    assert_eq!((new.n_input_rows, new.input_row), (6, vec![0, 4]));
    assert_eq!((new.labelled, new.rows.response[1] > 0.0), (vec![false, true], true));
    mentions(&new.warnings, &["\"east\" on line 6", "training lacks"]);
    mentions(&new.warnings, &["missing value", "line 3"]);
}

#[test]
fn an_unseen_group_is_marked() {
    let new = encode(&read(TRIAL, "--group site"), "dose,site\n1,west\n2,east\n");
    assert_eq!(new.rows.groups(), [2, Rows::UNSEEN_GROUP]);
    mentions(&new.warnings, &["1 row", "\"east\" on line 3"]);
}

#[test]
fn a_file_that_does_not_match_is_refused() {
    let encoding = read(TRIAL, "").encoding;
    for (text, parts) in [
        ("doze,site\n1,west\n", ["no column \"dose\"", "\"doze\"?"]),
        ("dose,site\n1,west\nhigh,west\n", ["line 3", "\"high\" in column \"dose\""]),
        ("dose,site,cured\n1,west,no\n2,west,maybe\n", ["\"maybe\" on line 3", "neither"]),
        ("dose,site\n1e300,west\n", ["\"dose\"", "standard deviations"]),
        ("1,west\n2,west\n", ["line 1", "no header"]),
        ("1 1:2\n", ["LIBSVM", "table"]),
    ] {
        mentions(&[encoding.encode(&source(text)).unwrap_err().to_string()], &parts);
    }
}

#[test]
fn without_a_header_the_label_column_may_be_left_out() {
    let prepared = read("a,1.5,7\nb,2.5,9\n", "--target 1");
    for text in ["b,3,4\n", "3,4\n"] {
        assert_eq!(original(&encode(&prepared, text).rows, &prepared.encoding), [[3.0, 4.0]], "{text}");
    }
    assert!(prepared.encoding.encode(&source("1,2,3,4\n")).is_err());
}

#[test]
fn no_row_is_lost_or_shifted_in_silence() {
    let prepared = read(TRIAL, "--features dose");
    let refusal = |text: &str| [prepared.encoding.encode(&source(text)).unwrap_err().to_string()];
    mentions(&refusal("ticket,dose\n#1,4\n#2,5,b\n#3,6\n"), &["line 3", "3 cells"]);
    mentions(&refusal("dose,weight\n40,5,700\n55,2,800\n"), &["the header has 2 names"]);
    mentions(&encode(&prepared, "a,dose,b\n1,4,1\n#N/A,5\n3,6,1\n").warnings, &["1 comment", "line 3"]);
    let gaps = encode(&prepared, "dose,weight\n,\n4,1\n\n,\n5,2\n,\n");
    assert_eq!((gaps.n_input_rows, gaps.input_row), (5, vec![1, 3]));
    mentions(&read("0,1\n4.5,0\n2.5,1\n3.5,1\n", "").warnings, &["as data", "--header yes"]);
}

#[test]
fn the_model_settles_a_single_column_and_a_missing_header() {
    let cities = read("city,y\nNew York,1\nLos Angeles,0\nNew York,0\nLos Angeles,1\n", "");
    assert_eq!(original(&encode(&cities, "city\nNew York\nLos Angeles\n").rows, &cities.encoding), [[1.0], [0.0]]);
    let doses = read(TRIAL, "--features dose");
    assert_eq!(original(&encode(&doses, "dose\n40,5\n55,25\n").rows, &doses.encoding), [[40.5], [55.25]]);
    let unnamed = read("Y,a,1\nN,b,0\nY,c,0\nN,a,1\nN,c,1\nY,b,1\n", "--header no");
    assert_eq!(encode(&unnamed, "Y,a\nN,b\nN,c\n").rows.len(), 3);
}
