// Calls a user's `gradient` or `log_density`, one particle a thread. Each has its own dispatch, and
// so its own budget of loop iterations on lavapipe. Module-level names start with `own_`.

struct own_Grid {
    first: u32,
    threads: u32,
}

struct own_Params {
    stride: u32, // in particles
    probe: u32, // 3, which the compiler must not know
}

@group(0) @binding(0) var<uniform> own_grid: own_Grid;
@group(0) @binding(1) var<uniform> own_p: own_Params;
@group(0) @binding(3) var<storage, read> own_points: array<f32>;
@group(0) @binding(4) var<storage, read_write> own_out: array<f32>;
@group(0) @binding(5) var<storage, read_write> own_status: array<atomic<u32>>;

@compute @workgroup_size(64)
fn own_main(@builtin(global_invocation_id) id: vec3u) {
    let i = own_grid.first + id.x;
    let stride = own_p.stride;
    if i >= own_grid.threads {
        return;
    }
    var point: array<f32, DIM>;
    for (var k = 0u; k < DIM; k++) {
        point[k] = own_points[k * stride + i];
    }
#if GRADIENT
    var score = gradient(point);
    for (var k = 0u; k < DIM; k++) {
        own_out[k * stride + i] = score[k];
    }
#else
    own_out[i] = log_density(point);
#end

    // Once lavapipe's budget is spent it leaves every loop after one pass, this one included.
    var witness = 0u;
    for (var k = 0u; k < own_p.probe; k++) {
        witness = 3u * witness + 1u;
    }
    if witness != 13u {
        atomicStore(&own_status[1], 1u);
    }
    if own_outside {
        atomicStore(&own_status[2], 1u);
    }
}
