//! Tests of the binary and the public API, as a user meets them. One module a topic.

mod calibration;
#[cfg(feature = "mpi")]
mod cluster;
mod compare;
mod design;
mod fit;
mod folder;
mod gpu;
mod input;
mod library;
mod mixed;
mod paper;
mod posteriors;
mod predict;
mod released;
mod report;
mod resume;
mod sample;
mod simulate;
mod support;
mod throughput;
mod usage;
