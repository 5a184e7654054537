//! Recording dispatches, submitting them in batches of bounded work, and reading results back.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use wgpu::BufferUsages as Usage;

use super::arena::Arena;
use super::context::{Access, Failure, Pipeline, UNIFORM_BINDINGS};
use super::device::{Device, Work};
use super::memory::{Allocation, Buffer, QUAD_BYTES};
use super::pace::Pace;
use super::shaders::{Grid, Heartbeat, Params};
use super::timing::Stopwatch;
use crate::error::Result;

/// The most dispatches in one submit: enough to hide its cost, few enough to keep the device fed.
const MAX_DISPATCHES: usize = 256;
/// The host waits once this many submits are in flight, so that Ctrl-C has little to wait for.
const MAX_IN_FLIGHT: usize = 8;
/// Uploads wait in staging memory until the next submit; this bounds them.
const MAX_STAGED_BYTES: usize = 32 << 20;
/// Far longer than any bounded submit takes on the slowest software driver.
const PATIENCE: Duration = Duration::from_secs(300);

enum Command {
    Dispatch { pipeline: Arc<Pipeline>, bind_group: wgpu::BindGroup, offsets: [u32; 2], workgroups: u32 },
    Copy { from: Buffer, offset: u64, to: Buffer, bytes: u64 },
}

pub(super) struct Queue {
    pub arena: Arena,
    commands: Vec<Command>,
    /// The buffers that `commands` use.
    used: Vec<u64>,
    work: usize,
    pace: Pace,
    /// When the device last got work after a wait, and how much it has had since.
    busy: Option<(Instant, usize)>,
    staged_bytes: usize,
    in_flight: usize,
    pub submits: u32,
    /// Word 0 counts the submits that ran to their end; a user's model sets the next two.
    status: Option<Buffer>,
    /// The last three words of `status`, as of the latest readback.
    pub flags: [u32; 3],
    /// Staging buffers on their way to the host, with the bytes wanted from each.
    requests: Vec<(Buffer, u64)>,
    idle_staging: Vec<Buffer>,
    pub dispatches: u64,
    pub readbacks: u64,
    pub readback_bytes: u64,
    pub upload_bytes: u64,
    pub stopwatch: Option<Stopwatch>,
}

impl Queue {
    pub fn new(device: &wgpu::Device, submit_work: usize) -> Self {
        Self {
            arena: Arena::new(device),
            commands: Vec::new(),
            used: Vec::new(),
            work: 0,
            pace: Pace::new(submit_work),
            busy: None,
            staged_bytes: 0,
            in_flight: 0,
            submits: 0,
            status: None,
            flags: [0; 3],
            requests: Vec::new(),
            idle_staging: Vec::new(),
            dispatches: 0,
            readbacks: 0,
            readback_bytes: 0,
            upload_bytes: 0,
            stopwatch: None,
        }
    }
}

impl Device {
    /// Queues a grid of threads, cut so that no dispatch passes the limit and no submit runs long.
    pub fn dispatch(&mut self, pipeline: &Arc<Pipeline>, params: &[u8], buffers: &[&Buffer], work: Work) -> Result<()> {
        let bind_group = self.bind_group(pipeline, buffers);
        let written = buffers.iter().zip(&pipeline.bindings).filter(|(_, binding)| binding.access == Access::Write);
        written.for_each(|(buffer, _)| buffer.outdate_image());
        let mut read = buffers.iter().zip(&pipeline.bindings).filter(|(_, binding)| binding.access == Access::Read);
        assert!(!read.any(|(buffer, _)| buffer.is_image_alone()), "only the image of a buffer is up to date");
        let group_work = work.each.max(1).saturating_mul(pipeline.workgroup);
        let most = (self.queue.pace.budget / group_work).clamp(1, self.tuning.max_workgroups);
        let total = work.threads.div_ceil(pipeline.workgroup);
        for first in (0..total).step_by(most) {
            let workgroups = most.min(total - first);
            let cost = workgroups.saturating_mul(group_work);
            if self.queue.commands.len() >= MAX_DISPATCHES
                || self.queue.work.saturating_add(cost) > self.queue.pace.budget
            {
                self.flush()?;
            }
            let grid = Grid { first: (first * pipeline.workgroup) as u32, threads: work.threads as u32 };
            self.record(pipeline, bind_group.clone(), grid, params, workgroups);
            self.queue.used.extend(buffers.iter().map(|buffer| buffer.id));
            self.queue.work += cost;
        }
        Ok(())
    }

