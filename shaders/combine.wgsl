// out = a weighted sum of up to three other blocks and, with `keep`, of itself.

#import grid

struct Params {
    others: u32,
    keep: u32,
    own_weight: f32,
    a_weight: f32,
    b_weight: f32,
    c_weight: f32,
}

@group(0) @binding(2) var<storage, read> a: array<vec4f>;
@group(0) @binding(3) var<storage, read> b: array<vec4f>;
@group(0) @binding(4) var<storage, read> c: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let ix = grid.first + id.x;
    let weights = vec4f(p.own_weight, p.a_weight, p.b_weight, p.c_weight);
    let keep = p.keep != 0u;
    let others = p.others;
    if ix >= grid.threads {
        return;
    }
    var sum = vec4f();
    if keep {
        sum = weights.x * out[ix];
    }
    if others > 0u {
        sum += weights.y * a[ix];
    }
    if others > 1u {
        sum += weights.z * b[ix];
    }
    if others > 2u {
        sum += weights.w * c[ix];
    }
    out[ix] = sum;
}
