//! Opens the link that the build has.

use super::link::Opened;
use crate::error::{Error, Result};

#[cfg(feature = "mpi")]
pub(super) const OPEN: Option<fn() -> Result<Opened>> = Some(super::mpi::open);
#[cfg(not(feature = "mpi"))]
pub(super) const OPEN: Option<fn() -> Result<Opened>> = None;

pub(super) fn open(with: Option<fn() -> Result<Opened>>) -> Result<Opened> {
    let advice = "--mpi needs a build with the cargo feature mpi, and this one lacks it. Install an MPI library and \
                  libclang (Debian and Ubuntu: apt-get install openmpi-bin libopenmpi-dev libclang-dev), then run \
                  `cargo install --path . --features mpi` in the source folder";
    with.ok_or_else(|| Error::Setting(advice.into()))?()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_build_without_the_feature_says_how_to_get_it() {
        let refusal = super::open(None).err().unwrap().to_string();
        assert!(refusal.contains("--features mpi") && refusal.contains("libopenmpi-dev"), "{refusal}");
    }
}
