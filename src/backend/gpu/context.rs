//! An open adapter: its compiled pipelines and its failures. Backends may share one in turn.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Adapter;
use super::shaders::Shader;
use super::source::assemble;
use super::tuning::WORKGROUP;
use crate::error::{Error, Result};

/// The grid and the parameters come first in every shader, each in its own slot of the arena.
pub(super) const UNIFORM_BINDINGS: u32 = 2;

/// A quad is one texel.
pub(super) const IMAGE_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Float;

pub(super) struct Pipeline {
    pub raw: wgpu::ComputePipeline,
    pub workgroup: usize,
    pub layout: wgpu::BindGroupLayout,
    /// Those after the two uniforms.
    pub bindings: Vec<Binding>,
}

pub(super) struct Binding {
    pub number: u32,
    pub access: Access,
}

/// How a shader uses a buffer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
    /// It reads or writes the buffer's image.
    Image,
}

/// A shader's name and the values of its options.
type Variant = (&'static str, Vec<usize>);

#[derive(Clone)]
pub(crate) struct Context {
    pub(super) raw: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) description: String,
    pub(super) software: bool,
    pub(super) max_buffer_bytes: u64,
    /// Zero if shaders cannot read images.
    pub(super) max_image_rows: usize,
    /// The first failure. Nothing is trusted after it.
    failure: Arc<OnceLock<Failure>>,
    pipelines: Arc<Mutex<HashMap<Variant, Arc<Pipeline>>>>,
}

pub(super) enum Failure {
    Lost(String),
    OutOfMemory,
    Refused(String),
}

impl Context {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        // The defaults, except that one set of particles may be as large as the adapter allows.
        let max_buffer_bytes = adapter.max_buffer_bytes();
        let limits = wgpu::Limits {
            max_storage_buffer_binding_size: max_buffer_bytes,
            max_buffer_size: max_buffer_bytes,
            ..wgpu::Limits::default().or_worse_values_from(&adapter.handle.limits())
        };
        let format = adapter.handle.get_texture_format_features(IMAGE_FORMAT);
        let reads_images = format.flags.contains(wgpu::TextureFormatFeatureFlags::STORAGE_READ_ONLY);
        let max_image_rows = if reads_images { limits.max_texture_dimension_2d as usize } else { 0 };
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

        #[cfg(test)]
        super::tests::note_opened(&raw);
        Ok(Self {
            raw,
            queue,
            description,
            software: adapter.is_software(),
            max_buffer_bytes,
            max_image_rows,
            failure,
            pipelines: Arc::default(),
        })
    }

    /// The device's first failure, if it has had one.
    pub(super) fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(self.describe(failure)))
    }

    /// Records a failure, and returns the first one.
    pub(super) fn fail(&self, failure: Failure) -> Error {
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

    /// Compiles a variant on its first use.
    pub(super) fn pipeline(&self, shader: &Shader, variant: &[usize]) -> Result<Arc<Pipeline>> {
        let key = (shader.name, variant.to_vec());
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pipeline) = pipelines.get(&key) {
            return Ok(pipeline.clone());
        }
        assert_eq!(variant.len(), shader.options.len());
        let constant = |(&(name, values), value): (&(&'static str, &[usize]), &usize)| {
            assert!(values.contains(value), "{} has no variant with {name} = {value}", shader.name);
            (name, *value)
        };
        let constants: Vec<_> = shader.options.iter().zip(variant).map(constant).collect();
        let pipeline = self.compile(shader.name, &assemble(shader.template, &constants))?;
        pipelines.insert(key, pipeline.clone());
        Ok(pipeline)
    }

    pub(super) fn compile(&self, label: &str, source: &str) -> Result<Arc<Pipeline>> {
        // An inferred layout has no dynamic offsets, so the layout is read from the source.
        let parsed = naga::front::wgsl::parse_str(source)
            .map_err(|error| self.fail(Failure::Refused(error.emit_to_string_with_path(source, label))))?;
        let mut entries: Vec<_> =
            parsed.global_variables.iter().filter_map(|(_, global)| layout_entry(&parsed, global)).collect();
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
            // Every shader writes its workgroup memory before reading it.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        self.check()?;
        Ok(Arc::new(Pipeline {
            raw,
            workgroup: parsed.entry_points.first().map_or(WORKGROUP, |entry| entry.workgroup_size[0] as usize),
            layout,
            bindings: entries.iter().skip(UNIFORM_BINDINGS as usize).map(binding).collect(),
        }))
    }
}

fn binding(entry: &wgpu::BindGroupLayoutEntry) -> Binding {
    let access = match entry.ty {
        wgpu::BindingType::StorageTexture { .. } => Access::Image,
        wgpu::BindingType::Buffer { ty: wgpu::BufferBindingType::Storage { read_only: false }, .. } => Access::Write,
        _ => Access::Read,
    };
    Binding { number: entry.binding, access }
}

fn layout_entry(module: &naga::Module, global: &naga::GlobalVariable) -> Option<wgpu::BindGroupLayoutEntry> {
    let binding = global.binding.as_ref()?.binding;
    let buffer =
        |ty| wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding < UNIFORM_BINDINGS, min_binding_size: None };
    let ty = match global.space {
        naga::AddressSpace::Storage { access } => {
            buffer(wgpu::BufferBindingType::Storage { read_only: !access.contains(naga::StorageAccess::STORE) })
        }
        naga::AddressSpace::Handle => wgpu::BindingType::StorageTexture {
            access: match module.types[global.ty].inner {
                naga::TypeInner::Image { class: naga::ImageClass::Storage { access, .. }, .. }
                    if access.contains(naga::StorageAccess::STORE) =>
                {
                    wgpu::StorageTextureAccess::WriteOnly
                }
                _ => wgpu::StorageTextureAccess::ReadOnly,
            },
            format: IMAGE_FORMAT,
            view_dimension: wgpu::TextureViewDimension::D2,
        },
        _ => buffer(wgpu::BufferBindingType::Uniform),
    };
    Some(wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None })
}
