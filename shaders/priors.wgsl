// Adds the scores of the priors that are not normal. `PriorTerm` has the equations. A thread takes one quad.

#import grid
#import functions

struct Params {
    begin: u32,
    end: u32,
}

struct PriorTerm {
    coordinate: u32,
    support: u32, // 0 for real or ordered, 1 for above a bound, 2 for a correlation
    first: u32, // of the ordered coordinates; else its own
    lower: f32,
    centre: f32,
    inverse_variance: f32,
    tail: f32,
    width: f32,
    power: f32,
    rate: f32,
    inverse_rate: f32,
}

@group(0) @binding(2) var<storage, read> terms: array<PriorTerm>;
@group(0) @binding(3) var<storage, read> x: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> score: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> log_prior: array<vec4f>;

fn bounded_exp(ix: u32) -> vec4f {
    return exp(clamp(x[ix], vec4f(-f32(MAX_LOG_PRIOR)), vec4f(f32(MAX_LOG_PRIOR))));
}

// The terms in t, and their derivative.
fn symmetric(term: PriorTerm, v: vec4f) -> Pair {
    let t = v - term.centre;
    let excess = min(sqrt(term.width) * abs(t), vec4f(1e18));
    let slope = -t * (term.inverse_variance + 2.0 * term.tail * term.width / (1.0 + excess * excess));
    return Pair(-0.5 * term.inverse_variance * t * t - term.tail * log1p(excess * excess), slope);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    if thread >= grid.threads {
        return;
    }
    let quads = grid.threads;
    var sum = vec4f();
    for (var at = p.begin; at < p.end; at++) {
        let term = terms[at];
        let ix = term.coordinate * quads + thread;
        if term.support == 2u {
            score[ix] -= 2.0 * term.power * activation(x[ix]);
            sum -= 2.0 * term.power * (abs(x[ix]) + log1p_near(exp(-2.0 * abs(x[ix]))) - log(2.0));
        } else if term.support == 1u {
            let v = term.lower + bounded_exp(ix);
            let part = symmetric(term, v);
            score[ix] += 1.0 + bounded_exp(ix) * (part.other - term.rate + (term.power + term.inverse_rate / v) / v);
            sum += x[ix] + part.value + term.power * select(x[ix], log(v), term.lower > 0.0) - term.rate * v - term.inverse_rate / v;
        } else {
            var v = x[term.first * quads + thread];
            for (var gap = term.first + 1u; gap <= term.coordinate; gap++) {
                v += bounded_exp(gap * quads + thread);
            }
            let part = symmetric(term, v);
            score[term.first * quads + thread] += part.other;
            for (var gap = term.first + 1u; gap <= term.coordinate; gap++) {
                score[gap * quads + thread] += part.other * bounded_exp(gap * quads + thread) + select(0.0, 1.0, gap == term.coordinate);
            }
            sum += part.value + select(vec4f(), x[ix], term.coordinate > term.first);
        }
    }
    log_prior[thread] = sum;
}
