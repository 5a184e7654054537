//! Choosing a backend for a job.

use super::{Adapter, Backend, Context, Cpu, Gpu, Reference};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::settings::BackendChoice;

/// Operations a second that one thread of `cpu` reaches on a regression.
const THREAD_RATE: f64 = 3e10;
/// The same for GPUs, from published WGSL kernels, halved for gathers. These and the next two are estimates.
const DISCRETE_RATE: f64 = 1e12;
const INTEGRATED_RATE: f64 = 2.5e11;
/// Seconds to load a driver and compile the shaders.
const START_SECONDS: f64 = 2.0;
/// Seconds of one pass's few dozen dispatches, and its share of a round trip.
const PASS_SECONDS: f64 = 4e-4;

/// What a whole run is expected to ask of its backend.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Demand {
    pub particles: usize,
    /// Gradient evaluations and kernel sums, each over all particles.
    pub passes: f64,
    /// Those that a device could take over.
    pub operations: f64,
}

impl Demand {
    /// So much that `auto` takes any hardware GPU.
    pub const ENDLESS: Self = Self { particles: 1, passes: 1.0, operations: 1e30 };

    fn on_cpu(self, threads: usize) -> f64 {
        self.operations / (THREAD_RATE * threads as f64)
    }

    fn on_gpu(self, rate: f64) -> f64 {
        START_SECONDS + self.passes * PASS_SECONDS + self.operations / rate
    }
}

/// A backend, and why it was taken where the choice was left open.
pub(super) type Opened = (Box<dyn Backend>, Option<String>);

/// Opens the chosen backend for `model`.
pub(crate) fn open(choice: BackendChoice, device: Option<&str>, model: &Model, demand: Demand) -> Result<Opened> {
    open_as(0, choice, device, model, demand)
}

/// As `open`, for process number `turn` of those on this host, which take different adapters.
pub(super) fn open_as(
    turn: usize,
    choice: BackendChoice,
    device: Option<&str>,
    model: &Model,
    demand: Demand,
) -> Result<Opened> {
    let on = |adapter: &'static Adapter| {
        let adapter = adapter.in_turn(turn);
        Ok(Box::new(Gpu::new(&Context::open(adapter)?, adapter.tuning(), model)?) as Box<dyn Backend>)
    };
    let cpu = |reason: Option<String>| Ok((Box::new(Cpu::new(model)?) as Box<dyn Backend>, reason));
    match choice {
        BackendChoice::Reference => return Ok((Box::new(Reference::new(model)?), None)),
        BackendChoice::Cpu => return cpu(None),
        BackendChoice::Auto if device.is_none() && !matches!(model, Model::Shader(_)) => {}
        BackendChoice::Gpu | BackendChoice::Auto => return Ok((on(Adapter::choose(device)?)?, None)),
    }
    // The kernel sums hold up to two padded copies of the particles in one buffer.
    let bytes = 8.0 * (demand.particles as f64 + 4.0) * (model.dim() as f64 + 4.0);
    let usable = || Adapter::all().iter().find(|it| !it.is_software() && bytes <= it.max_buffer_bytes() as f64);
    let rate = || usable().map(|adapter| if adapter.is_discrete() { DISCRETE_RATE } else { INTEGRATED_RATE });
    let (takes_gpu, reason) = compare(demand, rayon::current_num_threads(), rate);
    match takes_gpu.then(usable).flatten().map(on) {
        None => cpu(Some(reason)),
        Some(Err(error @ (Error::Device(_) | Error::TooLarge(_)))) => cpu(Some(format!("the GPU failed: {error}"))),
        Some(opened) => Ok((opened?, Some(reason))),
    }
}

/// Whether the GPU is faster, and the reason. `rate` loads the drivers, so a short run does not call it.
fn compare(demand: Demand, threads: usize, rate: impl FnOnce() -> Option<f64>) -> (bool, String) {
    let on_cpu = demand.on_cpu(threads);
    if on_cpu <= demand.on_gpu(DISCRETE_RATE) {
        return (false, "a GPU would not finish this run sooner".into());
    }
    let Some(on_gpu) = rate().map(|rate| demand.on_gpu(rate)) else {
        return (false, "there is no hardware GPU that can hold this run".into());
    };
    (on_gpu < on_cpu, format!("an estimated {on_gpu:.0} s on the GPU, and {on_cpu:.0} s on the CPU"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Target;

    const RING: Model = Model::Target(Target::Ring);

    #[test]
    fn the_choice_weighs_the_whole_run_the_adapter_and_the_threads() {
        let takes_gpu = |passes: f64, each: f64, threads, rate| {
            compare(Demand { particles: 32, passes, operations: passes * each }, threads, || Some(rate)).0
        };
        // Many modest passes, as a network takes; a few large ones; and very many tiny ones.
        assert!(takes_gpu(1e4, 3e8, 2, DISCRETE_RATE));
        assert!(!takes_gpu(10.0, 3e9, 2, DISCRETE_RATE) && !takes_gpu(1e6, 1e7, 2, DISCRETE_RATE));
        assert!(takes_gpu(1e3, 1e10, 16, DISCRETE_RATE) && !takes_gpu(1e3, 1e10, 16, INTEGRATED_RATE));
        assert!(
            !compare(Demand { particles: 32, passes: 1e3, operations: 1e9 }, 2, || panic!("no driver is loaded")).0
        );
    }

    #[test]
    fn auto_never_takes_a_software_adapter() {
        let (backend, reason) = open(BackendChoice::Auto, None, &RING, Demand::ENDLESS).unwrap();
        let hardware = Adapter::all().iter().any(|adapter| !adapter.is_software());
        assert_eq!(backend.info().name, if hardware { "gpu" } else { "cpu" });
        assert_eq!(reason.unwrap().contains("no hardware GPU"), !hardware);
    }

    #[test]
    fn a_named_device_is_used_or_refused() {
        assert_eq!(open(BackendChoice::Auto, Some("0"), &RING, Demand::ENDLESS).unwrap().0.info().name, "gpu");
        let refused = open(BackendChoice::Gpu, Some("no such card"), &RING, Demand::ENDLESS).err().unwrap();
        assert!(matches!(&refused, Error::Setting(text) if text.contains("there is 0: ")), "{refused}");
    }
}
