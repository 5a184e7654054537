// Holds each value within +-limit. NaN is told by its bits and kept: clamp may turn it into a bound.

#import grid

struct Params {
    limit: f32,
}

@group(0) @binding(2) var<storage, read_write> values: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let limit = vec4u(bitcast<u32>(p.limit));
    if ix < grid.threads {
        let bits = values[ix];
        let size = bits & vec4u(0x7fffffffu);
        values[ix] = select((bits ^ size) | min(size, limit), bits, size > vec4u(0x7f800000u));
    }
}
