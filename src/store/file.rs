//! Writes a file so that a reader, or a crash, meets either the old one or the new one.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Fills a neighbour of `path` with `write`, then renames it into place.
pub(crate) fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let partial = partial_path(path);
    let attempt = || {
        let mut out = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
        write(&mut out)?;
        let file = out.into_inner().map_err(io::IntoInnerError::into_error)?;
        // A power cut must not trade an old file for an empty one. A first write has nothing to lose.
        if path.exists() {
            file.sync_data()?;
        }
        drop(file);
        fs::rename(&partial, path)
    };
    attempt().map_err(|source| {
        let _ = fs::remove_file(&partial);
        write_error(path, source)
    })
}

/// Where `path` is built. The name is fixed, so the next write takes over what a killed one left.
pub(crate) fn partial_path(path: &Path) -> PathBuf {
    let mut name = OsString::from(".");
    name.push(path.file_name().unwrap_or_default());
    name.push(".partial");
    path.with_file_name(name)
}

pub(crate) fn write_error(path: &Path, source: io::Error) -> Error {
    Error::Write { path: path.into(), source }
}
