// From sums over rows to the score: centres sparse features, and adds the normal priors.

#import grid

struct Params {
    quads: u32,
    units: u32,
    bias_row: u32, // of the sums; the weights come before it
    gap: u32, // the rows of the sums for biases that the model lacks
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> sums: array<vec4f>;
// Each coordinate's prior mean and precision, and the shift of its feature.
@group(0) @binding(4) var<storage, read> coordinates: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let k = ix / p.quads;
    let is_weight = k < p.bias_row;
    let bias_ix = (p.bias_row + k % p.units) * p.quads + ix % p.quads;
    let sum_ix = ix + select(p.gap * p.quads, 0u, is_weight);
    if ix >= grid.threads {
        return;
    }
    let coordinate = coordinates[k];
    var sum = sums[sum_ix];
    if is_weight {
        sum -= coordinate.z * sums[bias_ix];
    }
    out[ix] = sum - (x[ix] - coordinate.x) * coordinate.y;
}
