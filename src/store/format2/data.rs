//! How a training file was read, and what was learnt from it.

use serde::{Deserialize, Serialize};

use crate::formula::{self, parts};
use crate::input;
use crate::store::convert::{Convert, stored};
pub(super) use crate::store::format1::data::Split;
use crate::store::format1::data::{Decimal, Delimiter, Form};

stored! {
    struct Lines for input::Lines { spans: Vec<(usize, usize)> }
}

stored! {
    struct Format for input::Format {
        delimiter: Option<Delimiter>,
        decimal: Option<Decimal>,
        header: Option<bool>,
        skip_rows: Option<Lines>,
        missing: Vec<String>,
        also_missing: Vec<String>,
        sheet: Option<String>,
        encoding: Option<String>,
        first_rules: bool,
    }
}

/// By its name after `--family`, so that a new family changes nothing here.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Family(formula::Family);

impl TryFrom<String> for Family {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        clap::ValueEnum::from_str(&name, false).map(Self).map_err(|_| format!("this version has no family {name}"))
    }
}

impl From<Family> for String {
    fn from(family: Family) -> Self {
        family.0.to_string()
    }
}

impl Convert<formula::Family> for Family {
    fn convert(&self) -> formula::Family {
        self.0
    }
}

impl Convert<Family> for formula::Family {
    fn convert(&self) -> Family {
        Family(*self)
    }
}

stored! {
    struct Selection for formula::Selection {
        formula: Option<String>,
        family: Option<Family>,
        levels: Vec<String>,
        target: Option<String>,
        positive: Option<String>,
        features: Vec<String>,
        drop: Vec<String>,
        group: Option<String>,
        categorical: Vec<String>,
        format: Format,
    }
}

stored! {
    enum Function for parts::Function { Negative, Log, Log1p, Log2, Log10, Sqrt, Exp, Abs }
}

stored! {
    enum Operator for parts::Operator { Add, Subtract, Multiply, Divide, Power }
}

stored! {
    enum Step for parts::Step {
        Column(name: String),
        Number(value: f64),
        Apply(function: Function),
        Combine(operator: Operator),
        Scale { mean: f64, sd: f64 },
    }
}

stored! {
    struct Expression for parts::Expression { text: String, steps: Vec<Step> }
}

stored! {
    enum Variable for parts::Variable {
        Column(name: String),
        Number(expression: Expression),
        Factor { column: String, levels: Vec<String> },
        Poly { name: String, of: Expression, centres: Vec<f64>, norms: Vec<f64> },
    }
}

stored! {
    struct Part for parts::Part { variable: usize, all_levels: bool }
}

stored! {
    struct Design for parts::Design { intercept: bool, variables: Vec<Variable>, terms: Vec<Vec<Part>> }
}

stored! {
    struct Fixed for parts::Fixed {
        design: Design,
        dropped: Vec<u32>,
        means: Vec<f64>,
        sds: Vec<f64>,
        scales: Vec<f64>,
        gaps: Vec<Option<f64>>,
    }
}

stored! {
    struct Response for parts::Response {
        family: Family,
        value: Expression,
        levels: Vec<String>,
        trials: Option<Expression>,
        weights: Option<Expression>,
    }
}

stored! {
    struct GroupEncoding for formula::GroupEncoding {
        name: String,
        labels: Vec<String>,
        columns: Vec<String>,
        scales: Vec<f64>,
        correlated: bool,
        by: Vec<String>,
        keys: Vec<String>,
        design: Design,
    }
}

stored! {
    struct Encoding for formula::Encoding {
        form: Form,
        format: Format,
        formula: Option<String>,
        response: Response,
        fixed: Fixed,
        offsets: Vec<Expression>,
        groups: Vec<GroupEncoding>,
        units: Vec<(String, String)>,
    }
}
