// The shift and the diagonal part of a metric. The rows of `out` below `dense_rows` already hold the
// dense part's product.

#import grid

struct Params {
    quads: u32,
    dense_rows: u32,
    shift_weight: f32, // 1 for positions, 0 for scores
}

@group(0) @binding(2) var<storage, read> values: array<vec4f>;
// Each coordinate's shift and scale.
@group(0) @binding(3) var<storage, read> coordinates: array<vec2f>;
@group(0) @binding(4) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let k = ix / p.quads;
    let dense = k < p.dense_rows;
    let shift_weight = p.shift_weight;
    if ix >= grid.threads {
        return;
    }
    let coordinate = coordinates[k];
    var linear: vec4f;
    if dense {
        linear = out[ix];
    } else {
        linear = coordinate.y * values[ix];
    }
    out[ix] = linear + shift_weight * coordinate.x;
}
