// The matrix product a^T b.

#import grid
#import image
#import tile
#import tile_out

#if IMAGES
@group(0) @binding(2) var left: Image;
@group(0) @binding(3) var right: Image;
#else
@group(0) @binding(2) var<storage, read> left: array<vec4f>;
@group(0) @binding(3) var<storage, read> right: array<vec4f>;
#end
@group(0) @binding(4) var<storage, read_write> out: array<vec4f>;

alias Operand = vec4f;

fn load_a(ix: u32) -> Operand {
#if IMAGES
    return textureLoad(left, texel(ix));
#else
    return left[ix];
#end
}

fn load_b(ix: u32) -> Operand {
#if IMAGES
    return textureLoad(right, texel(ix));
#else
    return right[ix];
#end
}

fn spread(a: Operand, lane: u32) -> Operand {
    return vec4f(a[lane]);
}

fn term(a: Operand, b: Operand) -> vec4f {
    return a * b;
}
