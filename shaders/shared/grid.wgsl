// Every stage runs over a flat range of threads, which the host may cut into several dispatches.
// A quad is a vec4f of four adjacent particles; offsets and strides count quads. The lanes past the
// last particle hold anything, so every sum over particles masks them.

struct Grid {
    first: u32, // this dispatch's first thread
    threads: u32, // of the whole range
}

@group(0) @binding(0) var<uniform> grid: Grid;
@group(0) @binding(1) var<uniform> p: Params;

fn div_ceil(a: u32, b: u32) -> u32 {
    return (a + b - 1u) / b;
}

fn particles_of(quad: u32) -> vec4u {
    return 4u * quad + vec4u(0u, 1u, 2u, 3u);
}
