//! Scores of the regression models. Each task sums one panel over one run of rows.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch, prelude::*};

use super::design::{BAND, Band, Design, WINDOW_BANDS};
use super::lanes::{Lanes, Row, WIDTH};
use super::logits::{Forward, pack_units, tau};
use super::panels::{Panels, each_chunk};
use crate::model::Regression;

pub(super) struct Posterior {
    model: Arc<Regression>,
    design: Design,
    /// At each position, +1 for a positive label and -1 for a negative one.
    signs: Vec<f32>,
    groups: Vec<u32>,
    /// Each coordinate's prior mean and precision.
    prior: Vec<(f32, f32)>,
    units: Panels,
    tasks: Vec<Task>,
    /// The number of panels that `tasks` was laid out for.
    n_panels: usize,
}

struct Task {
    panel: usize,
    bands: Range<usize>,
    first_group: usize,
    /// Each unit's gradient; then each group's sum of residuals, or the gradient in w2 and b2.
    sums: Vec<Row>,
    activations: Vec<Band>,
    log_likelihood: [f64; WIDTH],
}

impl Posterior {
    pub fn new(model: &Arc<Regression>) -> Self {
        let (rows, design) = (&model.rows, Design::new(&model.rows, true));
        Self {
            model: model.clone(),
            signs: design.order.iter().map(|&i| if rows.response[i as usize] > 0.0 { 1.0 } else { -1.0 }).collect(),
            groups: design.order.iter().map(|&i| rows.groups().get(i as usize).copied().unwrap_or(0)).collect(),
            prior: model.prior().into_iter().map(|(mean, sd)| (mean as f32, sd.powi(-2) as f32)).collect(),
            design,
            units: Panels::default(),
            tasks: Vec::new(),
            n_panels: 0,
        }
    }

    fn first_layer_len(&self) -> usize {
        self.model.predictor.units() * (self.design.n_features() + 1)
    }

    /// Enough runs of rows to feed 32 threads and to keep f32 sums short, as long as a run's
    /// products outweigh clearing and adding its sums.
    fn lay_out(&mut self, n_panels: usize) {
        let n_windows = self.design.n_bands().div_ceil(WINDOW_BANDS);
        let affordable = self.design.cost / (64 * (self.design.n_features() + 1));
        let n_runs = (32 / n_panels).max(n_windows.div_ceil(32)).min(affordable).clamp(1, n_windows.max(1));
        let boundary = |run: usize| (run * n_windows / n_runs * WINDOW_BANDS).min(self.design.n_bands());
        let task = |index: usize| {
            let bands = boundary(index % n_runs)..boundary(index % n_runs + 1);
            let groups = &self.groups[self.design.positions(bands.clone())];
            let first_group = groups.iter().min().map_or(0, |&g| g as usize);
            let (extra, hidden) = match (self.model.predictor.hidden, groups.iter().max()) {
                (Some(hidden), _) => (hidden + 1, hidden),
                (None, Some(&last)) if self.model.predictor.n_groups.is_some() => (last as usize + 1 - first_group, 0),
                _ => (0, 0),
            };
            let (sums, activations) =
                (vec![Row::ZERO; self.first_layer_len() + extra], vec![[Row::ZERO; BAND]; hidden]);
            Task { panel: index / n_runs, bands, first_group, sums, activations, log_likelihood: [0.0; WIDTH] }
        };
        self.tasks = (0..n_panels * n_runs).map(task).collect();
        self.n_panels = n_panels;
    }

    pub fn score(&mut self, level: Level, x: &Panels, out: &mut Panels, log_density: Option<&mut [f64]>) {
        if self.n_panels != x.n_panels() {
            self.lay_out(x.n_panels());
        }
        let first_layer = self.first_layer_len();
        self.units.reshape(x.len, first_layer);
        each_chunk(&mut self.units.rows, first_layer, self.n_panels * first_layer * 4, &|p, units| {
            dispatch!(level, simd => pack_units(simd, &self.design, x.panel(p), units));
        });

        let mut tasks = std::mem::take(&mut self.tasks);
        let cost = (2 * self.design.cost + 20 * self.signs.len()) * self.model.predictor.units() * self.n_panels;
        let with_log = log_density.is_some();
        each_chunk(
            &mut tasks,
            1,
            cost,
            &|_, task| dispatch!(level, simd => self.sum_rows(simd, x, &mut task[0], with_log)),
        );
        let n_runs = tasks.len() / self.n_panels;
        each_chunk(&mut out.rows, x.dim, tasks.len() * first_layer * 2 + x.rows.len() * 4, &|p, out| {
            dispatch!(level, simd => self.add_tasks(simd, &tasks[p * n_runs..][..n_runs], x.panel(p), out));
        });

        for (p, values) in log_density.into_iter().flat_map(|all| all.chunks_mut(WIDTH).enumerate()) {
            let mut totals = self.log_prior(x.panel(p));
            for task in &tasks[p * n_runs..][..n_runs] {
                totals.iter_mut().zip(task.log_likelihood).for_each(|(total, part)| *total += part);
            }
            values.copy_from_slice(&totals[..values.len()]);
        }
        self.tasks = tasks;
    }

    fn log_prior(&self, theta: &[Row]) -> [f64; WIDTH] {
        let mut totals = [0.0; WIDTH];
        for (row, &(mean, precision)) in theta.iter().zip(&self.prior) {
            for (total, value) in totals.iter_mut().zip(row.0) {
                *total -= f64::from(value - mean).powi(2) * (f64::from(precision) / 2.0);
            }
        }
        totals
    }

