//! Unpacks and decodes a source, so that the parsers see UTF-8 alone.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::format::Format;
use super::limits::{check_line_lengths, require_memory};
use super::lines::count_line_ends;
use super::messages::{Messages, at_line, quoted};
use super::part::GZIP;
use super::source::Source;
use super::workbook;
use crate::error::{Error, Result};
use crate::ranks::Ranks;

/// Formats that users may try, by their first bytes.
const UNSUPPORTED: &[(&[u8], &str)] = &[
    (b"BZh91AY", "compressed with bzip2: unpack it first"),
    (b"\xfd7zXZ", "compressed with xz: unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first"),
    (b"PAR1\x15", "a Parquet file, which only `fit` and `predict` read, and not through gzip"),
    (b"{\"", "JSON: save it as CSV"),
    (b"[{", "JSON: save it as CSV"),
    (b"<?xml", "XML: save it as CSV"),
    (b"<!DOCTYPE", "a web page, not a table"),
    (b"<!doctype", "a web page, not a table"),
    (b"version https://git-lfs", "a Git LFS pointer, not the data: run git lfs pull"),
    (b"%PDF-", "a PDF file, not a table"),
    (b"\xff\xfe\0\0", "UTF-32 text: save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text: save it as UTF-8"),
];

pub(super) fn decode<'a>(source: &'a Source, format: &Format, messages: &mut Messages) -> Result<Cow<'a, str>> {
    let file = source.name();
    let mut bytes = Cow::Borrowed(source.bytes());
    if bytes.starts_with(GZIP) {
        bytes = Cow::Owned(gunzip(&bytes, file)?);
    }
    check_format(file, &bytes)?;
    let text = if workbook::is_workbook(&bytes) {
        Cow::Owned(workbook::to_csv(&bytes, format, file, messages)?)
    } else {
        to_utf8(bytes, format, file, &Ranks::default(), messages)?
    };
    check_zeros(&text, file)?;
    if content(&text).trim_start().is_empty() {
        return Err(Error::Input(format!("{file} is empty")));
    }
    match &format.skip_rows {
        Some(lines) => lines.blank(content(&text), 1, file, &Ranks::default(), messages).map(Cow::Owned),
        None => Ok(text),
    }
}

/// Decodes some lines of a text whose others the other `ranks` have.
pub(super) fn lines<'a>(
    bytes: &'a [u8],
    format: &Format,
    file: &str,
    ranks: &Ranks,
    messages: &mut Messages,
) -> Result<Cow<'a, str>> {
    let text = to_utf8(Cow::Borrowed(bytes), format, file, ranks, messages)?;
    check_zeros(&text, file).map(|()| text)
}

pub(super) fn check_format(file: &str, bytes: &[u8]) -> Result<()> {
    let unsupported = UNSUPPORTED.iter().find(|(magic, _)| bytes.starts_with(magic));
    unsupported.map_or(Ok(()), |(_, what)| Err(Error::Input(format!("{file} is {what}"))))
}

fn check_zeros(text: &str, file: &str) -> Result<()> {
    let Some(at) = memchr::memchr(0, text.as_bytes()) else { return Ok(()) };
    let line = 1 + count_line_ends(&text.as_bytes()[..at]);
    Err(at_line(file, line, "a zero byte: the file is damaged, or is neither text nor a workbook"))
}

pub(super) fn is_utf16(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some_and(|(encoding, _)| encoding != UTF_8) || bare_utf16(bytes).is_some()
}

/// The text without its byte-order mark or a DOS end-of-file mark.
pub(super) fn content(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}')
}

fn gunzip(packed: &[u8], file: &str) -> Result<Vec<u8>> {
    const PIECE: usize = 16 << 20;
    let mut decoder = flate2::bufread::MultiGzDecoder::new(packed);
    let (mut bytes, mut checked) = (Vec::new(), 0);
    loop {
        let read = decoder.by_ref().take(PIECE as u64).read_to_end(&mut bytes);
        if read.map_err(|error| Error::Input(format!("{file} is a damaged gzip file: {error}")))? < PIECE {
            return Ok(bytes);
        }
        checked = check_line_lengths(&bytes, checked, file)?;
        // The ratio so far predicts the size, so a bomb is refused long before it is unpacked.
        let ratio = bytes.len() as f64 / (packed.len() - decoder.get_ref().len()) as f64;
        let rest = ((decoder.get_ref().len() as f64 * ratio) as usize).max(PIECE);
        if bytes.capacity() - bytes.len() < PIECE {
            require_memory(rest, file)?;
            bytes.reserve_exact(rest);
        }
    }
}

fn to_utf8<'a>(
    bytes: Cow<'a, [u8]>,
    format: &Format,
    file: &str,
    ranks: &Ranks,
    messages: &mut Messages,
) -> Result<Cow<'a, str>> {
    if format.sheet.is_some() {
        return Err(Error::Setting(format!("--sheet needs a workbook, and {file} is not one")));
    }
    check_line_lengths(&bytes, 0, file)?;
    let named = format.encoding.as_deref().map(|label| {
        let unknown = || format!("--encoding {} is unknown: try utf-8, windows-1250 or shift_jis", quoted(label));
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| Error::Setting(unknown()))
    });
    let known = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(named.transpose()?).or(bare_utf16(&bytes));
    let known = ranks.first(known.map(|encoding| encoding.name().to_owned()));
    let known = known.and_then(|name| Encoding::for_label(name.as_bytes()));
    let is_valid_elsewhere = !ranks.are_several() || ranks.all(str::from_utf8(&bytes).is_ok());
    let bytes = match (known.is_none_or(|encoding| encoding == UTF_8) && is_valid_elsewhere, bytes) {
        (false, bytes) => bytes,
        (true, Cow::Borrowed(bytes)) => match str::from_utf8(bytes) {
            Ok(text) => return Ok(Cow::Borrowed(text)),
            Err(_) => Cow::Borrowed(bytes),
        },
        (true, Cow::Owned(bytes)) => match String::from_utf8(bytes) {
            Ok(text) => return Ok(Cow::Owned(text)),
            Err(error) => Cow::Owned(error.into_bytes()),
        },
    };
    let known = known.or_else(|| is_damaged_utf8(&bytes, ranks).then_some(UTF_8));
    let encoding = known.unwrap_or(WINDOWS_1252);
    require_memory(bytes.len().saturating_mul(3), file)?;
    let (text, malformed) = encoding.decode_with_bom_removal(&bytes);
    if malformed {
        let line = 1 + count_line_ends(&text.as_bytes()[..text.find('\u{fffd}').unwrap_or(0)]);
        return Err(at_line(
            file,
            line,
            format!("bytes that are not valid {}; mend them or set --encoding", encoding.name()),
        ));
    }
    if known.is_none() {
        let note = format!("{file} is not UTF-8 and was read as Windows-1252; if names look wrong, set --encoding");
        messages.notes.push(note);
    }
    Ok(Cow::Owned(text.into_owned()))
}

/// A legacy code page hardly ever forms a valid UTF-8 character by chance.
fn is_damaged_utf8(bytes: &[u8], ranks: &Ranks) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    ranks.count(valid) >= ranks.count(invalid)
}

/// UTF-16 without a byte-order mark shows as a zero beside each ASCII character.
fn bare_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |offset| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > head.len() / 4 && even < odd / 4 => Some(UTF_16LE),
        (even, odd) if even > head.len() / 4 && odd < even / 4 => Some(UTF_16BE),
        _ => None,
    }
}
