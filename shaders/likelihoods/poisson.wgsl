// a is the count, and the mean is a e^delta, or e^delta for a count of zero.

fn begin() {}

fn row() -> vec4f {
    let miss = delta(0u);
    if given.a == 0.0 {
        let mean = capped_exp(miss);
        set_residual(0u, -mean);
        return -mean;
    }
    let growth = expm1(miss);
    set_residual(0u, -given.a * growth.value);
    return -given.a * growth.other;
}

fn finish() {}
