// Unit normals from a counter, as `src/backend/threefry.rs` defines them. A thread fills two coordinates of a quad.

#import grid

struct Params {
    key_low: u32,
    key_high: u32,
    quads: u32,
    dim: u32,
}

@group(0) @binding(2) var<storage, read_write> out: array<vec4f>;

const PI = 3.14159265;

var<private> a: vec4u;
var<private> b: vec4u;

fn mix_words(rotation: u32) {
    a += b;
    b = ((b << vec4u(rotation)) | (b >> vec4u(32u - rotation))) ^ a;
}

// For |x| <= pi / 2. The built-in sine may be off by 2^-11.
fn sine(x: vec4f) -> vec4f {
    let s = x * x;
    return x * (1.0 - s / 6.0 * (1.0 - s / 20.0 * (1.0 - s / 42.0 * (1.0 - s / 72.0 * (1.0 - s / 110.0)))));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let pair = thread / p.quads;
    let quad = thread % p.quads;
    let keys = vec3u(p.key_low, p.key_high, p.key_low ^ p.key_high ^ 0x1bd11bdau);
    a = particles_of(quad) + keys.x;
    b = vec4u(pair + keys.y);
#for i in 5
#for r in 4
    mix_words(select(vec4u(13u, 15u, 26u, 6u), vec4u(17u, 29u, 16u, 24u), $i % 2 == 1)[$r]);
#end
    a += keys[($i + 1) % 3];
    b += keys[($i + 2) % 3] + ($i + 1u);
#end

    let radius = sqrt(max(-2.0 * log((vec4f(a >> vec4u(1u)) + 0.5) / 2147483648.0), vec4f()));
    let angle = vec4f(bitcast<vec4i>(b)) * (PI / 2147483648.0);
    if thread < grid.threads {
        let ix = 2u * pair * p.quads + quad;
        out[ix] = radius * sine(PI / 2.0 - abs(angle));
        if 2u * pair + 1u < p.dim {
            out[ix + p.quads] = radius * sine(sign(angle) * min(abs(angle), PI - abs(angle)));
        }
    }
}
