// One level of a summation tree: out[group] = the sum of `fan` adjacent parts, each a matrix of
// `rows` x `quads`. One part is a copy, and none clears.

#import grid

struct Params {
    rows: u32,
    quads: u32,
    parts: u32,
    fan: u32,
    in_offset: u32,
    in_stride: u32,
    out_offset: u32,
    out_stride: u32,
    add: u32, // whether the sum is added to `out`
}

@group(0) @binding(2) var<storage, read> parts: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let quad = thread % p.quads;
    let out_row = thread / p.quads;
    let begin = out_row / p.rows * p.fan;
    let end = min(begin + p.fan, p.parts);
    let in_ix = p.in_offset + out_row % p.rows * p.in_stride + quad;
    let part_size = p.rows * p.in_stride;
    let out_ix = p.out_offset + out_row * p.out_stride + quad;
    let add = p.add != 0u;
    if thread >= grid.threads {
        return;
    }
    var sum = vec4f();
    for (var part = begin; part < end; part++) {
        sum += parts[in_ix + part * part_size];
    }
    if add {
        sum += out[out_ix];
    }
    out[out_ix] = sum;
}
