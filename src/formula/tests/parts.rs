//! A file that ranks read in parts gives what a single process makes of it.

use std::path::PathBuf;

use crate::error::Result;
use crate::formula::{Prepared, Selection, Split, prepare};
use crate::input::{Format, Source, open_part};
use crate::ranks::Ranks;

/// A header, and the line that `row` gives for each number.
fn table(header: &str, len: usize, row: impl Fn(usize) -> String) -> String {
    [header.to_owned()].into_iter().chain((0..len).map(row)).map(|line| line + "\n").collect()
}

/// Scattered over 0 to `range`.
fn mixed(i: usize, range: usize) -> usize {
    (i + 1).wrapping_mul(2_654_435_761) / 97 % range
}

fn by(formula: &str) -> Selection {
    Selection { formula: Some(formula.into()), ..Selection::default() }
}

struct Files(tempfile::TempDir, Vec<PathBuf>);

impl Files {
    fn of(contents: &[&[u8]]) -> Self {
        let mut files = Self(tempfile::tempdir().unwrap(), Vec::new());
        for (content, number) in contents.iter().zip(1..) {
            files.1.push(files.0.path().join(format!("part{number}")));
            std::fs::write(&files.1[number - 1], content).unwrap();
        }
        files
    }

    /// Each rank's result, with the files' fingerprint.
    fn prepare(&self, n_ranks: usize, selection: &Selection, split: &Split) -> Vec<Result<(Prepared, String)>> {
        Ranks::on_threads(n_ranks, |ranks| {
            ranks.together(|| {
                let source = open_part(&self.1, &ranks)?;
                Ok((prepare(&source, selection, split)?, source.fingerprint()))
            })
        })
    }
}

/// Sums over ranks round differently, so numbers are compared in their first digits.
fn rounded(value: &impl std::fmt::Debug) -> Vec<String> {
    let round = |word: &str| {
        word.parse().map_or(word.to_owned(), |x: f64| format!("{:.7e}", if x.abs() < 1e-9 { 0.0 } else { x }))
    };
    format!("{value:?}").split([' ', ',', '[', ']', '(', ')']).map(round).collect()
}

#[track_caller]
fn assert_same_rows(parts: &[&Prepared], whole: &Prepared) {
    for pick in [
        |all: &Prepared| Some(all.train.clone()),
        |all: &Prepared| all.test.clone(),
        |all: &Prepared| all.validation.clone(),
    ] {
        let joined =
            parts.iter().filter_map(|part| pick(part)).reduce(|a, b| a.with_packed(&b.packed(&[]), &mut vec![]));
        assert_eq!(rounded(&joined), rounded(&pick(whole)));
    }
    assert_eq!(Vec::from_iter(parts.iter().flat_map(|part| part.training_rows.clone())), whole.training_rows);
    parts.iter().for_each(|part| assert_eq!(rounded(&part.encoding), rounded(&whole.encoding)));
}

/// Returns what the single process said: its messages, or its error.
#[track_caller]
fn assert_as_whole(content: impl AsRef<[u8]>, selection: &Selection) -> String {
    let (files, split) = (Files::of(&[content.as_ref()]), Split { holdout: Some(0.2), validation: Some(0.1), seed: 3 });
    let source = Source::open(&files.1[0]).unwrap();
    let said = |one: &Prepared| [&one.warnings[..], &one.notes].concat().join("\n");
    let whole = prepare(&source, selection, &split);
    let expected = whole.as_ref().map(|whole| (said(whole), source.fingerprint())).map_err(ToString::to_string);
    for n_ranks in [2, 3, 7] {
        let parts = files.prepare(n_ranks, selection, &split);
        for part in &parts {
            assert_eq!(
                part.as_ref().map(|part| (said(&part.0), part.1.clone())).map_err(ToString::to_string),
                expected
            );
        }
        if let Ok(whole) = &whole {
            assert_same_rows(&Vec::from_iter(parts.iter().flatten().map(|part| &part.0)), whole);
        }
    }
    expected.map_or_else(|error| error, |said| said.0)
}

#[test]
fn levels_scales_groups_and_the_holdout_are_those_of_all_rows() {
    // Sorted by site, so that no rank sees every level.
    let row = |i| format!("{},{},s{},g{},{},{}", mixed(i, 9), mixed(i + 1, 50) + i, i / 70, i % 37, 1 + i % 3, i / 199);
    let file = table("y,x,site,g,w,late", 200, row);
    for formula in [
        "y ~ poly(x, 3) + site * scale(x) + (x | g) + (1 | site:g)",
        "y | weights(w) ~ log(x + 1) + factor(w) + late + offset(x) + (1 | g)",
        "w ~ 0 + site + (0 + x || g)",
    ] {
        assert_as_whole(&file, &by(formula));
    }
    let lines = (0..90).map(|i| format!("{} qid:{} {}:{} 40:1.5 # x\n", i % 2, i % 11, 1 + i / 10, mixed(i, 7)));
    let libsvm: String = lines.collect();
    assert_as_whole(&libsvm, &Selection::default());
    assert_as_whole(&libsvm, &by("label ~ x1 + factor(x2)"));
}

