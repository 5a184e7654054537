//! Seeded property tests.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::input::read_numbers;

const SAMPLES: [&str; 5] = [
    TRIAL,
    "1,a,0\n2.5,b,1\n3,a,1\n4,b,0\n",
    "\"\";\"dose\";\"site\";\"cured\"\r\n\"1\";1,5;\"a\";0\r\n\"2\";2.000;\"b\";1\r\n\"3\";3;\"a\";1\r\n",
    "dose site cured\n1 2 a 0\n2 0 b 1\n3 5 a 1\n",
    "1 qid:1 1:0.5 3:2\n0 qid:2 2:1\n0 qid:1 3:1\n1 qid:2 1:4 # note\n",
];
const PIECES: &[&str] = &[
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "\n",
    "\r",
    ":",
    "#",
    "# ",
    ".",
    "-",
    "0",
    "1",
    "7",
    "e",
    "NA",
    "nan",
    "é",
    "\u{a0}",
    "\u{feff}",
    "qid:",
    "1e308",
    "1e-320",
    "4294967296",
    "sep=",
    "```",
    "site",
    "V1",
    ",,\n",
    "1,234",
    "'",
    "\\",
    "$",
    "%",
    "(",
    ")",
    "€",
    "\nTotal,",
    "\ndose,site,cured\n",
    "\u{2212}",
];
const FLAGS: &[&str] = &[
    "",
    "--target 1",
    "--group 2",
    "--features 1",
    "--categorical 1",
    "--header no",
    "--header yes",
    "--delimiter space",
    "--decimal comma",
    "--missing 1",
    "--drop 1",
    "--skip-rows 2-2",
    "--formula cured~.",
    "--formula dose~(1|site)",
];

/// A sample with some pieces spliced in, which reaches much deeper than random bytes do.
fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let edit = (any::<Index>(), 0..4_usize, select(PIECES));
    let edited = (select(&SAMPLES[..]), vec(edit, 0..5)).prop_map(|(sample, edits)| {
        let mut bytes = sample.as_bytes().to_vec();
        for (at, removed, piece) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + removed), piece.bytes());
        }
        bytes
    });
    let soup = vec(select(PIECES), 0..30).prop_map(|pieces| pieces.concat().into_bytes());
    prop_oneof![6 => edited, 3 => soup, 1 => vec(any::<u8>(), 0..60)]
}

/// Rows of features and a group. The first two rows make every column vary.
fn matrix() -> impl Strategy<Value = Vec<(Vec<f64>, u8)>> {
    (1..7_usize, 1..10_u32).prop_flat_map(|(width, zeros)| {
        let value = prop_oneof![zeros => Just(0.0), 3 => -3.0..9.0, 3 => Just(1.0)];
        let fixed = [(vec![0.5; width], 0), (vec![2.0; width], 1)];
        vec((vec(value, width), 0..4_u8), 0..40).prop_map(move |rows| fixed.iter().cloned().chain(rows).collect())
    })
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn readers_never_panic(first in damaged(), second in damaged(), flags in select(FLAGS), holdout in select(&[None, Some(0.3)][..])) {
        static SELECTIONS: std::sync::LazyLock<Vec<Selection>> = std::sync::LazyLock::new(|| FLAGS.iter().map(|flags| selection(flags)).collect());
        let selection = &SELECTIONS[FLAGS.iter().position(|other| *other == flags).unwrap()];
        if let Ok(numbers) = read_numbers(&source(&first)).map(|numbers| numbers.rows) {
            prop_assert!(numbers.iter().all(|row| row.len() == numbers[0].len() && row.iter().all(|x| x.is_finite())));
        }
        if let Ok(prepared) = prepare(&source(&first), selection, &Split { holdout, ..Split::default() }) {
            [&prepared.train].into_iter().chain(&prepared.test).for_each(assert_sound);
            for encoded in [first, second].iter().flat_map(|bytes| prepared.encoding.encode(&source(bytes))) {
                assert_sound(&encoded.rows);
                prop_assert!(encoded.input_row.iter().all(|&row| row < encoded.n_input_rows));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_workbook_never_panics(at in any::<Index>(), byte in any::<u8>()) {
        let mut bytes = include_bytes!("../../../tests/fixtures/trial.xlsx").to_vec();
        *at.get_mut(&mut bytes) = byte;
        if let Ok(prepared) = try_read(bytes, "") {
            assert_sound(&prepared.train);
        }
    }

    #[test]
    fn sparse_and_dense_forms_agree_with_the_plain_formula(rows in matrix()) {
        let width = rows[0].0.len();
        let mut dense = (1..=width).map(|j| format!("x{j},")).collect::<String>() + "qid,label\n";
        let mut sparse = String::new();
        for (i, (values, group)) in rows.iter().enumerate() {
            dense += &format!("{}{group},{}\n", values.iter().map(|value| format!("{value},")).collect::<String>(), i % 2);
            let pairs = values.iter().enumerate().rev().filter(|(_, value)| **value != 0.0);
            sparse += &format!("{} qid:{group}{}\n", i % 2, pairs.map(|(j, value)| format!(" {}:{value}", j + 1)).collect::<String>());
        }
        let (dense, sparse) = (read(dense, "--group qid"), read(sparse, ""));
        prop_assert_eq!(&dense.train, &sparse.train);
        prop_assert_eq!(dense.encoding.feature_names(), sparse.encoding.feature_names());
        assert_sound(&dense.train);

        let (n, got) = (rows.len() as f64, standardised(&dense.train));
        for j in 0..width {
            let mean = rows.iter().map(|row| row.0[j]).sum::<f64>() / n;
            let sd = (rows.iter().map(|row| (row.0[j] - mean).powi(2)).sum::<f64>() / n).sqrt();
            for (row, got) in rows.iter().zip(&got) {
                prop_assert!((got[j] - (row.0[j] - mean) / sd).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn row_order_changes_no_name(lines in Just(TRIAL.lines().skip(1).collect::<Vec<_>>()).prop_shuffle()) {
        let text = format!("dose,site,cured\n{}", lines.join("\n"));
        let (plain, grouped) = (read(&text, "").encoding, read(&text, "--group site").encoding);
        prop_assert_eq!(plain.feature_names(), ["dose", "site=south", "site=west"]);
        prop_assert_eq!(grouped.group_labels(), ["north", "south", "west"]);
        prop_assert_eq!(plain.positive_label(), "yes");
    }
}
