// A strip of kernel weights. With `layers` 0 it has the kernel, with 1 its slope, and with 2 the one above the other.
// The diagonal is zero: its repulsion would only cancel, and `field_finish` adds its drift exactly.

// The first layer and the second, for particle j and a quad of i.
fn layers_of(q: vec4f, inverse_bandwidth: f32, layers: u32, j: u32, quad: u32) -> array<vec4f, 2> {
    let w = weights(q, inverse_bandwidth);
    let diagonal = particles_of(quad) == vec4u(j);
    return array(select(select(w.kernel, w.slope, layers == 1u), vec4f(), diagonal), select(w.slope, vec4f(), diagonal));
}
