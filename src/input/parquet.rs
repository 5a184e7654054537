//! Parquet files, whose columns have their types already.

use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::page::Page;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result as Parsed};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::ColumnDescPtr;
use serde_json::Value;

use super::in_memory::Values;
use super::limits::{check_rows, require_memory};
use super::source::Source;
use crate::error::{Error, Result};

type Reader = SerializedFileReader<bytes::Bytes>;

/// The magic number, and the first byte of a page's header or of the footer.
pub(super) const START: &[u8] = b"PAR1\x15";
/// Beyond this an f64 would merge neighbouring integers, which are then identifiers.
const MAX_EXACT: u64 = 1 << 53;

/// A column of lists, records or bytes has no values.
pub(super) fn read(source: &Source) -> Result<Vec<(String, Option<Values>)>> {
    let file = source.name();
    let reader = guarded(file, || Reader::new(source.bytes().to_vec().into()))?;
    let about = reader.metadata().file_metadata();
    let (schema, rows) = (about.schema_descr(), usize::try_from(about.num_rows()).unwrap_or(usize::MAX));
    check_rows(rows, file)?;
    require_memory(rows.saturating_mul(size_of::<Field>() + 16 * schema.num_columns()), file)?;
    let pandas = about.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let pandas: Value = pandas.and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok()).unwrap_or_default();

    let mut columns = Vec::new();
    for (index, column) in schema.columns().iter().enumerate() {
        let name = &column.path().parts()[0];
        // pandas' unnamed index holds row numbers.
        if name.starts_with("__index_level_") {
            continue;
        }
        let is_flat = column.path().parts().len() == 1 && column.max_rep_level() == 0;
        let fields = is_flat.then(|| guarded(file, || fields(&reader, index, column))).transpose()?;
        let values = match (fields.and_then(values), is_ordered(&pandas, name)) {
            (Some(Values::Text(cells)), Some(ordered)) => {
                Some(categories(&cells, guarded(file, || dictionary(&reader, index))?, ordered))
            }
            (Some(Values::Numbers(numbers)), Some(ordered)) => Some(numbered_categories(&numbers, ordered)),
            (values, _) => values,
        };
        columns.push((name.clone(), values));
    }
    Ok(columns)
}

/// The decoder answers some damage with a panic.
fn guarded<T>(file: &str, decode: impl FnOnce() -> Parsed<T>) -> Result<T> {
    let decoded = catch_unwind(AssertUnwindSafe(decode)).unwrap_or(Err(ParquetError::General("damaged data".into())));
    decoded.map_err(|error| Error::Input(format!("{file} is a Parquet file that cannot be read ({error})")))
}

fn fields(reader: &Reader, index: usize, column: &ColumnDescPtr) -> Parsed<Vec<Field>> {
    let nanoseconds =
        matches!(column.logical_type_ref(), Some(LogicalType::Timestamp(stamp)) if stamp.unit == TimeUnit::NANOS);
    let long = |value: i64| match nanoseconds {
        true => Ok(Field::TimestampMicros(value.div_euclid(1000))),
        false => Ok(Field::convert_int64(column, value)),
    };
    let mut all = Vec::new();
    for group in 0..reader.num_row_groups() {
        let group = reader.get_row_group(group)?;
        let mut chunk = Chunk { rows: group.metadata().num_rows() as usize, column, all: &mut all };
        match group.get_column_reader(index)? {
            _ if column.converted_type() == ConvertedType::INTERVAL => return Ok(vec![Field::Bytes("".into())]),
            ColumnReader::BoolColumnReader(from) => chunk.read(from, |value| Ok(Field::Bool(value))),
            ColumnReader::Int32ColumnReader(from) => chunk.read(from, |value| Ok(Field::convert_int32(column, value))),
            ColumnReader::Int64ColumnReader(from) => chunk.read(from, long),
            ColumnReader::Int96ColumnReader(from) => chunk.read(from, |value| Ok(Field::convert_int96(column, value))),
            ColumnReader::FloatColumnReader(from) => chunk.read(from, |value| Ok(Field::Float(value))),
            ColumnReader::DoubleColumnReader(from) => chunk.read(from, |value| Ok(Field::Double(value))),
            ColumnReader::ByteArrayColumnReader(from) => {
                chunk.read(from, |value| Field::convert_byte_array(column, value))
            }
            ColumnReader::FixedLenByteArrayColumnReader(from) => {
                chunk.read(from, |value| Field::convert_byte_array(column, value.into()))
            }
        }?;
    }
    Ok(all)
}

/// One column of one row group, to be added to `all`.
struct Chunk<'a> {
    rows: usize,
    column: &'a ColumnDescPtr,
    all: &'a mut Vec<Field>,
}

