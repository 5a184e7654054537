// Writes one row per particle, for use in a product that sums over particles:
// out[j][k] = score_jk - (x_jk - centre_k) / b for k < dim, and out[j][dim] = last.
// A thread transposes four particles by four coordinates.

#import grid
#import centre

struct Params {
    n_particles: u32,
    dim: u32,
    with_score: u32,
    with_x: u32,
    last: f32,
    inverse_scale: f32,
    out_offset: u32,
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> score: array<vec4f>;
@group(0) @binding(4) var<uniform> median: vec4f;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

fn value(k: u32, quad: u32, quads: u32) -> vec4f {
    if k >= p.dim {
        return vec4f(p.last);
    }
    var sum = vec4f();
    if p.with_score != 0u {
        sum = score[k * quads + quad];
    }
    if p.with_x != 0u {
        sum -= (x[k * quads + quad] - centre(x[k * quads], p.n_particles)) * (median.y * p.inverse_scale);
    }
    return sum;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    let quads = div_ceil(p.n_particles, 4u);
    let quad = thread % quads;
    let k = thread / quads * 4u;
    let rows = transpose(mat4x4f(
        value(k, quad, quads),
        value(k + 1u, quad, quads),
        value(k + 2u, quad, quads),
        value(k + 3u, quad, quads),
    ));
#for l in 4
    if 4u * quad + $l < p.n_particles {
        out[p.out_offset + (4u * quad + $l) * div_ceil(p.dim + 1u, 4u) + k / 4u] = rows[$l];
    }
#end
}
