//! Numbers as people write them, and the words that stand for a missing one.

use super::format::{Decimal, Format};

/// A finite number as programs write it.
pub(crate) fn plain(cell: &str) -> Option<f64> {
    fast_float2::parse(cell).ok().filter(|value: &f64| value.is_finite())
}

/// The short decimal, such as -12.5, with which `bytes` start, and its length. Most cells are one.
///
/// Up to 15 digits and their power of ten are exact in f64, so one division rounds correctly.
#[inline(always)]
pub(super) fn short_prefix(bytes: &[u8], decimal: Option<Decimal>) -> Option<(f64, usize)> {
    const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let start = usize::from(bytes.first() == Some(&b'-'));
    let mut digits = 0_i64;
    let mut read_digits = |mut at: usize| {
        while let Some(byte @ b'0'..=b'9') = bytes.get(at) {
            digits = digits.wrapping_mul(10).wrapping_add(i64::from(byte - b'0'));
            at += 1;
        }
        at
    };
    let point = read_digits(start);
    let has_mark = decimal.is_some_and(|decimal| bytes.get(point) == Some(&decimal.marks().0));
    let end = if has_mark { read_digits(point + 1) } else { point };
    if point == start || end - start >= POWERS.len() {
        return None;
    }
    let size = if has_mark { digits as f64 / POWERS[end - point - 1] } else { digits as f64 };
    Some((size * [1.0, -1.0][start], end))
}

/// A finite number with this decimal mark, and perhaps marks between its thousands.
pub(crate) fn written(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, thousands) = (char::from(decimal.marks().0), char::from(decimal.marks().1));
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
pub(crate) fn either(cell: &str) -> Option<f64> {
    match short_prefix(cell.as_bytes(), Some(Decimal::Point)) {
        Some((value, len)) if len == cell.len() => Some(value),
        _ => written(cell, Decimal::Point).or_else(|| written(cell, Decimal::Comma)),
    }
}

/// What R, pandas, databases, the UCI archive and spreadsheets write. "None" is often a real level.
const MISSING: [&str; 20] = [
    "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NAN", "-nan", "NULL", "null", "\\N", "?", ".", "#N/A", "#DIV/0!",
    "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!",
];

/// What marks a missing value, besides an empty cell.
pub(super) struct Missing {
    usual: bool,
    /// Stata's `.a` to `.z`, and SAS's in capitals.
    lettered: bool,
    words: Vec<String>,
    /// Those of the words that are numbers.
    codes: Vec<f64>,
}

impl Missing {
    pub const NONE: &Self = &Self { usual: false, lettered: false, words: Vec::new(), codes: Vec::new() };

    pub fn of(format: &Format) -> Self {
        let words = [&format.missing[..], &format.also_missing].concat();
        let usual = format.missing.is_empty();
        Self {
            usual,
            lettered: usual && !format.first_rules,
            codes: words.iter().filter_map(|word| plain(word)).collect(),
            words,
        }
    }

    pub fn matches(&self, cell: &str) -> bool {
        cell.is_empty()
            || (self.usual && MISSING.contains(&cell))
            || (self.lettered && matches!(cell.as_bytes(), [b'.', b'a'..=b'z' | b'A'..=b'Z' | b'_']))
            || self.words.iter().any(|word| word == cell)
    }

    /// Whether a code such as -999 stands for a missing value, however it is spelled.
    #[inline]
    pub fn matches_number(&self, value: f64) -> bool {
        self.codes.contains(&value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_decimals_round_as_the_standard_library_does() {
        for k in 0..20_000_u64 {
            let digits = (k.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (k % 60)).to_string();
            let (whole, fraction) = digits.split_at(1 + k as usize % digits.len());
            let text = format!("-{whole}.{fraction}");
            let expected = (digits.len() < 15).then(|| (text.parse().unwrap(), text.len()));
            assert_eq!(short_prefix(text.as_bytes(), Some(Decimal::Point)), expected, "{text}");
        }
    }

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
