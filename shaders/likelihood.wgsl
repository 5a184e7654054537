// From the first layer's sums to the log likelihood's derivatives in each row's predictors. A thread takes a run of
// rows and one quad. The family's file gives `begin`, `row` and `finish`, in the form that `model::likelihood` anchors.

#import grid
#import functions
#import row

struct Entry {
    row: u32,
    value: f32,
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> bias: array<vec4f>;
@group(0) @binding(4) var<storage, read> constants: array<Constants>;
// PREDICTOR is 0 for a linear one, 1 for one with group terms, and 2 for the network.
#if PREDICTOR != 0
// The groups' effects, or the sums of the network's first layer.
@group(0) @binding(5) var<storage, read> inputs: array<vec4f>;
#end
#if PREDICTOR == 1
@group(0) @binding(6) var<storage, read> entries: array<Entry>;
#end
// A linear predictor finds its first layer's sums here.
@group(0) @binding(7) var<storage, read_write> residuals: array<vec4f>;
// Each run's log likelihood, and after all of those its derivatives in the last coordinates. Or, with WRITES 1, each
// row's predictors without its offset; with 2, its unweighted log likelihood.
@group(0) @binding(8) var<storage, read_write> parts: array<vec4f>;

var<private> at: u32;
var<private> first_bias: vec4f;
var<private> residual_sum: vec4f;

// Output k's predictor plus the row's offset. It is there to be read until `set_residual` for that output.
fn delta(k: u32) -> vec4f {
    let quads = params.quads;
#if PREDICTOR == 2
    var sum = own(0u);
    for (var h = 0u; h < params.units; h++) {
        let input = inputs[(at * params.units + h) * quads + quad] + bias[params.bias_offset + h * quads + quad];
        sum += x[(params.last_row - params.units + h) * quads + quad] * activation(input);
    }
#else
    let output = at * params.units + k;
    var sum = residuals[output * quads + quad];
    if k == 0u {
        sum += first_bias;
    } else {
        sum += bias[params.bias_offset + k * quads + quad];
    }
#end
#if PREDICTOR == 1
    for (var e = 0u; e < params.row_entries; e++) {
        let entry = entries[output * params.row_entries + e];
        sum += entry.value * inputs[entry.row * quads + quad];
    }
#end
    return sum + given.offset;
}

fn set_residual(k: u32, slope: vec4f) {
#if WRITES == 0
#if PREDICTOR == 2
    residuals[at * params.quads + quad] = given.weight * slope;
    residual_sum += given.weight * slope;
#else
    residuals[(at * params.units + k) * params.quads + quad] = given.weight * slope;
#end
#end
}

#import likelihood

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    params = p;
    quad = thread % params.quads;
    let run = thread / params.quads;
    last_ix = grid.threads + run * params.n_last * params.quads + quad;
    if thread >= grid.threads {
        return;
    }
    first_bias = bias[params.bias_offset + quad];
    begin();
    let end = min((run + 1u) * params.run, params.rows);
#if WRITES == 0
    clear_own();
    var log_likelihood = vec4f();
    for (at = run * params.run; at < end; at++) {
        given = constants[at];
        log_likelihood += given.weight * row();
    }
    finish();
#if PREDICTOR == 2
    add_own(0u, residual_sum);
#end
    parts[thread] = log_likelihood;
#else
    for (at = run * params.run; at < end; at++) {
#if WRITES == 1
        let outputs = select(params.units, 1u, PREDICTOR == 2u);
        for (var k = 0u; k < outputs; k++) {
            parts[(at * outputs + k) * params.quads + quad] = delta(k);
        }
#else
        given = constants[at];
        parts[at * params.quads + quad] = row();
#end
    }
#end
}
