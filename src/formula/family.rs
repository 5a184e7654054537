//! The families by name, and the response that each takes.

/// The one list of families. It hands each one's name, the name of its files, and the response that it takes to the
/// macro `then`. Those files are in `model/likelihood/`, `backend/cpu/likelihood/` and `shaders/likelihoods/`.
macro_rules! families {
    ($then:ident) => {
        $then! {
            /// Numbers
            Gaussian gaussian Numbers,
            /// Numbers with outliers
            Student student Numbers,
            /// Two values
            Bernoulli bernoulli TwoValues,
            /// Successes of so many trials
            Binomial binomial Successes,
            /// Counts
            Poisson poisson Counts,
            /// Counts that vary more than Poisson's
            Negbinomial negbinomial Counts,
            /// Positive numbers
            Gamma gamma PositiveNumbers,
            /// Levels in order
            Ordinal ordinal OrderedLevels,
            /// Levels without an order
            Categorical categorical Levels,
        }
    };
}
pub(crate) use families;

macro_rules! declare {
    ($($(#[$doc:meta])* $family:ident $module:ident $takes:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
        pub(crate) enum Family {
            $($(#[$doc])* $family,)*
        }

        impl Family {
            pub(super) fn takes(self) -> Takes {
                match self {
                    $(Self::$family => Takes::$takes,)*
                }
            }
        }
    };
}
families!(declare);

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
    /// Whether its likelihood is a density, and not a probability.
    pub fn is_continuous(self) -> bool {
        matches!(self.takes(), Takes::Numbers | Takes::PositiveNumbers)
    }

    /// How many levels its response has, if `several` where it may have any number; zero for numbers.
    pub fn levels(self, several: usize) -> usize {
        if self.takes() == Takes::TwoValues { 2 } else { several * usize::from(self.takes().has_levels()) }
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
