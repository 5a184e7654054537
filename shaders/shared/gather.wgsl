// One piece of a sparse matrix times a dense one: a short run of weighted rows of `dense`. A thread serves QUADS quads
// with each entry that it loads. The importing shader's own bindings start at 5.

// A run of `entries`, which come in pairs. A pair is a row of `dense` and its weight, twice.
struct Piece {
    begin: u32,
    end: u32,
    out_row: u32,
}

@group(0) @binding(2) var<storage, read> pieces: array<Piece>;
#operand entries 3
#operand dense 4

// Quads past the last repeat it.
fn gather(piece: Piece, first: u32, quads: u32) -> array<vec4f, QUADS> {
    var sums = array<vec4f, QUADS>();
    for (var e = piece.begin; e < piece.end; e++) {
        let pair = load_entries(e);
        let starts = vec2u(pair.xz) * quads;
#for n in QUADS
        let quad$n = min(first + $n, quads - 1u);
        sums[$n] += pair.y * load_dense(starts.x + quad$n) + pair.w * load_dense(starts.y + quad$n);
#end
    }
    return sums;
}
