// The kernel at t = q / b, and its slope w b = -2 dk/dt: the gradient of k in x_j is w (x_i - x_j).
// KERNEL is 0 for rbf, 1 for multiscale and 2 for imq.

const LOG2_E = 1.4426950409;

struct Weights {
    kernel: vec4f,
    slope: vec4f,
}

fn weights(q: vec4f, inverse_bandwidth: f32) -> Weights {
#if KERNEL == 0
    let k = exp2(q * (-0.5 * LOG2_E * inverse_bandwidth));
    return Weights(k, k);
#end
#if KERNEL == 1
    let wide = exp2(q * (-0.25 * LOG2_E * inverse_bandwidth));
    let middle = wide * wide;
    let narrow = middle * middle;
    return Weights((narrow + middle + wide) * (1.0 / 3.0), (2.0 * narrow + middle + 0.5 * wide) * (1.0 / 3.0));
#end
#if KERNEL == 2
    let k = inverseSqrt(1.0 + q * inverse_bandwidth);
    return Weights(k, k * k * k);
#end
}
