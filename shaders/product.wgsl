// The matrix product a^T b.

#import grid
#import tile

@group(0) @binding(2) var<storage, read> left: array<vec4f>;
@group(0) @binding(3) var<storage, read> right: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> out: array<vec4f>;

alias Operand = vec4f;

fn load_a(ix: u32) -> Operand {
    return left[ix];
}

fn load_b(ix: u32) -> Operand {
    return right[ix];
}

fn spread(a: Operand, lane: u32) -> Operand {
    return vec4f(a[lane]);
}

fn term(a: Operand, b: Operand) -> vec4f {
    return a * b;
}
