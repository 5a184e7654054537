//! Faults in a formula, and its limits.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::formula::limits::{MAX_LENGTH, MAX_NESTING};

const DATA: &str =
    "y,x,z,f,g,blood pressure\n1.5,1,4,a,u,90\n2.5,3,5,b,u,95\n0.5,2,9,c,v,99\n4,7,1,a,v,91\n3,5,2,b,v,97\n";

#[test]
fn a_fault_points_at_its_place() {
    for (formula, marked, problem) in [
        ("y ~ x + blod.pressure", "blod.pressure", "did you mean `blood pressure`?"),
        ("y ~ x + (1 | subject)", "subject", "its columns are y, x, z"),
        ("y ~ lgo(x)", "lgo(x)", "did you mean log?"),
        ("y ~ ln(x)", "ln(x)", "did you mean log?"),
        ("y ~ system('ls')", "system('ls')", "no function system"),
        ("y ~ x (1 | g)", "x (1 | g)", "is a sign such as + missing"),
        ("y ~ blood pressure", "pressure", "backticks"),
        ("y ~ \"x\"", "\"x\"", "takes no quotes"),
        ("y ~ x + (1 | g", "(", "never closed"),
        ("y ~ x + z)", ")", "closes nothing"),
        ("y ~ `x", "`", "never closed"),
        ("y ~ x +", " ", "the formula ends"),
        ("y = x", "=", "~"),
        ("~ x", "~", "starts with its response"),
        ("y ~ x ~ z", "~ z", "expected a sign"),
        ("y ~ x | g", "x | g", "in brackets"),
        ("y ~ x^2", "x^2", "I(x^2)"),
        ("y ~ 2 * x", "2", "I()"),
        ("y ~ 1 / x", "1", "I()"),
        ("y ~ 3x", "3x", "`3x`"),
        ("y ~ I(x > 3)", ">", "no comparisons"),
        ("y ~ x \u{2212} z", "\u{2212}", "plain -"),
        ("y ~ x:(1 | g)", "(1 | g)", "can only be added"),
        ("y ~ x - offset(z)", "offset(z)", "can only be added"),
        ("y ~ (offset(z) | g)", "offset(z)", "can only be added"),
        ("y ~ (0 | g)", "0", "no effect"),
        ("y ~ (1 | log(x))", "log(x)", "given by columns"),
        ("y ~ poly(x, 0)", "0", "from 1 to"),
        ("y ~ poly(x, 2, raw = TRUE)", "poly(x, 2, raw = TRUE)", "poly(x, degree), with no other"),
        ("y ~ scale(x, center = FALSE)", "scale(x, center = FALSE)", "no other argument"),
        ("y ~ log(x, 2)", "log(x, 2)", "no other argument"),
        ("y ~ relevel(f, 2)", "2", "in quotes"),
        ("y ~ log(factor(f))", "factor(f)", "numbers are needed"),
        ("y ~ x + weights(z)", "weights(z)", "follows the response"),
        ("y | weight(z) ~ x", "weight(z)", "did you mean weights?"),
        ("y | weights(z) + weights(x) ~ f", "weights(x)", "already"),
        ("poly(y, 2) ~ x", "poly(y, 2)", "predictor of its own"),
        ("y ~ x + y", "y", "cannot predict itself"),
        ("y | weights(scale(z)) ~ x", "y | weights(scale(z))", "cannot be scaled"),
        ("y ~ 0", "0", "nothing to fit"),
    ] {
        let message = try_fit(DATA, formula, "").unwrap_err().to_string();
        let [first, shown, marks] = message.lines().collect::<Vec<_>>()[..] else { panic!("{message}") };
        let start = formula.rfind(marked).map_or(0, |at| formula[..at].chars().count());
        let (start, len) = match marked {
            " " => (formula.len(), 1),
            "~ z" => (start, 1),
            _ => (start, marked.chars().count()),
        };
        assert_eq!((&shown[2..], &marks[2..]), (formula, &*(" ".repeat(start) + &"^".repeat(len))), "{message}");
        assert!(first.contains(problem) && first.contains(&format!("character {}:", start + 1)), "{message}");
    }
}

