//! Settles the decimal mark of the columns whose own cells leave it open.

use super::column::{ColumnReader, Kind};
use super::layout::Layout;
use crate::error::Result;
use crate::input::format::{Decimal, Delimiter};
use crate::input::messages::{Messages, at_line, listed, quoted};
use crate::input::{number, units};

fn uses(columns: &[ColumnReader], decimal: Decimal) -> Option<&ColumnReader> {
    columns.iter().find(|column| column.kind == Kind::Number && column.decimal == Some(decimal))
}

/// A column that holds nothing but the likes of 1,234 takes the decimal mark of the other columns.
pub(super) fn settle(columns: &mut [ColumnReader], layout: &Layout, usual: Option<Decimal>) -> Result<()> {
    let shared = match (uses(columns, Decimal::Point), uses(columns, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => usual,
    };
    for column in columns.iter_mut().filter(|column| column.kind == Kind::Number && column.decimal.is_none()) {
        let Some(cell) = &column.two_way else { continue };
        let has_point = cell.text.contains('.');
        let delimiter = layout.body.delimiter;
        match shared {
            // Commas between the cells speak for decimal points, whatever some quoted column says.
            Some(decimal) if !(has_point && decimal == Decimal::Comma && delimiter == Delimiter::Comma) => {
                column.settle(decimal)
            }
            None if units::implies_point(column.unit()) => column.settle(Decimal::Point),
            None if has_point && delimiter != Delimiter::Semicolon && matches!(column.unit(), "" | "%") => {}
            _ => {
                let [point, comma] =
                    [Decimal::Point, Decimal::Comma].map(|mark| number::written(&cell.text, mark).unwrap_or_default());
                let (text, name) = (quoted(&cell.text), quoted(&column.name));
                let problem = format!(
                    "{text} in column {name} is {point} with --decimal point and {comma} with --decimal comma; say which"
                );
                return Err(at_line(layout.file, cell.line, problem));
            }
        }
    }
    Ok(())
}

pub(super) fn report(columns: &[ColumnReader], file: &str, messages: &mut Messages) {
    if let (Some(point), Some(comma)) = (uses(columns, Decimal::Point), uses(columns, Decimal::Comma)) {
        let (point, comma) = (quoted(&point.name), quoted(&comma.name));
        messages
            .warnings
            .push(format!("{file}: column {point} was read with decimal points, but {comma} with decimal commas"));
    }
    let as_thousands = listed(columns.iter().filter(|column| column.kind == Kind::Number).filter_map(|column| {
        let (cell, decimal) = (column.two_way.as_ref()?, column.decimal?);
        let value = number::written(&cell.text, decimal).filter(|value| value.abs() >= 1000.0)?;
        Some(format!("{cell} in column {} as {value}", quoted(&column.name)))
    }));
    if !as_thousands.is_empty() {
        messages.warnings.push(format!("{file}: read {as_thousands}; if that is wrong, set --decimal"));
    }
}
