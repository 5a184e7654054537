//! Each family's log likelihood and its derivatives, for a band of rows and 32 particles.
//!
//! The forms are those that `model::likelihood` anchors: functions of delta that keep their digits in f32.

mod pass;

use fearless_simd::{Level, dispatch};

pub(super) use pass::Pass;

use crate::formula::{Family, families};

macro_rules! register {
    ($($(#[$doc:meta])* $family:ident $module:ident $takes:ident,)*) => {
        $(mod $module;)*

        /// Replaces the pass's predictors by the log likelihood's derivatives in them.
        pub(super) fn differentiate(level: Level, family: Family, pass: Pass) {
            match (family, pass.log_likelihood.is_some()) {
                $(
                    (Family::$family, true) => dispatch!(level, simd => $module::band::<_, true>(simd, pass)),
                    (Family::$family, false) => dispatch!(level, simd => $module::band::<_, false>(simd, pass)),
                )*
            }
        }
    };
}
families!(register);
