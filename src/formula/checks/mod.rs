//! Finds where a fit would mislead, and says so by column.

mod advice;
mod collinear;
mod columns;
mod fit;
mod shapes;
mod text;

pub(super) use columns::columns;
pub(super) use fit::fit;
