//! Numbers as people write them, and the words that stand for a missing one.

use super::selection::Decimal;

/// A finite number as programs write it.
#[inline]
pub(super) fn plain(cell: &str) -> Option<f64> {
    match cell.as_bytes() {
        [digit @ b'0'..=b'9'] => Some(f64::from(digit - b'0')),
        bytes => fast_float2::parse(bytes).ok().filter(|value: &f64| value.is_finite()),
    }
}

/// A finite number with this decimal mark, and perhaps marks between its thousands.
pub(super) fn written(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, thousands) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let mut buffer = [0; 64];
    if cell.len() > buffer.len() {
        return plain(cell).filter(|_| !cell.contains(thousands));
    }
    let (mut len, mut run, mut has_thousands, mut whole) = (0, 0, false, true);
    for c in cell.chars() {
        if c == thousands || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '\u{2019}') {
            let fits = if has_thousands { run == 3 } else { (1..=3).contains(&run) && buffer[len - run] != b'0' };
            if !(whole && fits) {
                return None;
            }
            (run, has_thousands) = (0, true);
            continue;
        }
        buffer[len] = match c {
            '0'..='9' | '+' | '-' => c as u8,
            'e' | 'E' if !has_thousands => b'e',
            '\u{2212}' => b'-',
            _ if c == mark => b'.',
            _ => return None,
        };
        whole &= !matches!(buffer[len], b'.' | b'e');
        run += usize::from(whole && c.is_ascii_digit());
        len += 1;
    }
    let value = fast_float2::parse(&buffer[..len]).ok().filter(|value: &f64| value.is_finite());
    value.filter(|_| !has_thousands || run == 3)
}

/// The number under either decimal mark, for a caller that only asks what kind of cell this is.
pub(super) fn either(cell: &str) -> Option<f64> {
    written(cell, Decimal::Point).or_else(|| written(cell, Decimal::Comma))
}

/// What R, pandas, databases, the UCI archive and spreadsheets write. "None" is often a real level.
const MISSING: [&str; 20] = [
    "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NAN", "-nan", "NULL", "null", "\\N", "?", ".", "#N/A", "#DIV/0!",
    "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!",
];

/// The words for a missing value: the user's if there are any, else the usual ones.
#[derive(Clone, Copy)]
pub(super) struct Missing<'a>(pub &'a [String]);

impl Missing<'_> {
    pub fn matches(self, cell: &str) -> bool {
        cell.is_empty()
            || if self.0.is_empty() { MISSING.contains(&cell) } else { self.0.iter().any(|word| word == cell) }
    }

    /// Whether a code such as -999 stands for a missing value, however it is spelled.
    #[inline]
    pub fn matches_number(self, value: f64) -> bool {
        self.0.iter().any(|word| plain(word) == Some(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_reads_under_the_marks_that_allow_it() {
        for (cell, point, comma) in [
            ("12", Some(12.0), Some(12.0)),
            ("-1.5", Some(-1.5), None),
            ("1,5E-1", None, Some(0.15)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1234,567", None, Some(1234.567)),
            ("1,234,567.5", Some(1_234_567.5), None),
            ("\u{2212}1.234,5", None, Some(-1234.5)),
            ("1\u{a0}234,5", None, Some(1234.5)),
            ("1.234e5", Some(123_400.0), None),
        ] {
            assert_eq!((written(cell, Decimal::Point), written(cell, Decimal::Comma)), (point, comma), "{cell}");
        }
        for word in ["", "-", "3+", "5-", "(2)", "1 2", "1,23,4", "01.02.2024", "2024-01-02", "inf", "1e999", "12%"] {
            assert_eq!((either(word), plain(word)), (None, None), "{word}");
        }
    }
}
