// delta is the residual's negative.

var<private> log_sigma: vec4f;
var<private> inverse_variance: vec4f;
var<private> in_log_sigma: vec4f;

fn begin() {
    log_sigma = own(0u);
    inverse_variance = capped_exp(-2.0 * log_sigma);
}

fn row() -> vec4f {
    let miss = delta(0u);
    let square = miss * miss * inverse_variance;
    set_residual(0u, -miss * inverse_variance);
    in_log_sigma += given.weight * (square - 1.0);
    return -0.5 * square - log_sigma;
}

fn finish() {
    add_own(0u, in_log_sigma);
}
