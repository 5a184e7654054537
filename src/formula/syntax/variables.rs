//! The leaves of a formula: columns, factors, polynomials and arithmetic.

use super::fault::{Parsed, fault};
use super::parse::{Argument, Kind, Node};
use super::tokens::written;
use crate::formula::description::Input;
use crate::formula::expression::{Expression, Function, Operator, Step};
use crate::formula::limits::MAX_DEGREE;
use crate::input::names::{Names, nearest};

const FUNCTIONS: [(&str, Function); 7] = [
    ("log", Function::Log),
    ("log1p", Function::Log1p),
    ("log2", Function::Log2),
    ("log10", Function::Log10),
    ("sqrt", Function::Sqrt),
    ("exp", Function::Exp),
    ("abs", Function::Abs),
];
const FACTORS: [&str; 4] = ["factor", "C", "as.factor", "relevel"];
/// The other functions, each with where it may stand.
const OTHERS: [(&str, &str); 7] = [
    ("I", ""),
    ("scale", ""),
    ("poly", "is a predictor of its own, as in y ~ poly(x, 2)"),
    ("offset", "is added to the other terms, as in y ~ x + offset(log(n))"),
    ("trials", "follows the response, as in k | trials(n) ~ x"),
    ("weights", "follows the response, as in y | weights(w) ~ x"),
    ("cbind", "is a whole response, as in cbind(k, n - k) ~ x"),
];

/// The header's spelling of the column that `node` names.
pub(super) fn column(node: &Node, names: &Names) -> Parsed<String> {
    match &node.kind {
        Kind::Name(name) => match names.position(name) {
            Ok(Some(position)) => Ok(names.name(position).to_owned()),
            Ok(None) => fault(&node.span, names.absence(name, written)),
            Err(error) => fault(&node.span, error.to_string()),
        },
        Kind::Text(text) => fault(&node.span, format!("a column's name takes no quotes: write {}", written(text))),
        _ => fault(&node.span, "expected the name of a column"),
    }
}

/// The arguments of a call, which takes exactly `parameters`, by position or by name.
pub(super) fn arguments<'a, const N: usize>(
    call: &Node,
    given: &'a [Argument],
    parameters: [&str; N],
) -> Parsed<[&'a Node; N]> {
    let mut unnamed = given.iter().filter(|argument| argument.name.is_none());
    let found = parameters.iter().filter_map(|&parameter| {
        given.iter().find(|argument| argument.name.as_deref() == Some(parameter)).or_else(|| unnamed.next())
    });
    match <[&Node; N]>::try_from(found.map(|argument| &argument.value).collect::<Vec<_>>()) {
        Ok(found) if given.len() == N => Ok(found),
        _ => {
            let name = if let Kind::Call(name, _) = &call.kind { name.as_str() } else { "" };
            fault(&call.span, format!("expected {name}({}), with no other argument", parameters.join(", ")))
        }
    }
}

/// A name or a call, as a predictor.
pub(super) fn input(node: &Node, names: &Names) -> Parsed<Input> {
    let Kind::Call(function, given) = &node.kind else { return Ok(Input::Column(column(node, names)?)) };
    if function == "poly" {
        let [x, degree] = arguments(node, given, ["x", "degree"])?;
        match degree.kind {
            Kind::Number(k) if k.fract() == 0.0 && (1.0..=MAX_DEGREE as f64).contains(&k) => {
                let (of, inner) = (expression(x, names)?, steps(x, names, &mut Vec::new())?);
                Ok(Input::Poly { name: format!("poly({inner}, {k})"), of, degree: k as usize })
            }
            _ => fault(&degree.span, format!("the degree is a whole number from 1 to {MAX_DEGREE}")),
        }
    } else if function == "relevel" {
        let [x, level] = arguments(node, given, ["x", "ref"])?;
        match (input(x, names)?, &level.kind) {
            (Input::Column(column) | Input::Factor { column, .. }, Kind::Text(level)) => {
                Ok(Input::Factor { column, baseline: Some(level.clone()) })
            }
            (_, Kind::Text(_)) => fault(&x.span, "expected the name of a column"),
            // In R a number here is the level's rank, which is easily taken for the level.
            _ => fault(&level.span, "the baseline goes in quotes, as in relevel(a, \"x\")"),
        }
    } else if FACTORS.contains(&function.as_str()) {
        let [x] = arguments(node, given, ["x"])?;
        Ok(Input::Factor { column: column(x, names)?, baseline: None })
    } else {
        Ok(Input::Number(expression(node, names)?))
    }
}

