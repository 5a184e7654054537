//! Arithmetic on columns.

use super::frame::Frame;
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::input::messages::at_line;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expression {
    /// What results call it.
    pub text: String,
    /// In postfix order.
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    Column(String),
    Number(f64),
    Apply(Function),
    Combine(Operator),
    /// With the mean and the sample standard deviation of the training rows.
    Scale {
        mean: f64,
        sd: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Negative,
    Log,
    Log1p,
    Log2,
    Log10,
    Sqrt,
    Exp,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Function {
    fn parts(self) -> (&'static str, fn(f64) -> f64) {
        match self {
            Self::Negative => ("-", |x| -x),
            Self::Log => ("log", f64::ln),
            Self::Log1p => ("log1p", f64::ln_1p),
            Self::Log2 => ("log2", f64::log2),
            Self::Log10 => ("log10", f64::log10),
            Self::Sqrt => ("sqrt", f64::sqrt),
            Self::Exp => ("exp", f64::exp),
            Self::Abs => ("abs", f64::abs),
        }
    }
}

impl Operator {
    fn parts(self) -> (&'static str, fn(f64, f64) -> f64) {
        match self {
            Self::Add => ("+", |a, b| a + b),
            Self::Subtract => ("-", |a, b| a - b),
            Self::Multiply => ("*", |a, b| a * b),
            Self::Divide => ("/", |a, b| a / b),
            Self::Power => ("^", f64::powf),
        }
    }
}

impl Expression {
    pub fn column(name: &str) -> Self {
        Self { text: name.to_owned(), steps: vec![Step::Column(name.to_owned())] }
    }

    /// The column, if it is no more than one.
    pub(super) fn as_column(&self) -> Option<&str> {
        if let [Step::Column(name)] = &self.steps[..] { Some(name) } else { None }
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter_map(|step| if let Step::Column(name) = step { Some(name.as_str()) } else { None })
    }

    /// Sets each `scale` from the training rows, each of which stands for so many `copies` (one if that is empty).
    pub(super) fn learn(mut self, frame: &Frame, copies: &[f64]) -> Result<Self> {
        let mut stack: Vec<Vec<f64>> = Vec::new();
        let needed = self.steps.iter().rposition(|step| matches!(step, Step::Scale { .. })).map_or(0, |last| last + 1);
        for step in &mut self.steps[..needed] {
            if let (Step::Scale { mean, sd }, Some(values)) = (&mut *step, stack.last()) {
                let summary = Summary::of(values, copies, frame.ranks());
                if summary.is_constant {
                    let (file, text) = (&frame.table.name, &self.text);
                    return Err(Error::Input(format!(
                        "{file}: {text} cannot be scaled, as it is the same in every row"
                    )));
                }
                let n = frame.ranks().sum(if copies.is_empty() { values.len() as f64 } else { copies.iter().sum() });
                (*mean, *sd) = (summary.mean, summary.sd * (n / (n - 1.0)).sqrt());
            }
            run(step, &mut stack, frame, &self.text)?;
        }
        Ok(self)
    }

    /// Its value in each row: NaN where a cell is missing, and otherwise finite.
    pub(super) fn values(&self, frame: &Frame) -> Result<Vec<f64>> {
        let mut stack = Vec::new();
        self.steps.iter().try_for_each(|step| run(step, &mut stack, frame, &self.text))?;
        Ok(stack.pop().unwrap_or_default())
    }
}

fn run(step: &Step, stack: &mut Vec<Vec<f64>>, frame: &Frame, text: &str) -> Result<()> {
    let refuse = |i: usize, what: String| {
        Err(at_line(
            &frame.table.name,
            frame.table.line(i),
            format!("{text} needs {what}, which is not a finite number"),
        ))
    };
    let mut map = |name: &str, function: &dyn Fn(f64) -> f64| {
        for (i, x) in stack.last_mut().into_iter().flatten().enumerate().filter(|(_, x)| !x.is_nan()) {
            match function(*x) {
                value if value.is_finite() => *x = value,
                _ => return refuse(i, format!("{name}({x})")),
            }
        }
        Ok(())
    };
    match step {
        Step::Apply(function) => map(function.parts().0, &function.parts().1)?,
        Step::Scale { mean, sd } => map("scale", &|x| (x - mean) / sd)?,
        Step::Column(name) => stack.push(frame.numbers(name).into_owned()),
        Step::Number(value) => stack.push(vec![*value; frame.len()]),
        Step::Combine(operator) => {
            let ((sign, function), right) = (operator.parts(), stack.pop().unwrap_or_default());
            for (i, (a, b)) in stack.last_mut().into_iter().flatten().zip(right).enumerate() {
                match function(*a, b) {
                    _ if a.is_nan() || b.is_nan() => *a = f64::NAN,
                    value if value.is_finite() => *a = value,
                    _ => return refuse(i, format!("{a} {sign} {b}")),
                }
            }
        }
    }
    Ok(())
}
