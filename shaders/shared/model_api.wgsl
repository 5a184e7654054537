// What a user's model may call. It follows the user's text, after DIM, DATA_ROWS and DATA_COLUMNS.
// The host renames `own_` to a prefix that the user's text does not hold.

@group(0) @binding(2) var<storage, read> own_table: array<f32>;

var<private> own_outside: bool;

fn data(row: u32, column: u32) -> f32 {
    let inside = (row < DATA_ROWS) & (column < DATA_COLUMNS);
    own_outside |= !inside;
    return own_table[(row * DATA_COLUMNS + column) * u32(inside)];
}
