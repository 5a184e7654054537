//! A made-up table that raises no warning, and ways to spoil it.

use rand::RngExt;

use super::*;
use crate::random::{Stream, generator};

pub const ROWS: usize = 240;

pub fn clinic() -> String {
    let mut rng = generator(1, Stream::Synthetic, 0);
    let row = |i: usize| {
        let (age, cents, arm) = (rng.random_range(20..80), rng.random_range(500..250_000), rng.random_range(0..3));
        let y = if rng.random_range(0..100) < age { "yes" } else { "no" };
        format!("s{},{age},{},{},{y}\n", i / 40, f64::from(cents) / 100.0, ["a", "b", "c"][arm])
    };
    ["site,age,cost,arm,y\n".to_owned()].into_iter().chain((0..ROWS).map(row)).collect()
}

/// With a first column, made from each row's number and cells.
pub fn with_column(name: &str, cell: impl Fn(usize, &[&str]) -> String) -> String {
    let line = |(i, line): (usize, &str)| match i {
        0 => format!("{name},{line}\n"),
        _ => format!("{},{line}\n", cell(i - 1, &line.split(',').collect::<Vec<_>>())),
    };
    clinic().lines().enumerate().map(line).collect()
}

/// With other cells in column `j`.
pub fn changed(j: usize, cell: impl Fn(usize, &str) -> String) -> String {
    let line = |(i, line): (usize, &str)| {
        let cells =
            line.split(',').enumerate().map(|(k, old)| if i > 0 && k == j { cell(i - 1, old) } else { old.into() });
        cells.collect::<Vec<_>>().join(",") + "\n"
    };
    clinic().lines().enumerate().map(line).collect()
}

/// A file gives the clean rows by flags, by formula and in prediction, and a message with `parts`.
#[track_caller]
pub fn same_as_clean(bytes: impl AsRef<[u8]>, parts: &[&str]) {
    let (clean, bytes) = (read(clinic(), ""), bytes.as_ref());
    let said = |warnings: Vec<String>, notes: Vec<String>| mentions(&[warnings, notes].concat(), parts);
    for prepared in [read(bytes, ""), fit(bytes, "y ~ .", "")] {
        assert!(prepared.train == clean.train, "{parts:?}: {:?}", prepared.warnings);
        said(prepared.warnings, prepared.notes);
    }
    let later = clean.encoding.encode(&source(bytes)).unwrap();
    assert!(later.rows == clean.train && later.n_input_rows == ROWS, "{parts:?}: {:?}", later.warnings);
}
