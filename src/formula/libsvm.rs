//! LIBSVM text: `label qid:7 3:0.5 10:1 # comment`.

use std::collections::HashSet;

use super::levels::{Levels, NO_LEVEL};
use super::limits::{MAX_FEATURE_INDEX, MAX_LEVELS, MAX_ROWS, check_rows};
use super::messages::{Example, Messages, at_line, counted, grouped, listed, quoted};
use super::number::{self, Missing};
use super::records::{Column, Form, Parsed, Records, Schema, Tag, TextColumn};
use super::selection::Decimal;
use super::text::{count_line_ends, next_line};
use super::{Encoding, Selection};
use crate::error::{Error, Result};

pub(super) const TARGET: &str = "label";
pub(super) const GROUP: &str = "qid";

pub(super) fn feature_name(index: u32) -> String {
    format!("x{index}")
}

/// The index in `x3` or `3`.
pub(super) fn feature_index(name: &str) -> Option<u32> {
    name.trim().trim_start_matches(['x', 'X']).parse().ok()
}

/// Whether most of the first lines that have more than a label go on with `index:value`.
pub(super) fn is_libsvm(text: &str) -> bool {
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| {
            index == GROUP || (index.parse::<i128>().is_ok() && !value.contains([',', ';', ':', '"', '|']))
        })
    };
    let verdicts = lines(text).take(1000).filter_map(|(_, line)| {
        let words: Vec<&str> = line.split_ascii_whitespace().take(3).collect();
        let after_label = &words[usize::from(!is_pair(words[0]))..];
        let has_delimiter = words[0].contains([',', ';']);
        (has_delimiter || !after_label.is_empty())
            .then(|| !has_delimiter && after_label.iter().all(|word| is_pair(word)))
    });
    let (pairs, others): (Vec<bool>, Vec<bool>) = verdicts.take(50).partition(|&verdict| verdict);
    !pairs.is_empty() && pairs.len() >= others.len()
}

/// Numbered lines without their comments, leaving out the blank ones.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    let all = std::iter::from_fn(move || {
        let start = at;
        at = next_line(text.as_bytes(), start);
        let line = &text[start..at];
        (!line.is_empty()).then(|| line[..memchr::memchr(b'#', line.as_bytes()).unwrap_or(line.len())].trim())
    });
    (1..).zip(all).filter(|(_, line)| !line.is_empty() && !line.starts_with("```"))
}

/// Reads a training file.
pub(super) fn read(text: &str, file: &str, selection: &Selection, messages: &mut Messages) -> Result<Parsed> {
    let is_group = |name: &String| name.eq_ignore_ascii_case(GROUP);
    let refuse = |problem: &str| Err(Error::Setting(format!("{file} is a LIBSVM file, {problem}")));
    if selection.target.as_ref().is_some_and(|name| !name.eq_ignore_ascii_case(TARGET)) {
        return refuse("whose label starts each line: leave out --target");
    } else if selection.group.as_ref().is_some_and(|name| !is_group(name)) {
        return refuse("whose groups are given by qid: on each line: leave out --group");
    } else if !selection.categorical.is_empty() {
        return refuse("whose features are all numbers: leave out --categorical");
    }
    let contents = Contents::parse(text, file, Missing(&selection.format.missing))?;
    let indices = |names: &[String]| -> Result<HashSet<u32>> {
        let find = |name: &String| {
            let index = feature_index(name).filter(|index| contents.indices.binary_search(index).is_ok());
            index.ok_or_else(|| {
                let known = listed(contents.indices.iter().map(|&index| feature_name(index)));
                Error::Input(format!("{file} has no feature {}; its features are {known}", quoted(name)))
            })
        };
        names.iter().filter(|name| !is_group(name)).map(find).collect()
    };
    let (chosen, dropped) = (indices(&selection.features)?, indices(&selection.drop)?);
    let has_groups = !contents.groups.all.is_empty() && !selection.drop.iter().any(is_group);
    if contents.zero_on_line.is_some() {
        messages.notes.push("feature indices start at 0, so the first feature is x0".into());
    }
    let uses = |index| (selection.features.is_empty() || chosen.contains(&index)) && !dropped.contains(&index);
    contents.finish(file, uses, true, has_groups || selection.group.is_some(), messages)
}