    #[inline(always)]
    fn sum_rows<S: Simd>(&self, simd: S, x: &Panels, task: &mut Task, with_log: bool) {
        let (predictor, p) = (&self.model.predictor, self.design.n_features());
        let forward = Forward::new(predictor, &self.design, x, &self.units, task.panel);
        task.sums.fill(Row::ZERO);
        task.log_likelihood = [0.0; WIDTH];
        let (units, extra) = task.sums.split_at_mut(self.first_layer_len());
        let mut residuals = [Row::ZERO; BAND];
        for band in task.bands.clone() {
            let positions = self.design.positions(band..band + 1);
            let groups = &self.groups[positions.clone()];
            forward.logits(simd, band, groups, &mut task.activations, &mut residuals);
            if with_log {
                for (signs, logits) in self.signs[positions.clone()].chunks(64).zip(residuals.chunks(64)) {
                    add_log_likelihood(simd, signs, logits, &mut task.log_likelihood);
                }
            }
            let total = to_residuals(simd, &self.signs[positions], &mut residuals);
            if let Some(hidden) = predictor.hidden {
                total.add_to(&mut extra[hidden]);
                let outer = &forward.theta[units.len()..];
                for (h, (unit, activation)) in units.chunks_mut(p + 1).zip(&mut task.activations).enumerate() {
                    through_tanh(simd, &residuals, &outer[h], activation, &mut extra[h], &mut unit[p]);
                    self.design.backward(simd, band, activation, &mut unit[..p]);
                }
                continue;
            }
            total.add_to(&mut units[p]);
            self.design.backward(simd, band, &residuals, &mut units[..p]);
            if predictor.n_groups.is_some() {
                for (residual, &group) in residuals.iter().zip(groups) {
                    Lanes::load(simd, residual).add_to(&mut extra[group as usize - task.first_group]);
                }
            }
        }
        for unit in units.chunks_mut(p + 1) {
            self.design.unshift(simd, unit);
        }
    }

    /// The prior's score plus the tasks' sums, in their fixed order.
    #[inline(always)]
    fn add_tasks<S: Simd>(&self, simd: S, tasks: &[Task], theta: &[Row], out: &mut [Row]) {
        for ((out, row), &(mean, precision)) in out.iter_mut().zip(theta).zip(&self.prior) {
            ((Lanes::load(simd, row) - mean) * -precision).store(out);
        }
        let (first_layer, n_units) = (self.first_layer_len(), self.model.predictor.units());
        let (last, tau) = (out.len() - 1, tau(simd, theta));
        for task in tasks {
            let (units, extra) = task.sums.split_at(first_layer);
            for (h, unit) in units.chunks(first_layer / n_units).enumerate() {
                for (j, row) in unit.iter().enumerate() {
                    Lanes::load(simd, row).add_to(&mut out[j * n_units + h]);
                }
            }
            if self.model.predictor.n_groups.is_some() {
                let mut in_log_tau = Lanes::splat(simd, 0.0);
                for (k, residuals) in (first_layer + task.first_group..).zip(extra) {
                    let in_z = Lanes::load(simd, residuals) * tau;
                    in_z.add_to(&mut out[k]);
                    in_log_tau = in_z.mul_add(Lanes::load(simd, &theta[k]), in_log_tau);
                }
                in_log_tau.add_to(&mut out[last]);
            } else {
                for (row, out) in extra.iter().zip(&mut out[first_layer..]) {
                    Lanes::load(simd, row).add_to(out);
                }
            }
        }
    }
}

/// Replaces logits by label - probability, and returns their sum. Rows past `signs` become zero.
#[inline(always)]
fn to_residuals<S: Simd>(simd: S, signs: &[f32], band: &mut Band) -> Lanes<S> {
    let mut total = Lanes::splat(simd, 0.0);
    for (row, &sign) in band.iter_mut().zip(signs) {
        let residual = (Lanes::load(simd, row) * sign).sigmoids().1 * sign;
        residual.store(row);
        total = total + residual;
    }
    band[signs.len()..].fill(Row::ZERO);
    total
}

/// log P = min(margin, 0) - ln(1 + e^-|margin|). Up to 64 factors of at most 2 share one logarithm.
#[inline(always)]
fn add_log_likelihood<S: Simd>(simd: S, signs: &[f32], logits: &[Row], totals: &mut [f64; WIDTH]) {
    let zero = Lanes::splat(simd, 0.0);
    let (mut linear, mut product) = (zero, zero + 1.0);
    for (row, &sign) in logits.iter().zip(signs) {
        let margin = Lanes::load(simd, row) * sign;
        linear = linear + margin.at_most(zero);
        product = product * margin.sigmoids().2;
    }
    for ((total, linear), product) in totals.iter_mut().zip(linear.row().0).zip(product.row().0) {
        *total += f64::from(linear) - f64::from(product.ln());
    }
}

/// Replaces a unit's activations by the gradient in its input, and adds to those in w2 and b1.
#[inline(always)]
fn through_tanh<S: Simd>(
    simd: S,
    residuals: &Band,
    outer: &Row,
    activations: &mut Band,
    in_outer: &mut Row,
    in_bias: &mut Row,
) {
    let (outer, zero) = (Lanes::load(simd, outer), Lanes::splat(simd, 0.0));
    let (mut outer_sum, mut bias_sum) = (zero, zero);
    for (row, residual) in activations.iter_mut().zip(residuals) {
        let (activation, residual) = (Lanes::load(simd, row), Lanes::load(simd, residual));
        let back = residual * outer * activation.mul_add(-activation, zero + 1.0);
        back.store(row);
        outer_sum = residual.mul_add(activation, outer_sum);
        bias_sum = bias_sum + back;
    }
    outer_sum.add_to(in_outer);
    bias_sum.add_to(in_bias);
}
