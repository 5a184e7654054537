//! Turns one sheet of a workbook into CSV text whose line numbers are the sheet's row numbers.

mod sheet;

use std::fmt::Write;
use std::io::{Cursor, Read};

use calamine::{Data, Reader, SheetType, SheetVisible};

use self::sheet::{Book, Sheet, address};
use super::format::{Decimal, Format};
use super::limits::require_memory;
use super::messages::{Messages, counted, listed, quoted};
use super::names::Names;
use crate::error::{Error, Result};

const ZIP: &[u8] = b"PK\x03\x04";
const XLS: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(XLS)
}

pub(super) fn to_csv(bytes: &[u8], format: &Format, file: &str, messages: &mut Messages) -> Result<String> {
    // The parsed cells take up to about three times the room of their XML.
    require_memory(unpacked_size(bytes).saturating_mul(3), file)?;
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        Error::Input(format!("{file} is not a readable workbook: it is damaged, has a password, or is a zip archive"))
    })?;
    let Some((name, mut sheet, strays)) = choose_sheet(&mut book, format, file, messages)? else {
        return Ok(String::new());
    };
    if !strays.is_empty() {
        let (count, places) = (counted(strays.len(), "cell"), listed(strays.into_iter().map(address)));
        messages.warnings.push(format!("{file}: ignored {count} apart from the table: {places}"));
    }
    // Listing the merged cells parses the sheet a second time, so two cheaper signs come first.
    if !format.first_rules && sheet.has_gap() && may_have_merged_cells(bytes) {
        let count = sheet.fill(&sheet::merged(&mut book, &name), file)?;
        messages
            .notes
            .extend((count > 0).then(|| format!("{file}: repeated {} down the rows", counted(count, "merged cell"))));
    }

    let Some(((top, left), (bottom, right))) = sheet.extent() else { return Ok(String::new()) };
    require_memory((bottom as usize + 1).saturating_mul((right - left) as usize + 1), file)?;
    let (mut text, mut cells) = ("\n".repeat(top as usize), sheet.cells.iter().peekable());
    for row in top..=bottom {
        for column in left..=right {
            if let Some((_, cell)) = cells.next_if(|cell| cell.0 == (row, column)) {
                write_cell(&mut text, cell, format.decimal).expect("writing to a String cannot fail");
            }
            text.push(if column == right { '\n' } else { ',' });
        }
    }
    Ok(text)
}

/// By the archive's directory. The header before each entry has no size if the archive was written as a stream.
fn unpacked_size(bytes: &[u8]) -> usize {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else { return 0 };
    let sizes = (0..archive.len()).filter_map(|k| archive.by_index_raw(k).ok().map(|entry| entry.size()));
    usize::try_from(sizes.fold(0, u64::saturating_add)).unwrap_or(usize::MAX)
}

fn may_have_merged_cells(bytes: &[u8]) -> bool {
    const TAG: &[u8] = b"mergeCell";
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else { return true };
    let has_tag = |entry: &mut dyn Read| {
        let mut piece = Vec::new();
        while entry.take(1 << 16).read_to_end(&mut piece).is_ok_and(|read| read > 0) {
            if memchr::memmem::find(&piece, TAG).is_some() {
                return true;
            }
            piece.drain(..piece.len().saturating_sub(TAG.len()));
        }
        false
    };
    let is_xml = archive.index_for_name("xl/workbook.xml").is_some();
    !is_xml || (0..archive.len()).any(|k| archive.by_index(k).is_ok_and(|mut entry| has_tag(&mut entry)))
}

/// A sheet's name, its cells, and the places of the stray ones that were removed.
type Chosen = (String, Sheet, Vec<sheet::Position>);

fn choose_sheet(book: &mut Book, format: &Format, file: &str, messages: &mut Messages) -> Result<Option<Chosen>> {
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let sheets = sheets.filter(|sheet| format.sheet.is_some() || sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let mut read = |name: &String| -> Result<Chosen> {
        let mut sheet = Sheet::read(book, name, file)?;
        let strays = if format.first_rules { Vec::new() } else { sheet.remove_strays() };
        Ok((name.clone(), sheet, strays))
    };
    if let Some(wanted) = &format.sheet {
        return read(&names[Names::new(&names, "sheet", file).find(wanted)?]).map(Some);
    }
    // A cover sheet is too small to be a table.
    let mut chosen = None;
    for name in &names {
        let next = read(name)?;
        let is_table = next.1.extent().is_some_and(|((top, left), (bottom, right))| right > left && bottom - top > 1);
        if is_table || (chosen.is_none() && !next.1.cells.is_empty()) {
            chosen = Some(next);
        }
        if is_table {
            break;
        }
    }
    if let Some((name, ..)) = chosen.as_ref().filter(|_| names.len() > 1) {
        let others = listed(names.iter().filter(|&other| other != name).map(|other| quoted(other)));
        messages.warnings.push(format!("read sheet {} of {file}, not {others}; choose with --sheet", quoted(name)));
    }
    Ok(chosen)
}

fn write_cell(text: &mut String, cell: &Data, decimal: Option<Decimal>) -> std::fmt::Result {
    match cell {
        Data::Empty => Ok(()),
        Data::String(cell) => write!(text, "\"{}\"", cell.replace('"', "\"\"").replace(['\r', '\n'], " ")),
        // The user's mark is meant for numbers stored as text, and must not change the true ones.
        Data::Float(value) if decimal == Some(Decimal::Comma) => {
            write!(text, "\"{}\"", value.to_string().replace('.', ","))
        }
        Data::Bool(value) => write!(text, "{}", if *value { "TRUE" } else { "FALSE" }),
        // A date is stored as a count of days, which must not pass for a measurement.
        Data::DateTime(date) if date.is_datetime() && (0.0..3e6).contains(&date.as_f64()) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            write!(text, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        other => write!(text, "{other}"),
    }
}
