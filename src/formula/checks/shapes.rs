//! What a cell or a name looks like.

use std::collections::HashSet;

use crate::input::levels::Levels;
use crate::input::messages::{Example, quoted};
use crate::input::{is_total, number};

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

/// Such as `zip`, `PostalCode` or `area_code`.
pub(super) fn is_code_name(name: &str) -> bool {
    const WORDS: [&str; 12] = [
        "zip",
        "zip5",
        "zipcode",
        "postcode",
        "postalcode",
        "postal",
        "plz",
        "postleitzahl",
        "pincode",
        "fips",
        "phone",
        "naics",
    ];
    let name = name.to_lowercase();
    let mut words = name.rsplit(['_', ' ', '.', '-']);
    words.next().is_some_and(|last| WORDS.contains(&last) || last == "code")
}

/// A level such as `red;blue`, where the choices in such lists are levels too or recur in other lists.
pub(super) fn list_of_choices(levels: &Levels) -> Option<&Example> {
    let singles: HashSet<&str> = levels.texts().take(1000).collect();
    let choices =
        |text: &'_ str| -> Vec<String> { text.split([',', ';', '|']).map(|choice| choice.trim().to_owned()).collect() };
    let is_list = |level: &&Example| {
        let choices = choices(&level.text);
        choices.len() > 1 && choices.iter().all(|choice| singles.contains(choice.as_str()))
    };
    // Two decimals such as 1,5 and 2,5 are no lists, though 1, 2 and 5 occur.
    let firsts = || levels.all.iter().take(1000).map(|level| &level.first);
    let is_measured =
        firsts().filter(|level| number::either(&level.text).is_some()).count() == levels.all.len().min(1000) - 1;
    firsts().filter(is_list).find(|level| number::either(&level.text).is_none() || !is_measured)
}

/// What is amiss with the labels of groups or of a factor's levels.
pub(super) fn odd_label(levels: &Levels) -> Option<String> {
    let firsts = || levels.all.iter().map(|level| &level.first);
    let is_long = |label: &&Example| label.text.len() > 15 && label.text.bytes().all(|byte| byte.is_ascii_digit());
    let is_scientific = |label: &&Example| {
        label.text.contains('+')
            && label.text.contains(['e', 'E'])
            && number::either(&label.text).is_some_and(|value| value >= 1e10)
    };
    // A spreadsheet keeps 15 digits, and shows fewer.
    let all_end_in_zeros = firsts().filter(is_long).all(|label| label.text[15..].bytes().all(|byte| byte == b'0'));
    let padded = firsts().filter(is_long).nth(1).filter(|_| all_end_in_zeros);
    if let Some(label) = firsts().find(is_scientific).or(padded) {
        return Some(format!(
            "{label} looks like an id that a spreadsheet rounded, which merges different ids; save them as text"
        ));
    }
    let mut fractional = firsts().filter_map(|label| Some((label, label.text.strip_suffix(".0")?))).peekable();
    let texts: HashSet<&str> = if fractional.peek().is_some() { levels.texts().collect() } else { HashSet::new() };
    if let Some((label, whole)) = fractional.find(|(_, whole)| texts.contains(whole)) {
        return Some(format!("{label} and {} count as different values; write them alike", quoted(whole)));
    }
    let is_one_word = |label: &&Example| {
        label.text.len() < 16 && label.text.trim_start_matches("Grand ").chars().all(char::is_alphabetic)
    };
    let total = firsts().take(1000).filter(is_one_word).find(|label| is_total(&label.text))?;
    Some(format!("{total} became a level; if such rows only sum up others, remove them"))
}
