//! A set of points on the host.

mod deferred;
mod draws;
mod packed;

use serde::Deserialize;

pub(crate) use deferred::Deferred;
pub(crate) use draws::Draws;
pub(crate) use packed::Packed;

/// `len` points in `dim` dimensions, stored coordinate by coordinate as the backends store them.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(from = "Packed")]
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

    pub fn into_values(self) -> Vec<f64> {
        self.values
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

    pub fn is_finite(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }
}
