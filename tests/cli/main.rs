//! Tests of the binary and the public API, as a user meets them. One module a topic.

mod compare;
mod fit;
mod folder;
mod gpu;
mod input;
mod library;
mod paper;
mod posteriors;
mod predict;
mod report;
mod resume;
mod sample;
mod support;
mod throughput;
mod usage;
