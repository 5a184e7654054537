//! Tables whose columns already have types: how to make one, and how one answers requests.

use std::borrow::Cow;

use super::format::Format;
use super::levels::{Levels, NO_LEVEL, Order};
use super::limits::{MAX_COLUMNS, MAX_ROWS, check_rows};
use super::messages::{Example, counted, grouped, not_a_number, quoted};
use super::number::{self, Missing};
use super::sparse::Sparse;
use super::table::{Cells, Column, Gaps, Place, Request, Spelling, Table, Want};
use crate::error::{Error, Result};

/// A column of a data frame. `None` and NaN are missing.
#[derive(Clone, Debug)]
pub(crate) enum Values {
    Numbers(Vec<f64>),
    /// The levels FALSE and TRUE, or 0 and 1 in arithmetic.
    Booleans(Vec<Option<bool>>),
    /// Levels, which are sorted.
    Text(Vec<Option<String>>),
    /// Levels in the order given. If `ordered`, that is from low to high.
    Categories {
        levels: Vec<String>,
        codes: Vec<Option<u32>>,
        ordered: bool,
    },
}

const BOOLEANS: [&str; 2] = ["FALSE", "TRUE"];

impl Table {
    /// Messages call the table `name`, and give a row's number from 1 as its line.
    pub fn from_columns(name: &str, columns: Vec<(String, Values)>) -> Result<Self> {
        if columns.len() > MAX_COLUMNS {
            return Err(Error::TooLarge(format!("{name} has more columns than the limit of {}", grouped(MAX_COLUMNS))));
        }
        let mut table = Self::named(name);
        for (column, values) in columns {
            let problem = |problem: String| Error::Input(format!("{name}, column {}: {problem}", quoted(&column)));
            let (len, column) = typed(column.clone(), values).map_err(problem)?;
            if !table.columns.is_empty() && len != table.n_input_rows {
                let (len, rows) = (counted(len, "row"), grouped(table.n_input_rows));
                return Err(Error::Input(format!(
                    "{name}, column {}: {len}, but others have {rows}",
                    quoted(&column.name)
                )));
            }
            table.n_input_rows = len;
            table.columns.push(column);
        }
        let rows = table.n_input_rows;
        check_rows(rows, name)?;
        if rows == 0 {
            return Err(Error::Input(format!("{name} has no rows")));
        }
        (table.sparse, table.places) = (Sparse::zeros(rows), (0..rows).map(|i| Place::new(i + 1, i)).collect());
        Ok(table)
    }
}

/// The column and its length.
fn typed(name: String, values: Values) -> std::result::Result<(usize, Column), String> {
    Ok(match values {
        Values::Numbers(values) => (values.len(), dense(name, values, |i| i + 1)),
        Values::Booleans(values) => {
            let cells = values.iter().map(|value| value.map_or("", |value| BOOLEANS[usize::from(value)]));
            (values.len(), text(name, (1..).zip(cells)))
        }
        Values::Text(values) => {
            let cells = values.iter().map(|value| value.as_deref().unwrap_or_default());
            (values.len(), with_first_word(text(name, (1..).zip(cells))))
        }
        Values::Categories { levels: listed, codes, ordered } => {
            if let Some(i) = codes.iter().position(|code| code.is_some_and(|code| code as usize >= listed.len())) {
                return Err(format!("row {} has a code beyond the {}", i + 1, counted(listed.len(), "level")));
            }
            let order = if ordered { Order::Ranked } else { Order::Listed };
            let codes: Vec<u32> = codes.iter().map(|code| code.unwrap_or(NO_LEVEL)).collect();
            (codes.len(), coded(name, order, &listed.iter().map(String::as_str).collect::<Vec<_>>(), &codes, |i| i + 1))
        }
    })
}

/// A column of `codes` into `listed`. Its levels are those that occur and are not empty, in the order of the list.
fn coded(name: String, order: Order, listed: &[&str], codes: &[u32], line: impl Fn(usize) -> usize) -> Column {
    let mut first_rows = vec![None; listed.len()];
    for (i, &code) in codes.iter().enumerate().filter(|(_, code)| **code != NO_LEVEL) {
        first_rows[code as usize].get_or_insert(i);
    }
    let mut levels = Levels::up_to(MAX_ROWS);
    levels.order = order;
    for (level, i) in listed.iter().zip(first_rows).filter_map(|(level, i)| Some((level, i?))) {
        levels.code(level, line(i), Missing::NONE);
    }
    levels.all.iter_mut().for_each(|level| level.count = 0);
    let cells =
        codes.iter().enumerate().map(|(i, &code)| (line(i), listed.get(code as usize).copied().unwrap_or_default()));
    text_of(levels, name, cells)
}

