//! Reads the cells of one column, and learns on the way what the column holds.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::input::format::{Decimal, Format};
use crate::input::levels::{Levels, NO_LEVEL};
use crate::input::limits::{MAX_LEVELS, MAX_ROWS};
use crate::input::messages::{Example, at_line, not_a_number, quoted};
use crate::input::number::{self, Missing};
use crate::input::table::{Cells, Column, Gaps, Request, Spelling, Want};
use crate::input::units::{self, Dressed};
use crate::ranks::Ranks;

/// A column only ever moves down this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Kind {
    Empty,
    Number,
    Text,
}

/// What a column's numbers wear.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Dress {
    unit: String,
    /// The first such cell, and its value.
    pub first: Option<(Example, f64)>,
    /// Not every cell is a whole number in brackets, which would be a label.
    is_amount: bool,
}

pub(super) struct ColumnReader {
    pub position: usize,
    pub name: String,
    pub kind: Kind,
    want: Want,
    pub decimal: Option<Decimal>,
    /// Something was learned that changes how earlier rows should have been read.
    pub stale: bool,
    levels: Levels,
    codes: Vec<u32>,
    /// The cell that made it a text column.
    first_word: Option<Example>,
    /// The first cell, such as 1,234, whose value depends on the decimal mark.
    pub two_way: Option<Example>,
    gaps: Gaps,
    extremes: (f64, f64),
    /// Whether a currency, a percent sign or brackets may go with a number.
    allows_dress: bool,
    pub dress: Option<Box<Dress>>,
}

/// What a pass over some rows has shown of a column.
#[derive(Serialize, Deserialize)]
struct Learnt {
    kind: Kind,
    decimal: Option<Decimal>,
    first_word: Option<Example>,
    two_way: Option<Example>,
    dress: Option<Box<Dress>>,
    extremes: (f64, f64),
}

impl Learnt {
    /// As if one reader had gone on to the `later` rows.
    fn then(self, later: Self) -> Self {
        let dress = match (self.dress, later.dress) {
            (Some(dress), Some(later)) => Some(Box::new(Dress {
                unit: if dress.unit.is_empty() { later.unit } else { dress.unit },
                first: dress.first.or(later.first),
                is_amount: dress.is_amount || later.is_amount,
            })),
            (dress, later) => dress.or(later),
        };
        Self {
            kind: self.kind.max(later.kind),
            decimal: self.decimal.or(later.decimal),
            first_word: self.first_word.or(later.first_word),
            two_way: self.two_way.or(later.two_way),
            dress,
            extremes: (self.extremes.0.min(later.extremes.0), self.extremes.1.max(later.extremes.1)),
        }
    }
}

/// After a whole pass, gives each column what all ranks have learnt of it. It is stale on all if any must read again.
pub(super) fn agree(columns: &mut [ColumnReader], ranks: &Ranks) {
    if !ranks.are_several() {
        return;
    }
    let learnt = |column: &ColumnReader| Learnt {
        kind: column.kind,
        decimal: column.decimal,
        first_word: column.first_word.clone(),
        two_way: column.two_way.clone(),
        dress: column.dress.clone(),
        extremes: column.extremes,
    };
    let agreed = ranks.merge_each(columns.iter().map(learnt).collect(), Learnt::then);
    let stale = columns.iter_mut().zip(agreed).map(|(column, agreed)| column.adopt(agreed)).collect();
    let stale = ranks.merge_each(stale, |a: bool, b| a || b);
    columns.iter_mut().zip(stale).for_each(|(column, stale)| column.stale = stale);
}

