//! A set of points on the host.

use rayon::prelude::*;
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

    /// Some coordinates of every particle, in this order.
    pub fn with_coordinates(&self, coordinates: impl IntoIterator<Item = usize>) -> Self {
        let parts = Vec::from_iter(coordinates.into_iter().map(|k| self.coordinate(k)));
        Self::from_coordinates(self.len, parts.len(), parts.concat())
    }

    /// The inverse: gives these coordinates the `values`.
    pub fn set_coordinates(&mut self, coordinates: impl IntoIterator<Item = usize>, values: &Self) {
        for (from, k) in coordinates.into_iter().enumerate() {
            self.coordinate_mut(k).copy_from_slice(values.coordinate(from));
        }
    }

    /// These particles, then those of `other`.
    pub fn joined(&self, other: &Self) -> Self {
        let value = |i: usize, k| if i < self.len { self.get(i, k) } else { other.get(i - self.len, k) };
        Self::from_fn(self.len + other.len, self.dim, value)
    }

    /// The first particle of each of `sets`, which are alike in shape, then the second of each, and so on.
    pub fn interleaved(sets: &[&Self]) -> Self {
        let mut all = Self::zeros(sets.len() * sets[0].len, sets[0].dim);
        all.values.par_chunks_mut(all.len).enumerate().for_each(|(k, out)| {
            for (t, set) in sets.iter().enumerate() {
                set.coordinate(k).iter().enumerate().for_each(|(i, &value)| out[i * sets.len() + t] = value);
            }
        });
        all
    }

    /// The values as f32 where that loses nothing, else as f64.
    pub fn to_le_bytes(&self) -> Vec<u8> {
        if self.values.iter().all(|&value| f64::from(value as f32) == value) {
            self.values.iter().map(|&value| (value as f32).to_le_bytes()).collect::<Vec<_>>().into_flattened()
        } else {
            self.values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened()
        }
    }

    /// The inverse of `to_le_bytes`; `None` if the bytes do not fit the shape.
    pub fn from_le_bytes(len: usize, dim: usize, bytes: &[u8]) -> Option<Self> {
        let values = match len.saturating_mul(dim) {
            n if n.checked_mul(4) == Some(bytes.len()) => {
                bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect()
            }
            n if n.checked_mul(8) == Some(bytes.len()) => {
                bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect()
            }
            _ => return None,
        };
        Some(Self { len, dim, values })
    }

    pub fn is_finite(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }
}

/// For `auto`'s own record of its progress. The store has a type of its own.
#[derive(Serialize, Deserialize)]
struct Packed(usize, usize, #[serde(with = "serde_bytes")] Vec<u8>);

impl Serialize for Particles {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Packed(self.len, self.dim, self.to_le_bytes()).serialize(serializer)
    }
}

impl TryFrom<Packed> for Particles {
    type Error = &'static str;

    fn try_from(Packed(len, dim, bytes): Packed) -> Result<Self, Self::Error> {
        Self::from_le_bytes(len, dim, &bytes).ok_or("the particles' values do not match their shape")
    }
}
