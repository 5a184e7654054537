//! Which parameters the table and the report show, in which sets, and what their figures mean.

use std::collections::BTreeMap;

use crate::formula::{Encoding, GroupEncoding};
use crate::model::{Link, Regression, Role};
use crate::run::{Outcome, Parameter};

/// Of more coefficients, or coordinates, than this, `SOME_COEFFICIENTS` are shown.
const ALL_COEFFICIENTS: usize = 130;
const SOME_COEFFICIENTS: usize = 40;
/// A factor's slopes, or the levels of a response, can make hundreds of sets of effects.
const MAX_SETS: usize = 8;

pub(super) fn note(shown: &str, total: usize) -> String {
    format!("Shown: {shown}, of {total}. summary.json has them all.")
}

pub(super) fn with_role(outcome: &Outcome, role: Role) -> Vec<&Parameter> {
    outcome.parameters.iter().filter(|parameter| parameter.role == role).collect()
}

/// Of a model that is no regression, with a note if some are left out.
pub(super) fn coordinates(outcome: &Outcome) -> (Vec<&Parameter>, Option<String>) {
    let mut shown = with_role(outcome, Role::Coordinate);
    let cut = (shown.len() > ALL_COEFFICIENTS).then_some(shown.len());
    shown.truncate(cut.map_or(usize::MAX, |_| SOME_COEFFICIENTS));
    (shown, cut.map(|total| note(&format!("the first {SOME_COEFFICIENTS} parameters"), total)))
}

/// Each group term's standard deviations and correlations, then the likelihood's own parameters.
pub(super) fn scales(outcome: &Outcome) -> Vec<&Parameter> {
    outcome.parameters.iter().filter(|p| matches!(p.role, Role::Scale | Role::Correlation | Role::Own)).collect()
}

/// Each with its fixed column, and a note if some are left out.
pub(super) fn coefficients(outcome: &Outcome) -> (Vec<(usize, &Parameter)>, Option<String>) {
    let outputs = outcome.problem.regression().map_or(1, |regression| regression.predictor.outputs);
    let mut shown = Vec::from_iter((0..).map(|k| k / outputs).zip(with_role(outcome, Role::Coefficient)));
    let total = shown.len();
    if total <= ALL_COEFFICIENTS {
        return (shown, None);
    }
    shown.sort_by(|(_, a), (_, b)| (b.mean / b.sd).abs().total_cmp(&(a.mean / a.sd).abs()));
    shown.truncate(SOME_COEFFICIENTS);
    (shown, Some(note(&format!("the {SOME_COEFFICIENTS} coefficients most clearly away from zero"), total)))
}

/// What the coefficients are measured from: the order of the response's levels, and each factor's baseline.
pub(super) fn references(regression: &Regression, encoding: &Encoding) -> Vec<(&'static str, String)> {
    let order = (regression.response.link() == Link::CumulativeLogit).then(|| encoding.response_levels().join(" < "));
    let levels = Vec::from_iter(encoding.baselines().into_iter().map(|(factor, level)| format!("{factor}={level}")));
    let baselines = (!levels.is_empty()).then(|| match levels.len() {
        total if total > SOME_COEFFICIENTS => {
            format!("{} and {} more", levels[..SOME_COEFFICIENTS].join(", "), total - SOME_COEFFICIENTS)
        }
        _ => levels.join(", "),
    });
    [("Levels", order), ("Baselines", baselines)].into_iter().filter_map(|(name, text)| Some((name, text?))).collect()
}

/// What a regression's predictor measures.
pub(super) struct Units {
    /// As in "coefficients are differences in ...".
    pub predictor: String,
    /// The same in a word or two, for an axis.
    pub short: &'static str,
    /// What the exponential of a coefficient is called, where it means anything.
    pub ratio: Option<&'static str>,
}

impl Units {
    pub fn new(regression: &Regression, encoding: &Encoding) -> Self {
        let (target, response) = (encoding.target_name(), &regression.response);
        let odds = |of: String| (format!("the log odds of {of}"), "log odds", Some("odds ratio"));
        let (predictor, short, ratio) = match response.link() {
            Link::Identity => (target.into(), "effect", None),
            Link::Log => {
                let ratio = if response.family.is_continuous() { "mean ratio" } else { "rate ratio" };
                (format!("the log of the mean of {target}"), "log mean", Some(ratio))
            }
            Link::Logit if response.is_binary() => odds(format!("{target} = {}", encoding.positive_label())),
            Link::Logit => odds(format!("a success ({target})")),
            Link::CumulativeLogit => odds(format!("a higher level of {target}")),
            Link::Softmax => odds(format!("each {target} against {}", encoding.negative_label())),
        };
        Self { predictor, short, ratio }
    }
}

/// One effect for each group of a term: its intercepts, or its slopes of one column.
pub(super) struct Effects<'a> {
    /// `intercept by Subject`.
    pub title: String,
    /// In the order of the groups, each with the training rows that the likelihood has of it.
    pub groups: Vec<(&'a Parameter, usize)>,
}

impl Effects<'_> {
    /// Leaves the lowest and the highest `each`, in rising order, and says so.
    pub fn keep_extremes(&mut self, each: usize) -> String {
        let total = self.groups.len();
        self.groups.sort_by(|a, b| a.0.mean.total_cmp(&b.0.mean));
        self.groups.drain(each..total - each);
        note(&format!("the {each} lowest and {each} highest group effects"), total)
    }
}

/// In the formula's order, with a note if some sets are left out.
pub(super) fn effects(outcome: &Outcome) -> (Vec<Effects<'_>>, Option<String>) {
    let (Some(regression), Some(encoding)) = (outcome.problem.regression(), outcome.problem.encoding.as_deref()) else {
        return (Vec::new(), None);
    };
    let mut sets: BTreeMap<_, Vec<&Parameter>> = BTreeMap::new();
    for parameter in &outcome.parameters {
        if let Role::Effect { source, column, output } = parameter.role {
            sets.entry((source, output, column)).or_default().push(parameter);
        }
    }
    let cut = (sets.len() > MAX_SETS).then(|| note(&format!("the first {MAX_SETS} sets of effects"), sets.len()));
    let set = |((source, output, column), effects): ((usize, usize, usize), Vec<_>)| {
        let rows = regression.group_sizes(source);
        let GroupEncoding { name, columns, .. } = &encoding.group_terms()[source];
        let level = match regression.response.link() {
            Link::Softmax => format!(", for {}", encoding.response_levels()[output + 1]),
            _ => String::new(),
        };
        Effects {
            title: format!("{} by {name}{level}", columns[column]),
            groups: effects.into_iter().zip(rows).collect(),
        }
    };
    (sets.into_iter().take(MAX_SETS).map(set).collect(), cut)
}
