//! The bytes of a file or of standard input.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::Path;

use super::limits::require_memory;
use crate::error::{Error, Result};

/// An input as it was stored, before it is unpacked or decoded.
pub(crate) struct Source {
    name: String,
    bytes: Vec<u8>,
}

impl Source {
    /// Reads a file, or standard input for "-".
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            let stdin = std::io::stdin();
            if stdin.is_terminal() {
                return Err(Error::Input("\"-\" reads standard input, but nothing is piped to it".into()));
            }
            return Self::read("standard input".into(), stdin.lock(), 0);
        }
        let name = path.display().to_string();
        if path.is_dir() {
            return Err(Error::Input(format!("{name} is a folder, not a data file")));
        }
        let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Self::read(name, file, usize::try_from(size).unwrap_or(usize::MAX))
    }

    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: bytes.into() }
    }

    /// Reads in pieces, since a pipe has no size and may have no end.
    fn read(name: String, mut reader: impl Read, size: usize) -> Result<Self> {
        let mut bytes = Vec::new();
        let mut piece = size.saturating_add(1 << 16);
        let mut checked = 0;
        loop {
            require_memory(piece, &name)?;
            bytes.reserve_exact(piece);
            let read = reader.by_ref().take(piece as u64).read_to_end(&mut bytes);
            if read.map_err(|error| unreadable(&name, &error))? < piece {
                return Ok(Self::from_bytes(name, bytes));
            }
            checked = super::limits::check_line_lengths(&bytes, checked, &name)?;
            piece = bytes.len() / 2;
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Changes when the bytes do. It guards against accidents, not forgery.
    pub fn fingerprint(&self) -> String {
        format!("{}-crc32-{:08x}", self.bytes.len(), crc32fast::hash(&self.bytes))
    }
}

fn unreadable(name: &str, error: &std::io::Error) -> Error {
    Error::Input(format!("cannot read {name}: {error}"))
}
