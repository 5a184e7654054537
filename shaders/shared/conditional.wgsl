// One group's part of a `GroupMetric`, which has the symbols. `table` holds each group's P, and then its centre.

var<private> s: vec4f;
// s P L.
var<private> spl: Matrix;
// R below its diagonal, and the inverses on it.
var<private> r: Matrix;

fn begin_metric(thread: u32) {
    begin(thread);
    let limit = vec4f(f32(MAX_LOG_DISPERSION));
    s = exp(clamp(p.power * (x[p.row * quads + quad] - p.centre), -limit, limit));
}

fn factorise(g: u32) {
    for (var i = 0u; i < Q; i++) {
        for (var j = 0u; j < Q; j++) {
            var sum = vec4f();
            for (var k = j; k < Q; k++) {
                sum += table[(g * (Q + 1u) + i) * Q + k] * l[k * Q + j];
            }
            spl[i * Q + j] = s * sum;
        }
    }
    for (var i = 0u; i < Q; i++) {
        for (var j = 0u; j <= i; j++) {
            var sum = vec4f(select(0.0, 1.0, i == j));
            for (var k = i; k < Q; k++) {
                sum += l[k * Q + i] * spl[k * Q + j];
            }
            for (var k = 0u; k < j; k++) {
                sum -= r[i * Q + k] * r[j * Q + k];
            }
            // A pivot is at least 1 but for rounding.
            r[i * Q + j] = select(sum * r[j * Q + j], inverseSqrt(max(sum, vec4f(1.0))), i == j);
        }
    }
}

// R^-1 v.
fn solve(given: Vector) -> Vector {
    var v = given;
    for (var i = 0u; i < Q; i++) {
        for (var k = 0u; k < i; k++) {
            v[i] -= r[i * Q + k] * v[k];
        }
        v[i] *= r[i * Q + i];
    }
    return v;
}

// R^-T v.
fn solve_transposed(given: Vector) -> Vector {
    var v = given;
    for (var back = 1u; back <= Q; back++) {
        let i = Q - back;
        for (var k = i + 1u; k < Q; k++) {
            v[i] -= r[k * Q + i] * v[k];
        }
        v[i] *= r[i * Q + i];
    }
    return v;
}

// L v, or L^T v. L is zero above its diagonal.
fn times_l(given: Vector, transposed: bool) -> Vector {
    var v = given;
    var product: Vector;
    for (var i = 0u; i < Q; i++) {
        for (var j = 0u; j < Q; j++) {
            product[i] += l[select(i * Q + j, j * Q + i, transposed)] * v[j];
        }
    }
    return product;
}
