//! Elementwise updates and plain sums over blocks.

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row, WIDTH};
use super::panels::Panels;
use crate::backend::threefry::{angle, threefry, uniform};

/// out = own x out + the weighted terms.
#[inline(always)]
pub(super) fn combine<S: Simd>(simd: S, own: Option<f32>, terms: &[Option<(f32, &[Row])>; 3], out: &mut [Row]) {
    for (at, out) in out.iter_mut().enumerate() {
        let mut total = match own {
            Some(weight) => Lanes::load(simd, out) * weight,
            None => Lanes::splat(simd, 0.0),
        };
        for &(weight, rows) in terms.iter().flatten() {
            total = Lanes::load(simd, &rows[at]).scale_add(weight, total);
        }
        total.store(out);
    }
}

#[inline(always)]
pub(super) fn accumulate<S: Simd>(simd: S, [a, b]: [&[Row]; 2], sums: &mut [Row], products: &mut [Row]) {
    for ((sum, product), (a, b)) in sums.iter_mut().zip(products).zip(a.iter().zip(b)) {
        let a = Lanes::load(simd, a);
        a.add_to(sum);
        (a * Lanes::load(simd, b)).add_to(product);
    }
}

/// The coordinates of panel `p` from `first` on, which is even.
#[inline(always)]
pub(super) fn draw_normals<S: Simd>(simd: S, key: u64, p: usize, first: usize, rows: &mut [Row]) {
    let particles: [u32; WIDTH] = std::array::from_fn(|lane| (p * WIDTH + lane) as u32);
    for (j, pair) in (first as u32 / 2..).zip(rows.chunks_mut(2)) {
        let ((a, b), mut uniforms, mut angles) = (threefry(key, particles, j), Row::ZERO, Row::ZERO);
        for lane in 0..WIDTH {
            (uniforms.0[lane], angles.0[lane]) = (uniform(a[lane]), angle(b[lane]));
        }
        let radius = (Lanes::load(simd, &uniforms).ln() * -2.0).abs().sqrt();
        let (sin, cos) = Lanes::load(simd, &angles).sin_cos();
        (radius * cos).store(&mut pair[0]);
        if let Some(second) = pair.get_mut(1) {
            (radius * sin).store(second);
        }
    }
}

#[inline(always)]
pub(super) fn clip<S: Simd>(simd: S, limit: f32, rows: &mut [Row]) {
    let limit = Lanes::splat(simd, limit);
    for row in rows {
        Lanes::load(simd, row).at_least(-limit).at_most(limit).store(row);
    }
}

/// |a - b|² for each lane of a panel, or |a|² without `b`; sixteen terms at a time in f32.
#[inline(always)]
pub(super) fn squared_norms<S: Simd>(simd: S, a: &[Row], b: Option<&[Row]>) -> [f64; WIDTH] {
    let mut totals = [0.0; WIDTH];
    for (run, rows) in a.chunks(16).enumerate() {
        let mut sum = Lanes::splat(simd, 0.0);
        for (k, row) in (16 * run..).zip(rows) {
            let mut value = Lanes::load(simd, row);
            if let Some(b) = b {
                value = value - Lanes::load(simd, &b[k]);
            }
            sum = value.mul_add(value, sum);
        }
        for (total, part) in totals.iter_mut().zip(sum.row().0) {
            *total += f64::from(part);
        }
    }
    totals
}

/// For each coordinate k, the mean over particles of a_k b_l, or of a_k without `b`.
#[inline(always)]
pub(super) fn mean_products<S: Simd>(simd: S, a: &Panels, b: Option<(&Panels, usize)>, out: &mut [f64]) {
    for (k, out) in out.iter_mut().enumerate() {
        let mut sum = Lanes::splat(simd, 0.0);
        for p in 0..a.n_panels() {
            let mut value = Lanes::load(simd, &a.panel(p)[k]);
            if let Some((b, l)) = b {
                value = value * Lanes::load(simd, &b.panel(p)[l]);
            }
            sum = sum + value.first(a.filled(p));
        }
        *out = f64::from(sum.sum()) / a.len as f64;
    }
}
