// Completes the velocity of one strip of particles. `sums` is the product of `pack` and
// `pair_kernel`; its last row is the sum of each particle's slopes.

#import grid
#import centre

struct Params {
    n_particles: u32,
    dim: u32,
    quads: u32, // the strip's width
    first_quad: u32,
    drift: u32,
    repel: u32,
    inverse_scale: f32,
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> score: array<vec4f>;
@group(0) @binding(4) var<storage, read> sums: array<vec4f>;
@group(0) @binding(5) var<uniform> median: vec4f;
@group(0) @binding(6) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    let quad = thread % p.quads;
    let row_ix = thread / p.quads * div_ceil(p.n_particles, 4u);
    let ix = row_ix + p.first_quad + quad;
    var sum = sums[thread];
    if p.repel != 0u {
        let offset = (x[ix] - centre(x[row_ix], p.n_particles)) * (median.y * p.inverse_scale);
        sum += offset * sums[p.dim * p.quads + quad];
    }
    if p.drift != 0u {
        sum += score[ix];
    }
    out[ix] = sum / f32(p.n_particles);
}
