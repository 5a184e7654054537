// out[split][m][n] = the sum over one split of k of term(a[k][m], b[k][n]).
//
// Each thread keeps 4 QUADS_M x 4 QUADS_N sums in registers. With STAGED, a team of 8 x 8 threads
// shares a tile and reads its operands through workgroup memory; without, each thread is its own team.
// The importing shader defines `Operand`, `load_a`, `load_b`, `spread`, `term`, `begin_stores` and `store`.

struct Params {
    rows: u32, // m runs below this
    quads: u32, // of n
    depth: u32, // k runs below this
    run: u32, // values of k in one split
    a_offset: u32,
    a_stride: u32,
    b_offset: u32,
    b_stride: u32,
    out_offset: u32,
    out_stride: u32,
    // These two are for `pair_weights`.
    layers: u32,
    inverse_scale: f32,
}

const SIDE = 1u + 7u * STAGED;

var<private> sums: array<array<vec4f, QUADS_N>, 4u * QUADS_M>;

#if STAGED
var<workgroup> sh_a: array<Operand, SIDE * SIDE * QUADS_M>;
var<workgroup> sh_b: array<Operand, SIDE * SIDE * QUADS_N>;
#end

fn accumulate(a: array<Operand, QUADS_M>, b: array<Operand, QUADS_N>) {
#for m in QUADS_M
#for l in 4
#for n in QUADS_N
    sums[4u * $m + $l][$n] += term(spread(a[$m], $l), b[$n]);
#end
#end
#end
}

#if STAGED
fn accumulate_staged(k: u32, seat_m: u32, seat_n: u32) {
    var a: array<Operand, QUADS_M>;
    var b: array<Operand, QUADS_N>;
#for m in QUADS_M
    a[$m] = sh_a[(k * QUADS_M + $m) * SIDE + seat_m];
#end
#for n in QUADS_N
    b[$n] = sh_b[(k * QUADS_N + $n) * SIDE + seat_n];
#end
    accumulate(a, b);
}
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let team = thread / (SIDE * SIDE);
    let seat_m = thread / SIDE % SIDE;
    let seat_n = thread % SIDE;
    let rows = p.rows;
    let quads = p.quads;
    let row_quads = div_ceil(rows, 4u);
    let tiles_m = div_ceil(row_quads, SIDE * QUADS_M);
    let tiles_n = div_ceil(quads, SIDE * QUADS_N);
    let first_m = team / tiles_n % tiles_m * SIDE * QUADS_M;
    let first_n = team % tiles_n * SIDE * QUADS_N;
    let split = team / (tiles_m * tiles_n);
    let begin = split * p.run;
    let end = min(begin + p.run, p.depth);
    let a_stride = p.a_stride;
    let b_stride = p.b_stride;

    // Loads past the edge repeat the last quad; their sums are never stored.
#for m in QUADS_M
    let a_ix$m = p.a_offset + min(first_m + SIDE * $m + seat_n, row_quads - 1u);
#end
#for n in QUADS_N
    let b_ix$n = p.b_offset + min(first_n + SIDE * $n + seat_n, quads - 1u);
#end
    var a: array<Operand, QUADS_M>;
    var b: array<Operand, QUADS_N>;

#if STAGED
    // The bound is a uniform, so that FXC accepts the barriers. Zero operands add nothing.
    for (var done = 0u; done < p.run; done += SIDE) {
        let k = begin + done + seat_m;
        a = array<Operand, QUADS_M>();
        b = array<Operand, QUADS_N>();
        if k < end {
#for m in QUADS_M
            a[$m] = load_a(k * a_stride + a_ix$m);
#end
#for n in QUADS_N
            b[$n] = load_b(k * b_stride + b_ix$n);
#end
        }
#for m in QUADS_M
        sh_a[(seat_m * QUADS_M + $m) * SIDE + seat_n] = a[$m];
#end
#for n in QUADS_N
        sh_b[(seat_m * QUADS_N + $n) * SIDE + seat_n] = b[$n];
#end
        workgroupBarrier();
#if ROLLED
        for (var depth = 0u; depth < SIDE; depth++) {
            accumulate_staged(depth, seat_m, seat_n);
        }
#else
#for k in 8
        accumulate_staged($ku, seat_m, seat_n);
#end
#end
        workgroupBarrier();
    }
#else
    // Four values of k a pass, since lavapipe stores every sum at the end of each.
    var k = begin;
    for (; k + 4u <= end; k += 4u) {
#for j in 4
#for m in QUADS_M
        a[$m] = load_a((k + $j) * a_stride + a_ix$m);
#end
#for n in QUADS_N
        b[$n] = load_b((k + $j) * b_stride + b_ix$n);
#end
        accumulate(a, b);
#end
    }
    for (; k < end; k++) {
#for m in QUADS_M
        a[$m] = load_a(k * a_stride + a_ix$m);
#end
#for n in QUADS_N
        b[$n] = load_b(k * b_stride + b_ix$n);
#end
        accumulate(a, b);
    }
#end

    begin_stores();
    let out_stride = p.out_stride;
    let out_ix = p.out_offset + split * rows * out_stride;
    let live_rows = select(0u, rows, thread < grid.threads);
#for m in QUADS_M
#for l in 4
#for n in QUADS_N
    {
        let row = 4u * (first_m + SIDE * $m + seat_m) + $l;
        let quad = first_n + SIDE * $n + seat_n;
        if (row < live_rows) & (quad < quads) {
            store(out_ix + row * out_stride + quad, row, quad, sums[4u * $m + $l][$n]);
        }
    }
#end
#end
#end
}
