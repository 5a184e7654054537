//! Tests of the binary and the public API, as a user meets them. One module a topic.

mod fit;
mod folder;
mod library;
mod posteriors;
mod predict;
mod resume;
mod sample;
mod support;
mod usage;
