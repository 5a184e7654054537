//! Arithmetic on 32 particles at once. Everything here is inlined into a function that
//! `dispatch!` compiles once per instruction set.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};
use fearless_simd::{f32x16, prelude::*};

pub(super) const WIDTH: usize = 32;

/// One value for each of 32 particles, in memory.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Row(pub [f32; WIDTH]);

impl Row {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, value)| *sum += value);
    }

    /// The sum of `parts`, each `len` long, in their order.
    pub fn totals<'a>(len: usize, parts: impl Iterator<Item = &'a [Self]>) -> Vec<Self> {
        let mut totals = vec![Self::ZERO; len];
        parts.for_each(|part| totals.iter_mut().zip(part).for_each(|(total, row)| total.add(row)));
        totals
    }
}

/// The rows whose predictors are held at once: 16 KiB, which stay in the first-level cache.
pub(super) const BAND: usize = 128;
pub(super) type Band = [Row; BAND];

/// A 32 x 32 matrix.
pub(super) type Tile = [Row; WIDTH];

/// One value for each of 32 particles, in registers.
#[derive(Clone, Copy)]
pub(super) struct Lanes<S: Simd>(f32x16<S>, f32x16<S>);

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
        impl<S: Simd> $name<f32> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

/// Adding this rounds to an integer, which then stands in the low bits.
const ROUNDER: f32 = 12_582_912.0;

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        let half = f32x16::splat(simd, value);
        Self(half, half)
    }

    #[inline(always)]
    pub fn constant(self, value: f32) -> Self {
        Self::splat(self.0.simd, value)
    }

    #[inline(always)]
    pub fn load(simd: S, row: &Row) -> Self {
        Self(f32x16::from_slice(simd, &row.0[..16]), f32x16::from_slice(simd, &row.0[16..]))
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row) {
        self.0.store_slice(&mut row.0[..16]);
        self.1.store_slice(&mut row.0[16..]);
    }

    #[inline(always)]
    pub fn add_to(self, row: &mut Row) {
        (self + Self::load(self.0.simd, row)).store(row);
    }

    #[inline(always)]
    pub fn row(self) -> Row {
        let mut row = Row::ZERO;
        self.store(&mut row);
        row
    }

    /// self x a + b.
    #[inline(always)]
    pub fn mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0.mul_add(a.0, b.0), self.1.mul_add(a.1, b.1))
    }

    /// self x a + b.
    #[inline(always)]
    pub fn scale_add(self, a: f32, b: Self) -> Self {
        self.mul_add(self.constant(a), b)
    }

    /// self + row x a.
    #[inline(always)]
    pub fn add_product(self, row: &Row, a: f32) -> Self {
        Self::load(self.0.simd, row).scale_add(a, self)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.abs(), self.1.abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt(), self.1.sqrt())
    }

    /// `then` where self < limit, and `otherwise` elsewhere, which includes NaN.
    #[inline(always)]
    pub fn if_below(self, limit: Self, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_lt(limit.0).select(then.0, otherwise.0), self.1.simd_lt(limit.1).select(then.1, otherwise.1))
    }

    /// The larger of the two; a NaN in `self` stays.
    #[inline(always)]
    pub fn at_least(self, floor: Self) -> Self {
        self.if_below(floor, floor, self)
    }

    /// The smaller of the two; a NaN in `self` stays.
    #[inline(always)]
    pub fn at_most(self, cap: Self) -> Self {
        cap.if_below(self, cap, self)
    }

    /// Zeroes all lanes from `count` on, whatever they hold.
    #[inline(always)]
    pub fn first(self, count: usize) -> Self {
        const INDEX: Row = {
            let (mut row, mut i) = (Row::ZERO, 0);
            while i < WIDTH {
                row.0[i] = i as f32;
                i += 1;
            }
            row
        };
        Self::load(self.0.simd, &INDEX).if_below(self.constant(count as f32), self, self.constant(0.0))
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        (self.0 + self.1).reduce_sum()
    }

    /// Horner's rule; the highest power's coefficient comes first.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: [f32; N]) -> Self {
        let mut value = self.constant(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            value = value.mul_add(self, self.constant(coefficient));
        }
        value
    }

    /// 2^self for self <= 127, to 2e-7 relative. Below 2^-90 it is zero, which keeps subnormals,
    /// slow on many processors, out of the sums that follow.
    #[inline(always)]
    #[allow(clippy::approx_constant, reason = "a fitted coefficient, near ln 2 but not equal to it")]
    pub fn exp2(self) -> Self {
        let rounded = self + ROUNDER;
        // A minimax fit of 2^f on [-1/2, 1/2] that is exactly 1 at 0.
        let fraction = (self - (rounded - ROUNDER)).polynomial([
            0.0013264727,
            0.009671513,
            0.055507336,
            0.24022242,
            0.693147,
            1.0,
        ]);
        let power = Self(
            f32x16::from_bits((rounded.0.to_bits() + 127) << 23),
            f32x16::from_bits((rounded.1.to_bits() + 127) << 23),
        );
        self.if_below(self.constant(-90.0), self.constant(0.0), fraction * power)
    }

    /// e^self for self <= 88.
    #[inline(always)]
    pub fn exp(self) -> Self {
        (self * LOG2_E).exp2()
    }

    /// The natural logarithm of a positive, finite number; NaN for one that is not finite.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let ((a, a_power), (b, b_power)) = (fraction_and_power(self.0), fraction_and_power(self.1));
        let t = (Self(a, b) - 1.0) / (Self(a, b) + 1.0);
        let series = t * (t * t).polynomial([2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]);
        Self(a_power, b_power).scale_add(LN_2, self.scale_add(0.0, series))
    }

    /// To 2e-7. With self = n ln(2) / 2 + f, e^(2 self) is 2^n up / down, from the Padé approximant of tanh(f).
    #[inline(always)]
    pub fn tanh(self) -> Self {
        // f32 has reached 1 by 10.
        let held = self.at_most(self.constant(10.0)).at_least(self.constant(-10.0));
        let rounded = held.scale_add(2.0 * LOG2_E, self.constant(ROUNDER + 127.0));
        let f = (rounded - (ROUNDER + 127.0)).scale_add(-LN_2 / 2.0, held);
        let (even, odd) = ((f * f).polynomial([0.4, 1.0]), (f * f).polynomial([1.0 / 15.0, 1.0]));
        let (up, down) = (f.mul_add(odd, even), f.mul_add(-odd, even));
        let power = Self(f32x16::from_bits(rounded.0.to_bits() << 23), f32x16::from_bits(rounded.1.to_bits() << 23));
        up.mul_add(power, -down) / up.mul_add(power, down)
    }

    /// 1 / (1 + e^-self) and 1 / (1 + e^self), neither of which can overflow.
    #[inline(always)]
    pub fn sigmoids(self) -> (Self, Self) {
        let (zero, e) = (self.constant(0.0), (self.abs() * -LOG2_E).exp2());
        let large = self.constant(1.0) / (e + 1.0);
        (self.if_below(zero, e * large, large), self.if_below(zero, large, e * large))
    }

    #[inline(always)]
    pub fn sin_cos(self) -> (Self, Self) {
        // Taylor series at half the reduced angle, which lies within pi/2; then double it.
        let turns = (self * (1.0 / std::f32::consts::TAU) + ROUNDER) - ROUNDER;
        let half = turns.scale_add(-0.001_935_307_2, turns.scale_add(-6.281_25, self)) * 0.5;
        let square = half * half;
        let sin = half
            * square.polynomial([-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0]);
        let cos = square.polynomial([
            1.0 / 479_001_600.0,
            -1.0 / 3_628_800.0,
            1.0 / 40_320.0,
            -1.0 / 720.0,
            1.0 / 24.0,
            -0.5,
            1.0,
        ]);
        (sin * cos * 2.0, cos * cos - sin * sin)
    }
}

