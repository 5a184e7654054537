// Accepts or rejects each particle's move. Totals are subtracted in fixed point, so only the small change is rounded.

#import grid

struct Params {
    lanes: u32,
    len: u32,
    changes: u32,
    out_slot: u32, // becomes 1 where the particle moves
}

// For each change, its slot and its weight; then each particle's threshold; then for each change and particle
// its present total.
@group(0) @binding(2) var<storage, read> test: array<u32>;
@group(0) @binding(3) var<storage, read_write> totals: array<u32>;
// For `assign.wgsl`.
@group(0) @binding(4) var<storage, read_write> places: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let i = grid.first + id.x;
    if i >= p.len {
        if i < p.lanes {
            places[i] = 0xffffffffu;
        }
        return;
    }
    var log_ratio = 0.0;
    var finite = true;
    for (var change = 0u; change < p.changes; change++) {
        let proposed = 8u * (test[2u * change] * p.lanes + i);
        let present = 2u * p.changes + p.len + 8u * (change * p.len + i);
        var borrow = 0u;
#for w in 7
        let word$w = totals[proposed + $w] - test[present + $w] - borrow;
        borrow = u32((totals[proposed + $w] < test[present + $w]) | ((word$w == 0xffffffffu) & (borrow == 1u)));
#end
        // Flipping the bits negates, to within the last of them.
        let flip = select(0u, 0xffffffffu, word6 >= 0x80000000u);
        let size = f32(word0 ^ flip) * 0x1p-64f + f32(word1 ^ flip) * 0x1p-32f + f32(word2 ^ flip)
            + f32(word3 ^ flip) * 0x1p32f + f32(word4 ^ flip) * 0x1p64f;
        finite &= (word5 == flip) & (word6 == flip) & ((totals[proposed + 7u] | test[present + 7u]) == 0u);
        log_ratio += bitcast<f32>(test[2u * change + 1u]) * select(size, -size, flip != 0u);
    }
    let moves = finite & (log_ratio > bitcast<f32>(test[2u * p.changes + i]));
    places[i] = select(0xffffffffu, i, moves);
    totals[8u * (p.out_slot * p.lanes + i) + 2u] = u32(moves);
}
