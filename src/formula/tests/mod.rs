//! Tests of the readers through `prepare` and `encode`, as their callers use them.

mod clinic;
mod columns;
mod designs;
mod forms;
mod formulas;
mod libsvm;
mod limits;
mod new_files;
mod ordinary;
mod parts;
mod properties;
mod responses;
mod syntax;
mod synthetic;
mod warnings;
mod workbooks;

use clap::Parser;
use proptest::test_runner::{Config as ProptestConfig, RngSeed};

use self::clinic::{ROWS, changed, clinic, same_as_clean, with_column};
use super::{Encoded, Encoding, Prepared, Rows, Selection, Split, prepare};
use crate::error::Result;
use crate::input::Source;

const TRIAL: &str =
    "dose,site,cured\n1.5,north,yes\n-2.25,south,no\n0,north,no\n1250,west,yes\n4,south,yes\n0.125,west,no\n";

fn selection(flags: &str) -> Selection {
    selection_of(flags.split_whitespace())
}

fn selection_of<'a>(words: impl Iterator<Item = &'a str>) -> Selection {
    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        selection: Selection,
    }
    Flags::parse_from(["fit"].into_iter().chain(words)).selection
}

fn source(bytes: impl AsRef<[u8]>) -> Source {
    Source::from_bytes("data", bytes.as_ref())
}

fn try_read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Prepared> {
    prepare(&source(bytes), &selection(flags), &Split::default())
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>, flags: &str) -> Prepared {
    try_read(bytes, flags).unwrap()
}

#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, flags: &str, parts: &[&str]) {
    mentions(&[try_read(bytes, flags).unwrap_err().to_string()], parts);
}

fn with_formula(formula: &str, flags: &str) -> Selection {
    Selection { formula: Some(formula.to_owned()), ..selection(flags) }
}

fn try_fit(bytes: impl AsRef<[u8]>, formula: &str, flags: &str) -> Result<Prepared> {
    prepare(&source(bytes), &with_formula(formula, flags), &Split::default())
}

#[track_caller]
fn fit(bytes: impl AsRef<[u8]>, formula: &str, flags: &str) -> Prepared {
    try_fit(bytes, formula, flags).unwrap_or_else(|error| panic!("{formula}: {error}"))
}

#[track_caller]
fn fails(bytes: impl AsRef<[u8]>, formula: &str, flags: &str, parts: &[&str]) {
    mentions(&[try_fit(bytes, formula, flags).unwrap_err().to_string()], parts);
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

fn assert_sound(rows: &Rows) {
    assert!(rows.values.data().iter().all(|value| value.is_finite()));
    assert!(rows.shift.iter().all(|shift| shift.abs() <= 1.0));
    assert!(rows.response.is_empty() || rows.response.len() == rows.len());
    assert!([&rows.response, &rows.trials, &rows.weights, &rows.offset].into_iter().flatten().all(|x| x.is_finite()));
    for term in &rows.terms {
        assert!(term.groups.iter().all(|&group| (group as usize) < term.n_groups || group == Rows::UNSEEN_GROUP));
        assert!(term.values.iter().all(|value| value.is_finite()));
    }
}

#[track_caller]
fn encode(prepared: &Prepared, text: &str) -> Encoded {
    prepared.encoding.encode(&source(text)).unwrap()
}

#[track_caller]
fn mentions(messages: &[String], parts: &[&str]) {
    assert!(
        messages.iter().any(|message| parts.iter().all(|part| message.contains(part))),
        "{parts:?} in {messages:?}"
    );
}

/// The features as a model sees them.
fn standardised(rows: &Rows) -> Vec<Vec<f64>> {
    let row = |i| (0..rows.n_features()).map(|j| rows.values.get(i, j).unwrap_or(&0.0) - rows.shift[j]).collect();
    (0..rows.len()).map(row).collect()
}

/// The features in the data's own units, to six decimals.
fn original(rows: &Rows, encoding: &Encoding) -> Vec<Vec<f64>> {
    let undo = |(j, z): (usize, f64)| ((z * encoding.sds()[j] + encoding.means()[j]) * 1e6).round() / 1e6;
    standardised(rows).into_iter().map(|row| row.into_iter().enumerate().map(undo).collect()).collect()
}

fn first_feature(prepared: &Prepared) -> Vec<f64> {
    original(&prepared.train, &prepared.encoding).iter().map(|row| row[0]).collect()
}

/// A table of a column `x` and alternating labels.
fn table_of<T: std::fmt::Display>(cells: impl IntoIterator<Item = T>) -> String {
    cells.into_iter().enumerate().fold("x;y\n".to_owned(), |text, (i, cell)| text + &format!("{cell};{}\n", i % 2))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