/// Arithmetic on columns.
pub(super) fn expression(node: &Node, names: &Names) -> Parsed<Expression> {
    if let Kind::Name(_) = node.kind {
        return Ok(Expression::column(&column(node, names)?));
    }
    let mut all = Vec::new();
    Ok(Expression { text: steps(node, names, &mut all)?, steps: all })
}

/// Appends the steps that compute `node`, and gives its text as R prints it.
fn steps(node: &Node, names: &Names, all: &mut Vec<Step>) -> Parsed<String> {
    let (step, text) = match &node.kind {
        Kind::Name(_) | Kind::Text(_) | Kind::Dot => {
            let name = column(node, names)?;
            let text = written(&name);
            (Step::Column(name), text)
        }
        Kind::Number(value) => (Step::Number(*value), value.to_string()),
        Kind::Brackets(inner) => return Ok(format!("({})", steps(inner, names, all)?)),
        Kind::Negative(inner) => (Step::Apply(Function::Negative), format!("-{}", steps(inner, names, all)?)),
        Kind::Chain(first, rest) => {
            let mut text = steps(first, names, all)?;
            for (sign, operand) in rest {
                let (operator, gap) = match *sign {
                    "+" => (Operator::Add, " "),
                    "-" => (Operator::Subtract, " "),
                    "*" => (Operator::Multiply, " "),
                    "/" => (Operator::Divide, ""),
                    "^" => (Operator::Power, ""),
                    _ => return fault(&node.span, format!("{sign} is not arithmetic, which has + - * / and ^")),
                };
                text += &format!("{gap}{sign}{gap}{}", steps(operand, names, all)?);
                all.push(Step::Combine(operator));
            }
            return Ok(text);
        }
        Kind::Call(name, given) => {
            let step = match (name.as_str(), FUNCTIONS.iter().find(|(known, _)| known == name)) {
                (_, Some(&(_, function))) => Some(Step::Apply(function)),
                ("scale", _) => Some(Step::Scale { mean: 0.0, sd: 1.0 }),
                ("I", _) => None,
                _ => return misplaced(node, name, names),
            };
            let [x] = arguments(node, given, ["x"])?;
            let text = format!("{name}({})", steps(x, names, all)?);
            all.extend(step);
            return Ok(text);
        }
    };
    all.push(step);
    Ok(text)
}

/// Explains a call that cannot stand where it does.
pub(super) fn misplaced<T>(call: &Node, name: &str, names: &Names) -> Parsed<T> {
    let known = || FUNCTIONS.iter().map(|f| f.0).chain(FACTORS).chain(OTHERS.iter().map(|f| f.0));
    let problem = if let Some((_, place)) = OTHERS.iter().find(|(other, place)| *other == name && !place.is_empty()) {
        format!("{name}() {place}")
    } else if FACTORS.contains(&name) {
        format!("{name}() gives levels, and numbers are needed here")
    } else if known().any(|known| known == name) {
        format!("{name}() cannot stand here")
    } else if matches!(names.position(name), Ok(Some(_))) {
        format!("{} is a column, not a function; is a sign such as + missing after it?", written(name))
    } else if let Some(near) = nearest(name, known()).or((name == "ln").then_some("log")) {
        format!("there is no function {}; did you mean {near}?", written(name))
    } else {
        format!("there is no function {}; there are {}", written(name), known().collect::<Vec<_>>().join(", "))
    };
    fault(&call.span, problem)
}
