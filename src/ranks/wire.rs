//! Values as messages. All ranks run one build on one kind of machine, so a message that cannot be read is a bug.

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("writing to memory cannot fail")
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("every rank runs the same build")
}

/// Long arrays, which are copied as they lie in memory.
#[derive(Default)]
pub(crate) struct Writer(pub Vec<u8>);

pub(crate) struct Reader<'a>(pub &'a [u8]);

impl Writer {
    pub fn array<T: Pod>(&mut self, values: &[T]) {
        self.0.extend((size_of_val(values) as u64).to_ne_bytes());
        self.0.extend_from_slice(bytemuck::cast_slice(values));
    }
}

impl<'a> Reader<'a> {
    fn bytes(&mut self) -> &'a [u8] {
        let (len, rest) = self.0.split_first_chunk().expect("an array follows");
        let bytes;
        (bytes, self.0) = rest.split_at(u64::from_ne_bytes(*len) as usize);
        bytes
    }

    pub fn array<T: Pod>(&mut self) -> Vec<T> {
        bytemuck::pod_collect_to_vec(self.bytes())
    }

    /// Takes no more room than it needs, as the array may be a large part of the memory.
    pub fn append_to<T: Pod>(&mut self, values: &mut Vec<T>) {
        let bytes = self.bytes();
        values.reserve_exact(bytes.len() / size_of::<T>());
        values.extend(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>));
    }
}

/// A message ends in a byte that says whether it holds a value or an error, and of which kind.
pub(super) fn sealed(message: Result<Vec<u8>>) -> Vec<u8> {
    let (mut bytes, kind) = match message {
        Ok(bytes) => (bytes, 0),
        Err(Error::Setting(text)) => (text.into(), 1),
        Err(Error::Input(text)) => (text.into(), 2),
        Err(Error::TooLarge(text)) => (text.into(), 3),
        Err(other) => (other.to_string().into(), 4),
    };
    bytes.push(kind);
    bytes
}

pub(super) fn unsealed(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    let error = match bytes.pop() {
        Some(0) => return Ok(bytes),
        Some(1) => Error::Setting,
        Some(2) => Error::Input,
        Some(3) => Error::TooLarge,
        _ => Error::Device,
    };
    Err(error(String::from_utf8_lossy(&bytes).into_owned()))
}
