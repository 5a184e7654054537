// The SVGD velocity, or with STEIN each particle's sum of the Stein kernel, in up to four
// dimensions. Distances, weights and sums stay in registers.
//
// A thread owns QUADS quads of i and sums over one split of j. With STAGED, a workgroup shares the
// split and streams it through workgroup memory.

#import grid
#import kernel

struct Params {
    n_particles: u32,
    first_quad: u32, // of i
    quads: u32, // of i, in this dispatch
    run: u32, // quads of j in one split
    out_offset: u32,
    out_stride: u32,
    inverse_scale: f32,
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> score: array<vec4f>;
@group(0) @binding(4) var<uniform> median: vec4f;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

// PART is 0 for the drift, 1 for the repulsion, 2 for both and 3 for the Stein kernel.
const TEAM = 1u + (WORKGROUP - 1u) * STAGED;
const OUT_ROWS = select(DIM, 1u, PART == 3u);

struct Quad {
    x: array<vec4f, DIM>,
    score: array<vec4f, DIM>,
}

var<private> own: array<Quad, QUADS>;
var<private> sums: array<array<vec4f, OUT_ROWS>, QUADS>;

#if STAGED
var<workgroup> sh_others: array<Quad, WORKGROUP>;
#end

// Lanes past the last particle read as zero.
fn load(quad: u32, n_particles: u32) -> Quad {
    let stride = div_ceil(n_particles, 4u);
    let ix = min(quad, stride - 1u);
    let live = particles_of(quad) < vec4u(n_particles);
    var loaded = Quad();
#for k in DIM
    loaded.x[$k] = select(vec4f(), x[$k * stride + ix], live);
#if PART != 1
    loaded.score[$k] = select(vec4f(), score[$k * stride + ix], live);
#end
#end
    return loaded;
}

fn interact(other: Quad, live: vec4<bool>, inverse_bandwidth: f32) {
    // A dead lane has no score, and this takes away the rest of it.
    let push = select(vec4f(), vec4f(inverse_bandwidth), live);
#for l in 4
#for r in QUADS
    {
#for k in DIM
        let d$k = own[$r].x[$k] - other.x[$k][$l];
#end
        var q = d0 * d0;
#for k in DIM
#if $k != 0
        q += d$k * d$k;
#end
#end
        let w = weights(q, inverse_bandwidth);
#if PART == 3
        var stein = vec4f(f32(DIM) * push[$l]);
#for k in DIM
        let u$k = d$k * push[$l];
        stein += own[$r].score[$k] * other.score[$k][$l] + (own[$r].score[$k] - other.score[$k][$l] - u$k) * u$k;
#end
        sums[$r][0] += w.kernel * stein;
#else
#for k in DIM
#if PART != 1
        sums[$r][$k] += w.kernel * other.score[$k][$l];
#end
#if PART != 0
        sums[$r][$k] += w.slope * push[$l] * d$k;
#end
#end
#end
    }
#end
#end
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let seat = thread % TEAM;
    let n_particles = p.n_particles;
    let tiles = div_ceil(p.quads, TEAM * QUADS);
    let first = thread / TEAM % tiles * TEAM * QUADS + seat;
    let split = thread / TEAM / tiles;
    let begin = split * p.run;
    let inverse_bandwidth = median.y * p.inverse_scale;
#for r in QUADS
    own[$r] = load(p.first_quad + first + TEAM * $r, n_particles);
#end

#if STAGED
    // The bound is a uniform, so that FXC accepts the barriers.
    for (var done = 0u; done < p.run; done += TEAM) {
        sh_others[seat] = load(begin + done + seat, n_particles);
        workgroupBarrier();
        let count = min(TEAM, p.run - done);
        for (var j = 0u; j < count; j++) {
            interact(sh_others[j], particles_of(begin + done + j) < vec4u(n_particles), inverse_bandwidth);
        }
        workgroupBarrier();
    }
#else
    let end = min(begin + p.run, div_ceil(n_particles, 4u));
    for (var j = begin; j < end; j++) {
        interact(load(j, n_particles), particles_of(j) < vec4u(n_particles), inverse_bandwidth);
    }
#end

    let out_ix = p.out_offset + split * OUT_ROWS * p.out_stride + first;
    let weight = 1.0 / f32(n_particles);
#for r in QUADS
    if (thread < grid.threads) & (first + TEAM * $r < p.quads) {
#if PART == 3
        out[out_ix + TEAM * $r] = sums[$r][0] * weight;
#else
#for k in DIM
        out[out_ix + $k * p.out_stride + TEAM * $r] = sums[$r][$k] * weight;
#end
#end
    }
#end
}
