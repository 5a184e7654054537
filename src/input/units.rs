//! Numbers as spreadsheets show them: with a currency, a percent sign, or brackets for a minus.

use super::number;

/// Codes and abbreviations. Any of the `is_symbol` characters is a currency too.
const CURRENCIES: [&str; 44] = [
    "USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "CNY", "RMB", "INR", "SEK", "NOK", "DKK", "PLN", "CZK",
    "HUF", "BRL", "MXN", "ZAR", "RUB", "KRW", "SGD", "HKD", "TRY", "US$", "R$", "A$", "AU$", "C$", "CA$", "NZ$", "HK$",
    "S$", "kr", "kr.", "zł", "Kč", "Ft", "Fr.", "Rs", "Rs.", "円", "元",
];

/// A cell without its trimmings.
pub(crate) struct Dressed<'a> {
    /// Not yet known to be a number.
    pub digits: &'a str,
    pub is_negative: bool,
    /// Empty if it has brackets alone.
    pub unit: &'a str,
}

fn is_symbol(c: char) -> bool {
    matches!(c, '$' | '¢' | '£' | '¥' | '\u{20a0}'..='\u{20c0}' | '\u{e3f}' | '\u{ffe5}')
}

fn is_unit(text: &str) -> bool {
    let mut chars = text.chars();
    text == "%" || (chars.next().is_some_and(is_symbol) && chars.next().is_none()) || CURRENCIES.contains(&text)
}

/// Whether amounts of this currency are written with a decimal point, wherever it is at home.
pub(super) fn implies_point(unit: &str) -> bool {
    matches!(unit, "$" | "£" | "¥" | "₹" | "US$" | "USD" | "GBP")
}

/// Takes apart `$1,200`, `-$5`, `($5.00)`, `(5)`, `12 %` or `1.200,50 €`. None if the cell has no such trimming.
pub(crate) fn undress(cell: &str) -> Option<Dressed<'_>> {
    let is_sign = |c: char| c.is_whitespace() || matches!(c, '(' | ')' | '-' | '\u{2212}' | '+');
    let Some(last) = cell.rfind(|c: char| c.is_ascii_digit()) else {
        // The accounting format shows zero as a dash.
        let unit = cell.trim_matches(|c: char| c.is_whitespace() || c == '-');
        return (is_unit(unit) && cell.matches('-').count() == 1).then_some(Dressed {
            digits: "0",
            is_negative: false,
            unit,
        });
    };
    let mut first = cell.find(|c: char| c.is_ascii_digit())?;
    if cell[..first].strip_suffix(['.', ',']).is_some_and(|before| !before.ends_with(char::is_alphabetic)) {
        first -= 1;
    }
    let (before, after) = (&cell[..first], &cell[last + 1..]);
    let unit = match (before.trim_matches(is_sign), after.trim_matches(is_sign)) {
        (unit, "") | ("", unit) if unit.is_empty() || is_unit(unit) => unit,
        _ => return None,
    };
    let signs = |side: &str| side.chars().filter(|&c| is_sign(c) && !c.is_whitespace()).take(2).collect::<String>();
    let is_negative = match (signs(before).as_str(), signs(after).as_str()) {
        ("(", ")") => true,
        ("-" | "\u{2212}", "") if !unit.is_empty() => true,
        ("" | "+", "") if !unit.is_empty() => false,
        _ => return None,
    };
    Some(Dressed { digits: &cell[first..=last], is_negative, unit })
}

/// The value of a cell, dressed or not, for a caller that only asks what kind of cell this is.
pub(crate) fn amount(cell: &str) -> Option<f64> {
    number::either(cell).or_else(|| {
        let Dressed { digits, is_negative, .. } = undress(cell)?;
        number::either(digits).map(|size| if is_negative { -size } else { size })
    })
}
