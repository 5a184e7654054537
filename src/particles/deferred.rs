//! A copy of a block that is fetched when it is needed, from wherever it was set aside.

use std::fmt;
use std::sync::Arc;

use super::Particles;
use super::packed::Packed;

/// Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Deferred(Arc<dyn Fn() -> Packed + Send + Sync>);

impl Deferred {
    pub fn new(fetch: impl Fn() -> Packed + Send + Sync + 'static) -> Self {
        Self(Arc::new(fetch))
    }

    pub fn fetch(&self) -> Packed {
        self.0()
    }
}

impl From<Packed> for Deferred {
    fn from(at_hand: Packed) -> Self {
        Self::new(move || at_hand.clone())
    }
}

impl From<Particles> for Deferred {
    fn from(at_hand: Particles) -> Self {
        Packed::from(at_hand).into()
    }
}

impl PartialEq for Deferred {
    fn eq(&self, other: &Self) -> bool {
        self.fetch() == other.fetch()
    }
}

impl fmt::Debug for Deferred {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Deferred")
    }
}
