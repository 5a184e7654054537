// With IMAGES an operand is read from its copy in an image, whose rows follow one another as its buffer's quads do.

alias Image = texture_storage_2d<rgba32float, read>;
alias WrittenImage = texture_storage_2d<rgba32float, write>;

fn texel(ix: u32) -> vec2u {
    return vec2u(ix % IMAGE_WIDTH, ix / IMAGE_WIDTH);
}
