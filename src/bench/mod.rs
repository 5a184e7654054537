//! The two benchmark suites.

pub(crate) mod throughput;
