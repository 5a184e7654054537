// Turns a strip of squared distances q[j][i] into kernel weights, in place.

#import grid
#import kernel
#import layers

struct Params {
    quads: u32, // the strip's width
    first_quad: u32, // of i
    layers: u32,
    inverse_scale: f32,
}

@group(0) @binding(2) var<uniform> median: vec4f;
@group(0) @binding(3) var<storage, read_write> strip: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let params = p;
    let inverse_bandwidth = median.y * params.inverse_scale;
    if ix < grid.threads {
        let w = layers_of(strip[ix], inverse_bandwidth, params.layers, ix / params.quads, params.first_quad + ix % params.quads);
        strip[ix] = w[0];
        if params.layers == 2u {
            strip[grid.threads + ix] = w[1];
        }
    }
}
