//! A set of points on the host.

use serde::{Deserialize, Serialize, Serializer};

/// `len` points in `dim` dimensions, stored coordinate by coordinate as the backends store them.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "Packed")]
pub(crate) struct Particles {
    len: usize,
    dim: usize,
    values: Vec<f64>,
}

/// `count` evenly spaced indices below `len`.
pub(crate) fn spaced(len: usize, count: usize) -> Vec<usize> {
    (0..count).map(|k| k * len / count).collect()
}

impl Particles {
    pub fn zeros(len: usize, dim: usize) -> Self {
        Self::from_coordinates(len, dim, vec![0.0; len * dim])
    }

    /// `values[k * len + i]` is coordinate `k` of particle `i`.
    pub fn from_coordinates(len: usize, dim: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), len * dim);
        Self { len, dim, values }
    }

    /// Calls `value(particle, coordinate)` in storage order.
    pub fn from_fn(len: usize, dim: usize, mut value: impl FnMut(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(len * dim);
        for k in 0..dim {
            values.extend((0..len).map(|i| value(i, k)));
        }
        Self { len, dim, values }
    }

    /// One particle a row; the rows are equally long.
    pub fn from_rows(rows: &[Vec<f64>]) -> Self {
        Self::from_fn(rows.len(), rows.first().map_or(0, Vec::len), |i, k| rows[i][k])
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn get(&self, particle: usize, coordinate: usize) -> f64 {
        self.values[coordinate * self.len + particle]
    }

    /// Coordinate `k` of every particle.
    pub fn coordinate(&self, k: usize) -> &[f64] {
        &self.values[k * self.len..][..self.len]
    }

    pub fn coordinate_mut(&mut self, k: usize) -> &mut [f64] {
        &mut self.values[k * self.len..][..self.len]
    }

    pub fn particle(&self, i: usize) -> Vec<f64> {
        (0..self.dim).map(|k| self.get(i, k)).collect()
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The particles at `indices`, in that order.
    pub fn select(&self, indices: &[usize]) -> Self {
        Self::from_fn(indices.len(), self.dim, |i, k| self.get(indices[i], k))
    }

    pub fn is_finite(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }
}

/// `Particles` in a file: little-endian f32 where that loses nothing, else f64.
#[derive(Serialize, Deserialize)]
struct Packed {
    len: usize,
    dim: usize,
    #[serde(with = "serde_bytes")]
    values: Vec<u8>,
}

impl Serialize for Particles {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = if self.values.iter().all(|&value| f64::from(value as f32) == value) {
            self.values.iter().map(|&value| (value as f32).to_le_bytes()).collect::<Vec<_>>().into_flattened()
        } else {
            self.values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened()
        };
        Packed { len: self.len, dim: self.dim, values }.serialize(serializer)
    }
}

impl TryFrom<Packed> for Particles {
    type Error = &'static str;

    fn try_from(Packed { len, dim, values: bytes }: Packed) -> Result<Self, Self::Error> {
        let values = match len.saturating_mul(dim) {
            n if n.checked_mul(4) == Some(bytes.len()) => {
                bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect()
            }
            n if n.checked_mul(8) == Some(bytes.len()) => {
                bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect()
            }
            _ => return Err("the particles' values do not match their shape"),
        };
        Ok(Self { len, dim, values })
    }
}
