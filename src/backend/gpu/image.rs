//! Copies of buffers in images, for operands that are read many times. lavapipe loads a texel in 40% of the time of
//! a buffer's quad.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::context::IMAGE_FORMAT;
use super::device::{Device, Work};
use super::memory::{Allocation, Buffer, Image, QUAD_BYTES};
use super::shaders::ToImage;
use super::tuning::IMAGE_WIDTH;
use crate::error::Result;

impl Allocation {
    fn quads(&self) -> usize {
        self.raw.size() as usize / QUAD_BYTES
    }

    /// Notes that the buffer is being written.
    pub fn outdate_image(&self) {
        self.image.get().into_iter().for_each(|image| image.current.store(0, Ordering::Relaxed));
    }

    pub fn has_image(&self) -> bool {
        self.image.get().is_some_and(|image| image.current.load(Ordering::Relaxed) > 0)
    }

    /// Notes that a shader has written the image in the buffer's place.
    pub fn leave_to_image(&self) {
        self.image.get().into_iter().for_each(|image| image.current.store(usize::MAX, Ordering::Relaxed));
    }

    /// Whether the buffer's own contents are out of date.
    pub fn is_image_alone(&self) -> bool {
        self.image.get().is_some_and(|image| image.current.load(Ordering::Relaxed) == usize::MAX)
    }

    fn image_rows(&self) -> usize {
        self.quads().div_ceil(IMAGE_WIDTH)
    }
}

impl Device {
    /// Whether shaders are to use images of these buffers.
    pub fn takes_images<'a>(&self, buffers: impl IntoIterator<Item = &'a Buffer>) -> bool {
        self.tuning.images && buffers.into_iter().all(|buffer| buffer.image_rows() <= self.context.max_image_rows)
    }

    /// Brings the first `quads` of a buffer's image up to date. Returns whether shaders are to read that.
    pub fn mirror(&mut self, buffer: &Buffer, quads: usize) -> Result<bool> {
        let height = buffer.image_rows();
        if !self.takes_images([buffer]) {
            return Ok(false);
        }
        let image = buffer.image.get_or_init(|| {
            let texture = self.context.raw.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width: IMAGE_WIDTH as u32, height: height as u32, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format: IMAGE_FORMAT,
                usage: wgpu::TextureUsages::STORAGE_BINDING,
                view_formats: &[],
                texture_binding_view_dimension: None,
            });
            let bytes = (height * IMAGE_WIDTH * QUAD_BYTES) as u64;
            self.live_bytes.fetch_add(bytes, Ordering::Relaxed);
            Image { view: texture.create_view(&Default::default()), bytes, current: AtomicUsize::new(0) }
        });
        let quads = quads.min(buffer.quads());
        if image.current.fetch_max(quads, Ordering::Relaxed) < quads {
            self.run(ToImage { quads: quads as u32 }, &[], &[buffer, buffer], Work::moving(quads, 2))?;
        }
        Ok(true)
    }
}
