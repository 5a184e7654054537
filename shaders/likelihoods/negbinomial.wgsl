// As for the Poisson. The deviance is a binomial's, of a successes and `shape` failures.

var<private> shape: vec4f;
var<private> own_remainder: Pair;
var<private> in_shape: vec4f;

fn begin() {
    shape = max(scale_of(own(0u)), vec4f(1e-10));
    own_remainder = stirling(shape);
}

fn row() -> vec4f {
    let miss = delta(0u);
    let count = vec4f(given.a);
    let total = shape + count;
    let mean = max(given.a, 1.0) * capped_exp(miss);
    let share = -select(given.a * expm1(miss).value, mean, given.a == 0.0) / (shape + mean);
    let deficit = select(log((shape + mean) / total) + share, log1p_deficit(share), abs(share) < vec4f(0.5));
    set_residual(0u, shape * share);
    if given.a == 0.0 {
        in_shape -= given.weight * deficit;
        return -shape * log1p(mean / shape);
    }
    let remainder = stirling(total);
    in_shape += given.weight * (0.5 * count / (total * shape) + remainder.other - own_remainder.other - deficit);
    let saturated = remainder.value - own_remainder.value - 0.5 * log1p(count / shape);
    return saturated - total * binomial_deviance(miss, count, shape).value;
}

fn finish() {
    add_own(0u, shape * in_shape);
}
