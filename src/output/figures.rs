//! How numbers and names are written for a reader, on the terminal and in the report.

const MAX_NAME_CHARS: usize = 48;

/// Four significant digits.
pub(super) fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if (1e-3..1e7).contains(&size) => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

/// For what may be a count.
pub(super) fn whole_or_number(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 { value.to_string() } else { number(value) }
}

/// As `number`, with more digits where four would hide a difference of `spread`.
pub(super) fn resolving(value: f64, spread: f64) -> String {
    let magnitude = |value: f64| value.abs().log10().floor();
    match magnitude(value) - magnitude(spread) + 2.0 {
        digits @ 5.0..=17.0 if value.abs() >= 1e15 => format!("{value:.*e}", digits as usize - 1),
        5.0..=17.0 => format!("{value:.*}", (1.0 - magnitude(spread)).max(0.0) as usize),
        _ => number(value),
    }
}

/// exp(`log`), for a `log` that is known to within `spread`.
pub(super) fn ratio(log: f64, spread: f64) -> String {
    resolving(log.exp(), log.exp() * spread)
}

/// What counts in `elpd_loo` is its difference from another, however large both are.
pub(super) fn metric(name: &str, value: f64) -> String {
    if name == "elpd_loo" { format!("{value:.2}") } else { number(value) }
}

pub(super) fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// Keeps both ends of a long name: levels and groups differ at the end.
pub(super) fn shortened(name: &str) -> String {
    let (chars, half) = (name.chars().collect::<Vec<_>>(), MAX_NAME_CHARS / 2 - 1);
    if chars.len() <= MAX_NAME_CHARS {
        return name.into();
    }
    chars[..half].iter().chain(&['.', '.']).chain(&chars[chars.len() - half..]).collect()
}

/// `text` with control characters escaped, so that a user's file cannot drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    text.chars().for_each(|c| if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) });
    shown
}

/// Rows of cells as lines: the first column to the left, and the others to the right. Rows may be short.
pub(crate) fn aligned(rows: &[Vec<String>], least_width: usize) -> Vec<String> {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cell = |(k, (cell, &width)): (usize, (&String, &usize))| match k {
            0 => format!("{cell:<width$}"),
            _ => format!("  {cell:>0$}", width.max(least_width)),
        };
        row.iter().zip(&widths).enumerate().map(cell).collect::<String>().trim_end().into()
    };
    rows.iter().map(line).collect()
}
