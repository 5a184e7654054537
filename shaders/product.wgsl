// The matrix product a^T b.

#import grid
#import image
#import tile
#import tile_out

#operand a 2
#operand b 3
@group(0) @binding(4) var<storage, read_write> out: array<vec4f>;

alias Operand = vec4f;

fn spread(a: Operand, lane: u32) -> Operand {
    return vec4f(a[lane]);
}

fn term(a: Operand, b: Operand) -> vec4f {
    return a * b;
}
