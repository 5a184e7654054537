//! The bytes of a file or of standard input.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};

use super::limits::require_memory;
use super::messages::{Messages, counted};
use super::part::{Part, fingerprint, unreadable};
use crate::error::{Error, Result};
use crate::ranks::Ranks;

/// An input as it was stored, before it is unpacked or decoded.
pub(crate) struct Source {
    name: String,
    bytes: Vec<u8>,
    /// Set where the bytes are some lines of several files, or of a file that ranks share.
    part: Option<Part>,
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

    /// Reads this rank's part of `paths`, which count as one file. `is_text` refuses one that has no lines.
    pub(super) fn open_part(paths: &[PathBuf], ranks: &Ranks, is_text: fn(&str, &[u8]) -> Result<()>) -> Result<Self> {
        let name = match paths {
            [path] if !ranks.are_several() => return Self::open(path),
            _ if paths.iter().any(|path| path == "-") => {
                return Err(Error::Input(
                    "standard input cannot be read with --mpi, or as one of several files".into(),
                ));
            }
            [path] => path.display().to_string(),
            _ => format!("{} and {}", paths[0].display(), counted(paths.len() - 1, "more file")),
        };
        let (part, bytes) = Part::read(paths, ranks, is_text)?;
        Ok(Self { name, bytes, part: Some(part) })
    }

    pub(super) fn part(&self) -> Option<&Part> {
        self.part.as_ref()
    }

    /// Those that share it.
    pub fn ranks(&self) -> Ranks {
        self.part.as_ref().map(|part| part.ranks.clone()).unwrap_or_default()
    }

    /// Passes on what was `read` from it, with the messages of all ranks, and each line named as one of its file.
    pub fn conclude<T>(&self, read: Result<T>, messages: &mut Messages) -> Result<T> {
        match &self.part {
            Some(part) => part.conclude(&self.name, read, messages),
            None => read,
        }
    }

    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: bytes.into(), part: None }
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
        match &self.part {
            Some(part) => part.fingerprint.clone(),
            None => fingerprint(self.bytes.len() as u64, crc32fast::hash(&self.bytes)),
        }
    }
}
