//! How a training file was read, and what was learnt from it.

use serde::Deserialize;

use crate::formula::{self, parts};
use crate::input;
use crate::store::convert::{Convert, stored};

stored! {
    #[serde(rename_all = "snake_case")]
    enum Delimiter for input::Delimiter { Tab, Semicolon, Comma, Pipe, Space }
}

stored! {
    #[serde(rename_all = "snake_case")]
    enum Decimal for input::Decimal { Point, Comma }
}

stored! {
    struct Split for formula::Split { holdout: Option<f64>, validation: Option<f64>, seed: u64 }
}

stored! {
    #[serde(rename_all = "snake_case")]
    enum Form for parts::Form { Named, Positional { width: usize }, Libsvm { zero_based: bool, unused: Vec<u32> } }
}

#[derive(Deserialize)]
pub(crate) struct Format {
    delimiter: Option<Delimiter>,
    decimal: Option<Decimal>,
    header: Option<bool>,
    missing: Vec<String>,
    sheet: Option<String>,
    encoding: Option<String>,
}

impl Convert<input::Format> for Format {
    fn convert(&self) -> input::Format {
        input::Format {
            delimiter: self.delimiter.convert(),
            decimal: self.decimal.convert(),
            header: self.header,
            missing: self.missing.clone(),
            sheet: self.sheet.clone(),
            encoding: self.encoding.clone(),
            first_rules: true,
            ..input::Format::default()
        }
    }
}

#[derive(Deserialize)]
pub(crate) struct Selection {
    target: Option<String>,
    positive: Option<String>,
    features: Vec<String>,
    drop: Vec<String>,
    group: Option<String>,
    categorical: Vec<String>,
    format: Format,
}

impl Convert<formula::Selection> for Selection {
    fn convert(&self) -> formula::Selection {
        formula::Selection {
            target: self.target.clone(),
            positive: self.positive.clone(),
            features: self.features.clone(),
            drop: self.drop.clone(),
            group: self.group.clone(),
            categorical: self.categorical.clone(),
            format: self.format.convert(),
            ..formula::Selection::default()
        }
    }
}

#[derive(Deserialize)]
struct Labels {
    column: String,
    negative: String,
    positive: String,
}

#[derive(Deserialize)]
struct Groups {
    column: String,
    labels: Vec<String>,
}

#[derive(Deserialize)]
struct Predictor {
    name: String,
    /// Empty for a numeric column.
    levels: Vec<String>,
}

#[derive(Deserialize)]
pub(crate) struct Encoding {
    form: Form,
    labels: Labels,
    groups: Option<Groups>,
    columns: Vec<Predictor>,
    means: Vec<f64>,
    sds: Vec<f64>,
    format: Format,
}

impl Convert<formula::Encoding> for Encoding {
    fn convert(&self) -> formula::Encoding {
        let variable = |Predictor { name, levels }: &Predictor| match levels.is_empty() {
            true => parts::Variable::Column(name.clone()),
            false => parts::Variable::Factor { column: name.clone(), levels: levels.clone() },
        };
        let term = |groups: &Groups| formula::GroupEncoding::intercepts(&groups.column, groups.labels.clone());
        formula::Encoding {
            form: self.form.convert(),
            format: self.format.convert(),
            formula: None,
            response: parts::Response {
                family: formula::Family::Bernoulli,
                value: parts::Expression::column(&self.labels.column),
                levels: vec![self.labels.negative.clone(), self.labels.positive.clone()],
                trials: None,
                weights: None,
            },
            fixed: parts::Fixed {
                design: parts::Design::main_effects(self.columns.iter().map(variable).collect()),
                dropped: Vec::new(),
                means: self.means.clone(),
                sds: self.sds.clone(),
                // Its priors were all set on the standardised scale.
                scales: self.sds.clone(),
                gaps: vec![None; self.sds.len()],
            },
            offsets: Vec::new(),
            units: Vec::new(),
            groups: self.groups.iter().map(term).collect(),
        }
    }
}
