// Finishes a metric's linear map: scales the diagonal coordinates, puts the dense ones in their places, and shifts.

#import grid

struct Params {
    quads: u32,
    first_row: u32, // of the diagonal coordinates
    end_row: u32,
    shift_weight: f32, // 1 for positions, 0 for scores
}

@group(0) @binding(2) var<storage, read> values: array<vec4f>;
// The dense part's product.
@group(0) @binding(3) var<storage, read> dense: array<vec4f>;
// Each coordinate's shift and scale.
@group(0) @binding(4) var<storage, read> coordinates: array<vec2f>;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let k = ix / p.quads;
    let is_dense = k < p.first_row || k >= p.end_row;
    let dense_ix = ix - select(0u, (p.end_row - p.first_row) * p.quads, k >= p.end_row);
    let shift_weight = p.shift_weight;
    if ix >= grid.threads {
        return;
    }
    let coordinate = coordinates[k];
    var mapped: vec4f;
    if is_dense {
        mapped = dense[dense_ix];
    } else {
        mapped = coordinate.y * values[ix];
    }
    out[ix] = mapped + shift_weight * coordinate.x;
}
