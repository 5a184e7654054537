//! The levels of a response, and their order.

use super::limits::MAX_RESPONSE_LEVELS;
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::input::levels::{Level, Order, meaning};
use crate::input::messages::{Messages, counted, listed, quoted};
use crate::input::names::{nearest, rejoined};
use crate::input::{Text, number};

/// More values than this are no set of labels with a slip in it.
pub(super) const FEW: usize = 10;

/// One label, in all of its spellings.
struct Class<'a> {
    meaning: String,
    /// The least spelling, so that it does not depend on the order of the rows.
    spelling: &'a str,
    first: &'a Level,
    code: usize,
    count: usize,
}

impl Class<'_> {
    fn name(&self) -> String {
        if number::either(self.spelling).is_some() { self.meaning.clone() } else { self.spelling.to_owned() }
    }
}

pub(super) struct Labels<'a> {
    classes: Vec<Class<'a>>,
    order: Order,
    file: &'a str,
    column: &'a str,
}

impl<'a> Labels<'a> {
    pub fn new(column: &'a str, text: &'a Text, file: &'a str) -> Self {
        let mut levels: Vec<_> =
            text.levels.all.iter().zip(0..).map(|(one, code)| (meaning(&one.first.text), one, code)).collect();
        levels.sort_by(|a, b| a.0.cmp(&b.0));
        let classes = levels.chunk_by(|a, b| a.0 == b.0).map(|same| Class {
            meaning: same[0].0.clone(),
            spelling: same.iter().map(|(_, level, _)| level.first.text.as_str()).min().unwrap_or_default(),
            first: same[0].1,
            code: same[0].2,
            count: same.iter().map(|(_, level, _)| level.count).sum(),
        });
        Self { classes: classes.collect(), order: text.levels.order, file, column }
    }

    pub fn len(&self) -> usize {
        self.classes.len()
    }

    fn refuse<T>(&self, problem: String) -> Result<T> {
        Err(Error::Input(format!("{}, column {}: {problem}", self.file, quoted(self.column))))
    }

    /// The negative label, then the positive one.
    pub fn two(self, selection: &Selection) -> Result<Vec<String>> {
        let [a, b] = &self.classes[..] else { return self.not_two(selection.formula.is_some()) };
        let a_is_positive = match selection.positive.as_ref().map(|label| (meaning(label), label)) {
            None if self.order == Order::Sorted => outranks(&a.meaning, &b.meaning),
            None => a.code > b.code,
            Some((meaning, _)) if meaning == a.meaning || meaning == b.meaning => meaning == a.meaning,
            Some((_, label)) => {
                let (label, file, a, b) = (quoted(label), self.file, quoted(a.spelling), quoted(b.spelling));
                return Err(Error::Input(format!(
                    "--positive {label} is not a label in {file}, which has {a} and {b}"
                )));
            }
        };
        Ok(if a_is_positive { [b, a] } else { [a, b] }.map(Class::name).into())
    }

    fn not_two<T>(mut self, by_formula: bool) -> Result<T> {
        self.classes.sort_by_key(|class| std::cmp::Reverse(class.count));
        let problem = match &self.classes[..] {
            [] => "no row has a label".to_owned(),
            [only] => format!("every row has the label {}, and a fit needs two", quoted(only.spelling)),
            [a, b, third, ..] if self.len() <= FEW => {
                let others =
                    listed([a, b].map(|class| format!("{} ({})", quoted(class.spelling), counted(class.count, "row"))));
                format!("a third label, {}, besides {others}; the label must have two values", third.first.first)
            }
            classes => {
                let examples = listed(classes[..3].iter().map(|class| class.first.first.to_string()));
                let advice = match by_formula {
                    true => "choose another --family",
                    false => "name its column with --target, or fit another kind of response with --formula",
                };
                format!("many different values ({examples}), but the label must have two; {advice}")
            }
        };
        self.refuse(problem)
    }

    /// In the order of a factor's levels, which must be a true one if the family `needs_order`.
    pub fn sorted(mut self, needs_order: bool) -> Result<Vec<String>> {
        let size = |class: &Class| number::plain(&class.meaning);
        let are_numbers = self.classes.iter().all(|class| size(class).is_some());
        match self.order {
            Order::Sorted if are_numbers => self.classes.sort_by(|a, b| size(a).partial_cmp(&size(b)).expect("finite")),
            Order::Sorted => self.classes.sort_by_key(|class| class.spelling),
            Order::Listed | Order::Ranked => self.classes.sort_by_key(|class| class.code),
        }
        if self.len() < 2 {
            return self.not_two(true);
        }
        self.check_count(self.len())?;
        if needs_order && self.order != Order::Ranked {
            if !are_numbers {
                let levels = listed(self.classes.iter().map(|class| quoted(class.spelling)));
                return self.refuse(format!("the alphabet is no order; list {levels} from low to high with --levels"));
            }
            self.classes.sort_by(|a, b| size(a).partial_cmp(&size(b)).expect("finite"));
        }
        Ok(self.classes.iter().map(Class::name).collect())
    }

    /// In the order of `--levels`, whose `pieces` were split at commas.
    pub fn listed(self, pieces: &[String], messages: &mut Messages) -> Result<Vec<String>> {
        let class =
            |level: &str| self.classes.binary_search_by_key(&&meaning(level.trim()), |class| &class.meaning).ok();
        let given = rejoined(pieces, |level| class(level).is_some());
        self.check_count(given.len())?;
        let meanings: Vec<String> = given.iter().map(|level| meaning(level.trim())).collect();
        if let Some(k) = (0..given.len()).find(|&k| meanings[k].is_empty() || meanings[..k].contains(&meanings[k])) {
            return Err(Error::Setting(format!("--levels has {} twice, or an empty level", quoted(&given[k]))));
        }
        let unused = || given.iter().filter(|level| class(level).is_none());
        if let Some(class) = self.classes.iter().find(|class| !meanings.contains(&class.meaning)) {
            let slip = nearest(class.spelling, unused().map(String::as_str));
            let hint = slip.map_or(String::new(), |slip| format!(", which has {}", quoted(slip)));
            return self.refuse(format!("{} is not in --levels{hint}", class.first.first));
        } else if self.len() < 2 {
            return self.not_two(true);
        } else if unused().next().is_some() {
            let (file, unused) = (self.file, listed(unused().map(|level| quoted(level))));
            messages
                .warnings
                .push(format!("{file}: no row has {unused} of --levels, so its chance rests on the prior"));
        }
        Ok(given.iter().map(|level| class(level).map_or(level.trim().to_owned(), |k| self.classes[k].name())).collect())
    }

    fn check_count(&self, count: usize) -> Result<()> {
        if count <= MAX_RESPONSE_LEVELS {
            return Ok(());
        }
        let (file, column, levels) = (self.file, quoted(self.column), counted(count, "level"));
        Err(Error::TooLarge(format!(
            "{file}, column {column}: {levels}, above a response's limit of {MAX_RESPONSE_LEVELS}"
        )))
    }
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
