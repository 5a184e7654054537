//! Measurements for benchmarks: time on the device, and its peak arithmetic rate.

use std::time::Instant;

use wgpu::BufferUsages as Usage;

use super::context::Failure;
use super::device::{Device, Work};
use super::memory::Scratch;
use super::shaders::Peak;
use crate::error::Result;

const STAMP_BYTES: u64 = 2 * size_of::<u64>() as u64;

/// Timestamps at the start of each submit's first pass and the end of its last.
pub(super) struct Stopwatch {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    unread: Vec<wgpu::Buffer>,
    seconds: f64,
}

impl Stopwatch {
    pub fn new(device: &wgpu::Device) -> Option<Self> {
        let queries = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Self {
            queries: device.create_query_set(&queries),
            resolved: stamps(device, Usage::QUERY_RESOLVE | Usage::COPY_SRC),
            unread: Vec::new(),
            seconds: 0.0,
        })
    }

    pub fn writes(&self, first: bool, last: bool) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        (first || last).then_some(wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: first.then_some(0),
            end_of_pass_write_index: last.then_some(1),
        })
    }

    pub fn save(&mut self, device: &wgpu::Device, encoder: &mut wgpu::CommandEncoder) {
        let staging = stamps(device, Usage::MAP_READ | Usage::COPY_DST);
        encoder.resolve_query_set(&self.queries, 0..2, &self.resolved, 0);
        encoder.copy_buffer_to_buffer(&self.resolved, 0, &staging, 0, STAMP_BYTES);
        self.unread.push(staging);
    }
}

fn stamps(device: &wgpu::Device, usage: Usage) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size: STAMP_BYTES, usage, mapped_at_creation: false })
}

impl Device {
    /// The time that submitted work has taken since the stopwatch was started.
    pub fn device_seconds(&mut self) -> Result<Option<f64>> {
        let Some(mut stopwatch) = self.queue.stopwatch.take() else { return Ok(None) };
        stopwatch.unread.iter().for_each(|staging| staging.map_async(wgpu::MapMode::Read, .., |_| {}));
        self.wait()?;
        for staging in stopwatch.unread.drain(..) {
            let mapped =
                staging.get_mapped_range(..).map_err(|error| self.context.fail(Failure::Lost(error.to_string())))?;
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(&mapped);
            stopwatch.seconds +=
                end.saturating_sub(start) as f64 * f64::from(self.context.queue.get_timestamp_period()) * 1e-9;
        }
        Ok(Some(self.queue.stopwatch.insert(stopwatch).seconds))
    }

    /// Operations a second, with the work doubled until it takes long enough to time.
    pub fn peak_flops(&mut self) -> Result<f64> {
        const PASSES: usize = 64;
        let params = Peak { passes: PASSES as u32, factor: 0.5, offset: 0.25 };
        let work = Work { threads: 4 * self.tuning.fill_threads, each: PASSES * 32 * 3 * 8 };
        let out = self.scratch(Scratch::Results, work.threads)?;
        let mut seconds = |repeats: usize| {
            let start = Instant::now();
            (0..repeats).try_for_each(|_| self.run(params, &[], &[&out], work))?;
            self.collect().map(|_| start.elapsed().as_secs_f64())
        };
        seconds(1)?;
        let mut repeats = 1;
        while seconds(repeats)? < 0.03 {
            repeats *= 2;
        }
        let best = seconds(repeats)?.min(seconds(repeats)?).min(seconds(repeats)?);
        Ok((repeats * work.threads * work.each) as f64 / best)
    }
}