impl ColumnReader {
    /// Returns whether the rows must be read again.
    fn adopt(&mut self, agreed: Learnt) -> bool {
        let unit = |dress: &Option<Box<Dress>>| dress.as_ref().map(|dress| dress.unit.clone());
        let other_mark = match self.decimal {
            Some(_) => self.decimal != agreed.decimal,
            None => agreed.decimal == Some(Decimal::Comma) && self.two_way.is_some(),
        };
        let other_numbers = agreed.kind == Kind::Number && (other_mark || unit(&self.dress) != unit(&agreed.dress));
        let stale = self.stale || self.kind != agreed.kind || other_numbers;
        Learnt {
            kind: self.kind,
            decimal: self.decimal,
            first_word: self.first_word,
            two_way: self.two_way,
            dress: self.dress,
            extremes: self.extremes,
        } = agreed;
        stale
    }

    pub fn new(request: Request, format: &Format) -> Self {
        let (kind, max_levels) = match request.want {
            Want::Any => (Kind::Empty, MAX_LEVELS),
            Want::Numbers => (Kind::Number, 0),
            Want::Text => (Kind::Text, MAX_ROWS),
        };
        Self {
            position: request.position,
            name: request.name,
            kind,
            want: request.want,
            decimal: format.decimal,
            allows_dress: !format.first_rules,
            dress: None,
            stale: false,
            levels: Levels::up_to(max_levels),
            codes: Vec::new(),
            first_word: None,
            two_way: None,
            gaps: Gaps::default(),
            extremes: (0.0, 0.0),
        }
    }

    /// Forgets the cells and keeps what was learned.
    pub fn restart(&mut self, rows: usize) {
        self.levels.clear();
        self.codes = Vec::with_capacity(if self.kind == Kind::Text { rows } else { 0 });
        self.dress.iter_mut().for_each(|dress| dress.first = None);
        (self.stale, self.gaps, self.extremes) = (false, Gaps::default(), (0.0, 0.0));
    }

    pub fn into_column(self, slot: u32, padded: Option<Example>) -> Column {
        let unit = self.unit().to_owned();
        let cells = match self.kind {
            Kind::Empty => Cells::Empty,
            Kind::Number => Cells::Sparse(slot),
            Kind::Text => Cells::text(self.levels, self.codes),
        };
        let Self { name, want, gaps, first_word, decimal, extremes, .. } = self;
        Column {
            name,
            cells,
            want,
            gaps,
            spelling: Some(Box::new(Spelling { first_word, decimal, unit, padded, extremes })),
        }
    }

    /// What to store among the row's numbers: NaN if the cell is missing, and 0, which is not stored, for text.
    /// `None` for a word in a column that must hold numbers.
    #[inline(always)]
    pub fn read(&mut self, cell: &str, line: usize, missing: &Missing) -> Option<f64> {
        if self.kind == Kind::Number
            && self.dress.is_none()
            && let Some((value, len)) = number::short_prefix(cell.as_bytes(), self.decimal)
            && len == cell.len()
            && !missing.matches_number(value)
        {
            return Some(self.noted(value));
        }
        self.read_any(cell, line, missing)
    }

    #[inline(always)]
    fn noted(&mut self, value: f64) -> f64 {
        let (low, high) = self.extremes;
        self.extremes = (if value < low { value } else { low }, if value > high { value } else { high });
        value
    }

    fn read_any(&mut self, cell: &str, line: usize, missing: &Missing) -> Option<f64> {
        match self.kind {
            Kind::Text => {
                let code = self.levels.code(cell, line, missing);
                if code == NO_LEVEL {
                    self.gap(cell, line);
                }
                self.codes.push(code);
                Some(0.0)
            }
            Kind::Empty if missing.matches(cell) => {
                self.gap(cell, line);
                Some(0.0)
            }
            Kind::Empty => {
                (self.kind, self.stale) = (Kind::Number, self.gaps.count > 0);
                self.read_any(cell, line, missing)
            }
            Kind::Number => match self.amount(cell, line, missing) {
                Some(value) if missing.matches_number(value) => Some(self.gap(cell, line)),
                Some(value) => Some(self.noted(value)),
                None if missing.matches(cell) => Some(self.gap(cell, line)),
                None if self.want == Want::Numbers => None,
                None => {
                    (self.kind, self.stale, self.first_word) = (Kind::Text, true, Some(Example::new(line, cell)));
                    self.read_any(cell, line, missing)
                }
            },
        }
    }

