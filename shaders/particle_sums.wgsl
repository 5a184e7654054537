// Each particle's sum of a term over runs of coordinates. TERM is
// 0: x.other, where `other` is a block;
// 1: the log prior, where `other` holds each coordinate's mean and precision.

#import grid

struct Params {
    terms: u32,
    quads: u32,
    run: u32,
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> other: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let quads = p.quads;
    let quad = thread % quads;
    let begin = thread / quads * p.run;
    let end = min(begin + p.run, p.terms);
    var sum = vec4f();
    for (var k = begin; k < end; k++) {
#if TERM == 0
        sum += x[k * quads + quad] * other[k * quads + quad];
#end
#if TERM == 1
        let prior = other[k];
        let deviation = x[k * quads + quad] - prior.x;
        sum -= 0.5 * prior.y * deviation * deviation;
#end
    }
    if thread < grid.threads {
        out[thread] = sum;
    }
}
