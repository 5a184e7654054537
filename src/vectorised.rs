//! Plain loops in the processor's widest vectors.

use fearless_simd::{Level, dispatch};

/// Compiles `work`, and all that is inlined into it, once for each instruction set. The results are the same in each.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(Level::new(), _simd => work())
}
