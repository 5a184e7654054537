// What a family's file reads, beside `delta` and `set_residual`. The importing shader binds `x` and `parts`.

struct Params {
    rows: u32,
    quads: u32,
    run: u32,
    bias_offset: u32,
    units: u32, // the outputs, or the network's width
    row_entries: u32, // for each output of a row
    last_row: u32, // of x: the first of the likelihood's own coordinates, or the network's output bias
    n_last: u32,
}

struct Constants {
    offset: f32,
    weight: f32,
    a: f32,
    b: f32,
}

// The thread's quad, the first of its rows of `parts`, and its present row. A uniform read in a loop is slow on lavapipe.
var<private> params: Params;
var<private> quad: u32;
var<private> last_ix: u32;
var<private> given: Constants;

fn own(j: u32) -> vec4f {
    return x[(params.last_row + j) * params.quads + quad];
}

fn clear_own() {
    for (var j = 0u; j < params.n_last; j++) {
        parts[last_ix + j * params.quads] = vec4f();
    }
}

fn add_own(j: u32, slope: vec4f) {
#if WRITES == 0
    parts[last_ix + j * params.quads] += slope;
#end
}
