//! Turns one sheet of a workbook into CSV text whose line numbers are the sheet's row numbers.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{Data, Range, Reader, SheetType, SheetVisible};

use super::limits::require_memory;
use super::messages::{Messages, listed, quoted};
use super::names::Names;
use crate::error::{Error, Result};

const ZIP: &[u8] = b"PK\x03\x04";
const XLS: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(XLS)
}

pub(super) fn to_csv(bytes: &[u8], sheet: Option<&str>, file: &str, messages: &mut Messages) -> Result<String> {
    // The parsed cells take up to about three times the room of their XML.
    let unpacked = zip::ZipArchive::new(Cursor::new(bytes)).ok().and_then(|archive| archive.decompressed_size());
    require_memory(usize::try_from(unpacked.unwrap_or(0)).unwrap_or(usize::MAX).saturating_mul(3), file)?;
    let cells = read_sheet(bytes, sheet, file, messages)?;

    let mut text = "\n".repeat(cells.start().map_or(0, |(row, _)| row as usize));
    for row in cells.rows() {
        for (k, cell) in row.iter().enumerate() {
            if k > 0 {
                text.push(',');
            }
            write_cell(&mut text, cell).expect("writing to a String cannot fail");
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
    for (k, name) in names.iter().enumerate() {
        let cells = read(name)?;
        if cells.is_empty() {
            continue;
        }
        if k + 1 < names.len() {
            let (name, others) = (quoted(name), listed(names[k + 1..].iter().map(|name| quoted(name))));
            messages.warnings.push(format!("read sheet {name} of {file}, not {others}; choose with --sheet"));
        }
        return Ok(cells);
    }
    Ok(Range::empty())
}

fn write_cell(text: &mut String, cell: &Data) -> std::fmt::Result {
    match cell {
        Data::Empty => Ok(()),
        Data::String(cell) => write!(text, "\"{}\"", cell.replace('"', "\"\"").replace(['\r', '\n'], " ")),
        Data::Bool(value) => write!(text, "{}", if *value { "TRUE" } else { "FALSE" }),
        // A date is stored as a count of days, which must not pass for a measurement.
        Data::DateTime(date) if date.is_datetime() && (0.0..3e6).contains(&date.as_f64()) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            write!(text, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        other => write!(text, "{other}"),
    }
}
