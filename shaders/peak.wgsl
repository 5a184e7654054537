// Multiply-adds in registers: the rate that benchmarks compare other stages with. Each pass of the
// loop does 32 x 3 vec4 multiply-adds, in chains that are independent of one another.

#import grid

struct Params {
    passes: u32,
    factor: f32,
    offset: f32,
}

@group(0) @binding(2) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let passes = p.passes;
    let factor = p.factor;
    let offset = p.offset;
#for c in 3
    var chain$c = vec4f(particles_of(thread + $c));
#end
    for (var done = 0u; done < passes; done++) {
#for r in 32
#for c in 3
        chain$c = fma(chain$c, vec4f(factor), vec4f(offset));
#end
#end
    }
    if thread < grid.threads {
        out[thread] = chain0 + chain1 + chain2;
    }
}