#[test]
fn length_nesting_and_columns_are_limited() {
    let nested = |depth: usize| format!("y ~ {}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(fit(DATA, &nested(MAX_NESTING), "").train.n_features(), 1);
    for formula in
        [nested(MAX_NESTING + 1), format!("y ~ {}x", "-".repeat(9000)), format!("y ~ I(x{})", "^x".repeat(9000))]
    {
        fails(DATA, &formula, "", &["nested deeper"]);
    }
    let sum = |len: usize| format!("y ~I(x{})", "+x".repeat((len - 7) / 2));
    assert_eq!(fit(DATA, &sum(MAX_LENGTH), "").train.n_features(), 1);
    fails(DATA, &sum(MAX_LENGTH + 2), "", &["longer than the limit"]);

    let names: Vec<String> = (0..40).map(|j| format!("x{j}")).collect();
    let wide = format!("y,{}\n{}\n", names.join(","), ["1"; 41].join(","));
    fails(&wide, "y ~ .^40", "", &["limit"]);
    fails(&wide, &format!("y ~ {}", names.join("*")), "", &["limit"]);
    let levels = (0..400).fold("y,a,b,g\n".to_owned(), |text, i| text + &format!("{i},{i},{i},{}\n", i % 2));
    fails(&levels, "y ~ factor(a):factor(b)", "", &["more columns than the limit", "\"a:b\""]);
    fails(&levels, "y ~ (factor(a) | g)", "", &["limit of 64"]);
}

#[test]
fn a_formula_does_not_mix_with_the_column_flags() {
    for flag in ["--target", "--features", "--drop", "--group", "--categorical"] {
        fails(DATA, "y ~ x", &format!("{flag} z"), &[flag, "--formula"]);
    }
    refused(DATA, "--family poisson", &["need --formula"]);
    refused(DATA, "--levels a,b", &["need --formula"]);
}

const PIECES: &[&str] = &[
    "y",
    "x",
    "z",
    "f",
    "g",
    ".",
    "0",
    "1",
    "2",
    "1e308",
    "`blood pressure`",
    "'a'",
    "`",
    "\"",
    "\\",
    "é",
    " ",
    "~",
    "+",
    "+",
    "-",
    "*",
    "/",
    ":",
    "^",
    "|",
    "||",
    "(",
    "(",
    ")",
    ")",
    ",",
    "=",
    "log(",
    "I(",
    "poly(",
    "scale(",
    "factor(",
    "relevel(",
    "offset(",
    "cbind(",
    "trials(",
    "weights(",
    "exp(",
];

/// Formulas that mostly parse, and so reach the later steps.
fn plausible() -> impl Strategy<Value = String> {
    let leaf =
        select(&["x", "z", "f", "g", ".", "1", "0", "poly(x, 2)", "factor(z)", "relevel(f, 'b')", "(1 | g)"][..]);
    let side = leaf.prop_map(str::to_owned).prop_recursive(4, 12, 2, |inner| {
        let sign = select(&["+", "+", "+", "-", "*", ":", "/", "|", "||", "^2+"][..]);
        let function = select(&["", "", "log", "I", "scale", "exp", "offset"][..]);
        prop_oneof![
            3 => (inner.clone(), sign, inner.clone()).prop_map(|(a, sign, b)| format!("({a} {sign} {b})")),
            1 => (function, inner).prop_map(|(function, a)| format!("{function}({a})")),
        ]
    });
    let left = select(&["y", "y", "g", "scale(y)", "y | weights(x)", "cbind(x, z)", "x | trials(9)"][..]);
    (left, side).prop_map(|(left, right)| format!("{left} ~ {right}"))
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn any_text_gives_sound_rows_or_an_error(formula in prop_oneof![
        1 => any::<String>(),
        2 => vec(select(PIECES), 0..14).prop_map(|pieces| pieces.concat()),
        3 => vec(select(PIECES), 0..10).prop_map(|pieces| format!("y ~ {}", pieces.concat())),
        4 => plausible(),
    ]) {
        let selection = Selection { formula: Some(formula), ..Selection::default() };
        if let Ok(Prepared { encoding, train, .. }) = prepare(&source(DATA), &selection, &Split::default()) {
            assert_sound(&train);
            prop_assert_eq!(encoding.feature_names().len(), train.n_features());
            prop_assert!(encoding.scales().iter().all(|scale| scale.is_normal()));
            prop_assert_eq!(encoding.encode(&source(DATA)).unwrap().rows, train);
        }
    }
}
