// `pair_distances` and `pair_kernel` in one, where a thread sums over all coordinates.

#import grid
#import image
#import tile
#import distances
#import kernel
#import layers

@group(0) @binding(3) var<uniform> median: vec4f;
#if IMAGES
@group(0) @binding(4) var strip: WrittenImage;
#else
@group(0) @binding(4) var<storage, read_write> strip: array<vec4f>;
#end

var<private> params: Params;
var<private> inverse_bandwidth: f32;

fn begin_stores() {
    params = p;
    inverse_bandwidth = median.y * params.inverse_scale;
}

fn put(ix: u32, value: vec4f) {
#if IMAGES
    textureStore(strip, texel(ix), value);
#else
    strip[ix] = value;
#end
}

fn store(ix: u32, row: u32, quad: u32, q: vec4f) {
    let w = layers_of(q, inverse_bandwidth, params.layers, row, params.b_offset + quad);
    put(ix, w[0]);
    // For rbf one layer serves both parts.
#if KERNEL != 0
    if params.layers == 2u {
        put(params.rows * params.out_stride + ix, w[1]);
    }
#end
}