/// The table without the values that the user called missing. The usual words are data here, as it has true nulls.
pub(super) fn without_markers<'a>(table: Cow<'a, Table>, format: &Format) -> Cow<'a, Table> {
    let words = [&format.missing[..], &format.also_missing].concat();
    if words.is_empty() {
        return table;
    }
    let (mut table, missing) = (table.into_owned(), Missing::of(&Format { missing: words, ..Format::default() }));
    for column in &mut table.columns {
        let name = column.name.clone();
        match &column.cells {
            Cells::Dense(values) => {
                let values = values.iter().map(|&value| if missing.matches_number(value) { f64::NAN } else { value });
                *column = dense(name, values.collect(), |i| i + 1);
            }
            Cells::Text(text) => {
                let listed: Vec<&str> =
                    text.levels.texts().map(|text| if missing.matches(text) { "" } else { text }).collect();
                let kept = coded(name, text.levels.order, &listed, &text.codes, |i| i + 1);
                *column = if column.spelling.is_some() { with_first_word(kept) } else { kept };
            }
            Cells::Empty | Cells::Sparse(_) => {}
        }
    }
    Cow::Owned(table)
}

fn with_first_word(column: Column) -> Column {
    let mut levels = column.text().into_iter().flat_map(|text| &text.levels.all).map(|level| &level.first);
    let first_word = levels.find(|level| number::plain(&level.text).is_none()).cloned();
    Column { spelling: Some(Box::new(Spelling { first_word, ..Spelling::default() })), ..column }
}

fn dense(name: String, values: Vec<f64>, line: impl Fn(usize) -> usize) -> Column {
    let mut gaps = Gaps::default();
    (0..values.len()).filter(|&i| values[i].is_nan()).for_each(|i| gaps.add(|| Example::new(line(i), "")));
    let cells = if gaps.count == values.len() { Cells::Empty } else { Cells::Dense(values) };
    Column { gaps, ..Column::new(name, cells) }
}

fn text(name: String, cells: impl Iterator<Item = (usize, impl AsRef<str>)>) -> Column {
    text_of(Levels::up_to(MAX_ROWS), name, cells)
}

/// A column of `cells`, each with its line.
fn text_of(mut levels: Levels, name: String, cells: impl Iterator<Item = (usize, impl AsRef<str>)>) -> Column {
    let mut gaps = Gaps::default();
    let codes = cells.map(|(line, cell)| {
        let code = levels.code(cell.as_ref(), line, Missing::NONE);
        if code == NO_LEVEL {
            gaps.add(|| Example::new(line, ""));
        }
        code
    });
    let codes = codes.collect();
    Column { gaps, ..Column::new(name, Cells::text(levels, codes)) }
}

/// The requested columns of `table`, converted where they have another type.
pub(super) fn select(table: Cow<Table>, requests: Vec<Request>) -> Result<Table> {
    let columns = requests
        .into_iter()
        .map(|request| Ok(Column { want: request.want, ..answer(&table, request)? }))
        .collect::<Result<_>>()?;
    let (name, n_input_rows, ranks) = (table.name.clone(), table.n_input_rows, table.ranks.clone());
    let (sparse, places) = match table {
        Cow::Owned(table) => (table.sparse, table.places),
        Cow::Borrowed(table) => (table.sparse.clone(), table.places.clone()),
    };
    Ok(Table { name, columns, sparse, places, n_input_rows, libsvm: None, ranks })
}

fn answer(table: &Table, Request { position, name, want }: Request) -> Result<Column> {
    let column = &table.columns[position];
    let refuse = |cell: &Example| not_a_number(&table.name, &column.name, cell);
    if let Cells::Dense(values) = &column.cells
        && let Some(i) = values.iter().position(|value| value.is_infinite())
    {
        return Err(refuse(&Example::new(table.line(i), &values[i].to_string())));
    }
    let Some(cells) = column.text() else {
        return Ok(if want == Want::Text { table.as_text(column, name) } else { column.renamed(name) });
    };
    // The labels of a LIBSVM file are kept as text only because most models want them so.
    if want == Want::Numbers || (want == Want::Any && table.libsvm.is_some()) {
        let number =
            |text: &str| number::plain(text).or(BOOLEANS.iter().position(|word| *word == text).map(|k| k as f64));
        let by_code = cells.levels.all.iter().map(|level| number(&level.first.text).ok_or(&level.first));
        match by_code.collect::<std::result::Result<Vec<f64>, _>>() {
            Ok(by_code) => {
                let values = cells.codes.iter().map(|&code| by_code.get(code as usize).copied().unwrap_or(f64::NAN));
                let mut numbers = dense(name, values.collect(), |i| table.line(i));
                numbers.agree(&table.ranks);
                if matches!(numbers.cells, Cells::Empty) && !cells.levels.all.is_empty() {
                    // Only other ranks have its numbers.
                    numbers.cells = Cells::Dense(vec![f64::NAN; table.len()]);
                }
                return Ok(numbers);
            }
            Err(word) if want == Want::Numbers => return Err(refuse(word)),
            Err(_) => {}
        }
    }
    Ok(column.renamed(name))
}

impl Table {
    /// A column of numbers as levels, each in its shortest spelling.
    pub fn as_text(&self, column: &Column, name: String) -> Column {
        let spelt = |value: f64| if value.is_nan() { String::new() } else { (value + 0.0).to_string() };
        let mut text = text(name, self.numbers(column).iter().enumerate().map(|(i, &x)| (self.line(i), spelt(x))));
        text.agree(&self.ranks);
        text
    }
}
