//! The two benchmark suites.

pub(crate) mod paper;
pub(crate) mod throughput;
