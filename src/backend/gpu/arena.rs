//! The uniform buffer that holds dispatches' parameters. A run repeats the same few, so each is sent once.

use std::collections::HashMap;

/// The alignment of a dynamic offset.
pub(super) const SLOT_BYTES: usize = 256;
const SLOTS: usize = 8192;

pub(super) struct Arena {
    pub buffer: wgpu::Buffer,
    offsets: HashMap<Vec<u8>, u32>,
    /// The last slots, which the device does not have yet.
    unsent: Vec<u8>,
}

impl Arena {
    pub fn new(device: &wgpu::Device) -> Self {
        let (size, usage) = ((SLOTS * SLOT_BYTES) as u64, wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST);
        let buffer =
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        Self { buffer, offsets: HashMap::new(), unsent: Vec::new() }
    }

    pub fn offset_of(&mut self, uniform: &[u8]) -> u32 {
        self.offsets.get(uniform).copied().unwrap_or_else(|| {
            let offset = (self.offsets.len() * SLOT_BYTES) as u32;
            self.offsets.insert(uniform.into(), offset);
            self.unsent.extend(uniform);
            self.unsent.resize(self.unsent.len().next_multiple_of(SLOT_BYTES), 0);
            offset
        })
    }

    /// Comes just before a submit, and leaves room for the `next` slots after it. Returns the bytes sent.
    pub fn send(&mut self, queue: &wgpu::Queue, next: usize) -> usize {
        let unsent = std::mem::take(&mut self.unsent);
        if !unsent.is_empty() {
            queue.write_buffer(&self.buffer, (self.offsets.len() * SLOT_BYTES - unsent.len()) as u64, &unsent);
        }
        if self.offsets.len() + next > SLOTS {
            self.offsets.clear();
        }
        unsent.len()
    }
}
