//! The parameter blocks of the network with one hidden layer.

use super::block::{ParameterBlock, Role, Start, Transform};
use super::linear::Features;
use super::parameters::Parameters;
use super::preset::Priors;
use super::prior::Prior;

pub(super) fn parameters(features: &Features, hidden: usize, priors: &Priors) -> Parameters {
    let p = features.names.len();
    let block = |stem: &str, shape: &[usize], first, names, transform, sd| ParameterBlock {
        stem: stem.into(),
        shape: shape.into(),
        first,
        names,
        transform,
        roles: vec![Role::Weight],
        priors: vec![Prior::Normal { mean: 0.0, sd }],
        starts: vec![Start::Normal(0.0, 0.1)],
        stated: Vec::new(),
    };
    let by_unit = |stem: &str| (1..=hidden).map(|h| format!("{stem}{h}]")).collect::<Vec<_>>();
    let first_layer = features.names.iter().flat_map(|feature| by_unit(&format!("w1[{feature},"))).collect();
    let weights = Transform::Weights { units: features.sds.iter().map(|sd| sd.recip()).collect(), fan: hidden };
    let biases = Transform::Biases { centres: features.centres(), origin: 0.0, unit: 1.0 };
    Parameters::new(vec![
        block("w1", &[p, hidden], 0, first_layer, weights, priors.coefficient_sd),
        block("b1", &[hidden], p * hidden, by_unit("b1["), biases, priors.intercept_sd),
        block("w2", &[hidden], (p + 1) * hidden, by_unit("w2["), Transform::Identity, priors.coefficient_sd),
        block("b2", &[], (p + 2) * hidden, vec!["b2".into()], Transform::Identity, priors.intercept_sd),
    ])
}
