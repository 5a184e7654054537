//! The prior of one coordinate, in the form that the backends evaluate.

use super::distribution::Distribution;

/// A log scale is capped here before `exp`, far outside any posterior, so that f32 cannot overflow.
pub(crate) const MAX_LOG_SCALE: f64 = 20.0;

/// How a coordinate x gives the value v that its prior is on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Support {
    /// v = x.
    Real,
    /// v = this bound + exp(x).
    Above(f64),
    /// v = the coordinate `first`, plus the exponential of each one after it up to x.
    Ordered { first: usize },
    /// v = tanh(x).
    Correlation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Prior {
    /// The density holds its own.
    Flat,
    /// Of the coordinate itself.
    Normal {
        mean: f64,
        sd: f64,
    },
    Other(PriorTerm),
}

/// With t = v - centre, the log prior is, beside the Jacobian,
///
/// -precision t² / 2 - tail ln(1 + width t²) + power ln v - rate v - inverse_rate / v.
///
/// For a correlation it is power ln(1 - v²), the Jacobian included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PriorTerm {
    pub support: Support,
    pub centre: f64,
    pub precision: f64,
    pub tail: f64,
    pub width: f64,
    pub power: f64,
    pub rate: f64,
    pub inverse_rate: f64,
}

impl Prior {
    pub const UNIT: Self = Self::Normal { mean: 0.0, sd: 1.0 };

    /// For a parameter that is `origin + unit v` in the data's units. `None` if the distribution does not suit.
    pub fn new(distribution: Distribution, support: Support, origin: f64, unit: f64) -> Option<Self> {
        let none = PriorTerm {
            support,
            centre: 0.0,
            precision: 0.0,
            tail: 0.0,
            width: 0.0,
            power: 0.0,
            rate: 0.0,
            inverse_rate: 0.0,
        };
        let place = |mean: f64| (mean - origin) / unit;
        Some(Self::Other(match (distribution, support) {
            (Distribution::Lkj(power), Support::Correlation) => PriorTerm { power, ..none },
            (_, Support::Correlation) => return None,
            (Distribution::Normal(mean, sd), Support::Real) => {
                return Some(Self::Normal { mean: place(mean), sd: sd / unit });
            }
            (Distribution::LogNormal(mean, sd), Support::Above(0.0)) => {
                return Some(Self::Normal { mean: mean - unit.ln(), sd });
            }
            (Distribution::Normal(mean, sd), _) => {
                PriorTerm { centre: place(mean), precision: (unit / sd).powi(2), ..none }
            }
            (Distribution::StudentT(df, mean, scale), _) => {
                PriorTerm { centre: place(mean), tail: (df + 1.0) / 2.0, width: (unit / scale).powi(2) / df, ..none }
            }
            (Distribution::Gamma(shape, rate), Support::Above(_)) => {
                PriorTerm { power: shape - 1.0, rate: rate * unit, ..none }
            }
            (Distribution::InverseGamma(shape, scale), Support::Above(_)) => {
                PriorTerm { power: -shape - 1.0, inverse_rate: scale / unit, ..none }
            }
            _ => return None,
        }))
    }

    /// Whether f32 holds its numbers and their products.
    pub fn is_in_range(&self) -> bool {
        match *self {
            Self::Flat => true,
            Self::Normal { mean, sd } => mean.abs() < 1e12 && sd > 1e-12,
            Self::Other(PriorTerm { centre, precision, tail, width, power, rate, inverse_rate, .. }) => {
                [centre, precision.sqrt(), tail, width.sqrt(), power, rate, inverse_rate].iter().all(|x| x.abs() < 1e12)
            }
        }
    }
}

impl PriorTerm {
    /// Beyond this log, a value's square would overflow f32. The terms in ln v go on without the cap.
    pub const MAX_LOG: f64 = 40.0;

    /// The log prior of coordinate `k` of the point `x`. Calls `add` with each derivative and its coordinate.
    pub fn evaluate(&self, k: usize, x: impl Fn(usize) -> f64, mut add: impl FnMut(usize, f64)) -> f64 {
        let exp = |k: usize| x(k).clamp(-Self::MAX_LOG, Self::MAX_LOG).exp();
        let symmetric = |v: f64| {
            let (t, excess) = (v - self.centre, self.width * (v - self.centre).powi(2));
            let slope = -t * (self.precision + 2.0 * self.tail * self.width / (1.0 + excess));
            (-self.precision * t * t / 2.0 - self.tail * excess.ln_1p(), slope)
        };
        match self.support {
            Support::Correlation => {
                add(k, -2.0 * self.power * x(k).tanh());
                -2.0 * self.power * (x(k).abs() + (-2.0 * x(k).abs()).exp().ln_1p() - std::f64::consts::LN_2)
            }
            Support::Above(lower) => {
                let (v, (value, slope)) = (lower + exp(k), symmetric(lower + exp(k)));
                add(k, 1.0 + exp(k) * (slope - self.rate + (self.power + self.inverse_rate / v) / v));
                x(k) + value + self.power * if lower > 0.0 { v.ln() } else { x(k) }
                    - self.rate * v
                    - self.inverse_rate / v
            }
            Support::Real | Support::Ordered { .. } => {
                let first = if let Support::Ordered { first } = self.support { first } else { k };
                let (value, slope) = symmetric(x(first) + (first + 1..=k).map(exp).sum::<f64>());
                add(first, slope);
                (first + 1..=k).for_each(|gap| add(gap, slope * exp(gap) + f64::from(gap == k)));
                value + if k > first { x(k) } else { 0.0 }
            }
        }
    }
}
