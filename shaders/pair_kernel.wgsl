// Turns a strip of squared distances q[j][i] into kernel weights, in place. The diagonal becomes
// zero: its repulsion would only cancel, and `field_finish` adds its drift exactly.

#import grid
#import kernel

struct Params {
    n_particles: u32,
    quads: u32, // the strip's width
    first_quad: u32, // of i
    drift: u32, // whether the first n_particles rows get the kernel; else they get its slope
    stacked: u32, // whether a second n_particles rows get the slope
    inverse_scale: f32,
}

@group(0) @binding(2) var<uniform> median: vec4f;
@group(0) @binding(3) var<storage, read_write> strip: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let diagonal = particles_of(p.first_quad + ix % p.quads) == vec4u(ix / p.quads);
    let inverse_bandwidth = median.y * p.inverse_scale;
    let drift = p.drift != 0u;
    let stacked = p.stacked != 0u;
    if ix < grid.threads {
        let w = weights(strip[ix], inverse_bandwidth);
        strip[ix] = select(select(w.slope, w.kernel, drift), vec4f(), diagonal);
        if stacked {
            strip[grid.threads + ix] = select(w.slope, vec4f(), diagonal);
        }
    }
}
