//! What a cell or a name looks like.

use crate::input::number;

/// Such as 3+, <5 or 10-19.
pub(super) fn is_bin(text: &str) -> bool {
    let is_whole = |text: &str| text.trim().parse::<u32>().is_ok();
    let open =
        text.strip_suffix('+').or_else(|| text.strip_prefix(['<', '>']).map(|rest| rest.trim_start_matches('=')));
    open.is_some_and(is_whole) || text.split_once('-').is_some_and(|(low, high)| is_whole(low) && is_whole(high))
}

/// Such as 2024-01-31, 31.1.24, 2024-01, 3 Jan 2024 or 12:30.
pub(super) fn is_date(text: &str) -> bool {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let runs = |is_part: fn(char) -> bool| text.split(move |c| !is_part(c)).filter(|run| !run.is_empty());
    let digits: Vec<usize> = runs(|c| c.is_ascii_digit()).map(str::len).collect();
    let words: Vec<String> = runs(char::is_alphabetic).map(str::to_lowercase).collect();
    if words.iter().any(|word| word.len() >= 3 && MONTHS.iter().any(|month| month.starts_with(word))) {
        return !digits.is_empty() && words.len() <= 4;
    }
    let count = |mark| text.matches(mark).count();
    let starts_with_digit = text.starts_with(|c: char| c.is_ascii_digit());
    starts_with_digit
        && words.iter().all(|word| ["t", "z", "am", "pm", "utc"].contains(&word.as_str()))
        && match digits[..] {
            [1 | 2, 2, ..] if count(':') > 0 => true,
            [4, 2] | [2, 4] => count('-') + count('/') == 1,
            [4, 1 | 2, 1 | 2, ..] | [1 | 2, 1 | 2, 2 | 4, ..] => count('-') >= 2 || count('/') == 2 || count('.') == 2,
            _ => false,
        }
}

/// Such as $1,200, 12%, (3.5) or 70 kg.
pub(super) fn is_decorated_number(text: &str) -> bool {
    let core = text.trim_start_matches(|c: char| !c.is_alphanumeric()).trim_end_matches(|c: char| !c.is_ascii_digit());
    number::either(core).is_some()
}

pub(super) fn is_id_name(name: &str) -> bool {
    let last_word = name.rsplit(['_', ' ', '.', '-']).next().unwrap_or(name);
    last_word.eq_ignore_ascii_case("id")
        || name.ends_with("Id")
        || name.strip_suffix("ID").is_some_and(|rest| rest.ends_with(char::is_lowercase))
}
