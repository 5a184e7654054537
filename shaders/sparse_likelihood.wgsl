// `sparse` and `likelihood` in one, for sparse rows of one output, whose predictors then stay in registers. A row is one
// piece, which has its effects among its entries. A family with parameters of its own needs QUADS to be 1.

#import grid
#import functions
#import image
#import gather
#import row

@group(0) @binding(5) var<storage, read> x: array<vec4f>;
@group(0) @binding(6) var<storage, read> bias: array<vec4f>;
@group(0) @binding(7) var<storage, read> constants: array<Constants>;
#if IMAGES
@group(0) @binding(8) var residuals: WrittenImage;
#else
@group(0) @binding(8) var<storage, read_write> residuals: array<vec4f>;
#end
// As in `likelihood`.
@group(0) @binding(9) var<storage, read_write> parts: array<vec4f>;

var<private> predictor: vec4f;
var<private> residual: vec4f;

fn delta(k: u32) -> vec4f {
    return predictor + given.offset;
}

fn set_residual(k: u32, slope: vec4f) {
    residual = given.weight * slope;
}

#import likelihood

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = grid.first + id.x;
    params = p;
    let quads = params.quads;
    let tiles = div_ceil(quads, QUADS);
    let runs = div_ceil(params.rows, params.run);
    let run = thread / tiles;
    quad = thread % tiles * QUADS;
    last_ix = (runs + run * params.n_last) * quads + quad;
    if thread >= grid.threads {
        return;
    }
#for n in QUADS
    let bias$n = bias[params.bias_offset + min(quad + $n, quads - 1u)];
    var log_likelihood$n = vec4f();
#end
    begin();
    clear_own();
    // Threads in lockstep take adjacent pieces, which are alike in length.
    for (var at = run; at < params.rows; at += runs) {
        let piece = pieces[at];
        let sums = gather(piece, quad, quads);
        let out_ix = piece.out_row * quads + quad;
        given = constants[piece.out_row];
#for n in QUADS
        predictor = sums[$n] + bias$n;
        log_likelihood$n += given.weight * row();
        if quad + $n < quads {
#if IMAGES
            textureStore(residuals, texel(out_ix + $n), residual);
#else
            residuals[out_ix + $n] = residual;
#end
        }
#end
    }
    finish();
#for n in QUADS
    if quad + $n < quads {
        parts[run * quads + quad + $n] = log_likelihood$n;
    }
#end
}
