// From the first layer's sums to each row's residual, d log likelihood / d logit. A thread takes a
// run of rows and one quad. FAMILY is 0 for logistic, 1 for hlr and 2 for the network.

#import grid
#import functions

struct Params {
    rows: u32,
    quads: u32,
    run: u32,
    bias_offset: u32,
    hidden: u32,
    extra_row: u32, // of x: the first group effect, or the first output weight
    last_row: u32, // of x: log tau, or the output bias
}

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> bias: array<vec4f>;
// 2 group + label.
@group(0) @binding(4) var<storage, read> tags: array<u32>;
#if FAMILY == 2
@group(0) @binding(5) var<storage, read> inputs: array<vec4f>;
#end
// The linear models find their logits here, short of the bias and the group effect.
@group(0) @binding(6) var<storage, read_write> residuals: array<vec4f>;
// Each run's log likelihood, and after all of those its share of the last coordinate's score.
@group(0) @binding(7) var<storage, read_write> parts: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    let quads = p.quads;
    let quad = thread % quads;
    let begin = thread / quads * p.run;
    let end = min(begin + p.run, p.rows);
    let bias_ix = p.bias_offset + quad;
    let extra_ix = p.extra_row * quads + quad;
    let last = x[p.last_row * quads + quad];
#if FAMILY == 2
    let hidden = p.hidden;
#else
    let intercept = bias[bias_ix];
#end
#if FAMILY == 1
    let tau = tau_of(last);
#end

    var log_likelihood = vec4f();
    var last_score = vec4f();
    for (var row = begin; row < end; row++) {
        let ix = row * quads + quad;
        let tag = tags[row];
#if FAMILY == 0
        let logit = residuals[ix] + intercept;
        let last_slope = vec4f();
#end
#if FAMILY == 1
        let last_slope = tau * x[extra_ix + tag / 2u * quads];
        let logit = residuals[ix] + intercept + last_slope;
#end
#if FAMILY == 2
        var logit = last;
        for (var h = 0u; h < hidden; h++) {
            let input = inputs[(row * hidden + h) * quads + quad] + bias[bias_ix + h * quads];
            logit += x[extra_ix + h * quads] * activation(input);
        }
        let last_slope = vec4f(1.0);
#end
        // exp(-|margin|) cannot overflow, whatever the logit.
        let side = f32(tag % 2u) * 2.0 - 1.0;
        let margin = side * logit;
        let e = exp(-abs(margin));
        let wrong = margin < vec4f();
        let residual = side * select(e, vec4f(1.0), wrong) / (1.0 + e);
        residuals[ix] = residual;
        log_likelihood += select(vec4f(), margin, wrong) - log1p(e);
        last_score += residual * last_slope;
    }
    if thread < grid.threads {
        parts[thread] = log_likelihood;
#if FAMILY != 0
        parts[grid.threads + thread] = last_score;
#end
    }
}
