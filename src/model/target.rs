//! The paper's synthetic targets. `docs/models.md` gives their densities.

use std::sync::LazyLock;

use nalgebra::{DMatrix, DVector};

use super::block::Start;
use crate::random::{Stream, generator, normal};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Target {
    Banana,
    Ring,
    Squiggly,
    TwoMoons,
    Funnel,
    Mix8,
    Gauss50,
}

impl Target {
    pub fn dim(self) -> usize {
        if self == Self::Gauss50 { GAUSS_DIM } else { 2 }
    }

    pub fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).expect("listed").get_name().into()
    }

    pub(super) fn starts(self) -> Vec<Start> {
        match self {
            Self::Banana => vec![Start::Uniform(-20.0, 20.0), Start::Uniform(-12.0, 8.0)],
            Self::Ring | Self::Gauss50 => vec![Start::Uniform(-4.0, 4.0)],
            Self::Squiggly | Self::TwoMoons | Self::Funnel => vec![Start::Uniform(-6.0, 6.0)],
            Self::Mix8 => vec![Start::Normal(0.0, 0.5)],
        }
    }
}

/// The standard deviations of each `mix8` component along x and y.
pub(crate) const MIX8_SD: [f64; 2] = [0.35, 0.7];

pub(crate) fn mix8_centres() -> [[f64; 2]; 8] {
    std::array::from_fn(|k| {
        let angle = k as f64 * std::f64::consts::FRAC_PI_4;
        [4.0 * angle.cos(), 4.0 * angle.sin()]
    })
}

const GAUSS_DIM: usize = 50;

/// A centred normal whose covariance is `rotation diag(variances) rotation^T`.
pub(crate) struct Gaussian {
    pub rotation: DMatrix<f64>,
    pub variances: DVector<f64>,
    pub precision: DMatrix<f64>,
}

/// `gauss50`: variances log-spaced from 1 to 0.001, under a fixed random rotation.
pub(crate) fn gauss50() -> &'static Gaussian {
    static GAUSSIAN: LazyLock<Gaussian> = LazyLock::new(|| {
        let mut rng = generator(0, Stream::Rotation, 0);
        let rotation = DMatrix::from_fn(GAUSS_DIM, GAUSS_DIM, |_, _| normal(&mut rng)).qr().q();
        let variances = DVector::from_fn(GAUSS_DIM, |k, _| 1e-3_f64.powf(k as f64 / (GAUSS_DIM - 1) as f64));
        let precision = &rotation * DMatrix::from_diagonal(&variances.map(f64::recip)) * rotation.transpose();
        Gaussian { rotation, variances, precision }
    });
    &GAUSSIAN
}
