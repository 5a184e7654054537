//! Finds where a fit would mislead, and says so by column.

mod advice;
mod collinear;
mod columns;
mod fit;
mod frequencies;
mod leaks;
mod numbers;
mod shapes;
mod text;

pub(super) use columns::{Heading, columns, costly, later_codes};
pub(super) use fit::fit;
