//! Choosing a backend for a job.

use super::{Adapter, Backend, Context, Cpu, Gpu, Reference};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::settings::BackendChoice;

/// Below this many operations a step, a CPU finishes in a few milliseconds, and a whole run in less
/// time than a GPU spends loading its driver, compiling shaders and answering readbacks.
const MIN_GPU_OPERATIONS: f64 = 5e8;

/// Opens the chosen backend for `model`. `n_particles` only guides the choice of `Auto`.
pub(crate) fn open(
    choice: BackendChoice,
    device: Option<&str>,
    model: &Model,
    n_particles: usize,
) -> Result<Box<dyn Backend>> {
    let on = |adapter: &Adapter| {
        Ok(Box::new(Gpu::new(&Context::open(adapter)?, adapter.tuning(), model)?) as Box<dyn Backend>)
    };
    let cpu = || Ok(Box::new(Cpu::new(model)?) as Box<dyn Backend>);
    match choice {
        BackendChoice::Reference => Ok(Box::new(Reference::new(model)?)),
        BackendChoice::Cpu => cpu(),
        BackendChoice::Gpu => on(Adapter::choose(device)?),
        BackendChoice::Auto if device.is_some() || matches!(model, Model::Shader(_)) => on(Adapter::choose(device)?),
        BackendChoice::Auto if step_operations(model, n_particles) < MIN_GPU_OPERATIONS => cpu(),
        BackendChoice::Auto => {
            // The kernel sums hold up to two padded copies of the particles in one buffer.
            let bytes = 8.0 * (n_particles as f64 + 4.0) * (model.dim() as f64 + 4.0);
            let fits = |adapter: &&Adapter| !adapter.is_software() && bytes <= adapter.max_buffer_bytes() as f64;
            match Adapter::all().iter().find(fits).map(on) {
                None | Some(Err(Error::Device(_) | Error::TooLarge(_))) => cpu(),
                Some(opened) => opened,
            }
        }
    }
}

/// Roughly the arithmetic in one score and one kernel sum that a GPU could take over.
fn step_operations(model: &Model, n_particles: usize) -> f64 {
    let score = model.gradient_work() as f64;
    let n = n_particles as f64;
    n * (score + n * (5.0 * model.dim() as f64 + 20.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Target;

    const RING: Model = Model::Target(Target::Ring);

    #[test]
    fn auto_takes_a_gpu_only_for_a_large_job_on_hardware() {
        let name = |n_particles| open(BackendChoice::Auto, None, &RING, n_particles).unwrap().info().name;
        assert_eq!(name(128), "cpu");
        let hardware = Adapter::all().iter().any(|adapter| !adapter.is_software());
        assert_eq!(name(100_000), if hardware { "gpu" } else { "cpu" });
    }

    #[test]
    fn a_named_device_is_used_or_refused() {
        assert_eq!(open(BackendChoice::Auto, Some("0"), &RING, 1).unwrap().info().name, "gpu");
        let refused = open(BackendChoice::Gpu, Some("no such card"), &RING, 1).err().unwrap();
        assert!(matches!(&refused, Error::Setting(text) if text.contains("there is 0: ")), "{refused}");
    }
}