    fn record(
        &mut self,
        pipeline: &Arc<Pipeline>,
        bind_group: wgpu::BindGroup,
        grid: Grid,
        params: &[u8],
        workgroups: usize,
    ) {
        let queue = &mut self.queue;
        let offsets = [bytemuck::bytes_of(&grid), params].map(|uniform| queue.arena.offset_of(uniform));
        let (pipeline, workgroups) = (pipeline.clone(), workgroups as u32);
        queue.commands.push(Command::Dispatch { pipeline, bind_group, offsets, workgroups });
        queue.dispatches += 1;
    }

    /// Writes to the start of a buffer, after all queued work.
    pub fn write(&mut self, buffer: &Buffer, bytes: &[u8]) -> Result<()> {
        // wgpu puts a write ahead of the whole of the next submit.
        if self.queue.used.contains(&buffer.id) {
            self.flush()?;
        }
        self.write_unused(buffer, bytes)
    }

    /// Writes to a buffer that no unsubmitted command uses.
    pub fn write_unused(&mut self, buffer: &Allocation, bytes: &[u8]) -> Result<()> {
        self.context.queue.write_buffer(&buffer.raw, 0, bytes);
        buffer.outdate_image();
        self.queue.staged_bytes += bytes.len();
        self.queue.upload_bytes += bytes.len() as u64;
        if self.queue.staged_bytes > MAX_STAGED_BYTES {
            self.context.queue.submit([]);
            self.wait()?;
        }
        self.context.check()
    }

    pub fn status(&mut self) -> Result<Buffer> {
        if let Some(status) = &self.queue.status {
            return Ok(status.clone());
        }
        let status = self.buffer(QUAD_BYTES)?;
        Ok(self.queue.status.insert(status).clone())
    }

    /// Submits the queued commands.
    pub fn flush(&mut self) -> Result<()> {
        if !self.queue.commands.is_empty() {
            self.beat()?;
            self.submit()?;
        }
        self.context.check()
    }

    fn beat(&mut self) -> Result<()> {
        let (pipeline, status) = (self.context.pipeline(Heartbeat::SHADER, &[1])?, self.status()?);
        let bind_group = self.bind_group(&pipeline, &[&status]);
        self.record(&pipeline, bind_group, Grid::default(), bytemuck::bytes_of(&Heartbeat { submits: 1 }), 1);
        self.queue.submits = self.queue.submits.wrapping_add(1);
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        let mut encoder = self.context.raw.create_command_encoder(&Default::default());
        let commands = std::mem::take(&mut self.queue.commands);
        let is_dispatch = |command: &Command| matches!(command, Command::Dispatch { .. });
        let runs = || commands.chunk_by(|a, b| is_dispatch(a) && is_dispatch(b));
        let (mut passes, n_passes) = (0, runs().filter(|run| is_dispatch(&run[0])).count());
        for run in runs() {
            if let Command::Copy { from, offset, to, bytes } = &run[0] {
                encoder.copy_buffer_to_buffer(&from.raw, *offset, &to.raw, 0, *bytes);
                continue;
            }
            passes += 1;
            let timestamp_writes =
                self.queue.stopwatch.as_ref().and_then(|watch| watch.writes(passes == 1, passes == n_passes));
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            for command in run {
                if let Command::Dispatch { pipeline, bind_group, offsets, workgroups } = command {
                    pass.set_pipeline(&pipeline.raw);
                    pass.set_bind_group(0, bind_group, offsets);
                    pass.dispatch_workgroups(*workgroups, 1, 1);
                }
            }
        }
        if let Some(stopwatch) = &mut self.queue.stopwatch {
            stopwatch.save(&self.context.raw, &mut encoder);
        }
        let encoded = encoder.finish();
        if self.queue.in_flight >= MAX_IN_FLIGHT {
            self.wait()?;
        }
        let queue = &mut self.queue;
        let room = (MAX_DISPATCHES + 1) * UNIFORM_BINDINGS as usize;
        queue.upload_bytes += queue.arena.send(&self.context.queue, room) as u64;
        queue.busy.get_or_insert_with(|| (Instant::now(), 0)).1 += queue.work;
        let submitted = self.context.queue.submit([encoded]);
        queue.used.clear();
        queue.work = 0;
        queue.in_flight += 1;
        if submitted.is_none() {
            self.wait()?;
            return Err(self.context.fail(Failure::Lost("it takes no more work".into())));
        }
        Ok(())
    }

