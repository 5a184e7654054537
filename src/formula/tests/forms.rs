//! One table, saved in many ways.

use super::*;
use crate::input::read_numbers;

const WORKBOOK: &[u8] = include_bytes!("../../../tests/fixtures/trial.xlsx");

fn each_line(change: impl Fn(usize, &str) -> String) -> String {
    TRIAL.lines().enumerate().map(|(i, line)| change(i, line) + "\n").collect()
}

fn row_name(i: usize) -> String {
    if i == 0 { String::new() } else { i.to_string() }
}

#[test]
fn the_clean_table_is_read_as_written() {
    let Prepared { encoding, train, warnings, .. } = read(TRIAL, "");
    assert_eq!(encoding.feature_names(), ["dose", "site=south", "site=west"]);
    let expected =
        [[1.5, 0.0, 0.0], [-2.25, 1.0, 0.0], [0.0, 0.0, 0.0], [1250.0, 0.0, 1.0], [4.0, 1.0, 0.0], [0.125, 0.0, 1.0]];
    assert_eq!(original(&train, &encoding), expected);
    assert_eq!(train.response, [1.0, 0.0, 0.0, 1.0, 1.0, 0.0]);
    assert!((encoding.sds()[1] - 2f64.sqrt() / 3.0).abs() < 1e-15, "the population standard deviation");
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn every_form_gives_the_same_rows() {
    let european = TRIAL.replace(',', ";").replace('.', ",");
    let texts = [
        TRIAL.replace(',', ";"),
        TRIAL.replace(',', "\t"),
        TRIAL.replace(',', "|"),
        TRIAL.replace(',', "   "),
        TRIAL.replace(',', " , "),
        TRIAL.replace('\n', "\r\n"),
        TRIAL.replace('\n', "\r"),
        TRIAL.replace('\n', "\n \n,,\n"),
        TRIAL.replace('\n', ",\n"),
        TRIAL.replace('-', "\u{2212}"),
        TRIAL.replace("1250", "\"1,250.0\""),
        TRIAL.replace("1250", "1.25E+03"),
        TRIAL.trim_end().to_owned(),
        european.replace(';', " "),
        european.replace(';', "\t"),
        european.replace("1250", "1.250,0"),
        european.replace("1250", "1\u{a0}250"),
        format!("sep=;\n{european}"),
        european,
        format!("\u{feff}{TRIAL}\u{1a}"),
        format!("Results of trial\n\n{TRIAL}"),
        format!("Results,,\n,,\n{TRIAL}"),
        format!("Exported, 1 May\n# a comment\n{TRIAL}# the end\n"),
        format!("```csv\n{TRIAL}```\n"),
        format!("# {TRIAL}"),
        each_line(|_, line| format!("\"{}\"", line.replace(',', "\", \""))),
        each_line(|i, line| format!("{},{line}", row_name(i))),
        each_line(|i, line| format!("{} {}", row_name(i), line.replace(',', " "))),
        each_line(|i, line| format!("{line}{}", if i == 0 { "" } else { "," })),
    ];
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{TRIAL}").encode_utf16().flat_map(bytes).collect();
    let packed = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        gzip(TRIAL.as_bytes()),
    ];
    let clean = read(TRIAL, "");
    for bytes in texts.into_iter().map(String::into_bytes).chain(packed) {
        for flags in ["", "--target CURED"] {
            let shown = String::from_utf8_lossy(&bytes);
            let form = try_read(&bytes, flags).unwrap_or_else(|error| panic!("{error} in {shown:?}"));
            assert_eq!(
                (&form.train, &form.encoding, &form.warnings),
                (&clean.train, &clean.encoding, &clean.warnings),
                "{shown:?}"
            );
        }
    }
}

#[test]
fn a_workbook_gives_the_same_rows_and_names_its_other_sheets() {
    let book = read(WORKBOOK, "");
    assert_eq!(book.train, read(TRIAL, "").train);
    mentions(&book.warnings, &["\"Visits\"", "--sheet"]);
    refused(WORKBOOK, "--sheet visits", &["\"seen\"", "dates", "line 2"]);
    assert_eq!(read(WORKBOOK, "--decimal comma").train, book.train);
    refused(WORKBOOK, "--target seen", &["no column", "--sheet"]);
    refused(&WORKBOOK[..900], "", &["not a readable workbook"]);
}

#[test]
fn a_table_without_a_header_keeps_its_first_row() {
    let bare = read(TRIAL.split_once('\n').unwrap().1, "--target 3");
    assert_eq!(bare.train, read(TRIAL, "").train);
    assert_eq!(bare.encoding.feature_names(), ["V1", "V2=south", "V2=west"]);
    assert_eq!(read("e,a,u\np,b,u\np,a,v\np,b,v\np,b,v\ne,a,u\n", "--target 1").train.len(), 6);
}

