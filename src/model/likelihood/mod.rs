//! Each family's likelihood as the textbooks write it, in f64 and in the data's units.
//!
//! The reference backend sums these. The f32 backends have a file each for a form that keeps its digits:
//! a function of delta, the predictor's distance from the value that would fit the row exactly.

mod definition;

pub(crate) use definition::{At, Link, Observation};
pub(super) use definition::{Likelihood, Own};

use crate::formula::{Family, families};

macro_rules! register {
    ($($(#[$doc:meta])* $family:ident $module:ident $takes:ident,)*) => {
        $(mod $module;)*

        pub(super) fn of(family: Family) -> &'static Likelihood {
            match family {
                $(Family::$family => &$module::LIKELIHOOD,)*
            }
        }
    };
}
families!(register);
