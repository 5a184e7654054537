//! Design matrices against those of R and lme4, which scripts/designs.R recorded.

use serde::Deserialize;

use super::*;

const TRAIN: &str = include_str!("../../../tests/fixtures/designs/train.csv");
const LATER: &str = include_str!("../../../tests/fixtures/designs/later.csv");

/// Each pair is for the training rows and the later ones.
#[derive(Deserialize)]
struct Case {
    formula: String,
    names: Vec<String>,
    columns: [Vec<Vec<f64>>; 2],
    /// Of the main effects.
    scales: Vec<Option<f64>>,
    response: [Vec<f64>; 2],
    trials: [Vec<f64>; 2],
    offset: [Vec<f64>; 2],
    terms: Vec<Term>,
}

#[derive(Deserialize)]
struct Term {
    name: String,
    names: Vec<String>,
    groups: [Vec<String>; 2],
    columns: [Vec<Vec<f64>>; 2],
}

#[track_caller]
fn assert_same(got: &[f64], expected: &[f64], what: &str) {
    let size = expected.iter().fold(1.0, |size, x| x.abs().max(size));
    let is_near = got.len() == expected.len() && got.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10 * size);
    assert!(is_near, "{what}: {got:?}, but R has {expected:?}");
}

fn compare(case: &Case, part: usize, rows: &Rows, encoding: &Encoding) {
    let formula = &case.formula;
    let features = standardised(rows);
    for (j, expected) in case.columns[part][usize::from(encoding.has_intercept())..].iter().enumerate() {
        let got: Vec<f64> = features.iter().map(|row| row[j] * encoding.sds()[j] + encoding.means()[j]).collect();
        assert_same(&got, expected, formula);
    }
    assert_same(&rows.response, &case.response[part], formula);
    assert_same(&rows.trials, &case.trials[part], formula);
    assert_same(&rows.offset, &case.offset[part], formula);
    assert_eq!(rows.terms.len(), case.terms.len(), "{formula}");
    for (term, known) in rows.terms.iter().zip(encoding.group_terms()) {
        let expected = case.terms.iter().find(|one| (&one.name, &one.names) == (&known.name, &known.columns));
        let expected = expected.unwrap_or_else(|| panic!("{formula}: R has no {:?} | {}", known.columns, known.name));
        let labels: Vec<&String> = term.groups.iter().map(|&group| &known.labels[group as usize]).collect();
        assert_eq!(labels, expected.groups[part].iter().collect::<Vec<_>>(), "{formula}");
        assert_eq!(term.correlated, !formula.contains("||"));
        assert_eq!((term.width, term.values.is_empty()), (known.columns.len(), known.columns == ["intercept"]));
        for (j, column) in expected.columns[part].iter().enumerate().filter(|_| !term.values.is_empty()) {
            let got: Vec<f64> = term.values.chunks(term.width).map(|row| row[j] * known.scales[j]).collect();
            assert_same(&got, column, formula);
        }
    }
}

#[test]
fn designs_equal_those_of_r_in_training_and_in_later_rows() {
    let cases = include_str!("../../../tests/fixtures/designs/expected.jsonl").lines();
    assert_eq!(cases.clone().count(), 90);
    for case in cases.map(|line| serde_json::from_str::<Case>(line).unwrap()) {
        let Prepared { encoding, train, .. } = fit(TRAIN, &case.formula, "");
        let intercept = encoding.has_intercept().then(|| "intercept".to_owned());
        assert_eq!(
            intercept.into_iter().chain(encoding.feature_names()).collect::<Vec<_>>(),
            case.names,
            "{}",
            case.formula
        );
        compare(&case, 0, &train, &encoding);
        compare(&case, 1, &encoding.encode(&source(LATER)).unwrap().rows, &encoding);
        for (got, expected) in encoding.scales().iter().zip(&case.scales) {
            assert_same(&[*got], &[expected.unwrap_or(*got)], &case.formula);
        }
    }
}
