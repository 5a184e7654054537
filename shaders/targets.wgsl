// The two-dimensional targets, one particle a thread. Each returns its score and then its log density.

#import grid

struct Params {
    stride: u32, // in particles
}

@group(0) @binding(2) var<storage, read> points: array<f32>;
@group(0) @binding(3) var<storage, read_write> score: array<f32>;
@group(0) @binding(4) var<storage, read_write> log_density: array<f32>;

fn banana(x: f32, y: f32) -> vec3f {
    let t = y + 0.03 * (x * x - 100.0);
    return vec3f(-x / 100.0 - 0.06 * x * t, -t, -(x * x / 100.0 + t * t) / 2.0);
}

fn ring(x: f32, y: f32) -> vec3f {
    let r = sqrt(x * x + y * y);
    let slope = -(r - 2.5) / (0.09 * max(r, 1e-30));
    return vec3f(slope * x, slope * y, -(r - 2.5) * (r - 2.5) / 0.18);
}

// The built-in sin and cos may be off by 2^-11, and by anything outside [-pi, pi].
fn sin_cos(angle: f32) -> vec2f {
    let turns = round(angle * 0.31830988618);
    let t = angle - turns * 3.140625 - turns * 9.6765358979e-4;
    let u = t * t;
    var series = vec2f(1.0);
#for k in 6
    series = 1.0 - series * u / (f32(12 - 2 * $k) * vec2f(f32(13 - 2 * $k), f32(11 - 2 * $k)));
#end
    return vec2f(t, 1.0) * series * (1.0 - 4.0 * fract(turns / 2.0));
}

fn squiggly(x: f32, y: f32) -> vec3f {
    let wave = sin_cos(3.0 * x);
    let t = y - wave.x;
    return vec3f(-x / 4.0 + 3.0 * wave.y * t / 0.09, -t / 0.09, -(x * x / 4.0 + t * t / 0.09) / 2.0);
}

// The sum of two densities.
fn mixture(a: vec3f, b: vec3f) -> vec3f {
    let top = max(a.z, b.z);
    let weights = exp(vec2f(a.z, b.z) - top);
    let total = weights.x + weights.y;
    return vec3f((weights.x * a.xy + weights.y * b.xy) / total, top + log(total));
}

// The height of a half circle of radius 2, and its slope.
fn arc(t: f32) -> vec2f {
    if abs(t) >= 2.0 {
        return vec2f();
    }
    let height = sqrt((2.0 - t) * (2.0 + t));
    return vec2f(height, -t / height);
}

fn moon(t: f32, dt_dx: f32) -> vec3f {
    return vec3f(-t * dt_dx / 0.04, -t / 0.04, -t * t / 0.08);
}

fn two_moons(x: f32, y: f32) -> vec3f {
    let upper = arc(x);
    let lower = arc(x - 1.0);
    let moons = mixture(moon(y - upper.x, -upper.y), moon(y + lower.x + 0.5, lower.y));
    return moons - vec3f((x - 0.5) / 4.0, 0.0, (x - 0.5) * (x - 0.5) / 8.0);
}

fn funnel(x: f32, y: f32) -> vec3f {
    // exp is undefined past its overflow; this is still huge enough for the host to stop the run.
    let e = exp(min(-x, 88.0));
    return vec3f(-x / 9.0 - (1.0 - y * y * e) / 2.0, -y * e, -x * x / 18.0 - (x + y * y * e) / 2.0);
}

fn mode(point: vec2f, k: u32) -> vec3f {
    let sd = vec2f(0.35, 0.7);
    // 4 cos(k pi / 4).
    let places = array(4.0, 2.82842712475, 0.0, -2.82842712475, -4.0, -2.82842712475, 0.0, 2.82842712475);
    let z = (point - vec2f(places[k], places[(k + 6u) % 8u])) / sd;
    return vec3f(-z / sd, -log(8.0 * 6.28318530718 * 0.35 * 0.7) - dot(z, z) / 2.0);
}

fn mix8(x: f32, y: f32) -> vec3f {
    var sum = mode(vec2f(x, y), 0u);
#for k in 7
    sum = mixture(sum, mode(vec2f(x, y), $k + 1));
#end
    return sum;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let i = grid.first + id.x;
    let stride = p.stride;
    if i >= grid.threads {
        return;
    }
    let x = points[i];
    let y = points[stride + i];
    var value: vec3f;
    switch TARGET {
        case 0u: { value = banana(x, y); }
        case 1u: { value = ring(x, y); }
        case 2u: { value = squiggly(x, y); }
        case 3u: { value = two_moons(x, y); }
        case 4u: { value = funnel(x, y); }
        default: { value = mix8(x, y); }
    }
    score[i] = value.x;
    score[stride + i] = value.y;
    log_density[i] = value.z;
}
