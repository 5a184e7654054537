// The chain rule through `effects`: the derivatives in u become those in z, in place.

#import grid
#import functions
#import term
#import scale_scores

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> sums: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> parts: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    begin(thread);
    let further = p.row * quads;
    for (var g = first_group; g < end_group; g++) {
        // Column j reads the derivatives from j on, so it may then replace the j-th.
        for (var j = 0u; j < Q; j++) {
            let z = x[effect_ix(g, j)];
            var in_z = vec4f();
            for (var i = j; i < Q; i++) {
                let in_u = sums[effect_ix(g, i) + further];
                in_z += l[i * Q + j] * in_u;
                in_l[i * Q + j] += in_u * z;
            }
            sums[effect_ix(g, j) + further] = in_z;
        }
    }
    store_scale_scores(thread);
}
