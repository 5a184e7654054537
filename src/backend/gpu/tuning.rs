//! Tile shapes and size limits, chosen per adapter. `docs/gpu.md` explains each.

/// Threads in a workgroup, for every shader but the median. The staged tiles assume 8 x 8.
pub(super) const WORKGROUP: usize = 64;

/// The quads in a row of an image.
pub(super) const IMAGE_WIDTH: usize = 2048;

/// How the work is cut up. Any choice gives the same answers, up to rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tuning {
    /// Whether tiles pass through workgroup memory.
    pub staged: bool,
    /// Whether a staged tile's depth is a loop. DX12's FXC takes four times as long to compile it unrolled.
    pub rolled: bool,
    /// The most quads down and across a thread's register tile.
    pub tile_quads: [usize; 2],
    /// The most quads of particles that a thread owns in the fused kernel sums.
    pub fused_quads: usize,
    /// The most quads that a thread serves with each sparse entry.
    pub sparse_quads: usize,
    /// Whether products read their dense operands from images.
    pub images: bool,
    /// Tiles grow past one quad only for sums of at least this many terms: big ones compile slowly.
    pub min_tiled_terms: usize,
    /// Rows or coordinates that one thread takes in turn.
    pub run: usize,
    /// The most terms that one thread adds in a product. Bounds rounding error and loop length.
    pub max_depth: usize,
    /// The most entries in one piece of a sparse row, column or group.
    pub max_piece: usize,
    /// The summed index is split until there are this many threads.
    pub fill_threads: usize,
    /// Data with at least this share of non-zeros take the dense path.
    pub dense_share: f64,
    /// The size, in bytes, that strips and partial sums aim to stay within.
    pub scratch_bytes: usize,
    /// The data are split so that no buffer passes this many bytes.
    pub max_binding: usize,
    /// The most workgroups in one dispatch.
    pub max_workgroups: usize,
    /// The operations in one submit, until the device has shown that it is faster.
    pub submit_work: usize,
}

impl Tuning {
    /// For GPUs: coalesced loads, 64 x 64 tiles in workgroup memory, and many threads.
    pub const HARDWARE: Self = Self {
        staged: true,
        rolled: false,
        tile_quads: [2, 2],
        fused_quads: 1,
        sparse_quads: 1,
        images: false,
        min_tiled_terms: 1 << 24,
        run: 8,
        max_depth: 1024,
        max_piece: 128,
        fill_threads: 1 << 15,
        dense_share: 0.125,
        scratch_bytes: 32 << 20,
        max_binding: 128 << 20,
        max_workgroups: 65_535,
        submit_work: 1_000_000_000,
    };

    /// For software drivers, where a load costs as much as dozens of multiplications.
    pub const SOFTWARE: Self = Self {
        staged: false,
        tile_quads: [2, 4],
        fused_quads: 4,
        sparse_quads: 8,
        images: true,
        min_tiled_terms: 1 << 21,
        run: 32,
        max_depth: 256,
        fill_threads: 512,
        scratch_bytes: 8 << 20,
        ..Self::HARDWARE
    };

    /// The same shapes under limits so small that modest problems cross every one of them.
    #[cfg(test)]
    pub fn shrunken(self) -> Self {
        Self {
            rolled: true,
            min_tiled_terms: 0,
            max_depth: 24,
            max_piece: 8,
            scratch_bytes: 64 << 10,
            max_binding: 32 << 10,
            max_workgroups: 7,
            submit_work: 20_000_000,
            ..self
        }
    }

    /// How many threads share a tile along one side.
    pub(super) fn team_side(&self) -> usize {
        if self.staged { WORKGROUP.isqrt() } else { 1 }
    }

    pub(super) fn scratch_quads(&self) -> usize {
        self.scratch_bytes / size_of::<[f32; 4]>()
    }

    /// How many terms of a sum of `depth` each thread takes, when `threads` share each split.
    pub(super) fn split_run(&self, depth: usize, threads: usize, shortest: usize) -> usize {
        let splits = self.fill_threads.div_ceil(threads).min(depth / shortest).max(depth.div_ceil(self.max_depth));
        depth.div_ceil(splits.max(1)).max(1)
    }
}

/// Quads per thread for a side of `quads`, shared by `team` threads: `most` if over half of it is used.
pub(super) fn quads_per_thread(quads: usize, team: usize, most: usize) -> usize {
    if 2 * quads > team * most { most } else { 1 }
}
