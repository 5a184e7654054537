//! What a run samples, with the rows that it is judged on.

use std::sync::Arc;

use crate::formula::{Encoding, Rows};
use crate::model::{Family, Model, Regression};

/// A model and its held-out rows. Cloning is cheap, so loaded data can serve many runs.
#[derive(Clone)]
pub(crate) struct Problem {
    pub model: Model,
    /// A regression's names and units. Without it, results are in the model's own coordinates.
    pub encoding: Option<Arc<Encoding>>,
    /// The name of the data file.
    pub source: Option<String>,
    pub validation: Option<Arc<Rows>>,
    pub test: Option<Arc<Rows>>,
    /// What reading the data warned of.
    pub warnings: Vec<String>,
}

impl Problem {
    /// A model on its own.
    pub fn new(model: Model) -> Self {
        Self { model, encoding: None, source: None, validation: None, test: None, warnings: Vec::new() }
    }

    pub fn regression(&self) -> Option<&Regression> {
        match &self.model {
            Model::Regression(regression) => Some(regression),
            _ => None,
        }
    }

    pub fn family(&self) -> Option<Family> {
        self.regression().map(|regression| regression.family)
    }

    /// Whether single parameters mean anything. A network's weights can swap places and signs.
    pub fn is_identified(&self) -> bool {
        !matches!(self.family(), Some(Family::Bnn { .. }))
    }

    /// The model's name on the command line.
    pub fn name(&self) -> String {
        match &self.model {
            Model::Target(target) => clap::ValueEnum::to_possible_value(target).expect("listed").get_name().into(),
            Model::Regression(regression) => match regression.family {
                Family::Logistic => "logistic".into(),
                Family::Hlr => "hlr".into(),
                Family::Bnn { .. } => "bnn".into(),
            },
            Model::Host(_) => "custom".into(),
            Model::Shader(shader) => shader.file_name.clone(),
        }
    }
}
