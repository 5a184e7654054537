// A term's effects u = L z, at their coordinates' rows.

#import grid
#import functions
#import term

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> effects: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    begin(thread);
    for (var g = first_group; g < end_group; g++) {
        for (var i = 0u; i < Q; i++) {
            var sum = vec4f();
            for (var j = 0u; j <= i; j++) {
                sum += l[i * Q + j] * x[effect_ix(g, j)];
            }
            effects[effect_ix(g, i)] = sum;
        }
    }
}
