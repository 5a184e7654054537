//! Writes a file so that a reader, or a crash, meets either the old one or the new one.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{Error, Result};

/// Windows' codes for a file that another program has open: access denied, and a sharing or a lock violation.
const HELD_OPEN: &[i32] = if cfg!(windows) { &[5, 32, 33] } else { &[] };
/// Virus scanners and indexers let go of a new file within about a second.
const PAUSES_MS: [u64; 7] = [10, 20, 40, 80, 160, 320, 640];

/// What a file takes the place of, if it exists.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Replaces {
    /// A power cut must not trade that for an empty file, so the write waits for the disk.
    Work,
    /// The wait would take a good part of a small run's time.
    NothingOfValue,
}

/// Fills a neighbour of `path` with `write`, then renames it into place.
pub(crate) fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write_over(path, Replaces::Work, write)
}

pub(super) fn write_over(
    path: &Path,
    old: Replaces,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let partial = partial_path(path);
    let attempt = || {
        let mut out = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
        write(&mut out)?;
        let file = out.into_inner().map_err(io::IntoInnerError::into_error)?;
        if old == Replaces::Work && path.exists() {
            file.sync_data()?;
        }
        drop(file);
        patiently(|| fs::rename(&partial, path))
    };
    attempt().map_err(|source| {
        let _ = fs::remove_file(&partial);
        write_error(path, source)
    })
}

/// Renames or removes a file, and tries again while another program holds it open.
pub(crate) fn patiently(change: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    retry(change, HELD_OPEN, &PAUSES_MS)
}

fn retry(mut change: impl FnMut() -> io::Result<()>, codes: &[i32], pauses_ms: &[u64]) -> io::Result<()> {
    for &pause in pauses_ms {
        match change() {
            Err(error) if error.raw_os_error().is_some_and(|code| codes.contains(&code)) => {
                std::thread::sleep(Duration::from_millis(pause));
            }
            done => return done,
        }
    }
    change()
}

/// Where `path` is built. The name is fixed, so the next write takes over what a killed one left.
pub(crate) fn partial_path(path: &Path) -> PathBuf {
    let mut name = OsString::from(".");
    name.push(path.file_name().unwrap_or_default());
    name.push(".partial");
    path.with_file_name(name)
}

pub(crate) fn write_error(path: &Path, source: io::Error) -> Error {
    let source = match source.raw_os_error().is_some_and(|code| HELD_OPEN.contains(&code)) {
        true => io::Error::new(source.kind(), format!("{source}; is it open in another program?")),
        false => source,
    };
    Error::Write { path: path.into(), source }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_held_file_is_tried_again_and_not_for_ever() {
        let tries_and_success = |code: i32, failures: usize| {
            let mut tries = 0;
            let change = || {
                tries += 1;
                if tries > failures { Ok(()) } else { Err(io::Error::from_raw_os_error(code)) }
            };
            let is_ok = retry(change, &[32], &[0; 3]).is_ok();
            (tries, is_ok)
        };
        assert_eq!(tries_and_success(32, 2), (3, true));
        assert_eq!(tries_and_success(32, 9), (4, false));
        assert_eq!(tries_and_success(2, 9), (1, false));
    }
}
