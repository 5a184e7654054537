//! Reads the cells of one column, and learns on the way what the column holds.

use crate::formula::levels::{Levels, NO_LEVEL};
use crate::formula::limits::MAX_LEVELS;
use crate::formula::messages::Example;
use crate::formula::number::{self, Missing};
use crate::formula::selection::Decimal;

/// A column only ever moves down this list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Empty,
    Number,
    Text,
}

pub(super) enum Cell {
    /// A number, or the code of a level.
    Value(f64),
    /// A zero, or anything in an empty column.
    Nothing,
    Missing,
    /// A word in a column that must hold numbers.
    NotANumber,
}

impl Cell {
    fn number(value: f64) -> Self {
        if value == 0.0 { Self::Nothing } else { Self::Value(value) }
    }
}

pub(super) struct ColumnReader {
    pub position: usize,
    pub name: String,
    pub kind: Kind,
    /// The user or training has said what kind it is.
    pub fixed: bool,
    pub decimal: Option<Decimal>,
    /// Something was learned that changes how earlier rows should have been read.
    pub stale: bool,
    pub levels: Levels,
    /// The cell that made it a text column.
    pub first_word: Option<Example>,
    /// The first cell, such as 1,234, whose value depends on the decimal mark.
    pub two_way: Option<Example>,
    pub n_missing: usize,
    pub first_missing: Option<Example>,
}

impl ColumnReader {
    pub fn new(position: usize, name: &str, kind: Kind, fixed: bool) -> Self {
        Self {
            position,
            name: name.to_owned(),
            kind,
            fixed,
            decimal: None,
            stale: false,
            levels: Levels::up_to(MAX_LEVELS),
            first_word: None,
            two_way: None,
            n_missing: 0,
            first_missing: None,
        }
    }

    /// Forgets the counts and keeps what was learned.
    pub fn restart(&mut self) {
        self.levels.clear();
        (self.stale, self.n_missing, self.first_missing) = (false, 0, None);
    }

    #[inline(always)]
    pub fn read(&mut self, cell: &str, line: usize, missing: Missing) -> Cell {
        if self.kind == Kind::Number
            && let Some((value, len)) = number::short_prefix(cell.as_bytes(), self.decimal)
            && len == cell.len()
            && !missing.matches_number(value)
        {
            return Cell::number(value);
        }
        self.read_any(cell, line, missing)
    }

    fn read_any(&mut self, cell: &str, line: usize, missing: Missing) -> Cell {
        match self.kind {
            Kind::Text => match self.code(cell, line, missing) {
                NO_LEVEL => Cell::Missing,
                code => Cell::Value(f64::from(code)),
            },
            Kind::Empty if missing.matches(cell) => Cell::Nothing,
            Kind::Empty => {
                (self.kind, self.stale) = (Kind::Number, true);
                self.read_any(cell, line, missing)
            }
            Kind::Number => match self.number(cell, line) {
                Some(value) if missing.matches_number(value) => self.gap(cell, line),
                Some(value) => Cell::number(value),
                None if missing.matches(cell) => self.gap(cell, line),
                None if self.fixed => Cell::NotANumber,
                None => {
                    (self.kind, self.stale, self.first_word) = (Kind::Text, true, Some(Example::new(line, cell)));
                    self.read_any(cell, line, missing)
                }
            },
        }
    }

    #[inline]
    pub fn code(&mut self, cell: &str, line: usize, missing: Missing) -> u32 {
        let code = self.levels.code(cell, line, missing);
        if code == NO_LEVEL {
            self.gap(cell, line);
        }
        code
    }

    fn gap(&mut self, cell: &str, line: usize) -> Cell {
        self.n_missing += 1;
        self.first_missing.get_or_insert_with(|| Example::new(line, cell));
        Cell::Missing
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
