//! The paper's three models of a binary label, which `--model` names, and their parameter blocks.

use serde::Serialize;

use super::block::{ParameterBlock, Prior, Role, Start, Transform};
use super::parameters::Parameters;
use super::predictor::Predictor;
use crate::formula::Encoding;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Preset {
    Logistic,
    Hlr,
    Bnn { hidden: usize },
}

/// Normal priors, on the scale of standardised features.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Priors {
    /// Of each coefficient, or each weight of the network.
    pub coefficient_sd: f64,
    /// Of the intercept, or each bias of the network.
    pub intercept_sd: f64,
    pub log_tau_mean: f64,
    pub log_tau_sd: f64,
}

impl Preset {
    pub fn name(self) -> &'static str {
        match self {
            Self::Logistic => "logistic",
            Self::Hlr => "hlr",
            Self::Bnn { .. } => "bnn",
        }
    }

    /// The paper's priors.
    pub fn priors(self) -> Priors {
        let (coefficient_sd, intercept_sd) = match self {
            Self::Logistic => (3.0, 3.0),
            Self::Hlr => (1.0, 2.0),
            Self::Bnn { .. } => (1.0, 1.0),
        };
        Priors { coefficient_sd, intercept_sd, log_tau_mean: -0.5, log_tau_sd: 1.0 }
    }

    pub fn predictor(self, n_features: usize, n_groups: usize) -> Predictor {
        let hidden = if let Self::Bnn { hidden } = self { Some(hidden) } else { None };
        Predictor { n_features, hidden, n_groups: (self == Self::Hlr).then_some(n_groups) }
    }
}

impl Priors {
    pub(super) fn parameters(&self, predictor: &Predictor, encoding: Option<&Encoding>) -> Parameters {
        let (p, units) = (predictor.n_features, predictor.units());
        let features = encoding.map_or_else(|| (1..=p).map(|j| format!("x{j}")).collect(), Encoding::feature_names);
        let sds = encoding.map_or_else(|| vec![1.0; p], |encoding| encoding.sds().to_vec());
        let means = encoding.map_or_else(|| vec![0.0; p], |encoding| encoding.means().to_vec());
        let biases = Transform::Biases { centres: means.iter().zip(&sds).map(|(mean, sd)| mean / sd).collect() };
        let weights = Transform::Weights { sds, units };
        let centred = |sd| Prior::Normal { mean: 0.0, sd };
        let (coefficient, intercept) = (centred(self.coefficient_sd), centred(self.intercept_sd));
        let start = Start::Normal(if predictor.n_groups.is_some() { 0.05 } else { 0.1 });
        let block = |stem: &str, shape: &[usize], role, first, names, transform, prior| ParameterBlock {
            stem: stem.into(),
            shape: shape.into(),
            role,
            first,
            names,
            transform,
            priors: vec![prior],
            starts: vec![start],
        };

        if let Some(hidden) = predictor.hidden {
            let by_unit = |stem: &str| (1..=hidden).map(|h| format!("{stem}{h}]")).collect::<Vec<_>>();
            let first_layer = features.iter().flat_map(|feature| by_unit(&format!("w1[{feature},"))).collect();
            return Parameters::new(vec![
                block("w1", &[p, hidden], Role::Weight, 0, first_layer, weights, coefficient),
                block("b1", &[hidden], Role::Weight, p * hidden, by_unit("b1["), biases, intercept),
                block(
                    "w2",
                    &[hidden],
                    Role::Weight,
                    (p + 1) * hidden,
                    by_unit("w2["),
                    Transform::Identity,
                    coefficient,
                ),
                block("b2", &[], Role::Weight, (p + 2) * hidden, vec!["b2".into()], Transform::Identity, intercept),
            ]);
        }

        let distinct = |name: String| {
            let taken = name == "intercept" || (predictor.n_groups.is_some() && name == "tau");
            if taken { format!("{name} (feature)") } else { name }
        };
        let mut blocks = vec![
            block("intercept", &[], Role::Intercept, p, vec!["intercept".into()], biases, intercept),
            block(
                "beta",
                &[p],
                Role::Coefficient,
                0,
                features.into_iter().map(distinct).collect(),
                weights,
                coefficient,
            ),
        ];
        if let Some(n_groups) = predictor.n_groups {
            let column = encoding.and_then(Encoding::group_column).unwrap_or("group");
            let label = |g: usize| encoding.map_or_else(|| (g + 1).to_string(), |e| e.group_labels()[g].clone());
            let names = (0..n_groups).map(|g| format!("{column}[{}]", label(g))).collect();
            let (log_scale, log_tau) =
                (p + 1 + n_groups, Prior::Normal { mean: self.log_tau_mean, sd: self.log_tau_sd });
            blocks.extend([
                block("tau", &[], Role::Scale, log_scale, vec!["tau".into()], Transform::Exp, log_tau),
                block("u", &[n_groups], Role::Effect, p + 1, names, Transform::Effects { log_scale }, centred(1.0)),
            ]);
        }
        Parameters::new(blocks)
    }
}