#[test]
fn a_header_is_known_when_it_resembles_data() {
    assert_eq!(read("x,spam\n1,spam\n2,ham\n3,spam\n", "--target spam").train.len(), 3);
    assert_eq!(read("0,1,2\n0.5,1.0,0\n2.0,3.5,1\n", "").train.len(), 2);
    assert_eq!(read("0,1\n0.5,0\n2.5,1\n", "").train.len(), 3);
    assert_eq!(read("2019,2020,y\n5,1,0\n2,3,1\n", "--target y").encoding.feature_names(), ["2019", "2020"]);
    refused("2019,2020,y\n5,1,0\n2,3,1\n", "", &["line 1", "--header"]);
    assert_eq!(read("2019,2020,y\n5,1,0\n2,3,1\n", "--header yes").train.len(), 2);
}

#[test]
fn legacy_code_pages_are_decoded() {
    let western = read(b"Gr\xf6\xdfe \x80,y\n1,0\n2,1\n", "");
    assert_eq!(western.encoding.feature_names(), ["Größe €"]);
    mentions(&western.notes, &["Windows-1252"]);
    assert_eq!(read(b"\xb3,y\n1,0\n2,1\n", "--encoding windows-1250").encoding.feature_names(), ["ł"]);
}

#[test]
fn text_that_looks_the_same_is_the_same() {
    let text = "Größe,y\nSão Paulo,0\nSa\u{303}o\u{a0}Paulo,1\nBonn,1\n";
    assert_eq!(read(text, "--features GRÖSSE").encoding.feature_names(), ["Größe=São Paulo"]);
    refused([text.as_bytes(), b"Bo\xffnn,0\n"].concat(), "", &["line 5", "not valid UTF-8"]);
}

#[test]
fn an_open_decimal_mark_is_asked_for_or_taken_from_the_file() {
    let open = table_of(["1,234", "2,500"]);
    refused(&open, "", &["line 2", "\"x\"", "1234", "1.234", "--decimal"]);
    assert_eq!(first_feature(&read(&open, "--decimal comma")), [1.234, 2.5]);
    assert_eq!(first_feature(&read(&open, "--decimal point")), [1234.0, 2500.0]);
    assert_eq!(first_feature(&read("x;z;y\n1,234;0,5;0\n2,500;1;1\n", "")), [1.234, 2.5]);
    let late = read(table_of(std::iter::repeat_n("1.234", 1500).chain(["0,5"])), "");
    assert_eq!(first_feature(&late)[1499..], [1234.0, 0.5]);
    mentions(&late.warnings, &["\"1.234\" on line 2", "as 1234"]);
    refused("x,z,y\n\"1.234\",\"0,5\",0\n2.500,1,1\n", "", &["line 2", "--decimal"]);
    refused(table_of(["1.5", "2.5", "3,5"]), "", &["line 4", "other decimal mark"]);
}

#[test]
fn damage_is_refused_with_its_line() {
    refused(TRIAL.replace("4,south,yes", "4,south"), "", &["line 6", "\"cured\""]);
    refused(TRIAL.replace("4,south", "4,5,south"), "", &["line 6", "4 cells"]);
    refused(TRIAL.replace("4,south", "4,\"south"), "", &["line 6", "column 2", "never closed"]);
    refused(TRIAL.replace("0,north", "0,\"no\r\nrth\"").replace("4,", "\"4\"x,"), "", &["line 7", "column 1"]);
    refused(TRIAL.replace("1250", "12\0"), "", &["line 5", "zero byte"]);
    refused(&gzip(TRIAL.as_bytes())[..40], "", &["damaged gzip"]);
    refused("\u{feff} \n", "", &["empty"]);
    refused("{\"a\": 1}", "", &["JSON"]);
    mentions(
        &read(TRIAL.replace("0,north", "0,\"north").replace("4,south", "4,south\""), "").warnings,
        &["line 4", "stray quote"],
    );
    refused("a,b\n", "", &["no rows"]);
}

#[test]
fn numbers_are_read_with_or_without_a_header() {
    for text in ["a,b\n1,0\n-2.5,3\n", "1 0\n-2.5 3", ",0,1\n0,1,0\n1,-2.5,3\n", "a;b\n1;0\n-2,5;3\n"] {
        assert_eq!(read_numbers(&source(text)).unwrap().rows, [[1.0, 0.0], [-2.5, 3.0]], "{text}");
    }
    assert_eq!(read_numbers(&source("x\n1\n2\n")).unwrap().rows, [[1.0], [2.0]]);
    assert_eq!(read_numbers(&source("0,1\n")).unwrap().rows, [[0.0, 1.0]]);
    for cell in ["NaN", "inf", "", "one"] {
        let error = read_numbers(&source(format!("a,b\n1,2\n3,{cell}\n4,5\n"))).unwrap_err();
        mentions(&[error.to_string()], &["line 3", "\"b\""]);
    }
}
