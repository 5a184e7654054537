//! The steps from a source to a table, in their order.

use std::borrow::Cow;
use std::path::PathBuf;

use super::delimited::{self, Layout};
use super::excerpt::Excerpt;
use super::format::{Decimal, Delimiter, Format};
use super::limits::require_memory;
use super::messages::{Messages, at_line, counted, quoted};
use super::names::{Names, folded};
use super::number::Missing;
use super::source::Source;
use super::table::{Libsvm, Request, Table, Want};
use super::{decode, in_memory, libsvm, typed, workbook};
use crate::error::{Error, Result};
use crate::ranks::Ranks;

/// Rows as they come: a file's bytes, or typed columns.
pub(crate) enum Data<'a> {
    File(&'a Source),
    Table(Box<Cow<'a, Table>>),
}

impl<'a> From<&'a Source> for Data<'a> {
    fn from(source: &'a Source) -> Self {
        Self::File(source)
    }
}

impl<'a> From<&'a Table> for Data<'a> {
    fn from(table: &'a Table) -> Self {
        Self::Table(Box::new(Cow::Borrowed(table)))
    }
}

impl From<Table> for Data<'_> {
    fn from(table: Table) -> Self {
        Self::Table(Box::new(Cow::Owned(table)))
    }
}

impl<'a> Data<'a> {
    pub fn source(&self) -> Option<&'a Source> {
        if let Self::File(source) = self { Some(source) } else { None }
    }
}

/// This rank's part of `paths`, which count as one file. A single process's part is all of them.
pub(crate) fn open_part(paths: &[PathBuf], ranks: &Ranks) -> Result<Source> {
    Source::open_part(paths, ranks, |file, top| {
        let what = match () {
            () if workbook::is_workbook(top) => "a workbook",
            () if typed::is_typed(&Source::from_bytes(file, top)) => "a Parquet file",
            () if decode::is_utf16(top) => "UTF-16 text",
            () => return decode::check_format(file, top),
        };
        Err(Error::Input(format!(
            "{file} is {what}, which cannot be read in parts, as with --mpi or among several files: save it as CSV in UTF-8"
        )))
    })
}

/// What the caller knows that may settle what the file leaves open.
#[derive(Default)]
pub(crate) struct Hints<'a> {
    /// Names that the header probably holds.
    pub names: Vec<&'a str>,
    /// No other column is needed, so one of `names` may be the whole header.
    pub names_suffice: bool,
    /// Words that are data, so that a row which holds one is no header.
    pub values: Vec<&'a str>,
    /// The LIBSVM indices that exist, though every row may leave them out.
    pub indices: Vec<u32>,
    pub decimal: Option<Decimal>,
}

/// A table's columns, before their cells are read.
pub(crate) struct Header<'a> {
    pub file: &'a str,
    /// V1, V2, ... where the file gives none.
    pub names: Vec<String>,
    /// Whether each column's name is the file's own.
    pub named: Vec<bool>,
    /// The columns of row names that R and pandas add.
    pub row_names: Vec<usize>,
    /// The first line of a file that has no header.
    pub headless: Option<usize>,
    pub libsvm: Option<&'a Libsvm>,
}

impl Header<'_> {
    pub fn index(&self) -> Names<'_> {
        Names::new(&self.names, "column", self.file).known_distinct(self.libsvm.is_some())
    }
}

/// Reads the columns that `choose` asks for, in that order. It may ask for one twice, as numbers and as text.
pub(crate) fn read<T>(
    data: Data,
    format: &Format,
    hints: &Hints,
    messages: &mut Messages,
    choose: impl FnOnce(Header, &mut Messages) -> Result<(Vec<Request>, T)>,
) -> Result<(Table, T)> {
    let table = match data {
        Data::Table(table) => in_memory::without_markers(*table, format),
        Data::File(source) if let Some(part) = source.part() => {
            let file = source.name();
            let (excerpt, outline) = Excerpt::new(part, source.bytes(), file, format, messages)?;
            if format.delimiter.is_some() || !libsvm::is_libsvm(&outline) {
                return read_delimited(&outline, Some(excerpt), file, format, hints, messages, choose);
            }
            let (lines, missing) = ((&excerpt.text[..], excerpt.first_line), Missing::of(format));
            Cow::Owned(libsvm::read(lines, file, &missing, &hints.indices, &part.ranks)?)
        }
        Data::File(source) if typed::is_typed(source) => {
            in_memory::without_markers(Cow::Owned(typed::read(source, format, messages)?), format)
        }
        Data::File(source) => {
            let decoded = decode::decode(source, format, messages)?;
            let (text, file) = (decode::content(&decoded), source.name());
            if format.delimiter.is_some() || !libsvm::is_libsvm(text) {
                let sheet_choice = messages.warnings.first().cloned();
                let read = read_delimited(text, None, file, format, hints, messages, choose);
                return read.map_err(|error| match (error, sheet_choice) {
                    (Error::Input(problem), Some(choice)) => Error::Input(format!("{problem} ({choice})")),
                    (error, _) => error,
                });
            }
            Cow::Owned(libsvm::read((text, 1), file, &Missing::of(format), &hints.indices, &Ranks::default())?)
        }
    };
    let header = Header {
        file: &table.name,
        names: table.columns.iter().map(|column| column.name.clone()).collect(),
        named: vec![true; table.columns.len()],
        row_names: Vec::new(),
        headless: None,
        libsvm: table.libsvm.as_ref(),
    };
    let (requests, chosen) = choose(header, messages)?;
    Ok((in_memory::select(table, requests)?, chosen))
}

