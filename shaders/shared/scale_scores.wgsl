// Writes the thread's share of the derivatives in the term's scales to `parts`, from `in_l`.

fn store_scale_scores(thread: u32) {
    let first_ix = thread / quads * (Q * (Q + 1u) / 2u) * quads + quad;
    for (var i = 0u; i < Q; i++) {
        // From right to left: the sum of in_L L over the row's later entries, and of their squares.
        var later = in_l[i * Q + i] * l[i * Q + i];
        var squares = l[i * Q + i] * l[i * Q + i];
        for (var back = 1u; back <= i; back++) {
            let j = i - back;
            let partial = correlation(i, j);
            squares += l[i * Q + j] * l[i * Q + j];
            let slope = in_l[i * Q + j] * sqrt(squares) * partial.other * partial.other - partial.value * later;
            parts[first_ix + (Q + i * (i - 1u) / 2u + j) * quads] = slope;
            later += in_l[i * Q + j] * l[i * Q + j];
        }
        parts[first_ix + i * quads] = later;
    }
}
