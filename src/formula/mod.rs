//! A table and a formula to a response, sparse design matrices and group indices.
//!
//! `syntax`, or `flags` for the column flags, gives a `Description` of the model. `prepare` reads the columns
//! that it uses into a `Frame`, sets rows aside, and has `learn` make an `Encoding` and `Rows` of the rest.
//! `checks` says where the fit would mislead. `later` reads other files with that encoding.

mod checks;
mod choice;
mod dealt;
mod description;
mod design;
mod distinct;
mod encoding;
mod expression;
mod family;
mod fixed;
mod flags;
mod frame;
mod groups;
mod labels;
mod later;
mod learn;
mod limits;
mod matrix;
mod prepare;
mod response;
mod rows;
mod selection;
mod split;
mod summary;
mod syntax;
pub(crate) mod synthetic;
#[cfg(test)]
mod tests;
mod variable;

pub(crate) use encoding::Encoding;
pub(crate) use family::{Family, families};
pub(crate) use groups::GroupEncoding;
#[cfg(test)]
pub(crate) use later::Encoded;
pub(crate) use prepare::{Prepared, prepare};
pub(crate) use rows::{Csr, GroupTerm, RowSums, Rows};
pub(crate) use selection::Selection;
pub(crate) use split::Split;

/// What an `Encoding` is made of, for the code that stores one.
pub(crate) mod parts {
    pub(crate) use super::design::{Design, Part};
    pub(crate) use super::encoding::Form;
    pub(crate) use super::expression::{Expression, Function, Operator, Step};
    pub(crate) use super::fixed::Fixed;
    pub(crate) use super::response::Response;
    pub(crate) use super::variable::Variable;
}
