//! Copies of buffers in images, for operands that are read many times. lavapipe loads a texel in 40% of the time of
//! a buffer's quad.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::device::Device;
use super::memory::{Allocation, Buffer, QUAD_BYTES};

/// In quads, each one texel.
pub(super) const IMAGE_WIDTH: usize = 2048;
pub(super) const IMAGE_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Float;

#[derive(Debug)]
pub(super) struct Image {
    pub view: wgpu::TextureView,
    pub bytes: u64,
    /// How many quads, from the first, equal the buffer's once the queued commands have run.
    current: AtomicUsize,
}

impl Allocation {
    fn quads(&self) -> usize {
        self.raw.size() as usize / QUAD_BYTES
    }

    /// Notes that the buffer is being written.
    pub fn outdate_image(&self) {
        self.image.get().into_iter().for_each(|image| image.current.store(0, Ordering::Relaxed));
    }

    pub fn has_image_of(&self, quads: usize) -> bool {
        self.image.get().is_some_and(|image| image.current.load(Ordering::Relaxed) >= quads.min(self.quads()))
    }

    /// Encodes the copy of the first `quads`: whole rows, and then the rest.
    pub fn copy_to_image(&self, encoder: &mut wgpu::CommandEncoder, quads: usize) {
        let texture = self.image.get().expect("`mirror` made it").view.texture();
        let rows = quads / IMAGE_WIDTH;
        for (first, width, height) in [(0, IMAGE_WIDTH, rows), (rows, quads % IMAGE_WIDTH, 1)] {
            if width * height > 0 {
                let row_bytes = IMAGE_WIDTH * QUAD_BYTES;
                let layout = wgpu::TexelCopyBufferLayout {
                    offset: (first * row_bytes) as u64,
                    bytes_per_row: Some(row_bytes as u32),
                    rows_per_image: None,
                };
                let origin = wgpu::Origin3d { y: first as u32, ..wgpu::Origin3d::ZERO };
                encoder.copy_buffer_to_texture(
                    wgpu::TexelCopyBufferInfo { buffer: &self.raw, layout },
                    wgpu::TexelCopyTextureInfo { origin, ..texture.as_image_copy() },
                    extent(width, height),
                );
            }
        }
    }
}

fn extent(width: usize, height: usize) -> wgpu::Extent3d {
    wgpu::Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: 1 }
}

impl Device {
    /// Brings the first `quads` of a buffer's image up to date. Returns whether shaders are to read that.
    pub fn mirror(&mut self, buffer: &Buffer, quads: usize) -> bool {
        let height = buffer.quads().div_ceil(IMAGE_WIDTH);
        if !self.tuning.images || height > self.context.max_image_rows {
            return false;
        }
        let image = buffer.image.get_or_init(|| {
            let texture = self.context.raw.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: extent(IMAGE_WIDTH, height),
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format: IMAGE_FORMAT,
                usage: wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::COPY_DST,
                view_formats: &[],
                texture_binding_view_dimension: None,
            });
            let bytes = (height * IMAGE_WIDTH * QUAD_BYTES) as u64;
            self.live_bytes.fetch_add(bytes, Ordering::Relaxed);
            Image { view: texture.create_view(&Default::default()), bytes, current: AtomicUsize::new(0) }
        });
        let quads = quads.min(buffer.quads());
        if image.current.fetch_max(quads, Ordering::Relaxed) < quads {
            self.queue.copy_to_image(buffer, quads);
        }
        true
    }
}
