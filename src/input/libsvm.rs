//! LIBSVM text: `label qid:7 3:0.5 10:1 # comment`.

use super::format::Decimal;
use super::levels::{Levels, NO_LEVEL};
use super::limits::{MAX_FEATURE_INDEX, MAX_ROWS, check_rows};
use super::lines::{count_line_ends, next_line};
use super::messages::{Example, at_line, grouped, quoted};
use super::number::{self, Missing};
use super::sparse::Sparse;
use super::table::{Cells, Column, Gaps, Libsvm, Place, Table};
use crate::error::{Error, Result};
use crate::ranks::Ranks;

pub(crate) const TARGET: &str = "label";
pub(crate) const GROUP: &str = "qid";

pub(crate) fn feature_name(index: u32) -> String {
    format!("x{index}")
}

/// The index in `x3` or `3`.
pub(crate) fn feature_index(name: &str) -> Option<u32> {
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

/// Reads a text, which starts on the given line: a column for each index that occurs or is `expected`, then the label, then any group.
pub(super) fn read(
    (text, first_line): (&str, usize),
    file: &str,
    missing: &Missing,
    expected: &[u32],
    ranks: &Ranks,
) -> Result<Table> {
    let max_rows = count_line_ends(text.as_bytes()) + 1;
    check_rows(max_rows - 1, file)?;
    let mut rows = LibsvmRows::new(max_rows, memchr::memchr_iter(b':', text.as_bytes()).count(), file)?;
    rows.expect(expected.iter().copied());
    let mut pairs = Vec::new();
    for (line, content) in lines(text).map(|(line, content)| (first_line + line - 1, content)) {
        let (label, group) = parse_line(content, line, missing, &mut pairs, file)?;
        if !pairs.is_sorted_by(|a, b| a.0 < b.0) {
            pairs.sort_unstable_by_key(|pair| pair.0);
            if let Some(twice) = pairs.windows(2).find(|two| two[0].0 == two[1].0) {
                return Err(at_line(file, line, format!("feature index {} appears twice", twice[0].0)));
            }
        }
        rows.add(line, label, group, &pairs, missing)?;
    }
    if ranks.are_several() {
        rows.agree(ranks);
    }
    Ok(rows.into_table())
}

/// The label and the group, which may be empty. A missing value among `pairs` is NaN.
fn parse_line<'a>(
    mut rest: &'a str,
    line: usize,
    missing: &Missing,
    pairs: &mut Vec<(u32, f64)>,
    file: &str,
) -> Result<(&'a str, &'a str)> {
    let (whole, mut label, mut group) = (rest.len(), "", None);
    pairs.clear();
    while !rest.is_empty() {
        if let Some((index, value, len)) = ordinary_pair(rest.as_bytes()).filter(|pair| !missing.matches_number(pair.1))
        {
            pairs.push((index, value));
            rest = rest[len..].trim_ascii_start();
            continue;
        }
        let word = rest.split_ascii_whitespace().next().unwrap_or(rest);
        match word.split_once(':') {
            None if rest.len() == whole => label = word,
            None => return Err(at_line(file, line, format!("{} is not of the form index:value", quoted(word)))),
            Some((GROUP, _)) if group.is_some() => return Err(at_line(file, line, "qid appears twice")),
            Some((GROUP, text)) => group = Some(text),
            Some((index, value)) => pairs.push((gap_index(index, value, missing, file, line)?, f64::NAN)),
        }
        rest = rest[word.len()..].trim_ascii_start();
    }
    Ok((label, group.unwrap_or_default()))
}

/// Gathers the lines of a LIBSVM file, read or generated, into a table.
pub(crate) struct LibsvmRows {
    /// Its sparse cells still hold the file's own indices.
    table: Table,
    /// The label and the group.
    texts: [(Levels, Vec<u32>, Gaps); 2],
    /// One bit an index, so that memory hardly depends on the largest.
    seen: Vec<u64>,
    gaps: std::collections::HashMap<u32, Gaps>,
    zero_on_line: Option<usize>,
}

impl LibsvmRows {
    pub fn new(rows: usize, entries: usize, file: &str) -> Result<Self> {
        let mut sparse = Sparse::default();
        sparse.reserve(rows, entries, file)?;
        Ok(Self {
            table: Table { sparse, places: Vec::with_capacity(rows), ..Table::named(file) },
            texts: [(); 2].map(|()| (Levels::up_to(MAX_ROWS), Vec::with_capacity(rows), Gaps::default())),
            seen: Vec::new(),
            gaps: std::collections::HashMap::new(),
            zero_on_line: None,
        })
    }

