// What the shaders of one group term share: their parameters, and the term's Cholesky factor L. `model::factor` has the
// equations. Q is the term's width. A thread takes a run of groups and one quad, and binds the particles as `x`.

struct Params {
    quads: u32,
    run: u32,
    n_groups: u32,
    first_effect: u32, // rows of x
    first_scale: u32,
    // For the effects: how much further on their rows of the sums are. For a metric: the row of x that s follows.
    row: u32,
    power: f32,
    centre: f32,
}

alias Vector = array<vec4f, Q>;
alias Matrix = array<vec4f, Q * Q>;

var<private> quads: u32;
var<private> quad: u32;
var<private> first_effect: u32;
var<private> first_group: u32;
var<private> end_group: u32;
// Row by row, and the derivatives in it.
var<private> l: Matrix;
var<private> in_l: Matrix;

// tanh and sech of the partial correlation of columns j < i.
fn correlation(i: u32, j: u32) -> Pair {
    let coordinate = x[(p.first_scale + Q + i * (i - 1u) / 2u + j) * quads + quad];
    let e = exp(-abs(coordinate));
    return Pair(activation(coordinate), 2.0 * e / (1.0 + e * e));
}

fn begin(thread: u32) {
    quads = p.quads;
    first_effect = p.first_effect;
    quad = thread % quads;
    first_group = thread / quads * p.run;
    end_group = min(first_group + p.run, p.n_groups);
    for (var i = 0u; i < Q; i++) {
        var left = scale_of(x[(p.first_scale + i) * quads + quad]);
        for (var j = 0u; j < i; j++) {
            let partial = correlation(i, j);
            l[i * Q + j] = left * partial.value;
            left *= partial.other;
        }
        l[i * Q + i] = left;
    }
}

// Where effect j of group g stands in a block.
fn effect_ix(g: u32, j: u32) -> u32 {
    return (first_effect + g * Q + j) * quads + quad;
}
