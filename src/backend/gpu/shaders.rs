//! Every shader: its file, its variants, and the mirror of its `Params`. The WGSL documents the fields.

use bytemuck::{Pod, Zeroable};

use super::source::LIKELIHOODS;
use crate::model::MAX_WIDTH;

/// A WGSL file and the values that each of its constants may take.
#[derive(Debug)]
pub(super) struct Shader {
    pub name: &'static str,
    pub template: &'static str,
    pub options: &'static [(&'static str, &'static [usize])],
}

/// The uniform block of one shader.
pub(super) trait Params: Pod {
    const SHADER: &'static Shader;
}

/// Each field's name, type and offset, then the struct's size.
#[cfg(test)]
pub(super) type Layout = (Vec<(&'static str, &'static str, usize)>, usize);

/// Declares a struct that a shader also declares. Tests compare the two layouts.
macro_rules! mirrored {
    ($name:ident { $($field:ident: $kind:ty),* }) => {
        #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
        #[repr(C)]
        pub(super) struct $name {
            $(pub $field: $kind),*
        }

        #[cfg(test)]
        impl $name {
            pub fn layout() -> Layout {
                (vec![$((stringify!($field), stringify!($kind), std::mem::offset_of!(Self, $field))),*], size_of::<Self>())
            }
        }
    };
}

macro_rules! shaders {
    ($($name:ident $file:literal [$($option:ident: $values:expr),*] $fields:tt)*) => {
        $(
            mirrored!($name $fields);

            impl Params for $name {
                const SHADER: &'static Shader = &Shader {
                    name: $file,
                    template: include_str!(concat!("../../../shaders/", $file, ".wgsl")),
                    options: &[$((stringify!($option), &$values)),*],
                };
            }
        )*

        #[cfg(test)]
        pub(super) fn all() -> Vec<(&'static Shader, Layout)> {
            vec![$(($name::SHADER, $name::layout())),*]
        }
    };
}

/// A shader with the `Params` of another, and its options unless some are given.
macro_rules! like {
    ($other:ident, $file:literal) => {
        &Shader { name: $file, template: include_str!(concat!("../../../shaders/", $file, ".wgsl")), ..*$other }
    };
    ($other:ident, $file:literal, $($option:ident: $values:expr),*) => {
        &Shader { options: &[$((stringify!($option), &$values)),*], ..*like!($other, $file) }
    };
}

mirrored!(Grid { first: u32, threads: u32 });
mirrored!(Piece { begin: u32, end: u32, out_row: u32 });
mirrored!(Entry { row: u32, value: f32 });
mirrored!(DevicePriorTerm {
    coordinate: u32,
    support: u32,
    first: u32,
    lower: f32,
    centre: f32,
    inverse_variance: f32,
    tail: f32,
    width: f32,
    power: f32,
    rate: f32,
    inverse_rate: f32
});
mirrored!(UserModel { stride: u32, probe: u32 });

/// The shaders that share `shaders/shared/tile.wgsl`, and with it `Tile`.
pub(super) const PRODUCT: &Shader = Tile::SHADER;
pub(super) const PAIR_DISTANCES: &Shader = like!(PRODUCT, "pair_distances");
pub(super) const PAIR_STEIN: &Shader = like!(PRODUCT, "pair_stein");
pub(super) const PAIR_WEIGHTS: &Shader = like!(
    PRODUCT, "pair_weights",
    QUADS_M: [1, 2], QUADS_N: [1, 2, 4], STAGED: [0, 1], ROLLED: [0, 1], IMAGES: [0, 1], KERNEL: [0, 1, 2]
);

/// It shares `shaders/shared/row.wgsl`, and with it `Likelihood`.
pub(super) const SPARSE_LIKELIHOOD: &Shader =
    like!(LIKELIHOOD, "sparse_likelihood", QUADS: [1, 8], IMAGES: [0, 1], FAMILY: FAMILIES, WRITES: [0]);
const LIKELIHOOD: &Shader = Likelihood::SHADER;

/// The shaders that share `shaders/shared/term.wgsl`, and with it `TermParams`.
pub(super) const EFFECTS: &Shader = TermParams::SHADER;
pub(super) const EFFECTS_BACKWARD: &Shader = like!(EFFECTS, "effects_backward");
pub(super) const GROUP_UNWHITEN: &Shader = like!(EFFECTS, "group_unwhiten");
pub(super) const GROUP_SCORE: &Shader = like!(EFFECTS, "group_score");
pub(super) const GROUP_JACOBIAN: &Shader = like!(EFFECTS, "group_jacobian");

const fn counting_from<const N: usize>(first: usize) -> [usize; N] {
    let (mut values, mut at) = ([first; N], 0);
    while at < N {
        values[at] += at;
        at += 1;
    }
    values
}