    /// Gives these indices a column, even if no row has them.
    fn expect(&mut self, indices: impl Iterator<Item = u32>) {
        for index in indices.filter(|&index| index <= MAX_FEATURE_INDEX) {
            self.seen.resize(self.seen.len().max(index as usize / 64 + 1), 0);
            self.seen[index as usize / 64] |= 1 << (index % 64);
        }
    }

    /// Adds a row whose `pairs` ascend.
    pub fn push(&mut self, label: &str, group: &str, pairs: &[(u32, f64)]) -> Result<()> {
        self.add(self.table.len() + 1, label, group, pairs, Missing::NONE)
    }

    #[inline]
    fn add(&mut self, line: usize, label: &str, group: &str, pairs: &[(u32, f64)], missing: &Missing) -> Result<()> {
        let Table { sparse, places, name, .. } = &mut self.table;
        sparse.reserve_row(pairs.len(), name)?;
        self.seen.resize(self.seen.len().max(pairs.last().map_or(0, |pair| pair.0 as usize / 64 + 1)), 0);
        for &(index, value) in pairs {
            self.seen[index as usize / 64] |= 1 << (index % 64);
            if value != 0.0 {
                sparse.push(index, value);
            }
            if value.is_nan() {
                self.gaps.entry(index).or_default().add(|| Example::new(line, &format!("{index}:")));
            }
        }
        if pairs.first().is_some_and(|pair| pair.0 == 0) {
            self.zero_on_line.get_or_insert(line);
        }
        for ((levels, codes, gaps), text) in self.texts.iter_mut().zip([label, group]) {
            let code = if text.is_empty() { NO_LEVEL } else { levels.code(text, line, missing) };
            if code == NO_LEVEL {
                gaps.add(|| Example::new(line, text));
            }
            codes.push(code);
        }
        sparse.end_row();
        places.push(Place::new(line, places.len()));
        Ok(())
    }

    /// Takes the indices, the levels and the gaps of all ranks' rows.
    fn agree(&mut self, ranks: &Ranks) {
        self.seen.resize(ranks.merge(self.seen.len(), usize::max), 0);
        self.seen = ranks.merge_each(std::mem::take(&mut self.seen), |a, b| a | b);
        self.zero_on_line = ranks.first(self.zero_on_line);
        for (index, later) in ranks.concat(Vec::from_iter(self.gaps.drain())) {
            let gaps = self.gaps.entry(index).or_default();
            *gaps = std::mem::take(gaps).then(later);
        }
        for (levels, codes, gaps) in &mut self.texts {
            levels.agree(codes, ranks);
            *gaps = ranks.merge(std::mem::take(gaps), Gaps::then);
        }
        self.table.ranks = ranks.clone();
    }

    pub fn into_table(self) -> Table {
        let Self { mut table, texts, seen, mut gaps, zero_on_line } = self;
        let mut indices: Vec<u32> = Vec::new();
        for (word, bits) in (0..).zip(seen).filter(|&(_, bits)| bits != 0) {
            indices.extend((0..64).filter(|bit| bits >> bit & 1 == 1).map(|bit| word * 64 + bit));
        }
        // Slots are looked up in arrays, so indices that are spread thinly give way to their ranks.
        let is_thin = indices.last().is_some_and(|&last| last as usize > 16 * indices.len());
        if is_thin {
            table
                .sparse
                .columns
                .iter_mut()
                .for_each(|slot| *slot = indices.partition_point(|index| index < slot) as u32);
        }
        table.columns.extend((0..).zip(&indices).map(|(rank, &index)| Column {
            gaps: gaps.remove(&index).unwrap_or_default(),
            ..Column::new(feature_name(index), Cells::Sparse(if is_thin { rank } else { index }))
        }));
        for (name, (levels, codes, gaps)) in [TARGET, GROUP].into_iter().zip(texts) {
            if name == TARGET || !levels.all.is_empty() {
                table.columns.push(Column { gaps, ..Column::new(name.into(), Cells::text(levels, codes)) });
            }
        }
        table.n_input_rows = table.len();
        table.libsvm = Some(Libsvm { indices, zero_on_line });
        table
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
fn gap_index(index: &str, value: &str, missing: &Missing, file: &str, line: usize) -> Result<u32> {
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
