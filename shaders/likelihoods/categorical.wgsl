// a is the level. Output k is the logit of level k + 1 against the first.

fn begin() {}

fn row() -> vec4f {
    let level = u32(given.a);
    // A running sum of exponentials, relative to the largest logit so far.
    var top = vec4f();
    var sum = vec4f(1.0);
    var observed = vec4f();
    for (var k = 0u; k < params.units; k++) {
        let logit = delta(k);
        let higher = max(top, logit);
        sum = sum * exp(top - higher) + exp(logit - higher);
        top = higher;
        observed = select(observed, logit, k + 1u == level);
    }
    for (var k = 0u; k < params.units; k++) {
        set_residual(k, select(0.0, 1.0, k + 1u == level) - exp(delta(k) - top) / sum);
    }
    return observed - top - log1p(sum - 1.0);
}

fn finish() {}
