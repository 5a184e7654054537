//! How a training file was read, and what was learnt from it.

use crate::formula as working;
use crate::store::convert::stored;

stored! {
    #[serde(rename_all = "snake_case")]
    enum Delimiter for working::Delimiter { Tab, Semicolon, Comma, Pipe, Space }
}

stored! {
    #[serde(rename_all = "snake_case")]
    enum Decimal for working::Decimal { Point, Comma }
}

stored! {
    struct Format for working::Format {
        delimiter: Option<Delimiter>,
        decimal: Option<Decimal>,
        header: Option<bool>,
        missing: Vec<String>,
        sheet: Option<String>,
        encoding: Option<String>,
    }
}

stored! {
    struct Selection for working::Selection {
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
    struct Split for working::Split { holdout: Option<f64>, validation: Option<f64>, seed: u64 }
}

stored! {
    #[serde(rename_all = "snake_case")]
    enum Form for working::Form { Named, Positional { width: usize }, Libsvm { zero_based: bool, unused: Vec<u32> } }
}

stored! {
    struct Labels for working::Labels { column: String, negative: String, positive: String }
}

stored! {
    struct Groups for working::Groups { column: String, labels: Vec<String> }
}

stored! {
    struct Predictor for working::Predictor { name: String, levels: Vec<String> }
}

stored! {
    struct Encoding for working::Encoding {
        form: Form,
        labels: Labels,
        groups: Option<Groups>,
        columns: Vec<Predictor>,
        means: Vec<f64>,
        sds: Vec<f64>,
        format: Format,
    }
}
