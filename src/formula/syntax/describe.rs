//! Reads a parsed formula against a file's header.

use super::fault::{Parsed, fault};
use super::parse::{self, Kind, Node};
use super::terms::Expansion;
use super::variables::{self, arguments, expression};
use crate::error::Result;
use crate::formula::description::{Description, Grouping, Input, Outcome};
use crate::formula::expression::{Expression, Operator, Step};
use crate::input::names::Names;
use crate::input::{Header, libsvm};

pub(in crate::formula) struct Formula<'a> {
    text: &'a str,
    left: Node,
    right: Node,
}

impl<'a> Formula<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let (left, right) = parse::sides(text).map_err(|fault| fault.into_error(text))?;
        Ok(Self { text, left, right })
    }

    /// The names on the left side, which the header must hold.
    pub fn response_names(&self) -> Vec<&str> {
        let (mut names, mut nodes) = (Vec::new(), vec![&self.left]);
        while let Some(node) = nodes.pop() {
            match &node.kind {
                Kind::Name(name) => names.push(name.as_str()),
                Kind::Call(_, given) => nodes.extend(given.iter().map(|argument| &argument.value)),
                Kind::Brackets(inner) | Kind::Negative(inner) => nodes.push(inner),
                Kind::Chain(first, rest) => nodes.extend(rest.iter().map(|(_, node)| node).chain([&**first])),
                Kind::Dot | Kind::Number(_) | Kind::Text(_) => {}
            }
        }
        names
    }

    pub fn describe(&self, header: &Header, names: &Names) -> Result<Description> {
        self.both_sides(header, names).map_err(|fault| fault.into_error(self.text))
    }

    fn both_sides(&self, header: &Header, names: &Names) -> Parsed<Description> {
        let outcome = outcome(&self.left, names)?;
        let on_left: Vec<usize> = self.response_names().iter().filter_map(|name| names.position(name).ok()?).collect();
        let is_other = |&(j, name): &(usize, &String)| {
            !on_left.contains(&j)
                && !header.row_names.contains(&j)
                && (header.libsvm.is_none() || name != libsvm::GROUP)
        };
        let dot: Vec<&str> = header.names.iter().enumerate().filter(is_other).map(|(_, name)| name.as_str()).collect();
        let mut expansion = Expansion::new(names, Some(&dot));
        let fixed = expansion.run(&self.right)?;
        for &k in fixed.terms.iter().flatten() {
            if let Some(span) = expansion.spans[k].as_ref().filter(|_| fixed.variables[k].name() == outcome.value.text)
            {
                return fault(span, "the response cannot predict itself");
            }
        }
        let (mut offsets, mut groups) = (Vec::new(), Vec::new());
        for node in expansion.extras {
            match &node.kind {
                Kind::Call(_, given) => add(&mut offsets, expression(arguments(node, given, ["x"])?[0], names)?),
                Kind::Brackets(bar) => groupings(bar, names)?.into_iter().for_each(|term| add(&mut groups, term)),
                _ => unreachable!("the extras are offsets and group terms"),
            }
        }
        if !fixed.intercept && fixed.terms.is_empty() && groups.is_empty() {
            return fault(&self.right.span, "there is no term and no intercept, so nothing to fit");
        }
        Ok(Description { outcome, fixed, offsets, groups })
    }
}

/// As with any term, writing it twice adds nothing.
fn add<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

