//! The two classes, and which of them is positive.

use super::levels::{Level, meaning};
use super::messages::{Messages, counted, listed, quoted};
use super::number;
use super::records::TextColumn;
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Labels {
    pub column: String,
    pub negative: String,
    pub positive: String,
}

/// One label, in all of its spellings.
struct Class<'a> {
    meaning: String,
    /// The least spelling, so that it does not depend on the order of the rows.
    name: &'a str,
    first: &'a Level,
    count: usize,
}

impl Labels {
    pub(super) fn learn(target: &TextColumn, positive: Option<&str>, file: &str) -> Result<Self> {
        let classes = classes(target);
        let [a, b] = &classes[..] else { return Err(not_two(classes, target, file)) };
        let (negative, positive) = match positive.map(|label| (meaning(label), label)) {
            None if outranks(&a.meaning, &b.meaning) => (b, a),
            None => (a, b),
            Some((meaning, _)) if meaning == a.meaning => (b, a),
            Some((meaning, _)) if meaning == b.meaning => (a, b),
            Some((_, label)) => {
                let (label, a, b) = (quoted(label), quoted(a.name), quoted(b.name));
                return Err(Error::Input(format!(
                    "--positive {label} is not a label in {file}, which has {a} and {b}"
                )));
            }
        };
        let name = |class: &Class| match number::either(class.name) {
            Some(_) => class.meaning.clone(),
            None => class.name.to_owned(),
        };
        Ok(Self { column: target.name.clone(), negative: name(negative), positive: name(positive) })
    }

    /// Whether each of a file's labels is the positive one, by code. Empty if the file has only a placeholder.
    pub(super) fn classify(&self, target: &TextColumn, file: &str, messages: &mut Messages) -> Result<Vec<bool>> {
        let known = [meaning(&self.negative), meaning(&self.positive)];
        let levels = &target.levels.all;
        if let Some(unknown) = levels.iter().find(|level| !known.contains(&meaning(&level.first.text))) {
            let (negative, positive) = (quoted(&self.negative), quoted(&self.positive));
            let problem = format!(
                "{file}, column {}: the label {} is neither {negative} nor {positive}, the labels of training",
                quoted(&target.name),
                unknown.first
            );
            if levels.len() > 1 {
                return Err(Error::Input(problem));
            }
            messages.warnings.push(format!("{problem}; as there is no other, the rows count as unlabelled"));
            return Ok(Vec::new());
        }
        Ok(target.levels.texts().map(|text| meaning(text) == known[1]).collect())
    }
}

fn classes(target: &TextColumn) -> Vec<Class<'_>> {
    let mut levels: Vec<_> = target.levels.all.iter().map(|level| (meaning(&level.first.text), level)).collect();
    levels.sort_by(|a, b| a.0.cmp(&b.0));
    let spellings = levels.chunk_by(|a, b| a.0 == b.0);
    spellings
        .map(|same| Class {
            meaning: same[0].0.clone(),
            name: same.iter().map(|(_, level)| level.first.text.as_str()).min().unwrap_or_default(),
            first: same[0].1,
            count: same.iter().map(|(_, level)| level.count).sum(),
        })
        .collect()
}

/// The larger number or the later word is positive, which suits yes/no and true/false, unless it negates the other.
fn outranks(a: &str, b: &str) -> bool {
    let negates = |word: &str, other: &str| {
        let prefix = word.strip_suffix(other).map(|prefix| prefix.trim_end_matches([' ', '_', '-', '.']));
        matches!(prefix, Some("no" | "non" | "not" | "un" | "in" | "im" | "dis"))
            || matches!((word, other), ("nein" | "nee" | "nej", "ja"))
    };
    match (number::plain(a), number::plain(b)) {
        (Some(a), Some(b)) => a > b,
        _ => negates(b, a) || (a > b && !negates(a, b)),
    }
}

fn not_two(mut classes: Vec<Class>, target: &TextColumn, file: &str) -> Error {
    classes.sort_by_key(|class| std::cmp::Reverse(class.count));
    let problem = match &classes[..] {
        [] => "no row has a label".to_owned(),
        [only] => format!("every row has the label {}, and a fit needs two", quoted(only.name)),
        [a, b, third, ..] if classes.len() <= 10 => {
            let others =
                listed([a, b].map(|class| format!("{} ({})", quoted(class.name), counted(class.count, "row"))));
            format!("a third label, {}, besides {others}; the label must have two values", third.first.first)
        }
        _ => {
            let examples = listed(classes[..3].iter().map(|class| class.first.first.to_string()));
            format!("many different values ({examples}), but the label must have two; name its column with --target")
        }
    };
    Error::Input(format!("{file}, column {}: {problem}", quoted(&target.name)))
}
