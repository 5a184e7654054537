// delta is ln(mean / y).

var<private> shape: vec4f;
// And its derivative in ln shape.
var<private> normaliser: Pair;
var<private> in_log_shape: vec4f;

fn begin() {
    shape = scale_of(own(0u));
    let remainder = stirling(shape);
    normaliser = Pair(0.5 * min(own(0u), vec4f(f32(MAX_LOG_SCALE))) - remainder.value, 0.5 - shape * remainder.other);
}

fn row() -> vec4f {
    let growth = expm1(-delta(0u));
    set_residual(0u, shape * growth.value);
    in_log_shape += given.weight * (normaliser.other - shape * growth.other);
    return normaliser.value - shape * growth.other;
}

fn finish() {
    add_own(0u, in_log_shape);
}
