// The network's backward pass through its output layer. Each hidden input is replaced by the
// derivative in it. A thread takes a run of rows, one hidden unit and one quad.

#import grid
#import functions

struct Params {
    rows: u32,
    quads: u32,
    run: u32,
    bias_offset: u32,
    hidden: u32,
    weight_row: u32, // of x: the first output weight
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> biases: array<vec4f>;
@group(0) @binding(4) var<storage, read> residuals: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> inputs: array<vec4f>;
// Each run's share of the output weights' scores.
@group(0) @binding(6) var<storage, read_write> parts: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let quads = p.quads;
    let quad = thread % quads;
    let width = p.hidden * quads;
    let column = thread % width;
    let begin = thread / width * p.run;
    let end = min(begin + p.run, p.rows);
    let bias = biases[p.bias_offset + column];
    let weight = x[p.weight_row * quads + column];
    var sum = vec4f();
    for (var row = begin; row < end; row++) {
        let a = activation(inputs[row * width + column] + bias);
        let residual = residuals[row * quads + quad];
        sum += residual * a;
        inputs[row * width + column] = residual * weight * (1.0 - a * a);
    }
    if thread < grid.threads {
        parts[thread] = sum;
    }
}
