//! One rank's part of some files, which are read as if they were joined: the lines that start in its share of
//! their bytes.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::limits::{MAX_LINE_BYTES, require_memory};
use super::lines::{count_line_ends, next_line};
use super::messages::{Messages, grouped, relocated};
use crate::error::{Error, Result};
use crate::ranks::Ranks;

pub(super) const GZIP: &[u8] = b"\x1f\x8b";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// Enough of a file's start to tell its format and to compare its header.
const TOP_BYTES: u64 = 4096;

/// Where a part stands among the files. Lines are numbered through all of them.
#[derive(Clone)]
pub(crate) struct Part {
    pub ranks: Ranks,
    pub(super) first_line: usize,
    pub(super) n_lines: usize,
    pub(super) files: Vec<Member>,
    pub(super) fingerprint: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Member {
    pub name: String,
    pub first_line: usize,
    /// Its first bytes, unpacked.
    pub top: Vec<u8>,
    is_packed: bool,
    stored_len: u64,
    len: u64,
}

impl Member {
    fn measure(path: &Path) -> io::Result<Self> {
        // Opening a pipe would wait for a writer.
        let about = path.metadata()?;
        if !about.is_file() {
            return Err(io::Error::other("with --mpi, or as one of several, it must be an ordinary file"));
        }
        let (name, stored_len, mut magic) = (path.display().to_string(), about.len(), Vec::new());
        File::open(path)?.take(2).read_to_end(&mut magic)?;
        let (mut member, mut top) = (
            Self { name, first_line: 1, top: Vec::new(), is_packed: magic == GZIP, stored_len, len: stored_len },
            vec![],
        );
        let mut reader = member.open(path, 0)?;
        reader.by_ref().take(TOP_BYTES).read_to_end(&mut top)?;
        if member.is_packed {
            member.len = top.len() as u64 + io::copy(&mut reader, &mut io::sink())?;
        }
        Ok(Self { top, ..member })
    }

    /// The unpacked bytes from `at` on.
    fn open(&self, path: &Path, at: u64) -> io::Result<Box<dyn Read>> {
        let mut file = File::open(path)?;
        if file.metadata()?.len() != self.stored_len {
            return Err(io::Error::other("it is changing, or is not the same file on every host"));
        } else if !self.is_packed {
            file.seek(SeekFrom::Start(at))?;
            return Ok(Box::new(file));
        }
        let mut unpacked = flate2::bufread::MultiGzDecoder::new(BufReader::new(file));
        io::copy(&mut unpacked.by_ref().take(at), &mut io::sink())?;
        Ok(Box::new(unpacked))
    }

