//! The binary files of a run folder: a line that names the format, a value as MessagePack with named
//! fields, and a CRC-32 of that value.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::file::{Replaces, write_over};
use crate::error::{Error, Result};
use crate::memory;

/// The version that this release writes. Raise it when an older release would misread a folder.
pub(crate) const FORMAT_VERSION: u32 = 2;

/// What a file held, by its version.
pub(crate) enum Loaded<A, B> {
    Format1(A),
    Format2(B),
}

const HEADING: &str = "mrsvgd-gpu format ";

pub(crate) fn save(path: &Path, value: &impl Serialize) -> Result<()> {
    save_over(path, Replaces::Work, value)
}

pub(super) fn save_over(path: &Path, old: Replaces, value: &impl Serialize) -> Result<()> {
    write_over(path, old, |out| {
        writeln!(out, "{HEADING}{FORMAT_VERSION}")?;
        let mut summed = Summed { out, hasher: crc32fast::Hasher::new() };
        rmp_serde::encode::write_named(&mut summed, value).map_err(|error| match error {
            rmp_serde::encode::Error::InvalidValueWrite(cause) => cause.into(),
            other => io::Error::other(other),
        })?;
        summed.out.write_all(&summed.hasher.finalize().to_le_bytes())
    })
}

pub(crate) fn load<A: DeserializeOwned, B: DeserializeOwned>(path: &Path) -> Result<Loaded<A, B>> {
    let refuse = |fault: String| Error::Input(format!("cannot read {}: {fault}", path.display()));
    let size = std::fs::metadata(path).map_err(|error| refuse(error.to_string()))?.len();
    // The file, a copy of its largest array, and that array widened to f64.
    memory::require(size.saturating_mul(4), &format!("reading {}", path.display()))?;
    let bytes = std::fs::read(path).map_err(|error| refuse(error.to_string()))?;
    let (version, rest) = heading(&bytes).ok_or_else(|| refuse("it is not a file of a run, or is damaged".into()))?;
    if !(1..=FORMAT_VERSION).contains(&version) {
        return Err(refuse(format!(
            "it has format version {version}, and this release reads versions up to {FORMAT_VERSION}; upgrade mrsvgd-gpu"
        )));
    }
    match rest.split_last_chunk() {
        Some((body, &sum)) if crc32fast::hash(body) == u32::from_le_bytes(sum) => {
            let loaded = match version {
                1 => rmp_serde::from_slice(body).map(Loaded::Format1),
                _ => rmp_serde::from_slice(body).map(Loaded::Format2),
            };
            loaded.map_err(|error| refuse(format!("another release wrote it ({error})")))
        }
        _ => Err(refuse("it is damaged: its checksum does not match".into())),
    }
}

/// The format version, and what follows the first line.
fn heading(bytes: &[u8]) -> Option<(u32, &[u8])> {
    let rest = bytes.strip_prefix(HEADING.as_bytes())?;
    let end = memchr::memchr(b'\n', rest)?;
    Some((str::from_utf8(&rest[..end]).ok()?.parse().ok()?, &rest[end + 1..]))
}

struct Summed<'a> {
    out: &'a mut dyn Write,
    hasher: crc32fast::Hasher,
}

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.out.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
