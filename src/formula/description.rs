//! What a formula, or the column flags, ask for. Columns have the header's spelling; no cell has been read.

use super::expression::Expression;
use crate::input::Want;

#[derive(Debug)]
pub(super) struct Description {
    pub outcome: Outcome,
    pub fixed: Terms,
    pub offsets: Vec<Expression>,
    pub groups: Vec<Grouping>,
}

/// The left side.
#[derive(Debug)]
pub(super) struct Outcome {
    pub value: Expression,
    pub is_factor: bool,
    pub trials: Option<Expression>,
    pub weights: Option<Expression>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Terms {
    pub intercept: bool,
    pub variables: Vec<Input>,
    /// Whether the user wrote each variable, which otherwise came with "all the other columns".
    pub named: Vec<bool>,
    /// Each term's variables, ascending.
    pub terms: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Input {
    /// Numbers or a factor, as its cells decide.
    Column(String),
    Factor {
        column: String,
        baseline: Option<String>,
    },
    Number(Expression),
    Poly {
        name: String,
        of: Expression,
        degree: usize,
    },
}

/// A group term.
#[derive(Debug, PartialEq)]
pub(super) struct Grouping {
    /// Each combination of these columns' values is a group.
    pub by: Vec<String>,
    pub effects: Terms,
    pub correlated: bool,
}

/// A column's name, and what it must hold.
pub(super) type Read<'a> = (&'a str, Want);

pub(super) fn as_numbers<'a>(expressions: impl IntoIterator<Item = &'a Expression>) -> impl Iterator<Item = Read<'a>> {
    expressions.into_iter().flat_map(Expression::columns).map(|name| (name, Want::Numbers))
}

impl Input {
    pub fn name(&self) -> &str {
        match self {
            Self::Column(name) | Self::Factor { column: name, .. } | Self::Poly { name, .. } => name,
            Self::Number(expression) => &expression.text,
        }
    }
}

impl Terms {
    /// One term for each variable.
    pub fn main_effects(variables: Vec<Input>, named: bool) -> Self {
        let terms = (0..variables.len()).map(|k| vec![k]).collect();
        Self { intercept: true, named: vec![named; variables.len()], variables, terms }
    }

    fn remove(&mut self, is_out: impl Fn(&Input) -> bool) {
        let out: Vec<bool> = self.variables.iter().map(is_out).collect();
        self.terms.retain(|term| !term.iter().any(|&k| out[k]));
        let used = renumber(self.variables.len(), self.terms.iter_mut().flatten().collect());
        keep(&mut self.variables, &used);
        keep(&mut self.named, &used);
    }

    fn reads(&self) -> impl Iterator<Item = Read<'_>> {
        self.variables.iter().flat_map(|variable| {
            let (column, expression) = match variable {
                Input::Column(name) => (Some((name.as_str(), Want::Any)), None),
                Input::Factor { column, .. } => (Some((column.as_str(), Want::Text)), None),
                Input::Number(of) | Input::Poly { of, .. } => (None, Some(of)),
            };
            column.into_iter().chain(as_numbers(expression))
        })
    }
}

/// Marks which of `count` items have `references`, and makes those count the marked items alone.
pub(super) fn renumber(count: usize, references: Vec<&mut usize>) -> Vec<bool> {
    let mut used = vec![false; count];
    references.iter().for_each(|k| used[**k] = true);
    let before = used.iter().scan(0, |next, &used| Some(std::mem::replace(next, *next + usize::from(used))));
    let before: Vec<usize> = before.collect();
    references.into_iter().for_each(|k| *k = before[*k]);
    used
}

pub(super) fn keep<T>(items: &mut Vec<T>, marked: &[bool]) {
    let mut marks = marked.iter();
    items.retain(|_| marks.next() == Some(&true));
}

impl Description {
    /// The fixed part and the effects of each group term.
    pub fn parts(&self) -> impl Iterator<Item = &Terms> {
        [&self.fixed].into_iter().chain(self.groups.iter().map(|group| &group.effects))
    }

    /// Removes the fixed terms that hold a variable for which `is_out` holds, and every variable that no term holds.
    pub fn remove(&mut self, is_out: impl Fn(&Input) -> bool) {
        self.fixed.remove(is_out);
        self.groups.iter_mut().for_each(|group| group.effects.remove(|_| false));
    }

    /// Every column that is used. `response` is what those of the response must hold.
    pub fn reads(&self, response: Want) -> impl Iterator<Item = Read<'_>> {
        let Outcome { value, trials, weights, .. } = &self.outcome;
        let by = self.groups.iter().flat_map(|group| &group.by).map(|name| (name.as_str(), Want::Text));
        let value = value.columns().map(move |name| (name, response));
        let numbers = as_numbers(self.offsets.iter().chain(trials).chain(weights));
        self.parts().flat_map(Terms::reads).chain(value).chain(by).chain(numbers)
    }
}
