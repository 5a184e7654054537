//! How a training file was read, and what was learnt from it.

pub(super) use crate::store::format1::data::{Encoding, Selection, Split};
