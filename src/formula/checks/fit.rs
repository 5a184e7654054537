//! Checks the training rows as the model will see them.

use super::advice::Advice;
use super::collinear::{self, Dependence};
use super::leaks::{self, Leak};
use crate::formula::design::Part;
use crate::formula::encoding::{Encoding, Form};
use crate::formula::family::Takes;
use crate::formula::frame::Frame;
use crate::formula::limits::{MAX_RANK_COLUMNS, MAX_RANK_COLUMNS_BY_FLAGS};
use crate::formula::rows::Rows;
use crate::formula::selection::Selection;
use crate::input::messages::{Messages, counted, listed, quoted, typed};

/// Columns that a warning names one by one.
const SHOWN: usize = 5;

pub(in crate::formula) fn fit(
    encoding: &Encoding,
    rows: &Rows,
    frame: &Frame,
    selection: &Selection,
    messages: &mut Messages,
) {
    let fit = Fit { encoding, rows, frame, advice: Advice::new(selection) };
    fit.check_groups(messages);
    if selection.positive.is_none() && selection.levels.is_empty() {
        fit.check_positive(messages);
    }
    // LIBSVM files code every level of a factor, by convention, and are too wide for their columns to be read one by one.
    if fit.advice.by_formula || !matches!(encoding.form, Form::Libsvm { .. }) {
        fit.check_leaks(messages);
        fit.check_rank(messages);
    }
}

struct Fit<'a> {
    encoding: &'a Encoding,
    rows: &'a Rows,
    /// Its sparse cells have moved to `rows`.
    frame: &'a Frame,
    advice: Advice,
}

