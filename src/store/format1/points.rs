//! Particles on disk.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::particles::{Draws, Packed, Particles};
use crate::store::convert::Convert;

/// Stored as `Fields`, straight from the values that it shares.
pub(crate) struct Points(Packed);

#[derive(Serialize, Deserialize)]
struct Fields<'a> {
    len: usize,
    dim: usize,
    /// Coordinate by coordinate, little-endian: f32 where that loses nothing, else f64.
    #[serde(borrow, with = "serde_bytes")]
    values: Cow<'a, [u8]>,
}

impl Serialize for Points {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Fields { len: self.0.len(), dim: self.0.dim(), values: self.0.le_bytes() }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Points {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Fields { len, dim, values } = Fields::deserialize(deserializer)?;
        Packed::from_le_bytes(len, dim, &values).map(Self).map_err(de::Error::custom)
    }
}

impl Points {
    pub fn draws(&self) -> Draws {
        self.0.clone().into()
    }
}

impl Convert<Particles> for Points {
    fn convert(&self) -> Particles {
        self.0.to_particles()
    }
}

impl Convert<Points> for Particles {
    fn convert(&self) -> Points {
        Points(self.clone().into())
    }
}

impl Convert<Packed> for Points {
    fn convert(&self) -> Packed {
        self.0.clone()
    }
}

impl Convert<Points> for Packed {
    fn convert(&self) -> Points {
        Points(self.clone())
    }
}
