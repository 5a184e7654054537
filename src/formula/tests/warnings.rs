//! Warnings where a fit would mislead, and the advice that goes with them.

use super::*;

fn one_of(cells: &[&str]) -> impl Fn(usize, &[&str]) -> String {
    move |i, _| cells[(i * i / 7 + i) % cells.len()].to_owned()
}

fn is_yes(row: &[&str]) -> usize {
    usize::from(row[4] == "yes")
}

fn frequencies(name: &str) -> String {
    let row =
        |i: usize| format!("s{},{},{},{}\n", i / 6, ["a", "b", "c"][i / 2 % 3], 1 + i * i % 17, ["no", "yes"][i % 2]);
    [format!("site,arm,{name},y\n")].into_iter().chain((0..24).map(row)).collect()
}

/// Each with what its warning or its refusal must hold.
fn spoilt() -> Vec<(String, &'static [&'static str])> {
    let age = |row: &[&str]| row[1].parse::<f64>().unwrap();
    vec![
        (with_column("cured", |_, row| is_yes(row).to_string()), &["\"cured\"", "as a copy"]),
        (
            with_column("state", |i, row| [["ill", "dead"], ["well", "fit"]][is_yes(row)][i % 2].into()),
            &["\"state\"", "as a copy"],
        ),
        (with_column("dose", |i, row| (i % 7 + 10 * is_yes(row)).to_string()), &["\"dose\"", "separates"]),
        (with_column("score", |i, row| (i % 7 + 6 * is_yes(row)).to_string()), &["\"score\"", "separates"]),
        (with_column("months", |_, row| (12.0 * age(row)).to_string()), &["\"age\" follows from \"months\""]),
        (
            with_column("decades", |_, row| format!("{:.2}", age(row) / 9.7)),
            &["\"age\" nearly follows from \"decades\""],
        ),
        (with_column("region", |i, _| ["east", "west"][i / 120].into()), &["collinear", "\"region=west\""]),
        (
            changed(1, |i, age| if i % 30 == 0 { "-999".into() } else { age.into() }),
            &["\"age\"", "8 cells", "\"-999\" on line 2"],
        ),
        (changed(1, |i, age| ["999", "998"].get(i).unwrap_or(&age).to_string()), &["\"age\"", "998,999"]),
        (changed(1, |i, age| ["-9", "-8"].get(i % 40).unwrap_or(&age).to_string()), &["\"age\"", "-9,-8"]),
        (with_column("liking", one_of(&["1", "2", "3", "4", "5", "2", "3", "99"])), &["\"liking\"", "\"99\""]),
        (with_column("home", one_of(&["02139", "10027", "60637", "94305"])), &["\"home\"", "postcodes"]),
        (with_column("PLZ", one_of(&["80331", "10115", "50667"])), &["\"PLZ\"", "postcodes"]),
        (with_column("row", |i, _| (i + 1).to_string()), &["\"row\"", "row numbers"]),
        (with_column("clinic id", |i, _| (i * 7 % 30).to_string()), &["\"clinic id\"", "an id"]),
        (with_column("why", one_of(&["1", "2", "\"1,2\"", "\"2,3\"", "\"1,3\""])), &["\"why\"", "lists of choices"]),
        (
            with_column("lab", |i, _| if i % 8 == 0 { format!("{}", i % 13) } else { String::new() }),
            &["\"lab\"", "most of the rows"],
        ),
        (changed(4, |_, y| if y == "yes" { "case" } else { "control" }.into()), &["probability of \"control\""]),
        (changed(4, |_, y| if y == "yes" { "Has flu" } else { "Healthy" }.into()), &["probability of \"Healthy\""]),
        (
            changed(1, |i, age| ["NA", "don't know", "-"].get(i % 50).unwrap_or(&age).to_string()),
            &["\"don't know\" on line 3"],
        ),
        (with_column("town", |i, _| format!("t{}", i % 110)), &["110 different values"]),
        (with_column("mass", |i, _| format!("{} kg", 50 + i % 31)), &["signs or units"]),
        (clinic().replacen("\ns3", "\nrest of the rows\ns3", 1), &["line 122", "1 cell"]),
        (table_of(["1,234", "2,500", "3,750"]), &["--decimal point"]),
    ]
}

fn messages(outcome: Result<Prepared>) -> Vec<String> {
    outcome.map_or_else(|error| vec![error.to_string()], |prepared| prepared.warnings)
}

#[test]
fn each_trouble_is_named_by_flags_and_by_formula() {
    assert_eq!(read(clinic(), "").warnings, [""; 0]);
    for (text, parts) in spoilt() {
        mentions(&messages(try_read(&text, "")), parts);
        mentions(&messages(try_fit(&text, "y ~ .", "")), parts);
    }
}

/// Each flag in a message, with its value as a shell would pass it.
fn suggestions(message: &str) -> Vec<[String; 2]> {
    let suggestion = |text: &str| {
        let (flag, rest) = text.split_once(' ')?;
        let (mut value, mut is_quoted, mut chars) = (String::new(), false, rest.chars());
        while let Some(c) = chars.next().filter(|c| is_quoted || !c.is_whitespace()) {
            match c {
                '\'' => is_quoted = !is_quoted,
                '\\' if !is_quoted => value.extend(chars.next()),
                c => value.push(c),
            }
        }
        Some([format!("--{flag}"), value.trim_end_matches([',', ';', '.']).to_owned()])
    };
    message.split(" --").skip(1).filter_map(suggestion).collect()
}

