//! Families, and the responses that they take.

use super::*;
use crate::formula::Family;

/// A table of these responses, with a predictor `x` and trials `n`.
fn responses(cells: &str) -> String {
    cells.split(' ').enumerate().fold("y;x;n\n".to_owned(), |text, (i, y)| text + &format!("{y};{};5\n", i * i))
}

#[test]
fn the_family_follows_from_the_response() {
    for (cells, formula, family, note) in [
        ("no yes no", "y ~ x", Family::Bernoulli, "two values"),
        ("2 1 2.0", "y ~ x", Family::Bernoulli, "two values"),
        ("0.5 1 2", "y ~ x", Family::Gaussian, "holds numbers"),
        ("0 1 7", "y ~ x", Family::Gaussian, "--family poisson"),
        ("1 2 1", "log(y) ~ x", Family::Gaussian, "holds numbers"),
    ] {
        let prepared = fit(responses(cells), formula, "");
        assert_eq!(prepared.encoding.family(), family, "{cells}");
        mentions(&prepared.notes, &[&family.to_string(), note]);
    }
    assert_eq!(fit(responses("2 1 2.0"), "y ~ x", "").train.response, [1.0, 0.0, 1.0]);
    let binomial = fit(responses("0 1 0"), "y | trials(n) ~ x", "");
    assert_eq!((binomial.encoding.family(), binomial.train.trials), (Family::Binomial, vec![5.0; 3]));
    fails(responses("a b c"), "y ~ x", "", &["3 levels", "--family categorical", "--family ordinal with --levels"]);
    fails(responses("1 2 3"), "factor(y) ~ x", "", &["--family categorical"]);
    fails(responses("1 2 oops 4 5"), "y ~ x", "", &["line 4", "\"oops\""]);
}

#[test]
fn a_response_that_the_family_cannot_take_names_its_line() {
    for (cells, formula, family, problem) in [
        ("1 2 -1", "y ~ x", "poisson", "counts"),
        ("1 2 1.5", "y ~ x", "negbinomial", "counts"),
        ("1 2 0", "y ~ x", "gamma", "positive"),
        ("1 2 6", "y | trials(n) ~ x", "binomial", "up to the row's trials"),
        ("1 2 6", "cbind(y, n - y) ~ x", "binomial", "up to the row's trials"),
        ("1 2 0.4", "y | trials(n) ~ x", "binomial", "counts of successes"),
        ("1 2 0.5", "n | trials(y * 5) ~ x", "binomial", "trials are whole"),
        ("1 2 high", "y ~ x", "student", "\"high\""),
        ("a b c", "y ~ x", "bernoulli", "third label"),
        ("1 2 -3", "log(y) ~ x", "gaussian", "log(-3)"),
        ("1 2 0", "x ~ offset(log(y))", "poisson", "log(0)"),
        ("1 2 0", "x ~ I(1 / y)", "gaussian", "1 / 0"),
        ("1 2 -1", "x | weights(y) ~ 1", "gaussian", "negative"),
    ] {
        fails(responses(cells), formula, &format!("--family {family}"), &["line 4", problem]);
    }
    fails(responses("0 0 0"), "y ~ x", "--family poisson", &["0 in every"]);
    fails(responses("2 2 2"), "y ~ x", "", &["2 in every"]);
    fails(responses("0 1 0"), "y ~ x", "--family binomial", &["trials(n)"]);
    fails(responses("0 1 0"), "y | trials(n) ~ x", "--family poisson", &["--family binomial"]);
    fails(responses("1 2 3"), "y ~ 0 + x", "--family ordinal", &["thresholds"]);
}

#[test]
fn levels_have_the_order_that_is_given_or_plain() {
    let levels = |cells, flags| {
        let Prepared { encoding, train, .. } = fit(responses(cells), "y ~ x", flags);
        (encoding.response_levels().join(" "), train.response)
    };
    assert_eq!(levels("10 9 2 9.0", "--family ordinal"), ("2 9 10".into(), vec![2.0, 1.0, 0.0, 1.0]));
    assert_eq!(levels("hi lo mid", "--family ordinal --levels LO,mid,hi"), ("lo mid hi".into(), vec![2.0, 0.0, 1.0]));
    assert_eq!(levels("c a B", "--family categorical"), ("B a c".into(), vec![2.0, 1.0, 0.0]));
    assert_eq!(levels("a,b c d", "--family categorical --levels c,a,b,d"), ("c a,b d".into(), vec![1.0, 0.0, 2.0]));
    assert_eq!(levels("no yes", "--levels yes,no"), ("yes no".into(), vec![1.0, 0.0]));
    assert_eq!(levels("no yes", "--positive no"), ("yes no".into(), vec![1.0, 0.0]));
    let text = responses("high low medium");
    fails(&text, "y ~ x", "--family ordinal", &["alphabet", "--levels"]);
    fails(&text, "y ~ x", "--family ordinal --levels low,medum,high", &["\"medium\" on line 4", "\"medum\""]);
    fails(&text, "y ~ x", "--family ordinal --levels low,medium,high,low", &["twice"]);
    fails(&text, "y ~ x", "--family poisson --levels low,high", &["--levels"]);
    mentions(&fit(&text, "y ~ x", "--family ordinal --levels none,low,medium,high").warnings, &["no row has \"none\""]);
}

#[test]
fn a_later_file_need_not_have_the_response() {
    let train = "k,n,w,x\n1,4,2,0.5\n3,3,1,1.5\n0,2,1,4\n";
    for formula in ["k | trials(n) ~ x", "cbind(k, n - k) ~ x", "k | trials(n) + weights(w) ~ x"] {
        let prepared = fit(train, formula, "");
        let new = encode(&prepared, "x,n\n1,7\n2,\n3,9\n");
        assert_eq!((new.rows.trials, new.rows.response, new.input_row), (vec![7.0, 9.0], vec![], vec![0, 2]));
        let bare = encode(&prepared, "x,k\n1,3\n");
        assert_eq!((bare.rows.trials, bare.labelled), (vec![1.0], vec![false]));
        mentions(&bare.warnings, &["one trial"]);
    }
    let prepared = fit(train, "log(x) ~ k", "");
    let gaps = encode(&prepared, "k,x\n1,NA\n2,1\n");
    assert_eq!((gaps.labelled, gaps.rows.response[1]), (vec![false, true], 0.0));
    for text in ["k,x\n1,0\n2,0\n", "k,x\n1,tbd\n2,tbd\n"] {
        mentions(&encode(&prepared, text).warnings, &["unlabelled"]);
    }
    mentions(&[prepared.encoding.encode(&source("k,x\n1,2\n2,-1\n")).unwrap_err().to_string()], &["line 3", "log(-1)"]);
}
