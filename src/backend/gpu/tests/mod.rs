//! Tests of the GPU backend. All but `shaders` need an adapter, and fail without one.

mod conformance;
mod failures;
mod limits;
mod pointwise;
mod shaders;
mod user_models;

use std::cell::RefCell;

use super::{Adapter, Context, Gpu, Tuning};
use crate::model::Model;

thread_local! {
    /// The latest device that this thread opened, so that a test can destroy one from under a run.
    static OPENED: RefCell<Option<wgpu::Device>> = const { RefCell::new(None) };
}

pub(super) fn note_opened(device: &wgpu::Device) {
    OPENED.set(Some(device.clone()));
}

fn adapter() -> &'static Adapter {
    Adapter::choose(None).expect("the GPU tests need an adapter")
}

fn context() -> Context {
    Context::open(adapter()).unwrap()
}

fn tuned(tuning: Tuning, model: &Model) -> Gpu {
    Gpu::new(&context(), tuning, model).unwrap()
}

fn gpu(model: &Model) -> Gpu {
    tuned(adapter().tuning(), model)
}
