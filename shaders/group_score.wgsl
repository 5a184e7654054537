// The chain rule through `group_unwhiten`, with the gradient of its log Jacobian. A thread takes a
// run of groups and one quad.

#import grid
#import functions

struct Params {
    quads: u32,
    run: u32,
    first_row: u32, // of z
    log_tau_row: u32,
}

@group(0) @binding(2) var<storage, read> white: array<vec4f>;
@group(0) @binding(3) var<storage, read> x: array<vec4f>;
// Each group's precision and centre, and the shift and scale of its coordinate.
@group(0) @binding(4) var<storage, read> groups: array<vec4f>;
// The score in z_g, replaced by the score in w_g.
@group(0) @binding(5) var<storage, read_write> score: array<vec4f>;
// The score in m_g.
@group(0) @binding(6) var<storage, read_write> pull: array<vec4f>;
// Each run's share of the score in log tau.
@group(0) @binding(7) var<storage, read_write> parts: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let quads = p.quads;
    let quad = thread % quads;
    let begin = thread / quads * p.run;
    let end = min(begin + p.run, p.log_tau_row - p.first_row);
    let first_ix = p.first_row * quads + quad;
    let tau = tau_of(x[p.log_tau_row * quads + quad]);
    var sum = vec4f();
    for (var g = begin; g < end; g++) {
        let ix = first_ix + g * quads;
        let group = groups[g];
        let excess = tau * tau * group.x;
        let sd = inverseSqrt(1.0 + excess);
        let shrinkage = excess / (1.0 + excess);
        let noise = (group.z + group.w * white[ix]) * sd;
        let dz_dlog_tau = (x[ix] - noise) * (1.0 - 2.0 * shrinkage) - noise * shrinkage;
        let in_z = score[ix];
        score[ix] = in_z * sd;
        pull[g * quads + quad] = in_z * (tau * group.x / (1.0 + excess));
        sum += in_z * dz_dlog_tau - shrinkage;
    }
    if thread < grid.threads {
        parts[thread] = sum;
    }
}
