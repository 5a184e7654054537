//! One backend's state on a device. Other files add its memory, its queue and its shaders.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::Tuning;
use super::arena::SLOT_BYTES;
use super::context::{Access, Context, Pipeline, UNIFORM_BINDINGS};
use super::memory::{Buffer, Scratch};
use super::queue::Queue;
use super::shaders::Params;
use super::totals::Open;
use crate::error::Result;

/// How many threads a shader needs, and roughly how many operations each takes.
#[derive(Clone, Copy)]
pub(super) struct Work {
    pub threads: usize,
    pub each: usize,
}

impl Work {
    /// Threads that each move `quads` quads to or from memory, and do little else.
    pub fn moving(threads: usize, quads: usize) -> Self {
        // A GPU does about eight operations in the time that it streams one byte.
        Self { threads, each: 128 * quads }
    }
}

pub(super) struct Device {
    pub context: Context,
    pub queue: Queue,
    pub tuning: Tuning,
    pub live_bytes: Arc<AtomicU64>,
    pub buffers_made: u64,
    pub scratch: HashMap<Scratch, Buffer>,
    pub open: Open,
    bind_groups: HashMap<(wgpu::BindGroupLayout, Vec<u64>), wgpu::BindGroup>,
}

impl Device {
    pub fn new(context: &Context, tuning: Tuning) -> Self {
        Self {
            context: context.clone(),
            queue: Queue::new(&context.raw, tuning.submit_work),
            tuning,
            live_bytes: Arc::default(),
            buffers_made: 0,
            scratch: HashMap::new(),
            open: Open::default(),
            bind_groups: HashMap::new(),
        }
    }

    /// Queues one variant of a shader. `variant` has a value for each of the shader's options.
    pub fn run<P: Params>(&mut self, params: P, variant: &[usize], buffers: &[&Buffer], work: Work) -> Result<()> {
        let pipeline = self.context.pipeline(P::SHADER, variant)?;
        self.dispatch(&pipeline, bytemuck::bytes_of(&params), buffers, work)
    }

    pub fn bind_group(&mut self, pipeline: &Pipeline, buffers: &[&Buffer]) -> wgpu::BindGroup {
        let key = (pipeline.layout.clone(), buffers.iter().map(|buffer| buffer.id).collect());
        let create = || {
            assert_eq!(buffers.len(), pipeline.bindings.len());
            let size = wgpu::BufferSize::new(SLOT_BYTES as u64);
            let slot = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: &self.queue.arena.buffer,
                offset: 0,
                size,
            });
            let uniforms = (0..UNIFORM_BINDINGS).map(|binding| (binding, slot.clone()));
            let rest = pipeline.bindings.iter().zip(buffers).map(|(binding, buffer)| {
                let image = (binding.access == Access::Image).then(|| buffer.image.get().expect("`mirror` made it"));
                let of_image = image.map(|image| wgpu::BindingResource::TextureView(&image.view));
                (binding.number, of_image.unwrap_or_else(|| buffer.raw.as_entire_binding()))
            });
            let entries: Vec<_> =
                uniforms.chain(rest).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            self.context.raw.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &pipeline.layout,
                entries: &entries,
            })
        };
        self.bind_groups.entry(key).or_insert_with(create).clone()
    }

    /// Lets go of the cached bind groups, which keep replaced buffers alive.
    pub fn release_bindings(&mut self) {
        self.bind_groups.clear();
    }
}