/// What `marginals` holds in workgroup memory. A run keeps more draws only of so few parameters that the host is quick.
pub(super) const MAX_DRAWS: usize = 1024;
pub(super) const MAX_HALVES: usize = 256;

const FAMILIES: [usize; LIKELIHOODS.len()] = counting_from(0);
const WIDTHS: [usize; MAX_WIDTH] = counting_from(1);

shaders! {
    Accumulate "accumulate" [] { size: u32 }
    AddToTotals "add_to_totals" [] { lanes: u32, rows: u32, fan: u32, first: u32, weight: f32 }
    Assign "assign" [] { first_quad: u32, quads: u32, source_stride: u32, out_stride: u32 }
    Clip "clip" [] { limit: f32 }
    Combine "combine" [] { others: u32, keep: u32, own_weight: f32, a_weight: f32, b_weight: f32, c_weight: f32 }
    ErrorNorms "error_norms" [] { n_particles: u32, size: u32 }
    FieldFinish "field_finish" []
        { n_particles: u32, dim: u32, quads: u32, first_quad: u32, drift: u32, repel: u32, inverse_scale: f32 }
    Fold "fold" [] {
        rows: u32, quads: u32, parts: u32, fan: u32,
        in_offset: u32, in_stride: u32, out_offset: u32, out_stride: u32, add: u32
    }
    Likelihood "likelihood" [FAMILY: FAMILIES, PREDICTOR: [0, 1, 2], WRITES: [0, 1, 2]]
        { rows: u32, quads: u32, run: u32, bias_offset: u32, units: u32, row_entries: u32, last_row: u32, n_last: u32 }
    LogMeans "log_means" [] { n_particles: u32, splits: u32, first_part: u32 }
    Marginals "marginals" [MAX_DRAWS: [MAX_DRAWS], MAX_HALVES: [MAX_HALVES]]
        { coordinates: u32, chains: u32, length: u32, width: u32, low_rank: u32, high_rank: u32 }
    MetricDiagonal "metric_diagonal" [] { quads: u32, first_row: u32, end_row: u32, shift_weight: f32 }
    Metropolis "metropolis" [] { lanes: u32, len: u32, changes: u32, out_slot: u32 }
    Normals "normals" [] { key_low: u32, key_high: u32, quads: u32, dim: u32 }
    Priors "priors" [] { begin: u32, end: u32 }
    TermParams "effects" [Q: WIDTHS]
        { quads: u32, run: u32, n_groups: u32, first_effect: u32, first_scale: u32, row: u32, power: f32, centre: f32 }
    Heartbeat "heartbeat" [WORKGROUP: [1]] { submits: u32 }
    KsdStrip "ksd_strip" [] { n_particles: u32, dim: u32, quads: u32, run: u32 }
    Median "median" [WORKGROUP: [256]] { n_particles: u32, min_median: f32, first_stage: u32, last_stage: u32 }
    NetworkBackward "network_backward" []
        { rows: u32, quads: u32, run: u32, bias_offset: u32, hidden: u32, weight_row: u32 }
    Pack "pack" []
        { n_particles: u32, dim: u32, with_score: u32, with_x: u32, last: f32, inverse_scale: f32, out_offset: u32 }
    PairFused "pair_fused" [DIM: [1, 2, 3, 4], KERNEL: [0, 1, 2], PART: [0, 1, 2, 3], QUADS: [1, 4], STAGED: [0, 1]]
        { n_particles: u32, first_quad: u32, quads: u32, run: u32, out_offset: u32, out_stride: u32, inverse_scale: f32 }
    PairKernel "pair_kernel" [KERNEL: [0, 1, 2]] { quads: u32, first_quad: u32, layers: u32, inverse_scale: f32 }
    ParticleSums "particle_sums" [TERM: [0, 1]] { terms: u32, quads: u32, run: u32 }
    Peak "peak" [] { passes: u32, factor: f32, offset: f32 }
    RegressionFinish "regression_finish" [] { quads: u32, units: u32, bias_row: u32, gap: u32 }
    Sparse "sparse" [QUADS: [1, 8], IMAGES: [0, 1]] { quads: u32, add: u32 }
    ToImage "to_image" [] { quads: u32 }
    Targets "targets" [TARGET: [0, 1, 2, 3, 4, 5]] { stride: u32 }
    Tile "product" [QUADS_M: [1, 2], QUADS_N: [1, 2, 4], STAGED: [0, 1], ROLLED: [0, 1], IMAGES: [0, 1]] {
        rows: u32, quads: u32, depth: u32, run: u32,
        a_offset: u32, a_stride: u32, b_offset: u32, b_stride: u32, out_offset: u32, out_stride: u32,
        layers: u32, inverse_scale: f32
    }
}
