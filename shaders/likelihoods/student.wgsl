// delta is the residual's negative. The normaliser is ln Gamma((nu + 1) / 2) - ln Gamma(nu / 2) - ln(nu / 2) / 2.

var<private> inverse_variance: vec4f;
var<private> nu: vec4f;
// Less ln sigma, and its derivative in nu / 2.
var<private> normaliser: Pair;
var<private> in_log_sigma: vec4f;
var<private> in_nu: vec4f;

fn begin() {
    inverse_variance = capped_exp(-2.0 * own(0u));
    nu = 1.0 + scale_of(own(1u));
    let low = stirling(0.5 * nu);
    let high = stirling(0.5 * nu + 0.5);
    let deficit = log1p_deficit(1.0 / nu);
    normaliser.value = high.value - low.value - 0.5 * nu * deficit - own(0u);
    normaliser.other = 1.0 / (nu * (nu + 1.0)) - deficit + high.other - low.other;
}

fn row() -> vec4f {
    let miss = delta(0u);
    let square = miss * miss * inverse_variance;
    let growth = log1p(square / nu);
    let pull = (nu + 1.0) / (nu + square);
    set_residual(0u, -pull * miss * inverse_variance);
    in_log_sigma += given.weight * (pull * square - 1.0);
    in_nu += given.weight * 0.5 * (normaliser.other - growth + pull * square / nu);
    return normaliser.value - 0.5 * (nu + 1.0) * growth;
}

fn finish() {
    add_own(0u, in_log_sigma);
    add_own(1u, in_nu * scale_of(own(1u)));
}