    /// Appends the lines that start within `span`, each with its end.
    fn read_lines(&self, path: &Path, span: Range<u64>, out: &mut Vec<u8>) -> io::Result<()> {
        // A line starts at a byte if the one before ends a line.
        let (from, first) = (span.start.saturating_sub(1), out.len());
        let (mut reader, last) = (self.open(path, from)?, first + (span.end - 1 - from) as usize);
        reader.by_ref().take(span.end - from).read_to_end(out)?;
        if out.len() <= last {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        // A CR at the very end may be half of a CRLF.
        while next_line(out, last) == out.len()
            && out.len() - last <= 2 * MAX_LINE_BYTES
            && reader.by_ref().take(TOP_BYTES.max((out.len() - last) as u64)).read_to_end(out)? > 0
        {}
        out.truncate(next_line(out, last));
        let is_last = from + (out.len() - first) as u64 == self.len;
        let skipped = match span.start {
            0 if out[first..].starts_with(BYTE_ORDER_MARK) => BYTE_ORDER_MARK.len(),
            0 => 0,
            _ => next_line(out, first) - first,
        };
        out.drain(first..first + skipped);
        while is_last && out.len() > first && out.ends_with(b"\x1a") {
            out.pop();
        }
        if is_last && out.len() > first && !out.ends_with(b"\n") {
            out.push(b'\n');
        }
        Ok(())
    }

    /// Its first line, or the start of that.
    pub fn heading(&self) -> &[u8] {
        let top = self.top.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.top);
        top[..next_line(top, 0).min(TOP_BYTES as usize - BYTE_ORDER_MARK.len())].trim_ascii()
    }
}

pub(super) fn unreadable(name: &str, error: &io::Error) -> Error {
    Error::Input(format!("cannot read {name}: {error}"))
}

pub(super) fn fingerprint(len: u64, crc: u32) -> String {
    format!("{len}-crc32-{crc:08x}")
}

/// This rank's equal share of files of these lengths, as a span of each.
fn spans(lens: &[u64], ranks: &Ranks) -> Vec<Range<u64>> {
    let bound = |rank: usize| (u128::from(lens.iter().sum::<u64>()) * rank as u128 / ranks.len() as u128) as u64;
    let (start, end, mut before) = (bound(ranks.rank()), bound(ranks.rank() + 1), 0);
    let span = |&len: &u64| {
        before += len;
        start.saturating_sub(before - len).min(len)..end.saturating_sub(before - len).min(len)
    };
    lens.iter().map(span).collect()
}

/// Of the files' bytes as they are stored, so that it is the same for any number of ranks.
fn checksum(paths: &[PathBuf], files: &[Member], ranks: &Ranks) -> Result<String> {
    let (lens, mut hasher) = (Vec::from_iter(files.iter().map(|file| file.stored_len)), crc32fast::Hasher::new());
    let (spans, mut buffer) = (spans(&lens, ranks), Vec::new());
    for ((path, file), span) in paths.iter().zip(files).zip(&spans).filter(|(_, span)| !span.is_empty()) {
        let mut hash = || -> io::Result<()> {
            let mut stored =
                Member { is_packed: false, ..file.clone() }.open(path, span.start)?.take(span.end - span.start);
            while stored.by_ref().take(1 << 18).read_to_end(&mut buffer)? > 0 {
                hasher.update(&buffer);
                buffer.clear();
            }
            Ok(())
        };
        hash().map_err(|error| unreadable(&file.name, &error))?;
    }
    let own = (spans.iter().map(|span| span.end - span.start).sum::<u64>(), hasher.finalize());
    let (len, crc) = ranks.merge(own, |a, b| {
        let mut joined = crc32fast::Hasher::new_with_initial_len(a.1, a.0);
        joined.combine(&crc32fast::Hasher::new_with_initial_len(b.1, b.0));
        (a.0 + b.0, joined.finalize())
    });
    Ok(fingerprint(len, crc))
}

impl Part {
    /// `is_text` refuses a file, given its name and its first bytes, that cannot be cut at its lines.
    pub(super) fn read(
        paths: &[PathBuf],
        ranks: &Ranks,
        is_text: fn(&str, &[u8]) -> Result<()>,
    ) -> Result<(Self, Vec<u8>)> {
        let turn = |rank: usize| paths.len() * rank / ranks.len();
        let measure = |path: &PathBuf| Member::measure(path).map_err(|e| unreadable(&path.display().to_string(), &e));
        let measured = paths[turn(ranks.rank())..turn(ranks.rank() + 1)].iter().map(measure).collect::<Result<_>>()?;
        let mut files: Vec<Member> = ranks.concat(measured);
        files.iter().try_for_each(|file| is_text(&file.name, &file.top))?;

        let spans = spans(&Vec::from_iter(files.iter().map(|file| file.len)), ranks);
        let size = spans.iter().map(|span| span.end - span.start).sum::<u64>() as usize + (1 << 16);
        require_memory(size, &files[0].name)?;
        let (mut bytes, mut counts) = (Vec::with_capacity(size), Vec::new());
        for ((path, file), span) in paths.iter().zip(&files).zip(spans) {
            let first = bytes.len();
            if !span.is_empty() {
                file.read_lines(path, span, &mut bytes).map_err(|error| unreadable(&file.name, &error))?;
            }
            counts.push(count_line_ends(&bytes[first..]));
        }
        let (before, n_lines) = ranks.before_and_total(counts.iter().sum());
        if n_lines > u32::MAX as usize {
            let limit = grouped(u32::MAX as usize);
            return Err(Error::TooLarge(format!("the data have more lines than the limit of {limit}")));
        }
        let mut next = 1;
        for (file, count) in files.iter_mut().zip(ranks.merge_each(counts, |a, b| a + b)) {
            (file.first_line, next) = (next, next + count);
        }
        let fingerprint = checksum(paths, &files, ranks)?;
        Ok((Self { ranks: ranks.clone(), first_line: before + 1, n_lines, files, fingerprint }, bytes))
    }

    pub(super) fn filled_files(&self) -> impl Iterator<Item = &Member> {
        self.files.iter().filter(|file| !file.top.is_empty())
    }

    /// Gives each line that `text` names as one of its own file. `name` is what it calls all the files.
    fn located(&self, text: &str, name: &str) -> String {
        if self.files.len() == 1 {
            return text.to_owned();
        }
        relocated(text, name, |line| {
            let file = &self.files[self.files.partition_point(|file| file.first_line <= line).saturating_sub(1)];
            (&file.name, line + 1 - file.first_line)
        })
    }

    /// What all ranks have to say, each thing once, or their error.
    pub(super) fn conclude<T>(&self, name: &str, read: Result<T>, messages: &mut Messages) -> Result<T> {
        let value = read.map_err(|error| error.reworded(|text| self.located(text, name)))?;
        for list in [&mut messages.warnings, &mut messages.notes] {
            let mut seen = std::collections::HashSet::new();
            let all = self.ranks.concat(std::mem::take(list)).into_iter().filter(|text| seen.insert(text.clone()));
            list.extend(all.map(|text| self.located(&text, name)));
        }
        Ok(value)
    }
}
