// The exact median of q[j][i] over j < i, for up to 512 particles, by radix selection on four 8-bit
// digits. Non-negative floats sort as their bits do, with NaN last. Integer counts make the result
// independent of the threads' order.
//
// One workgroup can run all five stages in one dispatch. Several take a dispatch for each stage,
// and meet in `tally`. A workgroup has a thread for each bin.

#import grid

struct Params {
    n_particles: u32,
    min_median: f32, // a smaller median is replaced by 1
    first_stage: u32,
    last_stage: u32,
}

// All zero between medians, but for `searches`.
struct Tally {
    counts: array<atomic<u32>, 4u * BINS>,
    searches: array<vec2u, 4>,
    not_above: atomic<u32>,
}

@group(0) @binding(2) var<storage, read> distances: array<vec4u>;
@group(0) @binding(3) var<storage, read_write> tally: Tally;
// The median and its inverse.
@group(0) @binding(4) var<storage, read_write> out: vec4f;

const BINS = 256u;
const NONE = 0xffffffffu;

var<workgroup> sh_counts: array<atomic<u32>, BINS>;
// The least key above all those that are still candidates in the last pass.
var<workgroup> sh_above: atomic<u32>;
// The digits found so far, and the rank of the lower middle value among keys that start with them.
var<workgroup> sh_search: vec2u;

// Counts the candidates by their digit at `shift`. A key is the float's bits without the sign.
fn count(thread: u32, shift: u32) {
    let n_particles = p.n_particles;
    let quads = div_ceil(n_particles, 4u);
    let prefix = sh_search.x;
    let step = grid.threads / 16u;
    var above = vec4u(NONE);
    // Sixteen threads share a row, and start at its diagonal.
    for (var j = thread / 16u; j < n_particles; j += step) {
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

// Stage s settles digit s - 1 and counts digit s; stage 4 writes the median.
@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
    let pairs = p.n_particles * (p.n_particles - 1u) / 2u;
    let first = p.first_stage;
    let last = p.last_stage;
    if first > 0u {
        atomicStore(&sh_counts[thread], atomicLoad(&tally.counts[(first - 1u) * BINS + thread]));
    }
    if thread == 0u {
        sh_search = vec2u(0u, (max(pairs, 1u) - 1u) / 2u);
        if first > 0u {
            sh_search = tally.searches[first - 1u];
        }
        atomicStore(&sh_above, select(NONE, ~atomicLoad(&tally.not_above), first == 4u));
    }
    workgroupBarrier();

    for (var stage = first; stage < min(last + 1u, 4u); stage++) {
        if thread == 0u && stage > 0u {
            let found = locate(sh_search.y);
            sh_search = vec2u(sh_search.x * BINS + found.x, found.y);
        }
        workgroupBarrier();
        atomicStore(&sh_counts[thread], 0u);
        workgroupBarrier();
        count(grid.first + id.x, 24u - 8u * stage);
        workgroupBarrier();
    }

    if last < 4u {
        atomicAdd(&tally.counts[last * BINS + thread], atomicLoad(&sh_counts[thread]));
        if thread == 0u {
            atomicMax(&tally.not_above, ~atomicLoad(&sh_above));
        }
        if grid.first + id.x == 0u {
            tally.searches[last] = sh_search;
        }
        return;
    }
#for s in 4
    atomicStore(&tally.counts[$s * BINS + thread], 0u);
#end
    if thread == 0u {
        atomicStore(&tally.not_above, 0u);
        let lower = sh_search.x * BINS + locate(sh_search.y).x;
        let bin = locate(sh_search.y + 1u - pairs % 2u).x;
        let upper = select(atomicLoad(&sh_above), sh_search.x * BINS + bin, bin < BINS);
        var median = 0.5 * bitcast<f32>(lower >> 1u) + 0.5 * bitcast<f32>(upper >> 1u);
        if pairs == 0u || median < p.min_median {
            median = 1.0;
        }
        out = vec4f(median, 1.0 / median, 0.0, 0.0);
    }
}
