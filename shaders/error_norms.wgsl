// Partial sums of |a - b|² and |x|² over all particles, in the first two lanes of `out`.

#import grid

struct Params {
    n_particles: u32,
    size: u32, // of each block, in quads
}

@group(0) @binding(2) var<storage, read> a: array<vec4f>;
@group(0) @binding(3) var<storage, read> b: array<vec4f>;
@group(0) @binding(4) var<storage, read> x: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let threads = grid.threads;
    let n_particles = p.n_particles;
    let quads = div_ceil(n_particles, 4u);
    let size = p.size;
    if thread >= threads {
        return;
    }
    var sum = vec2f();
    for (var ix = thread; ix < size; ix += threads) {
        let live = particles_of(ix % quads) < vec4u(n_particles);
        let difference = select(vec4f(), a[ix] - b[ix], live);
        let value = select(vec4f(), x[ix], live);
        sum += vec2f(dot(difference, difference), dot(value, value));
    }
    out[thread] = vec4f(sum, 0.0, 0.0);
}
