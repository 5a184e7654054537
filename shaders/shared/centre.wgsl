// A centre for one coordinate, so that sums of w x_j do not cancel far from the origin. It is the
// median of the first three particles, which one outlier cannot move.
fn centre(first: vec4f, n_particles: u32) -> f32 {
    let middle = max(min(first.x, first.y), min(max(first.x, first.y), first.z));
    return select(first.x, middle, n_particles >= 3u);
}
