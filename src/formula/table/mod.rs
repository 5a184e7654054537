//! Delimited text: which columns to read, for training, for a trained model, or as plain numbers.

mod cells;
mod column;
mod layout;
mod scan;
mod screen;

use self::column::{ColumnReader, Kind};
use self::layout::Layout;
use self::scan::{Pass, Scan};
use super::levels::Levels;
use super::limits::{MAX_ROWS, require_memory};
use super::messages::{Messages, at_line, counted, listed, quoted};
use super::names::{Names, folded};
use super::records::{Column, Form, Parsed, Schema, TextColumn};
use super::selection::Delimiter;
use super::{Encoding, Format, Selection, Source, text};
use crate::error::{Error, Result};

/// Reads a training file.
pub(super) fn read(text: &str, file: &str, selection: &Selection, messages: &mut Messages) -> Result<Parsed> {
    let expected: Vec<&str> = selection.target.iter().chain(&selection.group).map(String::as_str).collect();
    let layout = Layout::detect(text, file, &selection.format, &expected, messages)?;
    let (names, width) = (Names::new(&layout.names, "column", file), layout.names.len());
    if width == 1 {
        let problem = format!("only one column, {}; if there are more, set --delimiter", quoted(&layout.names[0]));
        return Err(Error::Input(format!("{file} has {problem}")));
    }
    let target = selection.target.as_ref().map_or(Ok(width - 1), |name| names.find(name))?;
    let group = selection.group.as_ref().map(|name| names.find(name)).transpose()?;
    if selection.target.is_none() {
        messages
            .notes
            .push(format!("without --target, the label is the last column, {}", quoted(&layout.names[target])));
    }
    let features = choose_features(&layout, &names, selection, target, group, messages)?;
    let mut scan = Scan {
        layout: &layout,
        format: &selection.format,
        features,
        target: Some(ColumnReader::new(target, &layout.names[target], Kind::Text, true)),
        group: group.map(|j| group_reader(j, &layout.names[j])),
        needs_label: true,
        usual_decimal: None,
    };
    let mut late = Messages::default();
    let mut pass = scan.run(&mut late)?;
    // A wrong label column is the likelier mistake, and makes the advice on the features misleading.
    let labels = scan.target.take().map(text_column).expect("set above");
    if pass.records.len() > 0 {
        super::labels::Labels::learn(&labels, selection.positive.as_deref(), file)?;
    }
    screen::text_columns(&scan.features, file, messages)?;
    drop_empty(&mut scan, &mut pass, messages);
    if selection.features.is_empty() {
        screen::numeric_ids(&scan.features, &pass.records, pass.n_input_rows, file, messages);
    }
    messages.warnings.append(&mut late.warnings);
    messages.notes.append(&mut late.notes);
    let mut parsed = finish(scan, pass);
    parsed.schema.target = Some(labels);
    Ok(parsed)
}

fn choose_features(
    layout: &Layout,
    names: &Names,
    selection: &Selection,
    target: usize,
    group: Option<usize>,
    messages: &mut Messages,
) -> Result<Vec<ColumnReader>> {
    let (dropped, categorical) = (names.find_all(&selection.drop)?, names.find_all(&selection.categorical)?);
    let mut chosen = names.find_all(&selection.features)?;
    let clash = |j: usize, parts: &str| {
        Err(Error::Setting(format!("column {} cannot be both {parts}", quoted(&layout.names[j]))))
    };
    if group == Some(target) {
        return clash(target, "the label and the group");
    } else if chosen.contains(&target) || dropped.contains(&target) {
        return clash(
            target,
            if chosen.contains(&target) { "the label and a feature" } else { "the label and dropped" },
        );
    } else if let Some(group) = group.filter(|group| chosen.contains(group)) {
        return clash(group, "the group and a feature");
    }
    let kind = if chosen.is_empty() { Kind::Empty } else { Kind::Number };
    if chosen.is_empty() {
        let others = (0..layout.names.len()).filter(|&j| j != target && Some(j) != group && !dropped.contains(&j));
        let row_names;
        (row_names, chosen) = others.partition::<Vec<_>, _>(|&j| layout.is_row_names(j));
        messages
            .notes
            .extend(row_names.iter().map(|j| format!("skipped column {}, which has no name, as row numbers", j + 1)));
    }
    let mut seen = std::collections::HashSet::new();
    chosen.retain(|j| seen.insert(*j) && !dropped.contains(j));
    // A later file is matched by name, so the names in use must be distinct.
    for &j in chosen.iter().chain(&group).chain([&target]) {
        names.position(&layout.names[j])?;
    }
    let reader = |j: usize| match categorical.contains(&j) {
        true => ColumnReader::new(j, &layout.names[j], Kind::Text, true),
        false => ColumnReader::new(j, &layout.names[j], kind, false),
    };
    Ok(chosen.into_iter().map(reader).collect())
}

fn drop_empty(scan: &mut Scan, pass: &mut Pass, messages: &mut Messages) {
    let is_empty = |column: &ColumnReader| column.kind == Kind::Empty;
    if !scan.features.iter().any(is_empty) {
        return;
    }
    let named = scan.features.iter().filter(|column| is_empty(column) && scan.layout.named[column.position]);
    let named = listed(named.map(|column| quoted(&column.name)));
    if !named.is_empty() {
        messages.warnings.push(format!("{}: dropped the columns that have no values: {named}", scan.layout.file));
    }
    let mut next = 0;
    let renumbered: Vec<u32> = scan
        .features
        .iter()
        .map(|column| {
            next += u32::from(!is_empty(column));
            next
        })
        .collect();
    pass.records.filter_map(|j, value| Some((renumbered[j] - 1, value)));
    scan.features.retain(|column| !is_empty(column));
}

