//! Particles that no longer change, in the precision that their backend had.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Particles;

/// Laid out as `Particles`. Cloning is cheap.
#[derive(Clone, Debug)]
pub(crate) struct Packed {
    len: usize,
    dim: usize,
    values: Values,
}

#[derive(Clone, Debug)]
enum Values {
    Narrow(Arc<Vec<f32>>),
    Wide(Arc<Vec<f64>>),
}

/// Evaluates `$body` with `$values` as a slice of either precision.
macro_rules! either {
    ($packed:expr, $values:ident => $body:expr) => {
        match &$packed.values {
            Values::Narrow($values) => $body,
            Values::Wide($values) => $body,
        }
    };
}

#[inline(always)]
fn widened(value: impl Into<f64>) -> f64 {
    value.into()
}

/// Of two precisions, for `Packed::new`.
trait Precision: Copy + Default {
    fn values(values: Vec<Self>) -> Values;
}

impl Precision for f32 {
    fn values(values: Vec<Self>) -> Values {
        Values::Narrow(values.into())
    }
}

impl Precision for f64 {
    fn values(values: Vec<Self>) -> Values {
        Values::Wide(values.into())
    }
}

impl From<Particles> for Packed {
    fn from(Particles { len, dim, values }: Particles) -> Self {
        Self::new(len, dim, values)
    }
}

impl From<Packed> for Particles {
    fn from(Packed { len, dim, values }: Packed) -> Self {
        let values = match values {
            Values::Narrow(values) => values.iter().map(|&value| value.into()).collect(),
            Values::Wide(values) => Arc::unwrap_or_clone(values),
        };
        Self { len, dim, values }
    }
}

impl Packed {
    fn new<T: Precision>(len: usize, dim: usize, values: Vec<T>) -> Self {
        assert_eq!(values.len(), len * dim);
        Self { len, dim, values: T::values(values) }
    }

    pub fn from_f32(len: usize, dim: usize, values: Vec<f32>) -> Self {
        Self::new(len, dim, values)
    }

    /// Each coordinate comes from one of `parts`, which name the places of their own.
    pub fn gathered(dim: usize, parts: &[(&Self, &[usize])]) -> Self {
        fn gather<T: Precision>(len: usize, dim: usize, parts: Vec<(&[T], &[usize])>) -> Packed {
            let mut all = vec![T::default(); len * dim];
            for (values, &k) in parts.into_iter().flat_map(|(values, places)| values.chunks(len).zip(places)) {
                all[k * len..][..len].copy_from_slice(values);
            }
            Packed::new(len, dim, all)
        }
        let len = parts[0].0.len;
        let narrow = parts.iter().map(|&(part, places)| match &part.values {
            Values::Narrow(values) => Some((&values[..], places)),
            Values::Wide(_) => None,
        });
        narrow.collect::<Option<_>>().map(|parts| gather(len, dim, parts)).unwrap_or_else(|| {
            let wide = Vec::from_iter(parts.iter().map(|part| part.0.to_particles()));
            gather(len, dim, wide.iter().zip(parts).map(|(wide, part)| (wide.values(), part.1)).collect())
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn to_particles(&self) -> Particles {
        self.clone().into()
    }

    /// Writes coordinate `k` of every particle.
    #[inline(always)]
    pub fn read<'a>(&self, k: usize, out: impl IntoIterator<Item = &'a mut f64>) {
        let span = k * self.len..(k + 1) * self.len;
        either!(self, all => out.into_iter().zip(&all[span]).for_each(|(out, &value)| *out = widened(value)));
    }

    /// Calls `take(coordinate, value)` for some coordinates of particle `i`.
    #[inline(always)]
    pub fn read_particle(&self, i: usize, coordinates: Range<usize>, mut take: impl FnMut(usize, f64)) {
        either!(self, all => coordinates.for_each(|k| take(k, widened(all[k * self.len + i]))));
    }

    /// Appends some adjacent coordinates of every particle, as f32.
    pub fn append_narrow(&self, coordinates: Range<usize>, out: &mut Vec<f32>) {
        let span = coordinates.start * self.len..coordinates.end * self.len;
        either!(self, all => out.extend(all[span].iter().map(|&value| widened(value) as f32)));
    }

    /// Some coordinates of every particle, in this order.
    pub fn with_coordinates(&self, coordinates: &[usize]) -> Self {
        either!(self, all => {
            let parts = Vec::from_iter(coordinates.iter().map(|&k| &all[k * self.len..][..self.len]));
            Self::new(self.len, parts.len(), parts.concat())
        })
    }

    /// Some adjacent particles.
    pub fn part(&self, particles: Range<usize>) -> Self {
        either!(self, all => {
            let parts = Vec::from_iter((0..self.dim).map(|k| &all[k * self.len..][particles.clone()]));
            Self::new(particles.len(), self.dim, parts.concat())
        })
    }

    /// The values as f32 where that loses nothing, else as f64.
    pub fn le_bytes(&self) -> Cow<'_, [u8]> {
        match &self.values {
            Values::Narrow(values) if cfg!(target_endian = "little") => bytemuck::cast_slice(values).into(),
            Values::Narrow(values) => values.iter().flat_map(|value| value.to_le_bytes()).collect(),
            Values::Wide(values) => le_bytes(values).into(),
        }
    }

    /// The inverse.
    pub fn from_le_bytes(len: usize, dim: usize, bytes: &[u8]) -> Result<Self, &'static str> {
        let fits = |width: usize| len.saturating_mul(dim).checked_mul(width) == Some(bytes.len());
        if fits(4) {
            Ok(Self::new(len, dim, bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect()))
        } else if fits(8) {
            Ok(Self::new(len, dim, bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect()))
        } else {
            Err("the particles' values do not match their shape")
        }
    }
}

fn le_bytes(values: &[f64]) -> Vec<u8> {
    if values.iter().all(|&value| f64::from(value as f32) == value) {
        Vec::from_iter(values.iter().map(|&value| (value as f32).to_le_bytes())).into_flattened()
    } else {
        Vec::from_iter(values.iter().map(|value| value.to_le_bytes())).into_flattened()
    }
}

impl PartialEq for Packed {
    fn eq(&self, other: &Self) -> bool {
        (self.len, self.dim) == (other.len, other.dim)
            && either!(self, a => either!(other, b => a.iter().zip(b.iter()).all(|(&a, &b)| widened(a) == widened(b))))
    }
}

/// For messages, and for `auto`'s own record of its progress. The store has a type of its own.
#[derive(Serialize, Deserialize)]
struct Encoded<'a>(usize, usize, #[serde(borrow, with = "serde_bytes")] Cow<'a, [u8]>);

impl Serialize for Packed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Encoded(self.len, self.dim, self.le_bytes()).serialize(serializer)
    }
}

impl Serialize for Particles {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Encoded(self.len, self.dim, le_bytes(&self.values).into()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Packed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Encoded(len, dim, bytes) = Encoded::deserialize(deserializer)?;
        Self::from_le_bytes(len, dim, &bytes).map_err(de::Error::custom)
    }
}
