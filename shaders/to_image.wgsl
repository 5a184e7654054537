// Copies a buffer's first quads to its image. lavapipe's own copy takes one thread, and three times as long.

#import grid
#import image

struct Params {
    quads: u32,
}

@group(0) @binding(2) var<storage, read> values: array<vec4f>;
@group(0) @binding(3) var out: WrittenImage;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    if ix < p.quads {
        textureStore(out, texel(ix), values[ix]);
    }
}
