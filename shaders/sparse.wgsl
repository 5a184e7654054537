// A sparse matrix times a dense one. The host cuts long rows, columns and groups into pieces, so threads get like
// amounts of work and nothing is scattered.

#import grid
#import image
#import gather

struct Params {
    quads: u32, // the width of `dense` and of `out`
    add: u32, // whether the sums are added to `out`
}

@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let quads = p.quads;
    let add = p.add != 0u;
    let tiles = div_ceil(quads, QUADS);
    let first = thread % tiles * QUADS;
    if thread >= grid.threads {
        return;
    }
    let piece = pieces[thread / tiles];
    var sums = gather(piece, first, quads);
    let out_ix = piece.out_row * quads + first;
    if add {
#for n in QUADS
        sums[$n] += out[piece.out_row * quads + min(first + $n, quads - 1u)];
#end
    }
#for n in QUADS
    if first + $n < quads {
        out[out_ix + $n] = sums[$n];
    }
#end
}
