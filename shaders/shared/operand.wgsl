// What `#operand NAME BINDING` declares: quads that are read from an image or from a buffer.

#if IMAGES
@group(0) @binding($binding) var operand_$name: Image;
#else
@group(0) @binding($binding) var<storage, read> operand_$name: array<vec4f>;
#end

fn load_$name(ix: u32) -> vec4f {
#if IMAGES
    return textureLoad(operand_$name, texel(ix));
#else
    return operand_$name[ix];
#end
}
