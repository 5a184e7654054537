// q_ji = |x_j - x_i|², from differences: |x|² + |y|² - 2 x.y would cancel far from the origin.

#operand a 2

alias Operand = vec4f;

fn load_b(ix: u32) -> Operand {
    return load_a(ix);
}

fn spread(a: Operand, lane: u32) -> Operand {
    return vec4f(a[lane]);
}

fn term(a: Operand, b: Operand) -> vec4f {
    let difference = a - b;
    return difference * difference;
}
