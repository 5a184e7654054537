// a and b are the successes and the failures.

fn begin() {}

fn row() -> vec4f {
    let miss = delta(0u);
    let trials = given.a + given.b;
    if given.a == 0.0 || given.b == 0.0 {
        let side = select(-1.0, 1.0, given.b == 0.0);
        let fit = log_sigmoid(side * miss);
        set_residual(0u, side * trials * fit.other);
        return trials * fit.value;
    }
    let deviance = binomial_deviance(miss, vec4f(given.a), vec4f(given.b));
    set_residual(0u, -trials * deviance.other);
    return -trials * deviance.value;
}

fn finish() {}
