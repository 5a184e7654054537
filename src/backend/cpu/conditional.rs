//! One group's part of a `GroupMetric`, for 32 particles. N is the room for its effects, of which it has q.

#![allow(clippy::needless_range_loop, reason = "the indices are those of the equations")]

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row};

pub(super) type Vector<S, const N: usize> = [Lanes<S>; N];
pub(super) type Matrix<S, const N: usize> = [[Lanes<S>; N]; N];

pub(super) struct Conditional<S: Simd, const N: usize> {
    width: usize,
    zero: Lanes<S>,
    s: Lanes<S>,
    l: Matrix<S, N>,
    /// s P L.
    spl: Matrix<S, N>,
    /// R below its diagonal, and the inverses on it.
    r: Matrix<S, N>,
    scratch: Matrix<S, N>,
    /// The derivatives in L and in ln s, summed over the groups so far.
    pub in_l: Matrix<S, N>,
    pub in_log_s: Lanes<S>,
}

impl<S: Simd, const N: usize> Conditional<S, N> {
    #[inline(always)]
    pub fn new(simd: S, width: usize, factor: &[Row], s: &Row) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let (zeros, s) = ([[zero; N]; N], Lanes::load(simd, s));
        let mut l = zeros;
        for (at, entry) in factor.iter().enumerate() {
            l[at / width][at % width] = Lanes::load(simd, entry);
        }
        Self { width, zero, s, l, spl: zeros, r: zeros, scratch: zeros, in_l: zeros, in_log_s: zero }
    }

    /// A constant for the commonest widths, so that their loops unroll.
    #[inline(always)]
    pub fn q(&self) -> usize {
        if N <= 2 { N } else { self.width }
    }

    #[inline(always)]
    pub fn load(&self, simd: S, rows: &[Row]) -> Vector<S, N> {
        let mut vector = [self.zero; N];
        for j in 0..self.q() {
            vector[j] = Lanes::load(simd, &rows[j]);
        }
        vector
    }

    #[inline(always)]
    pub fn store(&self, vector: &Vector<S, N>, rows: &mut [Row]) {
        for j in 0..self.q() {
            vector[j].store(&mut rows[j]);
        }
    }

    /// Moves on to a group of this precision.
    #[inline(always)]
    pub fn factorise(&mut self, precision: &[f32]) {
        let q = self.q();
        for i in 0..q {
            for j in 0..q {
                let mut sum = self.zero;
                for k in j..q {
                    sum = self.l[k][j].scale_add(precision[i * q + k], sum);
                }
                self.spl[i][j] = sum * self.s;
            }
        }
        for i in 0..q {
            for j in 0..=i {
                let mut sum = self.zero + if i == j { 1.0 } else { 0.0 };
                for k in i..q {
                    sum = self.l[k][i].mul_add(self.spl[k][j], sum);
                }
                for k in 0..j {
                    sum = sum - self.r[i][k] * self.r[j][k];
                }
                // A pivot is at least 1 but for rounding.
                self.r[i][j] = if i == j { sum.at_least(self.zero + 1.0).sqrt().recip() } else { sum * self.r[j][j] };
            }
        }
    }

    #[inline(always)]
    pub fn log_jacobian(&self) -> Lanes<S> {
        let mut sum = self.zero;
        for j in 0..self.q() {
            sum = sum + self.r[j][j].ln();
        }
        sum
    }

    /// R^-1 v.
    #[inline(always)]
    fn solve(&self, mut v: Vector<S, N>) -> Vector<S, N> {
        for i in 0..self.q() {
            for k in 0..i {
                v[i] = v[i] - self.r[i][k] * v[k];
            }
            v[i] = v[i] * self.r[i][i];
        }
        v
    }

    /// R^-T v.
    #[inline(always)]
    fn solve_transposed(&self, mut v: Vector<S, N>) -> Vector<S, N> {
        for i in (0..self.q()).rev() {
            for k in i + 1..self.q() {
                v[i] = v[i] - self.r[k][i] * v[k];
            }
            v[i] = v[i] * self.r[i][i];
        }
        v
    }

    /// L v, or L^T v.
    #[inline(always)]
    fn times_l(&self, v: &Vector<S, N>, transposed: bool) -> Vector<S, N> {
        let mut out = [self.zero; N];
        for i in 0..self.q() {
            for j in 0..=i {
                let (to, from) = if transposed { (j, i) } else { (i, j) };
                out[to] = self.l[i][j].mul_add(v[from], out[to]);
            }
        }
        out
    }

    /// z and u.
    #[inline(always)]
    pub fn unwhiten(&self, b: &Vector<S, N>, w: &Vector<S, N>) -> (Vector<S, N>, Vector<S, N>) {
        let mut inner = self.solve(self.times_l(b, true));
        for j in 0..self.q() {
            inner[j] = inner[j].mul_add(self.s, w[j]);
        }
        let z = self.solve_transposed(inner);
        (z, self.times_l(&z, false))
    }

    /// From the derivatives in z and u to those in w and b. The reference backend has this in matrices.
    #[inline(always)]
    pub fn pull_back(&mut self, [b, w, z, in_z, in_u]: [&Vector<S, N>; 5]) -> (Vector<S, N>, Vector<S, N>) {
        let (q, mut total) = (self.q(), self.times_l(in_u, true));
        for j in 0..q {
            total[j] = total[j] + in_z[j];
        }
        let in_w = self.solve(total);
        let (in_h, noise) = (self.solve_transposed(in_w), self.solve_transposed(*w));

        // scratch = (R^-T lower R^-1)^T + mean in_h^T, first row by row and then column by column.
        for i in 0..q {
            let mut lower = [self.zero; N];
            for j in 0..=i {
                lower[j] = if i == j { (w[i] * in_w[i] + 1.0) * 0.5 } else { w[i] * in_w[j] };
            }
            let row = self.solve_transposed(lower);
            for j in 0..q {
                self.scratch[j][i] = row[j];
            }
        }
        for j in 0..q {
            let column = self.solve_transposed(self.scratch[j]);
            for i in 0..q {
                self.scratch[j][i] = in_h[i].mul_add(z[j] - noise[j], column[i]);
            }
        }

        let mut in_b = self.times_l(&in_h, false);
        for i in 0..q {
            in_b[i] = in_b[i] * self.s;
            self.in_log_s = in_b[i].mul_add(b[i], self.in_log_s);
            for j in 0..=i {
                let mut through_r = self.zero;
                for k in 0..q {
                    through_r = through_r - self.spl[i][k] * (self.scratch[k][j] + self.scratch[j][k]);
                }
                self.in_log_s = (through_r * self.l[i][j]).scale_add(0.5, self.in_log_s);
                self.in_l[i][j] = self.in_l[i][j] + (self.s * b[i]).mul_add(in_h[j], in_u[i].mul_add(z[j], through_r));
            }
        }
        (in_w, in_b)
    }
}
