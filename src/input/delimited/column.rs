//! Reads the cells of one column, and learns on the way what the column holds.

use crate::input::format::Decimal;
use crate::input::levels::{Levels, NO_LEVEL};
use crate::input::limits::{MAX_LEVELS, MAX_ROWS};
use crate::input::messages::Example;
use crate::input::number::{self, Missing};
use crate::input::table::{Cells, Column, Gaps, Request, Want};

/// A column only ever moves down this list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Empty,
    Number,
    Text,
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
}

impl ColumnReader {
    pub fn new(request: Request, decimal: Option<Decimal>) -> Self {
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
            decimal,
            stale: false,
            levels: Levels::up_to(max_levels),
            codes: Vec::new(),
            first_word: None,
            two_way: None,
            gaps: Gaps::default(),
        }
    }

    /// Forgets the cells and keeps what was learned.
    pub fn restart(&mut self, rows: usize) {
        self.levels.clear();
        self.codes = Vec::with_capacity(if self.kind == Kind::Text { rows } else { 0 });
        (self.stale, self.gaps) = (false, Gaps::default());
    }

    pub fn into_column(self, slot: u32) -> Column {
        let cells = match self.kind {
            Kind::Empty => Cells::Empty,
            Kind::Number => Cells::Sparse(slot),
            Kind::Text => Cells::text(self.levels, self.codes),
        };
        let Self { name, want, gaps, first_word, decimal, .. } = self;
        Column { name, cells, want, gaps, first_word, decimal }
    }

    /// What to store among the row's numbers: NaN if the cell is missing, and 0, which is not stored, for text.
    /// `None` for a word in a column that must hold numbers.
    #[inline(always)]
    pub fn read(&mut self, cell: &str, line: usize, missing: &Missing) -> Option<f64> {
        if self.kind == Kind::Number
            && let Some((value, len)) = number::short_prefix(cell.as_bytes(), self.decimal)
            && len == cell.len()
            && !missing.matches_number(value)
        {
            return Some(value);
        }
        self.read_any(cell, line, missing)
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
            Kind::Number => match self.number(cell, line) {
                Some(value) if missing.matches_number(value) => Some(self.gap(cell, line)),
                Some(value) => Some(value),
                None if missing.matches(cell) => Some(self.gap(cell, line)),
                None if self.want == Want::Numbers => None,
                None => {
                    (self.kind, self.stale, self.first_word) = (Kind::Text, true, Some(Example::new(line, cell)));
                    self.read_any(cell, line, missing)
                }
            },
        }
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
