//! Priors as users write them, in the data's units.

use std::fmt;

use crate::error::{Error, Result};

/// The arguments are in Stan's order. On a positive parameter, a distribution is cut off at its bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Distribution {
    Normal(f64, f64),
    StudentT(f64, f64, f64),
    /// A shape and a rate.
    Gamma(f64, f64),
    /// A shape and a scale.
    InverseGamma(f64, f64),
    LogNormal(f64, f64),
    Lkj(f64),
}

/// Each form's name, its arguments, and what it makes of them. All but a `mean` must be positive.
type Form = (&'static str, &'static [&'static str], fn(&[f64]) -> Distribution);

const FORMS: [Form; 11] = [
    ("normal", &["mean", "sd"], |a| Distribution::Normal(a[0], a[1])),
    ("student_t", &["df", "mean", "scale"], |a| Distribution::StudentT(a[0], a[1], a[2])),
    ("cauchy", &["mean", "scale"], |a| Distribution::StudentT(1.0, a[0], a[1])),
    ("half_normal", &["sd"], |a| Distribution::Normal(0.0, a[0])),
    ("half_student_t", &["df", "scale"], |a| Distribution::StudentT(a[0], 0.0, a[1])),
    ("half_cauchy", &["scale"], |a| Distribution::StudentT(1.0, 0.0, a[0])),
    ("exponential", &["rate"], |a| Distribution::Gamma(1.0, a[0])),
    ("gamma", &["shape", "rate"], |a| Distribution::Gamma(a[0], a[1])),
    ("inv_gamma", &["shape", "scale"], |a| Distribution::InverseGamma(a[0], a[1])),
    ("lognormal", &["mean", "sd"], |a| Distribution::LogNormal(a[0], a[1])),
    ("lkj", &["eta"], |a| Distribution::Lkj(a[0])),
];

/// A `--prior`.
pub(super) struct Statement<'a> {
    pub text: &'a str,
    pub name: &'a str,
    pub distribution: Distribution,
    /// Whether its form suits a positive parameter only.
    pub half: bool,
}

impl<'a> Statement<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let refuse = |fault: String| Err(refusal(text, &fault));
        let parts = text
            .rsplit_once('~')
            .and_then(|(name, call)| Some((name, call.trim().strip_suffix(')')?.split_once('(')?)));
        let Some((name, (form, arguments))) = parts else {
            return refuse("write a name and a distribution, as in 'Days ~ normal(0, 10)'".into());
        };
        let plain = |form: &str| form.trim().to_lowercase().replace('_', "").replace("inverse", "inv");
        let Some(&(form, names, build)) = FORMS.iter().find(|known| plain(known.0) == plain(form)) else {
            let known: Vec<String> =
                FORMS.iter().map(|(form, names, _)| format!("{form}({})", names.join(", "))).collect();
            return refuse(format!("there is no distribution {}; there are {}", form.trim(), known.join(", ")));
        };
        let numbers: Option<Vec<f64>> = arguments.split(',').map(|number| number.trim().parse().ok()).collect();
        let Some(numbers) = numbers.filter(|numbers| numbers.len() == names.len()) else {
            return refuse(format!("it takes numbers, as {form}({})", names.join(", ")));
        };
        for (&argument, &number) in names.iter().zip(&numbers) {
            if !number.is_finite() || (argument != "mean" && number <= 0.0) {
                let wanted = if argument == "mean" { "finite" } else { "positive" };
                return refuse(format!("its {argument} must be {wanted}, not {number}"));
            }
        }
        Ok(Self {
            text,
            name: name.trim().trim_matches('`'),
            distribution: build(&numbers),
            half: form.starts_with("half"),
        })
    }
}

pub(super) fn refusal(text: &str, fault: &str) -> Error {
    Error::Setting(format!("--prior '{text}': {fault}"))
}

/// As `--prior` reads it, to seven digits.
impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (form, arguments) = match *self {
            Self::Normal(mean, sd) => ("normal", vec![mean, sd]),
            Self::StudentT(df, mean, scale) => ("student_t", vec![df, mean, scale]),
            Self::Gamma(shape, rate) => ("gamma", vec![shape, rate]),
            Self::InverseGamma(shape, scale) => ("inv_gamma", vec![shape, scale]),
            Self::LogNormal(mean, sd) => ("lognormal", vec![mean, sd]),
            Self::Lkj(eta) => ("lkj", vec![eta]),
        };
        // A mean may lie so far from zero that seven digits would move it by a spread.
        let least = arguments.iter().map(|value| value.abs()).filter(|&size| size > 0.0).fold(f64::MAX, f64::min);
        let rounded = |value: &f64| {
            let digits = (value.abs() / least).log10().clamp(6.0, 16.0) as usize;
            let value: f64 = format!("{value:.digits$e}").parse().unwrap_or(*value);
            if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
        };
        write!(f, "{form}({})", arguments.iter().map(rounded).collect::<Vec<_>>().join(", "))
    }
}
