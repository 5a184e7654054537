// A term's unit variables w become its z, in place. `GroupMetric` has the symbols.

#import grid
#import functions
#import term
#import conditional

@group(0) @binding(2) var<storage, read> table: array<f32>;
@group(0) @binding(3) var<storage, read_write> x: array<vec4f>;
// The coupling times c, replaced by b.
@group(0) @binding(4) var<storage, read_write> pulls: array<vec4f>;
// These keep w and u.
@group(0) @binding(5) var<storage, read_write> units: array<vec4f>;
@group(0) @binding(6) var<storage, read_write> coefficients: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    begin_metric(thread);
    for (var g = first_group; g < end_group; g++) {
        factorise(g);
        var b: Vector;
        for (var j = 0u; j < Q; j++) {
            b[j] = table[(g * (Q + 1u) + Q) * Q + j] - pulls[effect_ix(g, j)];
            pulls[effect_ix(g, j)] = b[j];
        }
        var inner = solve(times_l(b, true));
        for (var j = 0u; j < Q; j++) {
            let w = x[effect_ix(g, j)];
            units[effect_ix(g, j)] = w;
            inner[j] = s * inner[j] + w;
        }
        var z = solve_transposed(inner);
        var u = times_l(z, false);
        for (var j = 0u; j < Q; j++) {
            x[effect_ix(g, j)] = z[j];
            coefficients[effect_ix(g, j)] = u[j];
        }
    }
}
