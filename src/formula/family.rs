//! The families by name, and the response that each takes.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Family {
    /// Numbers
    Gaussian,
    /// Numbers with outliers
    Student,
    /// Two values
    Bernoulli,
    /// Successes of so many trials
    Binomial,
    /// Counts
    Poisson,
    /// Counts that vary more than Poisson's
    Negbinomial,
    /// Positive numbers
    Gamma,
    /// Levels in order
    Ordinal,
    /// Levels without an order
    Categorical,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Takes {
    Numbers,
    PositiveNumbers,
    Counts,
    Successes,
    TwoValues,
    OrderedLevels,
    Levels,
}

impl Family {
    pub(super) fn takes(self) -> Takes {
        match self {
            Self::Gaussian | Self::Student => Takes::Numbers,
            Self::Bernoulli => Takes::TwoValues,
            Self::Binomial => Takes::Successes,
            Self::Poisson | Self::Negbinomial => Takes::Counts,
            Self::Gamma => Takes::PositiveNumbers,
            Self::Ordinal => Takes::OrderedLevels,
            Self::Categorical => Takes::Levels,
        }
    }
}

impl Takes {
    pub fn has_levels(self) -> bool {
        matches!(self, Self::TwoValues | Self::OrderedLevels | Self::Levels)
    }
}

/// As `--family` has it.
impl std::fmt::Display for Family {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