/// Where this rank reads an `excerpt`, `text` is the outline.
fn read_delimited<T>(
    text: &str,
    mut excerpt: Option<Excerpt>,
    file: &str,
    format: &Format,
    hints: &Hints,
    messages: &mut Messages,
    choose: impl FnOnce(Header, &mut Messages) -> Result<(Vec<Request>, T)>,
) -> Result<(Table, T)> {
    let requoted = match format.first_rules {
        true => None,
        false => delimited::requoted(text, excerpt.as_mut(), format.delimiter, file, messages),
    };
    let text = requoted.as_deref().unwrap_or(text);
    let format = &with_hints(text, file, format, hints)?;
    let explain = |error| if let Some(excerpt) = &excerpt { excerpt.explain(error) } else { error };
    let layout = Layout::detect(text, file, format, &hints.names, messages).map_err(explain)?;
    if let Some(excerpt) = &mut excerpt {
        if layout.has_header && layout.first_line() == 2 {
            excerpt.drop_later_headers()?;
        }
        delimited::mend_seams(excerpt, &layout);
    }
    let layout = layout.reading(excerpt.as_ref());
    let header = Header {
        file,
        names: layout.names.clone(),
        named: layout.named.clone(),
        row_names: (0..layout.names.len()).filter(|&j| layout.is_row_names(j)).collect(),
        headless: (!layout.has_header).then(|| layout.first_line()),
        libsvm: None,
    };
    let (requests, chosen) = choose(header, messages)?;
    Ok((delimited::read(&layout, format, requests, hints.decimal, messages)?, chosen))
}

fn with_hints(text: &str, file: &str, format: &Format, hints: &Hints) -> Result<Format> {
    let mut format = format.clone();
    let first_line = || text.trim_start().lines().next().unwrap_or_default().trim().trim_matches('"');
    if hints.names_suffice && matches!(hints.names[..], [only] if folded(only) == folded(first_line())) {
        // One column, whose spaces and commas part nothing.
        format.delimiter.get_or_insert(Delimiter::Tab);
    }
    if format.header.is_none() && !hints.values.is_empty() {
        let top = Layout::detect(text, file, &format, &hints.names, &mut Messages::default())?.names;
        if top.iter().any(|cell| hints.values.contains(&cell.as_str())) {
            format.header = Some(false);
        }
    }
    Ok(format)
}

impl Table {
    /// Says how many rows had no value at all. Call it before any row is removed.
    pub fn report_empty_rows(&self, messages: &mut Messages) {
        if let count @ 1.. = self.ranks.count(self.n_input_rows - self.len()) {
            let rows = counted(count, "row");
            messages.warnings.push(format!("{}: {rows} without any value", self.name));
        }
    }
}

/// A rectangular table of finite numbers.
#[derive(Debug, Default)]
pub(crate) struct Numbers {
    /// V1, V2, ... without a header.
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
    pub warnings: Vec<String>,
}

pub(crate) fn read_numbers(source: &Source) -> Result<Numbers> {
    // No flag can overrule a judgement on this file, so none of its rows is taken for a total or a footer.
    let format = Format { first_rules: true, ..Format::default() };
    let (file, mut messages) = (source.name(), Messages::default());
    let decoded = decode::decode(source, &format, &mut messages)?;
    let every_column = |header: Header, _: &mut Messages| {
        let columns = header.names.into_iter().enumerate().filter(|(j, _)| !header.row_names.contains(j));
        Ok((columns.map(|(position, name)| Request { position, name, want: Want::Numbers }).collect(), ()))
    };
    let text = decode::content(&decoded);
    let (table, ()) = read_delimited(text, None, file, &format, &Hints::default(), &mut messages, every_column)?;
    table.report_empty_rows(&mut messages);
    if let Some((column, gap)) = table.columns.iter().find_map(|column| Some((column, column.gaps.first.as_ref()?))) {
        return Err(at_line(file, gap.line, format!("column {} has no number", quoted(&column.name))));
    }
    let width = table.columns.len();
    require_memory(table.len().saturating_mul(8 * width + 40), file)?;
    let dense = (0..table.len()).map(|i| {
        let (mut row, (slots, values)) = (vec![0.0; width], table.sparse.row(i));
        slots.iter().zip(values).for_each(|(&slot, &value)| row[slot as usize] = value);
        row
    });
    let names = table.columns.iter().map(|column| column.name.clone()).collect();
    Ok(Numbers { names, rows: dense.collect(), warnings: messages.warnings })
}
