//! An open device: its pipelines, its bind groups and its failures.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use super::memory::{Buffer, Scratch};
use super::queue::Queue;
use super::source::assemble;
use super::stages::{Params, Stage};
use super::tuning::WORKGROUP;
use super::{Adapter, Tuning};
use crate::error::{Error, Result};

/// The grid and the parameters come first in every stage, each in its own slot of the arena.
pub(super) const UNIFORM_BINDINGS: u32 = 2;
/// The alignment of a dynamic offset.
pub(super) const SLOT_BYTES: usize = 256;

pub(super) struct Pipeline {
    pub raw: wgpu::ComputePipeline,
    pub workgroup: usize,
    layout: wgpu::BindGroupLayout,
    /// The binding numbers after the two uniforms.
    bindings: Vec<u32>,
    id: usize,
}

/// How many threads a stage needs, and roughly how many operations each takes.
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
    pub raw: wgpu::Device,
    pub queue: Queue,
    pub tuning: Tuning,
    pub description: String,
    pub max_buffer_bytes: u64,
    pub live_bytes: Arc<AtomicU64>,
    pub buffers_made: u64,
    pub scratch: HashMap<Scratch, Buffer>,
    /// The first failure. Nothing is trusted after it.
    failure: Arc<OnceLock<Failure>>,
    pipelines: HashMap<(&'static str, Vec<usize>), Arc<Pipeline>>,
    pipelines_made: usize,
    bind_groups: HashMap<(usize, Vec<u64>), wgpu::BindGroup>,
}

pub(super) enum Failure {
    Lost(String),
    OutOfMemory,
    Refused(String),
}

impl Device {
    pub fn open(adapter: &Adapter, tuning: Tuning) -> Result<Self> {
        // The defaults, except that one set of particles may be as large as the adapter allows.
        let max_buffer_bytes = adapter.max_buffer_bytes();
        let limits = wgpu::Limits {
            max_storage_buffer_binding_size: max_buffer_bytes,
            max_buffer_size: max_buffer_bytes,
            ..wgpu::Limits::default().or_worse_values_from(&adapter.handle.limits())
        };
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.handle.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: limits,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let description = adapter.description();
        let (raw, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("cannot open {description}: {error}")))?;

        // Without these handlers wgpu panics on an error, and says nothing of a lost device.
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        raw.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => Failure::OutOfMemory,
                other => Failure::Refused(other.to_string()),
            });
        }));
        raw.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| Failure::Lost(if message.is_empty() { format!("{reason:?}") } else { message }));
        });

        let device = Self {
            queue: Queue::new(&raw, queue),
            raw,
            tuning,
            description,
            max_buffer_bytes,
            live_bytes: Arc::default(),
            buffers_made: 0,
            scratch: HashMap::new(),
            failure,
            pipelines: HashMap::new(),
            pipelines_made: 0,
            bind_groups: HashMap::new(),
        };
        device.check().map(|()| device)
    }

    /// The device's first failure, if it has had one.
    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(self.describe(failure)))
    }

    /// Records a failure, and returns the first one.
    pub fn fail(&self, failure: Failure) -> Error {
        self.describe(self.failure.get_or_init(|| failure))
    }

    fn describe(&self, failure: &Failure) -> Error {
        let name = &self.description;
        Error::Device(match failure {
            Failure::Lost(cause) => format!("the device was lost ({name}): {cause}"),
            Failure::OutOfMemory => {
                format!("the device ran out of memory ({name}): use fewer particles, or --backend cpu")
            }
            Failure::Refused(cause) => format!("the device refused the work ({name}): {cause}"),
        })
    }

    /// Queues one variant of a stage. `variant` has a value for each of the stage's options.
    pub fn run<P: Params>(&mut self, params: P, variant: &[usize], buffers: &[&Buffer], work: Work) -> Result<()> {
        let pipeline = self.pipeline(P::STAGE, variant)?;
        self.dispatch(&pipeline, bytemuck::bytes_of(&params), buffers, work)
    }

    /// Compiles a variant on its first use.
    pub fn pipeline(&mut self, stage: &Stage, variant: &[usize]) -> Result<Arc<Pipeline>> {
        let key = (stage.name, variant.to_vec());
        if let Some(pipeline) = self.pipelines.get(&key) {
            return Ok(pipeline.clone());
        }
        assert_eq!(variant.len(), stage.options.len());
        let constant = |(&(name, values), value): (&(&'static str, &[usize]), &usize)| {
            assert!(values.contains(value), "{} has no variant with {name} = {value}", stage.name);
            (name, *value)
        };
        let constants: Vec<_> = stage.options.iter().zip(variant).map(constant).collect();
        let pipeline = self.compile(stage.name, &assemble(stage.template, &constants))?;
        self.pipelines.insert(key, pipeline.clone());
        Ok(pipeline)
    }

    pub fn compile(&mut self, label: &str, source: &str) -> Result<Arc<Pipeline>> {
        // An inferred layout has no dynamic offsets, so the layout is read from the source.
        let parsed = naga::front::wgsl::parse_str(source)
            .map_err(|error| self.fail(Failure::Refused(error.emit_to_string_with_path(source, label))))?;
        let mut entries: Vec<_> =
            parsed.global_variables.iter().filter_map(|(_, global)| layout_entry(global)).collect();
        entries.sort_by_key(|entry| entry.binding);

        let label = Some(label);
        let layout = self.raw.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
        let layouts = wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(&layout)], immediate_size: 0 };
        let module = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
        let raw = self.raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&self.raw.create_pipeline_layout(&layouts)),
            module: &self.raw.create_shader_module(module),
            entry_point: None,
            // Every stage writes its workgroup memory before reading it.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        self.check()?;
        self.pipelines_made += 1;
        Ok(Arc::new(Pipeline {
            raw,
            workgroup: parsed.entry_points.first().map_or(WORKGROUP, |entry| entry.workgroup_size[0] as usize),
            layout,
            bindings: entries.iter().map(|entry| entry.binding).filter(|&at| at >= UNIFORM_BINDINGS).collect(),
            id: self.pipelines_made,
        }))
    }

    pub fn bind_group(&mut self, pipeline: &Pipeline, buffers: &[&Buffer]) -> wgpu::BindGroup {
        let key = (pipeline.id, buffers.iter().map(|buffer| buffer.id).collect());
        let create = || {
            assert_eq!(buffers.len(), pipeline.bindings.len());
            let size = wgpu::BufferSize::new(SLOT_BYTES as u64);
            let slot =
                wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &self.queue.arena, offset: 0, size });
            let uniforms = (0..UNIFORM_BINDINGS).map(|binding| (binding, slot.clone()));
            let rest = pipeline.bindings.iter().zip(buffers).map(|(&at, buffer)| (at, buffer.raw.as_entire_binding()));
            let entries: Vec<_> =
                uniforms.chain(rest).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            self.raw.create_bind_group(&wgpu::BindGroupDescriptor {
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

fn layout_entry(global: &naga::GlobalVariable) -> Option<wgpu::BindGroupLayoutEntry> {
    let binding = global.binding.as_ref()?.binding;
    let ty = match global.space {
        naga::AddressSpace::Storage { access } => {
            wgpu::BufferBindingType::Storage { read_only: !access.contains(naga::StorageAccess::STORE) }
        }
        _ => wgpu::BufferBindingType::Uniform,
    };
    Some(wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding < UNIFORM_BINDINGS, min_binding_size: None },
        count: None,
    })
}