#[test]
fn every_flag_that_a_message_suggests_mends_the_run() {
    for (text, parts) in spoilt() {
        let said = messages(try_read(&text, ""));
        let message = said.iter().find(|message| parts.iter().all(|part| message.contains(part))).unwrap();
        assert!(!suggestions(message).is_empty(), "{message}");
        for flag in suggestions(message) {
            let mended = prepare(&source(&text), &selection_of(flag.iter().map(String::as_str)), &Split::default());
            let warnings = mended.unwrap_or_else(|error| panic!("{flag:?}: {error}")).warnings;
            assert!(
                !warnings.iter().any(|warning| warning.contains(&flag[0]) || warning == message),
                "{flag:?}: {warnings:?}"
            );
        }
    }
}

#[test]
fn the_data_sets_raise_no_alarm() {
    for name in ["breast_cancer", "ionosphere", "spambase"] {
        let bytes = std::fs::read(format!("{}/datasets/{name}.csv", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert_eq!(read(bytes, "").warnings, [""; 0], "{name}");
    }
}

#[test]
fn what_only_resembles_a_trouble_is_let_be() {
    for text in [
        with_column("rating", one_of(&["1", "\"1,5\"", "2", "\"2,5\"", "5"])).replace('.', ""),
        with_column("change", one_of(&["-1", "0", "1", "2", "-2", "3"])),
        with_column("children", one_of(&["0", "1", "2", "3", "4", "5", "7", "9"])),
        changed(1, |i, age| if i % 40 == 0 { "99".into() } else { age.into() }),
        changed(2, |i, cost| if i % 40 == 0 { "999".into() } else { cost.into() }),
        with_column("count", |i, _| (i * i % 13).to_string()),
        changed(3, |i, arm| if i == 0 { "rare".into() } else { arm.into() }),
    ] {
        assert_eq!(read(&text, "").warnings, [""; 0], "{}", &text[..60]);
    }
}

#[test]
fn an_id_free_text_or_date_is_left_out_unless_it_is_named() {
    for cell in [
        |i: usize| format!("P-{}", 7000 + 3 * i),
        |i: usize| format!("{:x}", 4096 + 37 * i).replace('e', "f"),
        |i: usize| format!("2025-{:02}-{:02}", i % 12 + 1, i % 28 + 1),
        |i: usize| format!("{} Jan 2024", i % 3 + 1),
        |i: usize| format!("felt fine on day {}", i / 2 + i % 2 * 500),
    ] {
        let text = with_column("extra", |i, _| cell(i));
        same_as_clean(&text, &["\"extra\"", "left out"]);
        refused(&text, "--features extra,age", &["--categorical extra"]);
        mentions(&fit(&text, "y ~ extra", "").warnings, &["\"extra\"", "became a level"]);
    }
    let numbered = with_column("patient_id", |i, _| (7 * i).to_string());
    same_as_clean(&numbered, &["\"patient_id\"", "left out"]);
    mentions(&read(&numbered, "--features patient_id").warnings, &["\"patient_id\"", "used as a number"]);
}

#[test]
fn doubtful_labels_are_named() {
    for (cells, part) in [
        (["4.1E+15", "4.2E+15", "4.3E+15"], "spreadsheet rounded"),
        (["4111111111111110000", "4222222222222220000", "7"], "spreadsheet rounded"),
        (["3", "3.0", "4"], "write them alike"),
    ] {
        let text = with_column("account", one_of(&cells));
        mentions(&read(&text, "--group account").warnings, &["\"account\"", part]);
        mentions(&fit(&text, "y ~ (1 | account)", "").warnings, &["\"account\"", part]);
    }
    for cells in [["red", "blue", "red;blue"], ["1", "2", "\"1,2,1\""]] {
        mentions(&read(with_column("why", one_of(&cells)), "").warnings, &["\"why\"", "lists of choices"]);
    }
}

#[test]
fn a_table_of_frequencies_is_recognised() {
    for name in ["Freq", "n", "people"] {
        mentions(&read(frequencies(name), "").warnings, &[&format!("y | weights({name}) ~")]);
        assert_eq!(fit(frequencies(name), &format!("y | weights({name}) ~ ."), "").warnings, [""; 0]);
    }
    mentions(&fit(frequencies("count"), "y ~ site + arm", "").warnings, &["weights(count)"]);
    mentions(&fit(frequencies("Freq"), "y ~ arm", "").warnings, &["weights(Freq)"]);
    assert_eq!(fit(frequencies("Freq"), "Freq ~ site + arm + y", "--family poisson").warnings, [""; 0]);
}

#[test]
fn a_numeric_response_in_other_units_is_named() {
    let text = with_column("dollars", |_, row| format!("{:.2}", 1.1 * row[2].parse::<f64>().unwrap()));
    mentions(&fit(&text, "cost ~ age + dollars", "").warnings, &["\"dollars\"", "\"cost\""]);
    mentions(
        &fit(changed(2, |i, cost| if i == 5 { "-9999".into() } else { cost.into() }), "cost ~ age", "").warnings,
        &["-9999"],
    );
}