impl Fit<'_> {
    /// The term of each fixed column.
    fn terms(&self) -> Vec<&[Part]> {
        let fixed = &self.encoding.fixed;
        (0..).zip(fixed.design.columns()).filter(|(j, _)| fixed.is_kept(*j)).map(|(_, (term, _))| term).collect()
    }

    /// How to leave out the terms of some fixed columns.
    fn leave_out(&self, columns: impl Iterator<Item = usize>) -> String {
        let terms = self.terms();
        let mut names: Vec<String> = columns.map(|j| self.encoding.fixed.design.term_name(terms[j])).collect();
        names.dedup();
        match self.advice.by_formula {
            true => format!("remove {} from the formula", listed(names)),
            false => format!(
                "leave out with {}",
                self.advice.leave_out(&names.iter().map(String::as_str).collect::<Vec<_>>())
            ),
        }
    }

    fn check_groups(&self, messages: &mut Messages) {
        // For counts, an effect for each row is the usual model of overdispersion.
        let rows_differ = !matches!(self.encoding.family().takes(), Takes::Counts | Takes::Successes);
        let n_rows = self.frame.table.total();
        for term in self.encoding.group_terms() {
            let shape = match term.labels.len() {
                1 => "a single group",
                count if count == n_rows && rows_differ && self.encoding.response.weights.is_none() => {
                    "a different group in every row"
                }
                _ => continue,
            };
            let (name, scale) = (quoted(&term.name), if self.advice.by_formula { "its scale" } else { "tau" });
            messages.warnings.push(format!("column {name} has {shape}, so the data say little about {scale}"));
        }
    }

    fn check_positive(&self, messages: &mut Messages) {
        /// What the outcome of interest is usually compared with.
        const REFERENCES: [&str; 26] = [
            "control",
            "controls",
            "ctrl",
            "ctl",
            "healthy",
            "normal",
            "negative",
            "neg",
            "benign",
            "absent",
            "none",
            "no",
            "not",
            "non",
            "never",
            "placebo",
            "sham",
            "reference",
            "baseline",
            "wildtype",
            "wt",
            "legit",
            "legitimate",
            "genuine",
            "censored",
            "gesund",
        ];
        let is_reference = |label: &str| {
            label.to_lowercase().split(|c: char| !c.is_alphanumeric()).any(|word| REFERENCES.contains(&word))
        };
        let (negative, positive) = (self.encoding.negative_label(), self.encoding.positive_label());
        if self.encoding.family().takes() == Takes::TwoValues && is_reference(positive) && !is_reference(negative) {
            let (name, shown, flag) = (quoted(self.encoding.target_name()), quoted(positive), typed(negative));
            messages.warnings.push(format!(
                "column {name}: the fit models the probability of {shown}; for the other class, say --positive {flag}"
            ));
        }
    }

    fn check_leaks(&self, messages: &mut Messages) {
        let (takes, file, ranks) = (self.encoding.family().takes(), self.frame.file(), self.frame.ranks());
        let found = if takes == Takes::TwoValues {
            leaks::of_two_values(self.rows, ranks)
        } else {
            leaks::of_numbers(self.rows, ranks)
        };
        let response = quoted(self.encoding.target_name());
        let mut warn = |name: &str, leak: Leak, advice: String| {
            let problem = match leak {
                Leak::Copy => format!("it gives {response} away, as a copy would"),
                Leak::Separation => {
                    format!("it separates the values of {response}, so the prior alone limits its effect")
                }
            };
            messages
                .warnings
                .push(format!("{file}, column {}: {problem}; if it comes from the outcome, {advice}", quoted(name)));
        };
        let factors = self.encoding.baselines().into_iter().map(|(name, _)| name);
        let copies: Vec<&str> = factors
            .filter(|name| takes.has_levels() && leaks::settles(self.frame.text(name), &self.rows.response, ranks))
            .collect();
        for name in &copies {
            warn(name, Leak::Copy, format!("leave it out with {}", self.advice.leave_out(&[name])));
        }
        if found.is_empty() {
            return;
        }
        let (names, terms) = (self.encoding.feature_names(), self.terms());
        let is_new =
            |(j, _): &(usize, Leak)| !copies.contains(&self.encoding.fixed.design.term_name(terms[*j]).as_str());
        for (j, leak) in found.into_iter().filter(is_new).take(SHOWN) {
            warn(&names[j], leak, self.leave_out([j].into_iter()));
        }
    }

    fn check_rank(&self, messages: &mut Messages) {
        let (file, width) = (self.frame.file(), self.rows.n_features());
        let limit = if self.advice.by_formula { MAX_RANK_COLUMNS } else { MAX_RANK_COLUMNS_BY_FLAGS };
        if width > limit {
            messages.notes.push(format!("with over {}, none was checked for collinearity", counted(limit, "column")));
            return;
        }
        let found = collinear::dependences(self.rows, self.encoding.has_intercept(), self.frame.ranks());
        let n_rows = self.frame.table.total();
        if found.is_empty() {
            return;
        } else if !self.advice.by_formula && width >= n_rows {
            let (columns, rows) = (counted(width, "column"), counted(n_rows, "row"));
            messages.notes.push(format!("with {columns} and {rows}, the prior alone tells some effects apart"));
            return;
        }
        let names = self.encoding.feature_names();
        let describe = |Dependence { column, on, is_exact }: &Dependence| {
            let others =
                if on.is_empty() { "the intercept".to_owned() } else { listed(on.iter().map(|&k| quoted(&names[k]))) };
            format!(
                "{} {} from {others}",
                quoted(&names[*column]),
                if *is_exact { "follows" } else { "nearly follows" }
            )
        };
        let more = (found.len() > SHOWN).then(|| format!("and so for {}", counted(found.len() - SHOWN, "more column")));
        let cases = found.iter().take(SHOWN).map(describe).chain(more).collect::<Vec<_>>().join("; ");
        let is_cells = |one: &Dependence| self.terms()[one.column].iter().all(|part| part.all_levels);
        let advice = match self.encoding.has_intercept() && is_cells(&found[0]) {
            true => "start the formula's right side with 0 +, or write * for :".to_owned(),
            false => self.leave_out(found.iter().map(|one| one.column)),
        };
        messages.warnings.push(format!(
            "{file}: collinear columns, whose effects only the prior tells apart: {cases}. To mend it, {advice}"
        ));
    }
}
