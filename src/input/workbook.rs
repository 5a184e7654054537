//! Turns one sheet of a workbook into CSV text whose line numbers are the sheet's row numbers.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{Data, Range, Reader, SheetType, SheetVisible};

use super::format::Decimal;
use super::format::Format;
use super::limits::require_memory;
use super::messages::{Messages, listed, quoted};
use super::names::Names;
use crate::error::{Error, Result};

const ZIP: &[u8] = b"PK\x03\x04";
const XLS: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(XLS)
}

pub(super) fn to_csv(bytes: &[u8], format: &Format, file: &str, messages: &mut Messages) -> Result<String> {
    // The parsed cells take up to about three times the room of their XML.
    let unpacked = zip::ZipArchive::new(Cursor::new(bytes)).ok().and_then(|archive| archive.decompressed_size());
    require_memory(usize::try_from(unpacked.unwrap_or(0)).unwrap_or(usize::MAX).saturating_mul(3), file)?;
    let cells = read_sheet(bytes, format.sheet.as_deref(), file, messages)?;

    let mut text = "\n".repeat(cells.start().map_or(0, |(row, _)| row as usize));
    for row in cells.rows() {
        for (k, cell) in row.iter().enumerate() {
            if k > 0 {
                text.push(',');
            }
            write_cell(&mut text, cell, format.decimal).expect("writing to a String cannot fail");
        }
        text.push('\n');
    }
    Ok(text)
}

fn read_sheet(bytes: &[u8], wanted: Option<&str>, file: &str, messages: &mut Messages) -> Result<Range<Data>> {
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        Error::Input(format!("{file} is not a readable workbook: it is damaged, has a password, or is a zip archive"))
    })?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let sheets = sheets.filter(|sheet| wanted.is_some() || sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let mut read = |name: &str| {
        let damaged = |error| Error::Input(format!("cannot read sheet {} of {file}: {error}", quoted(name)));
        book.worksheet_range(name).map_err(damaged)
    };
    if let Some(wanted) = wanted {
        return read(&names[Names::new(&names, "sheet", file).find(wanted)?]);
    }
    // A cover sheet is too small to be a table.
    let mut chosen = None;
    for name in &names {
        let cells = read(name)?;
        let is_table = cells.width() > 1 && cells.height() > 2;
        if is_table || (chosen.is_none() && !cells.is_empty()) {
            chosen = Some((name, cells));
        }
        if is_table {
            break;
        }
    }
    let Some((name, cells)) = chosen else { return Ok(Range::empty()) };
    let others = listed(names.iter().filter(|&other| other != name).map(|other| quoted(other)));
    if !others.is_empty() {
        messages.warnings.push(format!("read sheet {} of {file}, not {others}; choose with --sheet", quoted(name)));
    }
    Ok(cells)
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