#[test]
fn a_late_cell_settles_a_columns_type_on_every_rank() {
    let with_last = |usual: fn(usize) -> String, last: &str| {
        let row = |i| format!("{};{}", mixed(i, 2), if i == 59 { last.into() } else { usual(i) });
        assert_as_whole(table("y;x", 60, row), &by("y ~ x"))
    };
    assert!(with_last(|i| (i % 3).to_string(), "n.d.").contains("line 61"));
    with_last(|i| format!("1,{:03}", 7 * i), "0,5");
    with_last(|i| format!("{i}.5"), "0,5");
    assert!(with_last(|i| i.to_string(), "$12").contains("as 12"));
    with_last(|i| i.to_string(), "12%");
    with_last(|i| if i < 40 { String::new() } else { i.to_string() }, "NA");
    assert!(with_last(|i| (i % 17).to_string(), "-999").contains("--also-missing -999"));
    let latin =
        [table("y,x", 40, |i| format!("{},{}", mixed(i, 2), ["a", "b"][i % 2])).as_bytes(), b"1,\xe9\n0,\xe9\n1,\xe9"]
            .concat();
    assert!(assert_as_whole(latin, &by("y ~ x")).contains("Windows-1252"));
}

#[test]
fn titles_footers_quotes_and_line_ends_are_read_alike_wherever_the_cuts_fall() {
    let rows = |note: fn(usize) -> String, len| {
        table("y,x,note", len, |i| format!("{},{},{}", mixed(i, 2), mixed(i, 90), note(i)))
    };
    let plain = rows(|i| ["a", "b"][i % 2].into(), 3000);
    let sum: usize = (0..3000).map(|i| mixed(i, 90)).sum();
    for (file, words) in [
        (format!("\u{feff}A study\n\n{plain}\nTotal,{sum},\n").replace('\n', "\r\n"), "line 3005"),
        (format!("{plain},{sum},"), "totals or a footer"),
        (plain.replace('\n', "\r") + "\x1a", ""),
        (format!("{plain}# a remark\n{plain}"), "repeat the header"),
        (rows(|i| format!("\"{}\"", "1,2,\"\"\n".repeat(1 + i % 2 * 9)), 40), "spans several lines"),
        (rows(|i| if i == 9 { format!("\"{}\"", "0,1,a\n".repeat(300)) } else { "5\" nail".into() }, 30), ""),
        (rows(|i| if i < 35 { "a".into() } else { "'b, c'".into() }, 40), "single quotes"),
        (rows(|_| "a".into(), 5), ""),
    ] {
        let said = assert_as_whole(file, &by("y ~ x + note"));
        assert!(said.contains(words), "{said}");
    }
    let format = Format { skip_rows: Some("2-9,1500-".parse().unwrap()), ..Format::default() };
    assert!(assert_as_whole(&plain, &Selection { format, ..by("y ~ x") }).contains("1,510 lines"));
}

#[test]
fn the_checks_see_all_rows() {
    let row = |i| {
        format!("{},{i},{},{},{},{}", i / 60, i / 60 * 5 + i % 4, mixed(i, 30), 2 * mixed(i, 30), ["u", "v"][i / 60])
    };
    let said = assert_as_whole(table("y,id,leak,x,twice,copy", 120, row), &by("y ~ ."));
    for words in ["looks like an id", "it separates", "collinear", "gives \"y\" away"] {
        assert!(said.contains(words), "{said}");
    }
    let cells = table("y,a,b,n", 24, |i| format!("{},a{},b{},{}", i % 2, i / 2 % 3, i / 6, mixed(i, 40)));
    assert!(assert_as_whole(cells, &by("y ~ a + b")).contains("frequencies"));
}

#[test]
fn a_bad_line_is_named_by_every_rank() {
    for (bad, formula) in
        [("1", "y ~ x"), ("1,\"3", "y ~ x"), ("1,-2", "y ~ log(x)"), ("1,\0", "y ~ x"), ("1,a", "y ~ log(x)")]
    {
        for at in [30, 150, 290] {
            let file =
                table("y,x", 300, |i| if i == at { bad.into() } else { format!("{},{}", mixed(i, 2), 1 + i % 9) });
            let said = assert_as_whole(
                file,
                &Selection { format: Format { header: Some(true), ..Format::default() }, ..by(formula) },
            );
            assert!(said.contains(&format!("line {}:", at + 2)), "{said}");
        }
    }
}

#[test]
fn several_files_count_as_one_and_keep_their_own_line_numbers() {
    let rows = |first: usize, len| {
        table("y,x,g", len, |i| format!("{},{},g{}", mixed(first + i, 2), first + i, (first + i) / 9))
    };
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packed, rows(20, 70).as_bytes()).unwrap();
    let (packed, selection, split) = (packed.finish().unwrap(), by("y ~ x + (1 | g)"), Split::default());
    let whole = prepare(&Source::from_bytes("all", rows(0, 100)), &selection, &split).unwrap();
    let files =
        Files::of(&[rows(0, 20).trim_end().as_bytes(), &packed, b"", format!("\u{feff}{}", rows(90, 10)).as_bytes()]);
    let refusal = |last: &str, n_ranks| {
        let files = Files::of(&[rows(0, 50).as_bytes(), last.as_bytes()]);
        files.prepare(n_ranks, &selection, &split).swap_remove(0).err().unwrap().to_string()
    };
    let mut fingerprints = Vec::new();
    for n_ranks in [1, 2, 5] {
        let parts = files.prepare(n_ranks, &selection, &split);
        assert_same_rows(&Vec::from_iter(parts.iter().map(|part| &part.as_ref().unwrap().0)), &whole);
        fingerprints.extend(parts.into_iter().map(|part| part.unwrap().1));
        assert!(refusal(&(rows(50, 5) + "1,2,3,4\n1,2,g1\n"), n_ranks).contains("part2, line 7: 4 cells"));
        assert!(refusal("y,z,g\n1,2,g1\n", n_ranks).contains("part2 does not start with the header"));
    }
    assert!(fingerprints.iter().all(|one| *one == fingerprints[0]));
}