impl Chunk<'_> {
    fn read<T: DataType>(
        &mut self,
        mut from: ColumnReaderImpl<T>,
        field: impl Fn(T::T) -> Parsed<Field>,
    ) -> Parsed<()> {
        let (mut levels, mut present) = (Vec::new(), Vec::new());
        if from.read_records(self.rows, Some(&mut levels), None, &mut present)?.0 != self.rows {
            return Err(ParquetError::General(format!("column {} ends early", self.column.name())));
        }
        let mut present = present.into_iter();
        for row in 0..self.rows {
            // A required column has no definition levels.
            let value = if levels.get(row) == Some(&0) { None } else { present.next() };
            self.all.push(value.map_or(Ok(Field::Null), &field)?);
        }
        Ok(())
    }
}

/// `None` for raw bytes.
fn values(fields: Vec<Field>) -> Option<Values> {
    let flag = |field: &Field| if let Field::Bool(flag) = field { Some(*flag) } else { None };
    match fields.iter().find(|field| **field != Field::Null) {
        Some(Field::Bytes(_)) => None,
        Some(Field::Bool(_)) => Some(Values::Booleans(fields.iter().map(flag).collect())),
        _ => Some(match fields.iter().map(number).collect() {
            Some(numbers) => Values::Numbers(numbers),
            None => Values::Text(fields.into_iter().map(text).collect()),
        }),
    }
}

fn number(field: &Field) -> Option<f64> {
    Some(match *field {
        Field::Null => f64::NAN,
        Field::Byte(value) => value.into(),
        Field::Short(value) => value.into(),
        Field::Int(value) => value.into(),
        Field::UByte(value) => value.into(),
        Field::UShort(value) => value.into(),
        Field::UInt(value) => value.into(),
        Field::Long(value) if value.unsigned_abs() <= MAX_EXACT => value as f64,
        Field::ULong(value) if value <= MAX_EXACT => value as f64,
        Field::Float16(value) => value.into(),
        Field::Float(value) => value.into(),
        Field::Double(value) => value,
        Field::Decimal(_) => field.to_string().parse().ok()?,
        _ => return None,
    })
}

fn text(field: Field) -> Option<String> {
    match field {
        Field::Null => None,
        Field::Str(text) => Some(text),
        // In UTC, without a fraction of zero, and as the date alone at midnight.
        Field::TimestampMillis(_) | Field::TimestampMicros(_) => {
            let full = field.to_string();
            let short = full.trim_end_matches(" +00:00").trim_end_matches('0').trim_end_matches('.');
            Some(short.trim_end_matches(" 00:00:00").into())
        }
        other => Some(other.to_string()),
    }
}

/// `None` unless pandas marked the column as categorical.
fn is_ordered(pandas: &Value, name: &str) -> Option<bool> {
    let column = pandas["columns"].as_array()?.iter().find(|column| column["field_name"] == name)?;
    column["metadata"]["ordered"].as_bool().filter(|_| column["pandas_type"] == "categorical")
}

/// The first row group's dictionary, in which pandas lists all categories in their order. Empty if there is none.
fn dictionary(reader: &Reader, index: usize) -> Parsed<Vec<String>> {
    let page = reader.get_row_group(0)?.get_column_page_reader(index)?.get_next_page()?;
    let Some(Page::DictionaryPage { buf, .. }) = page else { return Ok(Vec::new()) };
    let (mut rest, mut levels) = (&buf[..], Vec::new());
    while let Some((length, after)) = rest.split_first_chunk()
        && let Some((level, after)) = after.split_at_checked(u32::from_le_bytes(*length) as usize)
    {
        levels.push(String::from_utf8_lossy(level).into_owned());
        rest = after;
    }
    Ok(levels)
}

/// Plain text where `levels` lacks a cell, since the order is then unknown.
fn categories(cells: &[Option<String>], levels: Vec<String>, ordered: bool) -> Values {
    let known: std::collections::HashMap<&String, u32> = levels.iter().zip(0..).collect();
    let code = |cell: &Option<String>| cell.as_ref().map_or(Some(None), |cell| known.get(cell).copied().map(Some));
    match cells.iter().map(code).collect() {
        Some(codes) => Values::Categories { levels, codes, ordered },
        None => Values::Text(cells.to_vec()),
    }
}

/// The file does not keep the order of categories that are numbers, so they rise.
fn numbered_categories(numbers: &[f64], ordered: bool) -> Values {
    let mut levels: Vec<f64> = numbers.iter().copied().filter(|number| !number.is_nan()).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let code = |&number: &f64| (!number.is_nan()).then(|| levels.partition_point(|&level| level < number) as u32);
    let codes = numbers.iter().map(code).collect();
    Values::Categories { levels: levels.iter().map(|level| (level + 0.0).to_string()).collect(), codes, ordered }
}
