// z_g = tau P_g m_g / lambda_g + w_g / sqrt(lambda_g), in place. `GroupMetric` has the symbols.

#import grid
#import functions

struct Params {
    quads: u32,
    first_row: u32, // of z
    log_tau_row: u32,
}

// Each group's precision and centre.
@group(0) @binding(2) var<storage, read> groups: array<vec4f>;
// centre_g - m_g.
@group(0) @binding(3) var<storage, read> coupling: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> x: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let g = thread / p.quads;
    let ix = p.first_row * p.quads + thread;
    let log_tau_ix = p.log_tau_row * p.quads + thread % p.quads;
    if thread >= grid.threads {
        return;
    }
    let tau = tau_of(x[log_tau_ix]);
    let group = groups[g];
    let lambda = 1.0 + tau * tau * group.x;
    x[ix] = tau * group.x / lambda * (group.y - coupling[thread]) + x[ix] * inverseSqrt(lambda);
}
