//! The stated limits on input, which docs/input.md lists.

use super::messages::grouped;
use crate::error::{Error, Result};

pub(crate) const MAX_ROWS: usize = 1_000_000_000;
pub(crate) const MAX_COLUMNS: usize = 1_000_000;
pub(crate) const MAX_FEATURE_INDEX: u32 = 100_000_000;
/// Of one text column. Groups are limited by the rows alone.
pub(crate) const MAX_LEVELS: usize = 10_000;
pub(crate) const MAX_LINE_BYTES: usize = 64 << 20;

/// Refuses an allocation that cannot fit. Small ones skip the query, which costs more than they do.
pub(crate) fn require_memory(bytes: usize, file: &str) -> Result<()> {
    if bytes < 16 << 20 { Ok(()) } else { crate::memory::require(bytes as u64, &format!("reading {file}")) }
}

pub(crate) fn check_rows(rows: usize, file: &str) -> Result<()> {
    if rows > MAX_ROWS {
        return Err(Error::TooLarge(format!("{file} has more rows than the limit of {}", grouped(MAX_ROWS))));
    }
    Ok(())
}

/// Checks the lines from `start`, which begins one, and returns where a later call can take over.
pub(crate) fn check_line_lengths(bytes: &[u8], mut start: usize, file: &str) -> Result<usize> {
    while let Some(window) = bytes.get(start..=start + MAX_LINE_BYTES) {
        let Some(end) = memchr::memrchr2(b'\n', b'\r', window) else {
            let (line, limit) = (1 + super::lines::count_line_ends(&bytes[..start]), MAX_LINE_BYTES >> 20);
            return Err(Error::TooLarge(format!("{file}, line {line}: longer than the limit of {limit} MiB a line")));
        };
        start += end + 1;
    }
    Ok(start)
}
