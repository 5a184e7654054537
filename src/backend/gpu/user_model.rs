//! Runs a user's WGSL model.

use std::sync::Arc;
use std::time::Instant;

use super::context::Pipeline;
use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch};
use super::pace::share_of_submit;
use super::shaders;
use super::totals::Place;
use super::user_source::shader_source;
use crate::error::{Error, Result};
use crate::model::ShaderModel;

const ELSEWHERE: &str = "Use a hardware GPU or SwiftShader (see docs/gpu.md), or write the model in Rust";

/// Refuses a model that the adapter of this `description` could not compile.
pub(super) fn check_dim(dim: usize, description: &str) -> Result<()> {
    let (most, reason, advice) = match description {
        // Its compile time grows with the square of the dimension: 7 s at 100.
        _ if description.starts_with("llvmpipe") => (200, "lavapipe takes minutes to compile more", ELSEWHERE),
        // Each number takes a register, and a call copies the point and the gradient: five arrays in all.
        _ if description.ends_with(" on Dx12") => (
            768,
            "DirectX's FXC compiler runs out of its 4,096 registers",
            "Choose the adapter under Vulkan with --device vulkan, or write the model in Rust",
        ),
        // The point, the model's gradient and its copy take 12 bytes a dimension.
        _ if description.ends_with(" on Metal") || description.starts_with("Apple") => {
            (680, "Apple limits a function's variables to 8 KB", "Write the model in Rust")
        }
        _ => return Ok(()),
    };
    if dim <= most {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "a WGSL model may have at most {most} dimensions on {description}, not {dim}: {reason}. {advice}"
    )))
}

pub(super) struct UserModel {
    model: Arc<ShaderModel>,
    table: Buffer,
    gradient: Function,
    log_density: Function,
}

struct Function {
    pipeline: Arc<Pipeline>,
    /// A thread's work, as measured on up to so many workgroups: nothing else tells how long a user's loops are.
    each: usize,
    measured_groups: usize,
}

impl UserModel {
    pub fn new(device: &mut Device, model: &Arc<ShaderModel>) -> Result<Self> {
        check_dim(model.dim, &device.context.description)?;
        if size_of_val(&model.data[..]) as u64 > device.context.max_buffer_bytes {
            let (name, most) = (&device.context.description, device.context.max_buffer_bytes / 4);
            return Err(Error::TooLarge(format!(
                "the table has {} numbers, and {name} holds {most}",
                model.data.len()
            )));
        }
        let function = |gradient| {
            let pipeline = device.context.compile(&model.file_name, &shader_source(model, gradient)?)?;
            Ok::<_, Error>(Function { pipeline, each: 0, measured_groups: 0 })
        };
        let (gradient, log_density) = (function(true)?, function(false)?);
        Ok(Self { model: model.clone(), table: device.buffer_of(&model.data)?, gradient, log_density })
    }

    pub fn evaluate(&mut self, device: &mut Device, x: &Points, out: &Points, total: Option<Place>) -> Result<()> {
        self.gradient.call(device, &self.table, x, &out.buffer)?;
        let Some(total) = total else { return Ok(()) };
        let values = device.scratch(Scratch::Results, x.quads())?;
        self.log_density.call(device, &self.table, x, &values)?;
        device.add_to_totals(total, 1.0, &values, 1, x.quads())
    }

    /// Fails if, by the latest readback, the model has done something that spoils its values.
    pub fn check(&self, device: &Device) -> Result<()> {
        let ShaderModel { file_name, data, data_columns, .. } = &*self.model;
        let rows = data.len() / data_columns.max(&1);
        let message = match device.queue.flags {
            [0, 0, _] => return Ok(()),
            [0, ..] if data.is_empty() => {
                "it calls data(row, column), but there is no table: give one with --data".into()
            }
            [0, ..] => {
                format!("it calls data(row, column) outside the table of {rows} rows and {data_columns} columns")
            }
            _ => format!(
                "its loops are too long for {}, which cuts a function off after about 65,000 iterations in all. \
                 {ELSEWHERE}",
                device.context.description
            ),
        };
        Err(Error::Input(format!("{file_name}: {message}")))
    }
}

impl Function {
    fn call(&mut self, device: &mut Device, table: &Buffer, x: &Points, out: &Buffer) -> Result<()> {
        let (params, status) = (shaders::UserModel { stride: 4 * x.quads() as u32, probe: 3 }, device.status()?);
        let (params, buffers) = (bytemuck::bytes_of(&params), [table, &x.buffer, out, &status]);
        let workgroup = self.pipeline.workgroup;
        let groups = x.len.div_ceil(workgroup);
        if groups > self.measured_groups {
            // A driver may compile during the first trial.
            let mut trial = |groups: usize| {
                device.collect()?;
                let start = Instant::now();
                device.dispatch(
                    &self.pipeline,
                    params,
                    &buffers,
                    Work { threads: x.len.min(groups * workgroup), each: 1 },
                )?;
                device.collect().map(|_| start.elapsed())
            };
            trial(1)?;
            let share = share_of_submit(groups, trial)?;
            (self.each, self.measured_groups) =
                ((share * device.tuning.submit_work as f64) as usize / workgroup, groups);
        }
        device.dispatch(&self.pipeline, params, &buffers, Work { threads: x.len, each: self.each })
    }
}
