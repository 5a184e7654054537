// The part of the Stein kernel that sums over coordinates: s_i.s_j + (s_i - s_j).u - |u|², with
// u = (x_i - x_j) / b.

#import grid
#import tile
#import tile_out

@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(3) var<storage, read> score: array<vec4f>;
@group(0) @binding(4) var<uniform> median: vec4f;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;

struct Operand {
    x: vec4f,
    score: vec4f,
}

fn load_a(ix: u32) -> Operand {
    return Operand(x[ix], score[ix]);
}

fn load_b(ix: u32) -> Operand {
    return load_a(ix);
}

fn spread(a: Operand, lane: u32) -> Operand {
    return Operand(vec4f(a.x[lane]), vec4f(a.score[lane]));
}

fn term(a: Operand, b: Operand) -> vec4f {
    let u = (a.x - b.x) * median.y;
    return a.score * b.score + (a.score - b.score - u) * u;
}
