// Functions of the regressions that stay finite and accurate on every driver. `backend/cpu/special.rs` has their twins.

// MAX_LOG_SCALE comes from `model` on the host.
fn scale_of(log_scale: vec4f) -> vec4f {
    return exp(min(log_scale, vec4f(f32(MAX_LOG_SCALE))));
}

// So that a result times a count of 10^9 stays within f32.
const MAX_EXPONENT = 60.0;

fn capped_exp(x: vec4f) -> vec4f {
    return exp(min(x, vec4f(MAX_EXPONENT)));
}

// Metal's tanh overflows past 44; f32 has reached 1 by 10.
fn activation(input: vec4f) -> vec4f {
    return tanh(clamp(input, vec4f(-10.0), vec4f(10.0)));
}

// 2 (atanh(t) - t), for |t| <= 1/3.
fn atanh_tail(t: vec4f) -> vec4f {
    let u = t * t;
    let tail = 1.0 / 9.0 + u * (1.0 / 11.0 + u * (1.0 / 13.0 + u * (1.0 / 15.0)));
    return 2.0 * t * u * (1.0 / 3.0 + u * (1.0 / 5.0 + u * (1.0 / 7.0 + u * tail)));
}

// ln(1 + x) for x in [-1/2, 1]. The built-in log may be off by 2^-21 each time, which a million rows would add up to 0.5.
fn log1p_near(x: vec4f) -> vec4f {
    let t = x / (2.0 + x);
    return 2.0 * t + atanh_tail(t);
}

fn log1p(x: vec4f) -> vec4f {
    let near = clamp(x, vec4f(-0.5), vec4f(1.0));
    return select(log(max(1.0 + x, vec4f(1e-37))), log1p_near(near), near == x);
}

// x - ln(1 + x).
fn log1p_deficit(x: vec4f) -> vec4f {
    let near = clamp(x, vec4f(-0.5), vec4f(1.0));
    let t = near / (2.0 + near);
    return select(x - log1p(x), near * t - atanh_tail(t), near == x);
}

// Two functions of one argument.
struct Pair {
    value: vec4f,
    other: vec4f,
}

// e^x - 1, and that less x.
fn expm1(x: vec4f) -> Pair {
    let near = clamp(x, vec4f(-0.5), vec4f(0.5));
    let tail = 1.0 / 120.0 + near * (1.0 / 720.0 + near * (1.0 / 5040.0 + near * (1.0 / 40320.0)));
    let series = near * near * (0.5 + near * (1.0 / 6.0 + near * (1.0 / 24.0 + near * tail)));
    let direct = capped_exp(x) - 1.0;
    return Pair(select(direct, series + near, near == x), select(direct - x, series, near == x));
}

// ln sigmoid(x), and its derivative. exp(-|x|) cannot overflow.
fn log_sigmoid(x: vec4f) -> Pair {
    let e = exp(-abs(x));
    let negative = x < vec4f();
    return Pair(select(vec4f(), x, negative) - log1p_near(e), select(e, vec4f(1.0), negative) / (1.0 + e));
}

// Stirling's remainder of ln Gamma(x), and its derivative, for x >= 4.
fn stirling_series(x: vec4f) -> Pair {
    let r = 1.0 / (x * x);
    let value = (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / x;
    return Pair(value, -r * (1.0 / 12.0 - r * (1.0 / 120.0 - r * (1.0 / 252.0 - r / 240.0))));
}

// The same for any positive x, by the recurrence of Gamma.
fn stirling(x: vec4f) -> Pair {
    var sum = stirling_series(x + 4.0);
#for i in 4
    let x$i = max(x + f32($i), vec4f(1e-30));
    let log$i = log1p(1.0 / x$i);
    sum.value += (x$i + 0.5) * log$i - 1.0;
    sum.other += log$i - (x$i + 0.5) / (x$i * (x$i + 1.0));
#end
    let direct = stirling_series(max(x, vec4f(4.0)));
    return Pair(select(direct.value, sum.value, x < vec4f(4.0)), select(direct.other, sum.other, x < vec4f(4.0)));
}

// With r = a / (a + b): ln(1 - r + r e^x) - r x, and its derivative. It is taken on the side where r <= 1/2.
fn binomial_deviance(x: vec4f, a: vec4f, b: vec4f) -> Pair {
    let side = select(vec4f(-1.0), vec4f(1.0), a < b);
    let r = min(a, b) / (a + b);
    let delta = side * x;
    let growth = expm1(delta);
    let u = r * growth.value;
    let far = log1p(u) + max(delta - MAX_EXPONENT, vec4f()) - r * delta;
    return Pair(select(far, r * growth.other - log1p_deficit(u), abs(delta) < vec4f(1.0)), side * (1.0 - r) * u / (1.0 + u));
}