/// `y`, `cbind(k, n - k)` or `y | trials(n) + weights(w)`.
fn outcome(left: &Node, names: &Names) -> Parsed<Outcome> {
    let (response, additions) = match &left.kind {
        Kind::Chain(response, rest) if rest[0].0.starts_with('|') => (&**response, &rest[..]),
        _ => (left, &[][..]),
    };
    let plain = |value| Outcome { value, is_factor: false, trials: None, weights: None };
    let mut outcome = match &response.kind {
        Kind::Call(name, given) if name == "cbind" => {
            let [successes, failures] = arguments(response, given, ["successes", "failures"])?;
            let (value, failures) = (expression(successes, names)?, expression(failures, names)?);
            Outcome { trials: Some(total(&value, failures)), ..plain(value) }
        }
        Kind::Call(name, _) if name == "poly" => return variables::misplaced(response, name, names),
        Kind::Call(..) => match variables::input(response, names)? {
            Input::Factor { column, baseline: None } => {
                Outcome { is_factor: true, ..plain(Expression::column(&column)) }
            }
            Input::Number(value) => plain(value),
            _ => return fault(&response.span, "give the order of the response's levels with --levels"),
        },
        _ => plain(expression(response, names)?),
    };
    if outcome.value.columns().next().is_none() {
        return fault(&response.span, "the response holds no column; a name that is a number goes in backticks");
    }
    for node in additions.iter().flat_map(|(_, node)| summands(node)) {
        let (slot, given) = match &node.kind {
            Kind::Call(name, given) if name == "trials" => (&mut outcome.trials, given),
            Kind::Call(name, given) if name == "weights" => (&mut outcome.weights, given),
            Kind::Call(name, _) => return variables::misplaced(node, name, names),
            _ => return fault(&node.span, "expected trials(n) or weights(w), or both with + between them"),
        };
        if slot.replace(expression(arguments(node, given, ["x"])?[0], names)?).is_some() {
            return fault(&node.span, "the response has this already");
        }
    }
    let is_scale = |step: &Step| matches!(step, Step::Scale { .. });
    if outcome.trials.iter().chain(&outcome.weights).any(|expression| expression.steps.iter().any(is_scale)) {
        return fault(&left.span, "trials and weights cannot be scaled, as that makes some negative");
    }
    Ok(outcome)
}

fn summands(node: &Node) -> Vec<&Node> {
    match &node.kind {
        Kind::Chain(first, rest) if rest.iter().all(|(sign, _)| *sign == "+") => {
            [&**first].into_iter().chain(rest.iter().map(|(_, node)| node)).collect()
        }
        _ => vec![node],
    }
}

/// The trials of `cbind`. Those of `cbind(k, n - k)` are `n`, which a file without the response can give.
fn total(successes: &Expression, failures: Expression) -> Expression {
    let subtraction = [&successes.steps[..], &[Step::Combine(Operator::Subtract)]].concat();
    match failures.steps.strip_suffix(&subtraction[..]) {
        Some([Step::Column(name)]) => Expression::column(name),
        Some(steps) => Expression { text: format!("{} + {}", failures.text, successes.text), steps: steps.to_vec() },
        None => Expression {
            text: format!("{} + {}", successes.text, failures.text),
            steps: [&successes.steps[..], &failures.steps, &[Step::Combine(Operator::Add)]].concat(),
        },
    }
}

/// One for each term on the right of the bar, so two for `a/b`.
fn groupings(bar: &Node, names: &Names) -> Parsed<Vec<Grouping>> {
    let Kind::Chain(left, rest) = &bar.kind else { unreachable!("a bar is a chain") };
    let [(sign, right)] = &rest[..] else { return fault(&bar.span, "a group term has one bar, as in (x | g)") };
    let effects = Expansion::new(names, None).run(left)?;
    if !effects.intercept && effects.terms.is_empty() {
        return fault(&left.span, "the group term has no effect; (1 | g) gives each group an intercept");
    }
    let by = Expansion::new(names, None).run(right)?;
    let columns = by.variables.iter().map(|variable| match variable {
        Input::Column(column) | Input::Factor { column, .. } => Some(column),
        _ => None,
    });
    let Some(columns) = columns.collect::<Option<Vec<_>>>().filter(|_| !by.terms.is_empty()) else {
        return fault(&right.span, "groups are given by columns, as in g, a:b or a/b");
    };
    let grouping = |term: &Vec<usize>| Grouping {
        by: term.iter().map(|&k| columns[k].clone()).collect(),
        effects: effects.clone(),
        correlated: *sign == "|",
    };
    Ok(by.terms.iter().map(grouping).collect())
}
