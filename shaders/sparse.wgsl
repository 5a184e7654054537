// A sparse matrix times a dense one: each piece gathers a short run of weighted rows of `dense`.
// The host cuts long rows, columns and groups into pieces, so threads get like amounts of work and
// nothing is scattered. A thread serves QUADS quads with each entry that it loads.

#import grid
#import image

struct Params {
    quads: u32, // the width of `dense` and of `out`
    add: u32, // whether the sums are added to `out`
}

struct Piece {
    begin: u32,
    end: u32,
    out_row: u32,
}

struct Entry {
    row: u32,
    value: f32,
}

@group(0) @binding(2) var<storage, read> pieces: array<Piece>;
@group(0) @binding(3) var<storage, read> entries: array<Entry>;
#if IMAGES
@group(0) @binding(4) var dense: Image;
#else
@group(0) @binding(4) var<storage, read> dense: array<vec4f>;
#end
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

fn load(ix: u32) -> vec4f {
#if IMAGES
    return textureLoad(dense, texel(ix));
#else
    return dense[ix];
#end
}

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
    var sums: array<vec4f, QUADS>;
    for (var e = piece.begin; e < piece.end; e++) {
        let entry = entries[e];
#for n in QUADS
        sums[$n] += entry.value * load(entry.row * quads + min(first + $n, quads - 1u));
#end
    }
    let out_ix = piece.out_row * quads + first;
#for n in QUADS
    if first + $n < quads {
        if add {
            sums[$n] += out[out_ix + $n];
        }
        out[out_ix + $n] = sums[$n];
    }
#end
}
