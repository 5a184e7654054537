//! What the user says about a file. The doc comments on the fields are the command line's help.

use super::family::Family;
use crate::error::{Error, Result};
use crate::input::Format;

/// Which columns play which part.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Selection {
    /// The model as lme4 and brms write it, such as 'y ~ x + (1 | g)', in place of the flags that choose columns
    #[arg(long, value_name = "FORMULA")]
    pub formula: Option<String>,
    /// The distribution of a formula's response [default: bernoulli for two values, binomial with trials, else gaussian]
    #[arg(long, value_enum, value_name = "NAME")]
    pub family: Option<Family>,
    /// The levels of a formula's response: from low to high, or with the baseline first
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', allow_hyphen_values = true)]
    pub levels: Vec<String>,
    /// The column of labels, by name or by number from 1 [default: the last]
    #[arg(long, value_name = "COL")]
    pub target: Option<String>,
    /// The label whose probability is modelled [default: the larger number, or the later word]
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true)]
    pub positive: Option<String>,
    /// Use these columns only, in this order [default: all the others]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub features: Vec<String>,
    /// Leave these columns out
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub drop: Vec<String>,
    /// Give each value of this column its own effect, in a hierarchical model
    #[arg(long, value_name = "COL")]
    pub group: Option<String>,
    /// Turn these columns into indicators, whatever they hold
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub categorical: Vec<String>,
    #[command(flatten)]
    pub format: Format,
}

impl Selection {
    /// Refuses flags that contradict each other.
    pub(super) fn check(&self) -> Result<()> {
        let column_flags = [
            (self.target.is_some(), "--target", "the response stands before ~"),
            (!self.features.is_empty(), "--features", "list the columns after ~, with + between them"),
            (!self.drop.is_empty(), "--drop", "y ~ . - a uses every column but a"),
            (self.group.is_some(), "--group", "add + (1 | g) for the groups in g"),
            (!self.categorical.is_empty(), "--categorical", "factor(a) makes indicators of a"),
        ];
        let problem = match (&self.formula, column_flags.iter().find(|(is_given, ..)| *is_given)) {
            (Some(_), Some((_, flag, instead))) => format!("{flag} cannot be used with --formula, where {instead}"),
            (None, _) if self.family.is_some() || !self.levels.is_empty() => {
                "--family and --levels need --formula, such as --formula 'y ~ .' for y by every other column".into()
            }
            _ if self.positive.is_some() && !self.levels.is_empty() => {
                "--positive cannot be used with --levels, whose second level is the positive one".into()
            }
            _ => return Ok(()),
        };
        Err(Error::Setting(problem))
    }
}
