//! Device buffers, views into them, and scratch space.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use bytemuck::Pod;
use wgpu::BufferUsages as Usage;

use super::device::Device;
use crate::error::{Error, Result};
use crate::particles::{Packed, Particles};

/// Bytes in a quad: one coordinate of four adjacent particles.
pub(super) const QUAD_BYTES: usize = 16;

/// Quads in the largest uniform binding that wgpu's default limits allow.
const UNIFORM_QUADS: usize = 4096;

#[derive(Debug)]
pub(super) struct Allocation {
    pub raw: wgpu::Buffer,
    /// Never reused, so it can key a cached bind group.
    pub id: u64,
    pub image: OnceLock<Image>,
    live_bytes: Arc<AtomicU64>,
}

/// A buffer's copy; `image.rs` keeps it.
#[derive(Debug)]
pub(super) struct Image {
    pub view: wgpu::TextureView,
    pub bytes: u64,
    /// How many quads, from the first, equal the buffer's once the queued commands have run.
    pub current: AtomicUsize,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.live_bytes.fetch_sub(self.raw.size() + self.image.get().map_or(0, |image| image.bytes), Ordering::Relaxed);
    }
}

pub(super) type Buffer = Arc<Allocation>;

/// Rows of quads within a buffer.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub buffer: &'a Buffer,
    pub offset: usize,
    pub stride: usize,
}

impl<'a> View<'a> {
    pub fn new(buffer: &'a Buffer, stride: usize) -> Self {
        Self { buffer, offset: 0, stride }
    }

    pub fn at(self, row: usize, quad: usize) -> Self {
        Self { offset: self.offset + row * self.stride + quad, ..self }
    }
}

/// `len` particles on the device: one row of quads per coordinate.
#[derive(Clone)]
pub(super) struct Points {
    pub buffer: Buffer,
    pub len: usize,
    pub dim: usize,
}

impl Points {
    pub fn quads(&self) -> usize {
        self.len.div_ceil(4)
    }

    /// In quads.
    pub fn size(&self) -> usize {
        self.dim * self.quads()
    }

    /// From some runs of the buffer's rows.
    pub fn unpadded(&self, runs: impl Iterator<Item = Vec<f32>>) -> Packed {
        let (stride, mut values) = (4 * self.quads(), runs.reduce(|a, b| [a, b].concat()).unwrap_or_default());
        let dim = values.len() / stride;
        if self.len < stride {
            values = values.chunks(stride).flat_map(|row| &row[..self.len]).copied().collect();
        }
        Packed::from_f32(self.len, dim, values)
    }

    pub fn view(&self) -> View<'_> {
        View::new(&self.buffer, self.quads())
    }
}

/// A scratch buffer, by its use. It holds nothing from one backend call to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Scratch {
    /// Partial sums of a split product.
    Splits,
    /// Inner levels of a summation tree, used in turn.
    Tree(usize),
    /// Partial sums over runs of rows or coordinates.
    Runs,
    /// Values on their way to the host.
    Results,
    Places,
    /// These last until they are read back.
    Totals,
    /// The host's part of a Metropolis test.
    Test,
    Sample,
    /// Distances, kernel weights or a first layer's sums.
    Matrix,
    /// Stein terms or the network's residuals.
    SecondMatrix,
    /// Transposed operands.
    Packed(usize),
    Sums,
    Bias,
    /// The groups' effects.
    Effects,
    /// What `unwhiten` leaves for `whiten_score`. These last from one backend call to the next.
    Saved(usize),
    /// Some of the particles, and their scores.
    Batch(usize),
}

impl Device {
    /// A zeroed storage buffer.
    pub fn buffer(&mut self, bytes: usize) -> Result<Buffer> {
        // A binding may not be empty, nor shorter than one element.
        let bytes = bytes.max(1).checked_next_multiple_of(QUAD_BYTES).map_or(u64::MAX, |bytes| bytes as u64);
        if bytes > self.context.max_buffer_bytes {
            return Err(Error::TooLarge(format!(
                "this job needs {} MiB in one buffer, and {} allows {} MiB: use fewer particles, or --backend cpu",
                bytes.div_ceil(1 << 20),
                self.context.description,
                self.context.max_buffer_bytes >> 20
            )));
        }
        let uniform = if bytes <= (UNIFORM_QUADS * QUAD_BYTES) as u64 { Usage::UNIFORM } else { Usage::empty() };
        self.allocate(bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST | uniform)
    }

    pub fn allocate(&mut self, size: u64, usage: Usage) -> Result<Buffer> {
        let raw = self.context.raw.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        self.context.check()?;
        self.buffers_made += 1;
        self.live_bytes.fetch_add(size, Ordering::Relaxed);
        Ok(Arc::new(Allocation {
            raw,
            id: self.buffers_made,
            image: OnceLock::new(),
            live_bytes: self.live_bytes.clone(),
        }))
    }

    pub fn buffer_of<T: Pod>(&mut self, values: &[T]) -> Result<Buffer> {
        let buffer = self.buffer(size_of_val(values))?;
        self.write_unused(&buffer, bytemuck::cast_slice(values))?;
        Ok(buffer)
    }

    /// A matrix of `value(row, column)`, with each row padded to whole quads.
    pub fn matrix(&mut self, rows: usize, columns: usize, value: impl Fn(usize, usize) -> f64) -> Result<Buffer> {
        let stride = columns.next_multiple_of(4);
        let buffer = self.buffer(4 * rows * stride)?;
        let mut values = Vec::with_capacity(rows * stride);
        for row in 0..rows {
            values.extend((0..columns).map(|column| value(row, column) as f32));
            values.resize((row + 1) * stride, 0.0);
        }
        self.write_unused(&buffer, bytemuck::cast_slice(&values))?;
        Ok(buffer)
    }

    /// At least `quads` quads of unspecified values.
    pub fn scratch(&mut self, slot: Scratch, quads: usize) -> Result<Buffer> {
        let bytes = quads.saturating_mul(QUAD_BYTES);
        if let Some(buffer) = self.scratch.get(&slot).filter(|buffer| buffer.raw.size() >= bytes as u64) {
            return Ok(buffer.clone());
        }
        let buffer = self.buffer(bytes)?;
        if self.scratch.insert(slot, buffer.clone()).is_some() {
            self.release_bindings();
        }
        Ok(buffer)
    }

    pub fn scratch_points(&mut self, slot: Scratch, len: usize, dim: usize) -> Result<Points> {
        Ok(Points { buffer: self.scratch(slot, dim * len.div_ceil(4))?, len, dim })
    }

    pub fn upload(&mut self, out: &Points, values: &Particles) -> Result<()> {
        assert_eq!((values.len(), values.dim()), (out.len, out.dim));
        let mut padded = Vec::with_capacity(4 * out.size());
        for k in 0..out.dim {
            padded.extend(values.coordinate(k).iter().map(|&value| value as f32));
            padded.resize(4 * (k + 1) * out.quads(), 0.0);
        }
        self.write(&out.buffer, bytemuck::cast_slice(&padded))
    }

    pub fn download(&mut self, points: &Points) -> Result<Particles> {
        Ok(points.unpadded([self.read(&points.buffer, points.size())?].into_iter()).into())
    }
}
