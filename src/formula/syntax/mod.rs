//! A formula's text to a `Description`. It is parsed, never evaluated as code.
//!
//! `tokens` and `parse` give a tree that knows no columns. Against a file's header, `terms` expands its
//! right side, `variables` reads its leaves and `describe` its left side.

mod describe;
mod fault;
mod parse;
mod terms;
mod tokens;
mod variables;

pub(super) use describe::Formula;
pub(super) use tokens::written;