/// Reads the columns that a trained model needs, wherever they stand.
pub(super) fn read_like(
    text: &str,
    file: &str,
    encoding: &Encoding,
    format: &Format,
    messages: &mut Messages,
) -> Result<Parsed> {
    let needed = encoding.columns.iter().map(|column| column.name.as_str()).chain(encoding.group_column());
    let expected: Vec<&str> = needed.clone().collect();
    let format = &with_hints(text, file, encoding, &expected, format)?;
    let mut layout = Layout::detect(text, file, format, &expected, messages)?;
    if !layout.has_header {
        name_by_position(&mut layout, encoding)?;
    }
    let names = Names::new(&layout.names, "column", file);
    let find = |name: &str| names.position(name)?.ok_or_else(|| names.not_found(name));
    // Two columns of training that differ only in case must not both be read from one.
    let mut taken = std::collections::HashSet::new();
    for name in needed {
        if !taken.insert(find(name)?) {
            return Err(names.not_found(name));
        }
    }
    let features = encoding.columns.iter().map(|column| {
        let kind = if column.levels.is_empty() { Kind::Number } else { Kind::Text };
        Ok(ColumnReader::new(find(&column.name)?, &column.name, kind, true))
    });
    let target = names.position(encoding.target_name())?.filter(|j| !taken.contains(j));
    let mut scan = Scan {
        layout: &layout,
        format,
        features: features.collect::<Result<_>>()?,
        target: target.map(|j| ColumnReader::new(j, encoding.target_name(), Kind::Text, true)),
        group: encoding.group_column().map(|name| Ok(group_reader(find(name)?, name))).transpose()?,
        needs_label: false,
        usual_decimal: encoding.format.decimal,
    };
    let pass = scan.run(messages)?;
    screen::text_columns(&scan.features, file, messages)?;
    Ok(finish(scan, pass))
}

/// Settles what the file alone leaves open, but the model's columns do not.
fn with_hints(text: &str, file: &str, encoding: &Encoding, expected: &[&str], format: &Format) -> Result<Format> {
    let mut format = format.clone();
    let first_line = text.trim_start().lines().next().unwrap_or_default().trim().trim_matches('"');
    if matches!(expected, [only] if folded(only) == folded(first_line)) {
        // One column, whose spaces and commas part nothing.
        format.delimiter.get_or_insert(Delimiter::Tab);
    }
    if format.header.is_none() && matches!(encoding.form, Form::Positional { .. }) {
        let top = Layout::detect(text, file, &format, expected, &mut Messages::default())?.names;
        if encoding.columns.iter().flat_map(|column| &column.levels).any(|level| top.contains(level)) {
            format.header = Some(false);
        }
    }
    Ok(format)
}

/// A table without a header must have the training file's columns, with or without the label's.
fn name_by_position(layout: &mut Layout, encoding: &Encoding) -> Result<()> {
    let (file, found) = (layout.file, layout.names.len());
    let Form::Positional { width } = encoding.form else {
        return Err(at_line(file, layout.body.line, "no header, but the model finds its columns by name"));
    };
    if found + 1 == width {
        layout.names = (1..=width).map(|j| format!("V{j}")).filter(|name| name != encoding.target_name()).collect();
    } else if found != width {
        let problem =
            format!("{}, but the training file, which also has no header, has {width}", counted(found, "column"));
        return Err(at_line(file, layout.body.line, problem));
    }
    Ok(())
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
    let (file, format, mut messages) = (source.name(), Format::default(), Messages::default());
    let decoded = text::decode(source, &format, &mut messages)?;
    let layout = Layout::detect(text::content(&decoded), file, &format, &[], &mut messages)?;
    let columns = (0..layout.names.len()).filter(|&j| !layout.is_row_names(j));
    let features = columns.map(|j| ColumnReader::new(j, &layout.names[j], Kind::Number, true)).collect();
    let mut scan = Scan {
        layout: &layout,
        format: &format,
        features,
        target: None,
        group: None,
        needs_label: false,
        usual_decimal: None,
    };
    let records = scan.run(&mut messages)?.records;
    if let Some((column, gap)) = scan.features.iter().find_map(|column| Some((column, column.first_missing.as_ref()?)))
    {
        return Err(at_line(file, gap.line, format!("column {} has no number", quoted(&column.name))));
    }
    require_memory(records.len().saturating_mul(8 * scan.features.len() + 40), file)?;
    let dense = records.starts.windows(2).map(|span| {
        let mut row = vec![0.0; scan.features.len()];
        (span[0]..span[1]).for_each(|k| row[records.columns[k] as usize] = records.values[k]);
        row
    });
    let names = scan.features.iter().map(|column| column.name.clone()).collect();
    Ok(Numbers { names, rows: dense.collect(), warnings: messages.warnings })
}

fn group_reader(position: usize, name: &str) -> ColumnReader {
    ColumnReader { levels: Levels::up_to(MAX_ROWS), ..ColumnReader::new(position, name, Kind::Text, true) }
}

fn text_column(reader: ColumnReader) -> TextColumn {
    TextColumn { name: reader.name, levels: reader.levels }
}

fn finish(scan: Scan, pass: Pass) -> Parsed {
    let column = |reader: ColumnReader| Column {
        name: reader.name,
        levels: (reader.kind == Kind::Text).then_some(reader.levels),
    };
    let schema = Schema {
        file: scan.layout.file.to_owned(),
        form: if scan.layout.has_header { Form::Named } else { Form::Positional { width: scan.layout.names.len() } },
        columns: scan.features.into_iter().map(column).collect(),
        target: scan.target.map(text_column),
        group: scan.group.map(text_column),
    };
    Parsed { records: pass.records, schema, n_input_rows: pass.n_input_rows }
}
