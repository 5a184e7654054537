// Functions of the regression models that stay finite and accurate on every driver.

// MAX_LOG_TAU comes from `Regression` on the host.
fn tau_of(log_tau: vec4f) -> vec4f {
    return exp(min(log_tau, vec4f(f32(MAX_LOG_TAU))));
}

// Metal's tanh overflows past 44; f32 has reached 1 by 10.
fn activation(input: vec4f) -> vec4f {
    return tanh(clamp(input, vec4f(-10.0), vec4f(10.0)));
}

// ln(1 + e) for e in [0, 1], as 2 atanh(e / (2 + e)). The built-in log may be off by 2^-21 each
// time, which a million rows would add up to 0.5.
fn log1p(e: vec4f) -> vec4f {
    let t = e / (2.0 + e);
    let u = t * t;
    let tail = 1.0 / 9.0 + u * (1.0 / 11.0 + u * (1.0 / 13.0 + u * (1.0 / 15.0)));
    return 2.0 * (t + t * u * (1.0 / 3.0 + u * (1.0 / 5.0 + u * (1.0 / 7.0 + u * tail))));
}
