// The exact median of q[j][i] over j < i, for up to 512 particles, by radix selection in one
// workgroup. Non-negative floats sort as their bits do, with NaN last. Integer counts make the
// result independent of the threads' order.

#import grid

struct Params {
    n_particles: u32,
    min_median: f32, // a smaller median is replaced by 1
}

@group(0) @binding(2) var<storage, read> distances: array<vec4u>;
// The median and its inverse.
@group(0) @binding(3) var<storage, read_write> out: vec4f;

const BINS = 256u;
const NONE = 0xffffffffu;

var<workgroup> sh_counts: array<atomic<u32>, BINS>;
// The least key above all those that are still candidates in the last pass.
var<workgroup> sh_above: atomic<u32>;
// The digits found so far, and the rank of the lower middle value among keys that start with them.
var<workgroup> sh_prefix: u32;
var<workgroup> sh_rank: u32;

// Counts the candidates by their digit at `shift`. A key is the float's bits without the sign.
fn count(thread: u32, shift: u32) {
    let n_particles = p.n_particles;
    let quads = div_ceil(n_particles, 4u);
    let prefix = sh_prefix;
    var above = vec4u(NONE);
    // Sixteen threads share a row, and start at its diagonal.
    for (var j = thread / 16u; j < n_particles; j += WORKGROUP / 16u) {
        for (var quad = j / 4u + thread % 16u; quad < quads; quad += 16u) {
            let i = particles_of(quad);
            let live = (i > vec4u(j)) & (i < vec4u(n_particles));
            let key = distances[j * quads + quad] << vec4u(1u);
            let digits = key >> vec4u(shift);
            let leading = digits >> vec4u(8u);
            above = min(above, select(vec4u(NONE), key, live & (leading > vec4u(prefix))));
            let candidate = live & (leading == vec4u(prefix));
#for l in 4
            if candidate[$l] {
                atomicAdd(&sh_counts[digits[$l] % BINS], 1u);
            }
#end
        }
    }
    if shift == 0u {
        atomicMin(&sh_above, min(min(above.x, above.y), min(above.z, above.w)));
    }
}

// The bin that holds the candidate of this rank, or BINS, and the rank within the bin.
fn locate(rank: u32) -> vec2u {
    var left = rank;
    var bin = 0u;
    for (; bin < BINS; bin++) {
        let size = atomicLoad(&sh_counts[bin]);
        if left < size {
            break;
        }
        left -= size;
    }
    return vec2u(bin, left);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) thread: u32) {
    let pairs = p.n_particles * (p.n_particles - 1u) / 2u;
    if thread == 0u {
        sh_prefix = 0u;
        sh_rank = (max(pairs, 1u) - 1u) / 2u;
        atomicStore(&sh_above, NONE);
    }
    for (var digit = 0u; digit < 4u; digit++) {
        for (var bin = thread; bin < BINS; bin += WORKGROUP) {
            atomicStore(&sh_counts[bin], 0u);
        }
        workgroupBarrier();
        count(thread, 24u - 8u * digit);
        workgroupBarrier();
        if thread == 0u && digit < 3u {
            let found = locate(sh_rank);
            sh_prefix = sh_prefix * BINS + found.x;
            sh_rank = found.y;
        }
        workgroupBarrier();
    }
    if thread == 0u {
        let lower = sh_prefix * BINS + locate(sh_rank).x;
        let bin = locate(sh_rank + 1u - pairs % 2u).x;
        let upper = select(atomicLoad(&sh_above), sh_prefix * BINS + bin, bin < BINS);
        var median = 0.5 * bitcast<f32>(lower >> 1u) + 0.5 * bitcast<f32>(upper >> 1u);
        if pairs == 0u || median < p.min_median {
            median = 1.0;
        }
        out = vec4f(median, 1.0 / median, 0.0, 0.0);
    }
}
