//! Particles on disk.

use serde::{Deserialize, Serialize};

use crate::particles::Particles;
use crate::store::convert::Convert;

/// Coordinate by coordinate, little-endian: f32 where that loses nothing, else f64.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub(crate) struct Points(Unchecked);

#[derive(Serialize, Deserialize)]
struct Unchecked {
    len: usize,
    dim: usize,
    #[serde(with = "serde_bytes")]
    values: Vec<u8>,
}

impl TryFrom<Unchecked> for Points {
    type Error = &'static str;

    fn try_from(points: Unchecked) -> Result<Self, Self::Error> {
        let fits = |width| points.len.saturating_mul(points.dim).checked_mul(width) == Some(points.values.len());
        if fits(4) || fits(8) { Ok(Self(points)) } else { Err("the particles' values do not match their shape") }
    }
}

impl Convert<Particles> for Points {
    fn convert(&self) -> Particles {
        Particles::from_le_bytes(self.0.len, self.0.dim, &self.0.values).expect("the shape was checked")
    }
}

impl Convert<Points> for Particles {
    fn convert(&self) -> Points {
        Points(Unchecked { len: self.len(), dim: self.dim(), values: self.to_le_bytes() })
    }
}
