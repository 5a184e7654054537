// For a tile whose sums go to `out` as they are.

fn begin_stores() {}

fn store(ix: u32, row: u32, quad: u32, sum: vec4f) {
    out[ix] = sum;
}
