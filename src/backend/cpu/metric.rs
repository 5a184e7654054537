//! The map from whitened coordinates, and the chain rule through it. `Metric` has the equations.

use std::cell::Cell;
use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};

use super::groups::{Groups, Saved};
use super::lanes::{Lanes, Row, WIDTH};
use super::panels::{Panels, SPAN, each_chunk};
use super::product::Dense;
use crate::backend::Metric;

#[derive(Default)]
pub(super) struct Whitening {
    dense_coordinates: Vec<usize>,
    dense: Dense,
    transposed: Dense,
    shift: Vec<f32>,
    diagonal: Range<usize>,
    scale: Vec<f32>,
    groups: Option<Groups>,
    /// For each panel, what the last `unwhiten` left for the chain rule.
    saved: Vec<Saved>,
}

thread_local! {
    /// The dense coordinates, gathered, and then their product.
    static GATHERED: Cell<Vec<Row>> = const { Cell::new(Vec::new()) };
}

impl Whitening {
    pub fn set(&mut self, metric: &Metric) {
        let narrow = |values: &[f64]| values.iter().map(|&value| value as f32).collect();
        *self = Self {
            dense_coordinates: metric.dense_coordinates(),
            dense: Dense::from_matrix(&metric.dense),
            transposed: Dense::from_matrix(&metric.dense.transpose()),
            shift: narrow(&metric.shift),
            diagonal: metric.diagonal(),
            scale: narrow(&metric.scale),
            groups: metric.groups.as_ref().map(Groups::new),
            saved: std::mem::take(&mut self.saved),
        };
    }

    /// Calls `work(panel, its rows of out, what is saved of it)`.
    fn each_panel(&mut self, out: &mut Panels, work: impl Fn(&Self, usize, &mut [Row], &mut Saved) + Sync) {
        let mut saved = std::mem::take(&mut self.saved);
        saved.resize_with(saved.len().max(out.n_panels()), Saved::default);
        let each = self.dense_coordinates.len().pow(2) + 4 * out.dim + self.groups.as_ref().map_or(0, Groups::cost);
        let mut panels: Vec<_> = out.rows.chunks_mut(out.dim).zip(&mut saved).collect();
        let cost = each * panels.len();
        each_chunk(&mut panels, 1, cost, &|p, panel| work(self, p, panel[0].0, panel[0].1));
        self.saved = saved;
    }

    pub fn unwhiten(&mut self, level: Level, white: &Panels, out: &mut Panels) {
        self.each_panel(out, |this, p, out, saved| {
            this.linear(level, &this.dense, Some(white.panel(p)), out);
            this.groups.iter().for_each(|groups| groups.unwhiten(level, out, saved));
        });
    }

    pub fn whiten_score(&mut self, level: Level, x: &Panels, score: &Panels, out: &mut Panels) {
        self.each_panel(out, |this, p, out, saved| {
            out.copy_from_slice(score.panel(p));
            this.groups.iter().for_each(|groups| groups.pull_back(level, x.panel(p), out, saved));
            this.linear(level, &this.transposed, None, out);
        });
    }

    pub fn log_jacobian(&self, level: Level, x: &[Row]) -> [f64; WIDTH] {
        self.groups.as_ref().map_or([0.0; WIDTH], |groups| groups.log_jacobian(level, x))
    }

    /// out = shift + A `position`, or else out = A out, where `dense` is the dense part of A.
    fn linear(&self, level: Level, dense: &Dense, position: Option<&[Row]>, out: &mut [Row]) {
        let (m, mut rows) = (self.dense_coordinates.len(), GATHERED.take());
        rows.clear();
        rows.extend(self.dense_coordinates.iter().map(|&k| position.map_or(out[k], |position| position[k])));
        rows.resize(2 * m, Row::ZERO);
        let (input, product) = rows.split_at_mut(m);
        each_chunk(
            product,
            WIDTH,
            m * m,
            &|strip, product| dispatch!(level, simd => dense.apply_strip(simd, strip, input, product)),
        );
        for (&k, row) in self.dense_coordinates.iter().zip(product) {
            out[k] = Row(row.0.map(|value| value + position.map_or(0.0, |_| self.shift[k])));
        }
        GATHERED.set(rows);
        each_chunk(&mut out[self.diagonal.clone()], 8 * SPAN, 4 * self.scale.len(), &|span, out| {
            let (scale, first) = (&self.scale[span * 8 * SPAN..], self.diagonal.start + span * 8 * SPAN);
            let position = position.map(|position| (&position[first..], &self.shift[first..]));
            dispatch!(level, simd => scale_rows(simd, scale, position, out));
        });
    }
}

#[inline(always)]
fn scale_rows<S: Simd>(simd: S, scale: &[f32], position: Option<(&[Row], &[f32])>, out: &mut [Row]) {
    for (k, (out, &scale)) in out.iter_mut().zip(scale).enumerate() {
        match position {
            Some((white, shift)) => {
                Lanes::load(simd, &white[k]).scale_add(scale, Lanes::splat(simd, shift[k])).store(out)
            }
            None => (Lanes::load(simd, out) * scale).store(out),
        }
    }
}
