// The chain rule through `group_unwhiten`, with the gradient of its log Jacobian. The reference backend has it in matrices.

#import grid
#import functions
#import term
#import conditional
#import scale_scores

@group(0) @binding(2) var<storage, read> table: array<f32>;
@group(0) @binding(3) var<storage, read> x: array<vec4f>;
@group(0) @binding(4) var<storage, read> units: array<vec4f>;
@group(0) @binding(5) var<storage, read> in_coefficients: array<vec4f>;
// b, replaced by the derivatives in it.
@group(0) @binding(6) var<storage, read_write> pulls: array<vec4f>;
// The score in z, replaced by the score in w.
@group(0) @binding(7) var<storage, read_write> score: array<vec4f>;
// Each run's share of the scales' scores, and after all of those its share of the score that s follows.
@group(0) @binding(8) var<storage, read_write> parts: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    begin_metric(thread);
    var in_log_s = vec4f();
    var halves: Matrix;
    for (var g = first_group; g < end_group; g++) {
        factorise(g);
        var w: Vector;
        var in_u: Vector;
        for (var j = 0u; j < Q; j++) {
            w[j] = units[effect_ix(g, j)];
            in_u[j] = in_coefficients[effect_ix(g, j)];
        }
        var total = times_l(in_u, true);
        for (var j = 0u; j < Q; j++) {
            total[j] += score[effect_ix(g, j)];
        }
        var in_w = solve(total);
        var in_h = solve_transposed(in_w);
        var spread = solve_transposed(w);

        // halves = R^-T lower R^-1 + in_h mean^T, first row by row and then column by column.
        var slice: Vector;
        for (var i = 0u; i < Q; i++) {
            for (var j = 0u; j < Q; j++) {
                slice[j] = select(select(vec4f(), w[i] * in_w[j], j < i), 0.5 * (w[i] * in_w[j] + 1.0), j == i);
            }
            slice = solve_transposed(slice);
            for (var j = 0u; j < Q; j++) {
                halves[i * Q + j] = slice[j];
            }
        }
        for (var j = 0u; j < Q; j++) {
            for (var i = 0u; i < Q; i++) {
                slice[i] = halves[i * Q + j];
            }
            slice = solve_transposed(slice);
            for (var i = 0u; i < Q; i++) {
                halves[i * Q + j] = slice[i] + in_h[i] * (x[effect_ix(g, j)] - spread[j]);
            }
        }

        var in_b = times_l(in_h, false);
        for (var i = 0u; i < Q; i++) {
            let b = s * pulls[effect_ix(g, i)];
            in_log_s += in_b[i] * b;
            for (var j = 0u; j <= i; j++) {
                var through_r = vec4f();
                for (var k = 0u; k < Q; k++) {
                    through_r -= spl[i * Q + k] * (halves[k * Q + j] + halves[j * Q + k]);
                }
                in_log_s += 0.5 * through_r * l[i * Q + j];
                in_l[i * Q + j] += through_r + b * in_h[j] + in_u[i] * x[effect_ix(g, j)];
            }
            pulls[effect_ix(g, i)] = s * in_b[i];
            score[effect_ix(g, i)] = in_w[i];
        }
    }
    store_scale_scores(thread);
    parts[grid.threads * (Q * (Q + 1u) / 2u) + thread] = p.power * in_log_s;
}