/// Reads a file for a model that is already trained.
pub(super) fn read_like(
    text: &str,
    file: &str,
    encoding: &Encoding,
    missing: Missing,
    messages: &mut Messages,
) -> Result<Parsed> {
    let Form::Libsvm { zero_based, unused } = &encoding.form else {
        return Err(Error::Input(format!("{file} is a LIBSVM file, but the model was trained on a table")));
    };
    let contents = Contents::parse(text, file, missing)?;
    if let (Some(line), false) = (contents.zero_on_line, zero_based) {
        return Err(at_line(file, line, "feature index 0, but the indices of the training file start at 1"));
    }
    let used: HashSet<u32> = encoding.columns.iter().filter_map(|column| feature_index(&column.name)).collect();
    let new = contents.indices.iter().filter(|index| !used.contains(index) && unused.binary_search(index).is_err());
    let new: Vec<String> = new.map(|&index| feature_name(index)).collect();
    if !new.is_empty() {
        let (count, new) = (counted(new.len(), "feature"), listed(new));
        let base =
            if *zero_based && contents.zero_on_line.is_none() { "; in training, indices started at 0" } else { "" };
        messages.warnings.push(format!("{file}: ignored {count} that training never saw: {new}{base}"));
    }
    contents.finish(file, |index| used.contains(&index), false, encoding.group_column().is_some(), messages)
}

/// A whole file, whose records still hold the file's own indices, and NaN for a missing value.
struct Contents {
    records: Records,
    /// Those that occur, ascending.
    indices: Vec<u32>,
    labels: Levels,
    groups: Levels,
    zero_on_line: Option<usize>,
    /// Each row's line.
    lines: Vec<usize>,
    has_gaps: bool,
}

impl Contents {
    fn parse(text: &str, file: &str, missing: Missing) -> Result<Self> {
        let mut this = Self {
            records: Records::default(),
            indices: Vec::new(),
            labels: Levels::up_to(MAX_LEVELS),
            groups: Levels::up_to(MAX_ROWS),
            zero_on_line: None,
            lines: Vec::new(),
            has_gaps: false,
        };
        let max_rows = count_line_ends(text.as_bytes()) + 1;
        check_rows(max_rows - 1, file)?;
        this.records.reserve(max_rows, memchr::memchr_iter(b':', text.as_bytes()).count(), file)?;
        let mut pairs = Vec::new();
        // One bit an index, so that memory hardly depends on the largest.
        let mut seen: Vec<u64> = Vec::new();
        for (line, content) in lines(text) {
            let tag = this.parse_line(content, line, missing, &mut pairs, file)?;
            if !pairs.is_sorted_by(|a, b| a.0 < b.0) {
                pairs.sort_unstable_by_key(|pair| pair.0);
                if let Some(twice) = pairs.windows(2).find(|two| two[0].0 == two[1].0) {
                    return Err(at_line(file, line, format!("feature index {} appears twice", twice[0].0)));
                }
            }
            seen.resize(seen.len().max(pairs.last().map_or(0, |pair| pair.0 as usize / 64 + 1)), 0);
            for &(index, value) in &pairs {
                seen[index as usize / 64] |= 1 << (index % 64);
                if value != 0.0 {
                    this.records.push(index, value);
                }
            }
            if pairs.first().is_some_and(|pair| pair.0 == 0) {
                this.zero_on_line.get_or_insert(line);
            }
            this.records.end_row(tag);
            this.lines.push(line);
        }
        for (word, bits) in (0..).zip(seen).filter(|&(_, bits)| bits != 0) {
            this.indices.extend((0..64).filter(|bit| bits >> bit & 1 == 1).map(|bit| word * 64 + bit));
        }
        Ok(this)
    }

    fn parse_line(
        &mut self,
        mut rest: &str,
        line: usize,
        missing: Missing,
        pairs: &mut Vec<(u32, f64)>,
        file: &str,
    ) -> Result<Tag> {
        let mut tag = Tag { label: NO_LEVEL, group: NO_LEVEL, input_row: self.records.len() as u32 };
        let whole = rest.len();
        pairs.clear();
        while !rest.is_empty() {
            if let Some((index, value, len)) =
                ordinary_pair(rest.as_bytes()).filter(|pair| !missing.matches_number(pair.1))
            {
                pairs.push((index, value));
                rest = rest[len..].trim_ascii_start();
                continue;
            }
            let word = rest.split_ascii_whitespace().next().unwrap_or(rest);
            match word.split_once(':') {
                None if rest.len() == whole => tag.label = self.labels.code(word, line, missing),
                None => return Err(at_line(file, line, format!("{} is not of the form index:value", quoted(word)))),
                Some((GROUP, _)) if tag.group != NO_LEVEL => return Err(at_line(file, line, "qid appears twice")),
                Some((GROUP, group)) => tag.group = self.groups.code(group, line, missing),
                Some((index, value)) => {
                    pairs.push((gap_index(index, value, missing, file, line)?, f64::NAN));
                    self.has_gaps = true;
                }
            }
            rest = rest[word.len()..].trim_ascii_start();
        }
        Ok(tag)
    }

