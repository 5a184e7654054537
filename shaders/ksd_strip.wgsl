// Sums the Stein kernel over runs of j, from a strip of distances and one from `pair_stein`.

#import grid

struct Params {
    n_particles: u32,
    dim: u32,
    quads: u32, // the strips' width
    run: u32,
}

@group(0) @binding(2) var<storage, read> distances: array<vec4f>;
@group(0) @binding(3) var<storage, read> stein: array<vec4f>;
@group(0) @binding(4) var<uniform> median: vec4f;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let quads = p.quads;
    let begin = thread / quads * p.run;
    let end = min(begin + p.run, p.n_particles);
    let inverse_bandwidth = median.y;
    let trace = f32(p.dim) * inverse_bandwidth;
    let quad = thread % quads;
    var sum = vec4f();
    for (var j = begin; j < end; j++) {
        let ix = j * quads + quad;
        sum += exp(-0.5 * inverse_bandwidth * distances[ix]) * (stein[ix] + trace);
    }
    if thread < grid.threads {
        out[thread] = sum;
    }
}