    /// Waits for all submitted work.
    pub fn wait(&mut self) -> Result<()> {
        // wgpu's own `poll` panics when the driver reports a lost device; the one beneath it does not.
        let core = self.context.raw.as_core().expect("every native device is backed by wgpu-core");
        let outcome = core.poll(wgpu::wgt::PollType::Wait { submission_index: None, timeout: Some(PATIENCE) });
        (self.queue.in_flight, self.queue.staged_bytes) = (0, 0);
        if let Some((since, work)) = self.queue.busy.take() {
            self.queue.pace.observe(work, since.elapsed());
        }
        outcome.map_err(|error| self.context.fail(Failure::Lost(error.to_string())))?;
        self.context.check()
    }

    /// Asks for some `quads` of a buffer, as they are at this point. `collect` delivers them.
    pub fn request(&mut self, from: &Buffer, quads: Range<usize>) -> Result<()> {
        let [offset, bytes] = [quads.start, quads.len()].map(|quads| (quads * QUAD_BYTES) as u64);
        let size = bytes.next_power_of_two().clamp(4096, self.context.max_buffer_bytes);
        let to = match self.queue.idle_staging.iter().position(|staging| staging.raw.size() == size) {
            Some(at) => self.queue.idle_staging.swap_remove(at),
            None => self.allocate(size, Usage::MAP_READ | Usage::COPY_DST)?,
        };
        self.queue.commands.push(Command::Copy { from: from.clone(), offset, to: to.clone(), bytes });
        self.queue.used.push(from.id);
        self.queue.requests.push((to, bytes));
        Ok(())
    }

    /// Finishes all queued work, and returns what was requested, in order, in one round trip.
    pub fn collect(&mut self) -> Result<Vec<Vec<f32>>> {
        self.context.check()?;
        self.beat()?;
        let status = self.status()?;
        self.request(&status, 0..1)?;
        self.submit()?;
        let requests = std::mem::take(&mut self.queue.requests);
        for (staging, _) in &requests {
            // A failure shows below, when the range is asked for.
            staging.raw.map_async(wgpu::MapMode::Read, .., |_| {});
        }
        self.wait()?;
        self.queue.readbacks += 1;
        let mut results: Vec<Vec<f32>> = Vec::new();
        for (staging, bytes) in requests {
            let mapped = staging
                .raw
                .get_mapped_range(..)
                .map_err(|error| self.context.fail(Failure::Lost(error.to_string())))?;
            results.push(bytemuck::pod_collect_to_vec(&mapped[..bytes as usize]));
            drop(mapped);
            self.queue.readback_bytes += bytes;
            staging.raw.unmap();
            self.queue.idle_staging.push(staging);
        }
        let status = results.pop().unwrap_or_default();
        let [submits, flags @ ..]: [u32; 4] = std::array::from_fn(|word| status[word].to_bits());
        if submits != self.queue.submits {
            return Err(self.context.fail(Failure::Lost("the system dropped some of its work".into())));
        }
        self.queue.flags = flags;
        Ok(results)
    }

    pub fn read(&mut self, from: &Buffer, quads: usize) -> Result<Vec<f32>> {
        self.request(from, 0..quads)?;
        Ok(self.collect()?.pop().unwrap_or_default())
    }

    /// Loses the queued commands, as a watchdog that kills a command buffer would.
    #[cfg(test)]
    pub fn drop_a_submit(&mut self) -> Result<()> {
        self.beat()?;
        self.queue.commands.clear();
        Ok(())
    }
}