    pub fn unit(&self) -> &str {
        self.dress.as_ref().filter(|_| self.kind == Kind::Number).map_or("", |dress| &dress.unit)
    }

    /// Why `read` gave nothing for a cell.
    pub fn refusal(&self, file: &str, cell: &Example) -> Error {
        if self.dress.is_none() || units::amount(&cell.text).is_none() {
            return not_a_number(file, &self.name, cell);
        }
        let (text, name, unit) = (quoted(&cell.text), quoted(&self.name), quoted(self.unit()));
        at_line(file, cell.line, format!("{text} in column {name} is not written like its other cells, in {unit}"))
    }

    /// After a whole pass: (1), (2) and (3) alone are labels, not losses.
    pub fn review(&mut self) {
        if let Some(dress) = &self.dress
            && (self.kind, self.want, self.stale, dress.is_amount) == (Kind::Number, Want::Any, false, false)
        {
            (self.kind, self.stale, self.first_word) = (Kind::Text, true, dress.first.clone().map(|(cell, _)| cell));
        }
    }

    /// A number, dressed or not. A column has one unit, and 0.5 among percentages could be 0.5% or 50%.
    fn amount(&mut self, cell: &str, line: usize, missing: &Missing) -> Option<f64> {
        if let Some(value) = self.number(cell, line) {
            let Some(dress) = &mut self.dress else { return Some(value) };
            dress.is_amount = true;
            return (dress.unit != "%" || value == 0.0 || missing.matches_number(value)).then_some(value);
        }
        let Dressed { digits, is_negative, unit } =
            units::undress(cell).filter(|_| self.allows_dress && !missing.matches(cell))?;
        let size = self.number(digits, line)?;
        let value = if is_negative { -size } else { size };
        // The rows above were read without a look at their dress.
        self.stale |= self.dress.as_ref().is_none_or(|dress| dress.unit.is_empty() && !unit.is_empty());
        let dress = self.dress.get_or_insert_default();
        if dress.unit.is_empty() {
            unit.clone_into(&mut dress.unit);
        }
        dress.is_amount |= !unit.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit());
        dress.first.get_or_insert_with(|| (Example::new(line, cell), value));
        (unit == dress.unit || (unit.is_empty() && dress.unit != "%")).then_some(value)
    }

    fn gap(&mut self, cell: &str, line: usize) -> f64 {
        self.gaps.add(|| Example::new(line, cell));
        f64::NAN
    }

    /// The first cell that only one decimal mark can explain settles the mark. Until then it is a point.
    fn number(&mut self, cell: &str, line: usize) -> Option<f64> {
        if (self.decimal == Some(Decimal::Point) || !cell.contains('.'))
            && let Some(value) = number::plain(cell)
        {
            return Some(value);
        }
        if let Some(decimal) = self.decimal {
            let (mark, thousands) = decimal.marks();
            let value = number::written(cell, decimal)?;
            let count = |wanted: u8| cell.bytes().filter(|&byte| byte == wanted).count();
            if self.two_way.is_none() && count(thousands) == 1 && count(mark) == 0 {
                self.two_way = Some(Example::new(line, cell));
            }
            return Some(value);
        }
        let (point, comma) = (number::written(cell, Decimal::Point), number::written(cell, Decimal::Comma));
        match (point, comma) {
            (Some(_), None) => self.settle(Decimal::Point),
            (None, Some(_)) => self.settle(Decimal::Comma),
            _ if point != comma && self.two_way.is_none() => self.two_way = Some(Example::new(line, cell)),
            _ => {}
        }
        point.or(comma)
    }

    pub fn settle(&mut self, decimal: Decimal) {
        self.decimal = Some(decimal);
        self.stale |= decimal == Decimal::Comma && self.two_way.is_some();
    }
}
