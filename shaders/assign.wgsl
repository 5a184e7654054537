// Replaces chosen particles of `out` by particles of `source`. A thread owns a whole quad, since
// writing one lane may touch the others.

#import grid

struct Params {
    first_quad: u32, // of those that change
    quads: u32,
    source_stride: u32,
    out_stride: u32,
}

// For each particle from `first_quad` on: its place in `source`, or KEEP.
@group(0) @binding(2) var<storage, read> places: array<vec4u>;
@group(0) @binding(3) var<storage, read> source: array<f32>;
@group(0) @binding(4) var<storage, read_write> out: array<vec4f>;

const KEEP = 0xffffffffu;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let k = thread / p.quads;
    let quad = thread % p.quads;
    let source_ix = 4u * k * p.source_stride;
    let out_ix = k * p.out_stride + p.first_quad + quad;
    if thread >= grid.threads {
        return;
    }
    let place = places[quad];
    var value = out[out_ix];
#for l in 4
    if place[$l] != KEEP {
        value[$l] = source[source_ix + place[$l]];
    }
#end
    out[out_ix] = value;
}
