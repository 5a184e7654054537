//! A model's scores and log densities, whichever kind it is.

use std::sync::Arc;

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::regression::DeviceRegression;
use super::shaders::Targets;
use super::sums::Output;
use super::totals::{Place, Summand};
use super::user_model::UserModel;
use crate::error::Result;
use crate::model::{BatchDensity, Model, Target, evaluate_on_host, gauss50};

pub(super) enum DeviceModel {
    /// `TARGET` in `shaders/targets.wgsl`.
    Planar(usize),
    /// Minus the precision matrix.
    Gaussian(Buffer),
    Regression(DeviceRegression),
    Host(Arc<dyn BatchDensity>),
    Shader(UserModel),
}

impl DeviceModel {
    pub fn new(device: &mut Device, model: &Model) -> Result<Self> {
        Ok(match model {
            Model::Target(Target::Banana) => Self::Planar(0),
            Model::Target(Target::Ring) => Self::Planar(1),
            Model::Target(Target::Squiggly) => Self::Planar(2),
            Model::Target(Target::TwoMoons) => Self::Planar(3),
            Model::Target(Target::Funnel) => Self::Planar(4),
            Model::Target(Target::Mix8) => Self::Planar(5),
            Model::Target(Target::Gauss50) => {
                Self::Gaussian(device.matrix(model.dim(), model.dim(), |k, l| -gauss50().precision[(k, l)])?)
            }
            Model::Regression(regression) => Self::Regression(DeviceRegression::new(device, regression)?),
            Model::Host(density) => Self::Host(density.clone()),
            Model::Shader(shader) => Self::Shader(UserModel::new(device, shader)?),
        })
    }

    /// Writes the scores. Adds the log densities to `total`, but for the part that it returns.
    pub fn evaluate(
        &mut self,
        device: &mut Device,
        x: &Points,
        out: &Points,
        total: Option<Place>,
    ) -> Result<Vec<f64>> {
        let mut constant = 0.0;
        match self {
            Self::Planar(target) => {
                let values = device.scratch(Scratch::Results, x.quads())?;
                let (params, work) = (Targets { stride: 4 * x.quads() as u32 }, Work { threads: x.len, each: 400 });
                device.run(params, &[*target], &[&x.buffer, &out.buffer, &values], work)?;
                total.map_or(Ok(()), |total| device.add_to_totals(total, 1.0, &values, 1, x.quads()))?;
            }
            Self::Gaussian(matrix) => {
                let scores = Output::new(out.view(), x.dim, x.quads());
                device.product(View::new(matrix, x.dim.div_ceil(4)), x.view(), x.dim, scores)?;
                total.map_or(Ok(()), |total| device.add_terms(total, 0.5, Summand::Product, x, &out.buffer))?;
            }
            Self::Regression(regression) => {
                regression.evaluate(device, x, out, total)?;
                constant = regression.log_constant;
            }
            Self::Shader(shader) => shader.evaluate(device, x, out, total)?,
            Self::Host(density) => {
                let (values, scores) = evaluate_on_host(density.as_ref(), &device.download(x)?)?;
                device.upload(out, &scores)?;
                return Ok(values);
            }
        }
        Ok(vec![constant; x.len])
    }
}
