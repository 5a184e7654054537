//! What a run samples, with the rows that it is judged on.

use std::sync::Arc;

use super::job::Outputs;
use crate::formula::{Encoding, Rows};
use crate::model::{Model, Modes, Regression, Shard};

/// A model and its held-out rows. Cloning is cheap, so loaded data can serve many runs.
#[derive(Clone)]
pub(crate) struct Problem {
    pub model: Model,
    /// A regression's names and units. Without it, results are in the model's own coordinates.
    pub encoding: Option<Arc<Encoding>>,
    /// The name of the data file.
    pub source: Option<String>,
    /// Each training row's place among the data's rows, from 0.
    pub training_rows: Arc<[u32]>,
    pub outputs: Outputs,
    pub validation: Option<Arc<Rows>>,
    pub test: Option<Arc<Rows>>,
    /// What reading the data warned of.
    pub warnings: Vec<String>,
}

impl Problem {
    /// A model on its own.
    pub fn new(model: Model) -> Self {
        Self {
            model,
            encoding: None,
            source: None,
            training_rows: Arc::default(),
            outputs: Outputs::default(),
            validation: None,
            test: None,
            warnings: Vec::new(),
        }
    }

    pub fn regression(&self) -> Option<&Regression> {
        self.model.regression()
    }

    /// Where ranks share the rows: this one's. The problem's own sets of rows are then empty.
    pub fn shard(&self) -> Option<&Shard> {
        self.regression()?.shard.as_deref()
    }

    /// Whether single parameters mean anything. A network's weights can swap places and signs.
    pub fn is_identified(&self) -> bool {
        self.model.modes() != Modes::Equivalent
    }
}
