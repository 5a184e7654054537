// a is the level. Its probability is sigmoid(above - eta) sigmoid(eta - below) (1 - e^(below - above)).

fn begin() {}

// What own coordinate k adds to the thresholds from k on, and the derivative of that.
fn rise(k: u32) -> Pair {
    if k == 0u {
        return Pair(own(0u), vec4f(1.0));
    }
    let gap = scale_of(own(k));
    return Pair(gap, gap);
}

fn row() -> vec4f {
    let level = u32(given.a);
    var above_below = delta(0u);
    for (var k = 0u; k < level; k++) {
        above_below -= rise(k).value;
    }
    var value = vec4f();
    var in_eta = vec4f();
    if level > 0u {
        let fit = log_sigmoid(above_below);
        value = fit.value;
        in_eta = fit.other;
    }
    if level < params.n_last {
        let gap = rise(level);
        let fit = log_sigmoid(gap.value - above_below);
        var in_gap = fit.other;
        value += fit.value;
        in_eta -= fit.other;
        if level > 0u {
            let mass = max(-expm1(-gap.value).value, vec4f(1e-30));
            value += log(mass);
            in_gap += exp(-gap.value) / mass;
        }
        add_own(level, given.weight * in_gap * gap.other);
    }
    // An earlier coordinate moves both thresholds, as lowering eta would.
    for (var k = 0u; k < level; k++) {
        add_own(k, -given.weight * in_eta * rise(k).other);
    }
    set_residual(0u, in_eta);
    return value;
}

fn finish() {}