    /// Keeps the features in use, and the rows that have all they need.
    fn finish(
        self,
        file: &str,
        uses: impl Fn(u32) -> bool,
        needs_label: bool,
        needs_group: bool,
        messages: &mut Messages,
    ) -> Result<Parsed> {
        let Self { mut records, indices, labels, groups, lines, has_gaps, .. } = self;
        if needs_group && groups.all.is_empty() {
            return Err(Error::Input(format!("{file} has no qid: on any line, and the model needs each row's group")));
        }
        let (used, unused): (Vec<u32>, Vec<u32>) = indices.iter().partition(|&&index| uses(index));
        match used.first() {
            Some(&first) if unused.is_empty() && used.last() == Some(&(first + used.len() as u32 - 1)) => {
                records.columns.iter_mut().for_each(|index| *index -= first);
            }
            _ => records.filter_map(|index, value| Some((used.binary_search(&(index as u32)).ok()? as u32, value))),
        }
        let mut first_gap = None;
        records.retain(|tag, columns, values| {
            let feature = if has_gaps { values.iter().position(|value| value.is_nan()) } else { None };
            let gap = match feature {
                Some(k) => feature_name(used[columns[k] as usize]),
                None if needs_label && tag.label == NO_LEVEL => TARGET.to_owned(),
                None if needs_group && tag.group == NO_LEVEL => GROUP.to_owned(),
                None => return true,
            };
            first_gap.get_or_insert(Example { line: lines[tag.input_row as usize], text: gap });
            false
        });
        if let Some(gap) = first_gap {
            let (lost, all) = (grouped(lines.len() - records.len()), counted(lines.len(), "row"));
            messages.warnings.push(format!("{file}: left out {lost} of {all} for a missing value, first {gap}"));
        }
        let schema = Schema {
            file: file.to_owned(),
            form: Form::Libsvm { zero_based: self.zero_on_line.is_some(), unused },
            columns: used.into_iter().map(|index| Column { name: feature_name(index), levels: None }).collect(),
            target: Some(TextColumn { name: TARGET.into(), levels: labels }),
            group: needs_group.then(|| TextColumn { name: GROUP.into(), levels: groups }),
        };
        Ok(Parsed { records, schema, n_input_rows: lines.len() })
    }
}

/// A valid `index:value` at the start of `bytes`, and its length.
#[inline]
fn ordinary_pair(bytes: &[u8]) -> Option<(u32, f64, usize)> {
    let (mut index, mut digits) = (0, 0);
    while bytes.get(digits)?.is_ascii_digit() && index <= MAX_FEATURE_INDEX {
        index = index * 10 + u32::from(bytes[digits] - b'0');
        digits += 1;
    }
    if digits == 0 || bytes[digits] != b':' || index > MAX_FEATURE_INDEX {
        return None;
    }
    let rest = &bytes[digits + 1..];
    let is_whole =
        |&(value, len): &(f64, usize)| value.is_finite() && rest.get(len).is_none_or(u8::is_ascii_whitespace);
    let short = number::short_prefix(rest, Some(Decimal::Point)).filter(is_whole);
    let (value, len) = short.or_else(|| fast_float2::parse_partial(rest).ok().filter(is_whole))?;
    Some((index, value, digits + 1 + len))
}

/// The index of a pair that is not ordinary, if that is because its value is missing.
fn gap_index(index: &str, value: &str, missing: Missing, file: &str, line: usize) -> Result<u32> {
    if index.is_empty() || !index.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(at_line(
            file,
            line,
            format!("the feature index {} is not a whole number from 0 up", quoted(index)),
        ));
    }
    let Some(index) = index.parse().ok().filter(|&index| index <= MAX_FEATURE_INDEX) else {
        let (index, limit) = (quoted(index), grouped(MAX_FEATURE_INDEX as usize));
        return Err(Error::TooLarge(format!(
            "{file}, line {line}: feature index {index} is above the limit of {limit}"
        )));
    };
    if value.is_empty() || !(missing.matches(value) || number::plain(value).is_some()) {
        return Err(at_line(
            file,
            line,
            format!("feature {index} has the value {}, not a finite number", quoted(value)),
        ));
    }
    Ok(index)
}