/// m and e with x = m 2^e, where m lies between sqrt(1/2) and sqrt(2).
#[inline(always)]
fn fraction_and_power<S: Simd>(x: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits() + (1f32.to_bits() - ROOT_HALF);
    let power = f32x16::from_bits((shifted >> 23) + ROUNDER.to_bits()) - (ROUNDER + 127.0);
    (f32x16::from_bits((shifted & 0x007f_ffff) + ROOT_HALF), power)
}

/// out = tile^T.
#[inline(always)]
pub(super) fn transpose<S: Simd>(simd: S, tile: &Tile, out: &mut Tile) {
    for (down, across) in [(0, 0), (0, 16), (16, 0), (16, 16)] {
        let mut rows = [f32x16::splat(simd, 0.0); 16];
        for r in 0..16 {
            rows[r] = f32x16::from_slice(simd, &tile[down + r].0[across..across + 16]);
        }
        // Four perfect shuffles of a 16 x 16 quarter transpose it.
        let rows = shuffle(shuffle(shuffle(shuffle(rows))));
        for r in 0..16 {
            rows[r].store_slice(&mut out[across + r].0[down..down + 16]);
        }
    }
}

#[inline(always)]
fn shuffle<S: Simd>(rows: [f32x16<S>; 16]) -> [f32x16<S>; 16] {
    let mut out = rows;
    for r in 0..8 {
        (out[2 * r], out[2 * r + 1]) = rows[r].interleave(rows[r + 8]);
    }
    out
}
