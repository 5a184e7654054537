// Each run's share of the log Jacobian of `group_unwhiten`.

#import grid
#import functions
#import term
#import conditional

@group(0) @binding(2) var<storage, read> table: array<f32>;
@group(0) @binding(3) var<storage, read> x: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> parts: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    begin_metric(thread);
    var sum = vec4f();
    for (var g = first_group; g < end_group; g++) {
        factorise(g);
        for (var j = 0u; j < Q; j++) {
            sum -= log1p(1.0 / r[j * Q + j] - 1.0);
        }
    }
    parts[thread] = sum;
}
