//! The paper's three models of a binary label, which `--model` names, and their priors.

/// A formula's coefficients and intercept have this many times the response's scale as their prior sd.
pub(super) const PRIOR_SD: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Preset {
    Logistic,
    Hlr,
    Bnn { hidden: usize },
}

/// Normal priors, on the scale of standardised features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Priors {
    /// Of each coefficient, or each weight of the network.
    pub coefficient_sd: f64,
    /// In its place, of the difference that a column of two values makes to a linear model.
    pub two_valued_sd: Option<f64>,
    /// Of the intercept, or each bias of the network.
    pub intercept_sd: f64,
    pub log_tau_mean: f64,
    pub log_tau_sd: f64,
}

impl Preset {
    pub fn name(self) -> &'static str {
        match self {
            Self::Logistic => "logistic",
            Self::Hlr => "hlr",
            Self::Bnn { .. } => "bnn",
        }
    }

    pub fn papers_priors(self) -> Priors {
        let (coefficient_sd, intercept_sd) = match self {
            Self::Logistic => (3.0, 3.0),
            Self::Hlr => (1.0, 2.0),
            Self::Bnn { .. } => (1.0, 1.0),
        };
        Priors { coefficient_sd, two_valued_sd: None, intercept_sd, log_tau_mean: -0.5, log_tau_sd: 1.0 }
    }

    /// On the standardised scale, a level seen in one row of 1,000 would get a prior sd of 95 in log-odds.
    pub fn default_priors(self) -> Priors {
        Priors { two_valued_sd: Some(PRIOR_SD), ..self.papers_priors() }
    }
}
