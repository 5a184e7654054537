// From sums over rows to the score: centres sparse features, scales the group effects by tau and
// adds the prior.

#import grid
#import functions

struct Params {
    quads: u32,
    hidden: u32, // 1 for the linear models
    bias_row: u32, // the weights come before it
    n_groups: u32,
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> sums: array<vec4f>;
// Each coordinate's prior mean and precision, and the shift of its feature.
@group(0) @binding(4) var<storage, read> coordinates: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let quads = p.quads;
    let k = ix / quads;
    let quad = ix % quads;
    let bias_row = p.bias_row;
    let bias_ix = (bias_row + k % p.hidden) * quads + quad;
    let log_tau_row = bias_row + 1u + p.n_groups;
    if ix >= grid.threads {
        return;
    }
    let coordinate = coordinates[k];
    var sum = sums[ix];
    if k < bias_row {
        sum -= coordinate.z * sums[bias_ix];
    } else if k > bias_row && k < log_tau_row {
        sum *= tau_of(x[log_tau_row * quads + quad]);
    }
    out[ix] = sum - (x[ix] - coordinate.x) * coordinate.y;
}
