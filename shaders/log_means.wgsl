// Sums each row's exponentials over the particles, relative to the largest. A row is cut into `splits` interleaved parts.

#import grid

struct Params {
    n_particles: u32,
    splits: u32,
    first_part: u32,
}

// Below any log likelihood, and far from overflow.
const LEAST = -1e30;

@group(0) @binding(2) var<storage, read> logs: array<vec4f>;
// The largest logarithm, and the sum.
@group(0) @binding(3) var<storage, read_write> parts: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    let n_particles = vec4u(p.n_particles);
    let quads = div_ceil(p.n_particles, 4u);
    let splits = p.splits;
    var top = LEAST;
    var sum = 0.0;
    for (var quad = thread % splits; quad < quads; quad += splits) {
        let values = select(vec4f(2.0 * LEAST), logs[thread / splits * quads + quad], particles_of(quad) < n_particles);
        let higher = max(top, max(max(values.x, values.y), max(values.z, values.w)));
        sum = sum * exp(top - higher) + dot(exp(values - higher), vec4f(1.0));
        top = higher;
    }
    parts[p.first_part + thread] = vec2f(top, sum);
}
