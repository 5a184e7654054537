//! Special functions of 32 particles. Each keeps its relative precision where the plain formula would cancel.

use fearless_simd::prelude::*;

use super::lanes::Lanes;
use crate::model::MAX_LOG_SCALE;

/// Arguments of `exp` are capped here, so that a result times a count of 10^9 stays within f32.
const MAX_EXPONENT: f32 = 60.0;

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn capped_exp(self) -> Self {
        self.at_most(self.constant(MAX_EXPONENT)).exp()
    }

    /// A scale or a shape, from its logarithm.
    #[inline(always)]
    pub fn scale(self) -> Self {
        self.at_most(self.constant(MAX_LOG_SCALE as f32)).exp()
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.constant(1.0) / self
    }

    /// ln(1 + self) for self in [0, 1], as 2 atanh(self / (2 + self)).
    #[inline(always)]
    pub fn ln_1p_of_fraction(self) -> Self {
        let t = self / (self + 2.0);
        t * (t * t).polynomial([2.0 / 13.0, 2.0 / 11.0, 2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0])
    }

    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        let sum = self + 1.0;
        sum.ln() + (self - (sum - 1.0)) / sum
    }

    /// self - ln(1 + self).
    #[inline(always)]
    pub fn ln_1p_deficit(self) -> Self {
        let t = self / (self + 2.0);
        let series = self * t - t * t * t * (t * t).polynomial([2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0]);
        self.abs().if_below(self.constant(0.25), series, self - self.ln_1p())
    }

    /// e^self - 1, and that less self.
    #[inline(always)]
    pub fn exp_m1_and_excess(self) -> (Self, Self) {
        let taylor = [1.0 / 40320.0, 1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5];
        let (series, direct, half) =
            (self * self * self.polynomial(taylor), self.capped_exp() - 1.0, self.constant(0.5));
        (self.abs().if_below(half, series + self, direct), self.abs().if_below(half, series, direct - self))
    }

    /// ln sigmoid(self), and sigmoid(-self), which is its derivative.
    #[inline(always)]
    pub fn log_sigmoid(self) -> (Self, Self) {
        let (zero, e) = (self.constant(0.0), (-self.abs()).exp());
        (self.at_most(zero) - e.ln_1p_of_fraction(), self.if_below(zero, zero + 1.0, e) / (e + 1.0))
    }

    /// Stirling's remainder of ln Gamma, and its derivative, for self >= 4.
    #[inline(always)]
    pub fn stirling_series(self) -> (Self, Self) {
        let r = self.recip();
        let value = r * (r * r).polynomial([-1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0, 1.0 / 12.0]);
        (value, r * r * (r * r).polynomial([1.0 / 240.0, -1.0 / 252.0, 1.0 / 120.0, -1.0 / 12.0]))
    }

    /// The same for any positive self, by the recurrence of Gamma.
    #[inline(always)]
    pub fn stirling(self) -> (Self, Self) {
        let (mut value, mut slope) = (self + 4.0).stirling_series();
        for step in 0..4 {
            let x = self + step as f32;
            let log = x.recip().ln_1p();
            value = value + ((x + 0.5) * log - 1.0);
            slope = slope + (log - (x + 0.5) / (x * (x + 1.0)));
        }
        let (direct, four) = (self.stirling_series(), self.constant(4.0));
        (self.if_below(four, value, direct.0), self.if_below(four, slope, direct.1))
    }

    /// With r = a / (a + b): ln(1 - r + r e^self) - r self, which is half a binomial deviance for each trial,
    /// and its derivative. Swapping a and b mirrors it, so it is taken on the side where r <= 1/2.
    #[inline(always)]
    pub fn binomial_deviance(self, a: Self, b: Self) -> (Self, Self) {
        let one = self.constant(1.0);
        let (sign, r) = (a.if_below(b, one, -one), a.at_most(b) / (a + b));
        let delta = self * sign;
        let (exp_m1, excess) = delta.exp_m1_and_excess();
        let (u, past_cap) = (r * exp_m1, (delta - MAX_EXPONENT).at_least(self.constant(0.0)));
        let value = delta.abs().if_below(one, r * excess - u.ln_1p_deficit(), u.ln_1p() + past_cap - r * delta);
        (value, sign * (one - r) * u / (u + 1.0))
    }
}
