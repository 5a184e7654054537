// delta is the logit, and a is +1 or -1.

fn begin() {}

fn row() -> vec4f {
    let fit = log_sigmoid(given.a * delta(0u));
    set_residual(0u, given.a * fit.other);
    return fit.value;
}

fn finish() {}
