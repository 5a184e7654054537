//! Scores of the regressions. Each task sums one panel over one run of rows.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};

use super::design::WINDOW_BANDS;
use super::factor::{GROUPS_PER_TASK, add_scale_scores, factor, pull_back};
use super::forward::Forward;
use super::lanes::{BAND, Band, Lanes, Row, WIDTH};
use super::likelihood::{Pass, differentiate};
use super::network;
use super::panels::{Panels, SPAN, each_chunk};
use super::prior::Priors;
use crate::formula::Family;
use crate::model::{Regression, RowConstants};

pub(super) struct Posterior {
    family: Family,
    forward: Forward,
    /// In the design's order.
    constants: Vec<RowConstants>,
    log_constant: f64,
    priors: Priors,
    tasks: Vec<Task>,
    /// The number of panels that `tasks` was laid out for.
    n_panels: usize,
}

struct Task {
    panel: usize,
    bands: Range<usize>,
    /// The derivatives in each unit's weights and bias, and in the last coordinates: a network's output layer, or
    /// the likelihood's own.
    in_units: Vec<Row>,
    in_last: Vec<Row>,
    /// For each term, the first group that the rows meet, and the derivatives in its effects from there on.
    in_effects: Vec<(usize, Vec<Row>)>,
    predictors: Vec<Band>,
    activations: Vec<Band>,
    log_likelihood: [f64; WIDTH],
}

impl Posterior {
    pub fn new(model: &Regression) -> Self {
        let rows = &*model.rows.distinct();
        let forward = Forward::new(&model.predictor, rows, true);
        Self {
            family: model.response.family,
            constants: forward.design.order.iter().map(|&i| model.response.constants(rows, i as usize)).collect(),
            log_constant: model.response.log_constant(rows),
            priors: Priors::new(&model.parameters),
            forward,
            tasks: Vec::new(),
            n_panels: 0,
        }
    }

    /// Operations on a `Row` for one panel's pass over the rows.
    fn cost(&self) -> usize {
        let (predictor, n) = (&self.forward.predictor, self.constants.len());
        (2 * self.forward.design.cost + 20 * n) * predictor.units() + 6 * n * predictor.terms.len()
    }

    /// Enough runs of rows to feed 32 threads and to keep f32 sums short, as long as a run's work outweighs
    /// clearing and adding its sums. The rows are sorted by the last term, so a run meets few of its groups.
    fn lay_out(&mut self, n_panels: usize) {
        let Forward { predictor, design, terms, .. } = &self.forward;
        let n_windows = design.n_bands().div_ceil(WINDOW_BANDS);
        let scattered: usize = predictor.terms.iter().rev().skip(1).map(|term| term.effects().len()).sum();
        let affordable = self.cost() / (128 * (self.forward.first_layer_len() + scattered));
        let n_runs = (32 / n_panels).max(n_windows.div_ceil(32)).min(affordable.min(n_windows).max(2));
        // A few runs, of equal work, keep the usual numbers of threads equally busy if they are a power of two.
        let n_runs = if n_runs < 32 { n_runs.next_power_of_two() } else { n_runs }.min(design.n_bands()).max(1);
        let middles = Vec::from_iter(
            (0..design.n_bands()).map(|band| (design.share_before(band) + design.share_before(band + 1)) / 2.0),
        );
        let boundary = |run: usize| middles.partition_point(|&share| share < run as f64 / n_runs as f64);
        let task = |index: usize| {
            let bands = boundary(index % n_runs)..boundary(index % n_runs + 1);
            let in_effects = predictor.terms.iter().zip(terms).map(|(term, rows)| {
                let groups = rows.groups[design.positions(bands.clone())].iter().map(|&g| g as usize);
                let (first, end) = (groups.clone().min().unwrap_or(0), groups.max().map_or(0, |last| last + 1));
                (first, vec![Row::ZERO; (end - first) * term.width])
            });
            Task {
                panel: index / n_runs,
                in_units: vec![Row::ZERO; self.forward.first_layer_len()],
                in_last: vec![Row::ZERO; predictor.hidden.map_or(predictor.n_own, |hidden| hidden + 1)],
                in_effects: in_effects.collect(),
                predictors: vec![[Row::ZERO; BAND]; predictor.outputs],
                activations: vec![[Row::ZERO; BAND]; self.forward.hidden_bands()],
                log_likelihood: [0.0; WIDTH],
                bands,
            }
        };
        self.tasks = (0..n_panels * n_runs).map(task).collect();
        self.n_panels = n_panels;
    }

    pub fn score(&mut self, level: Level, x: &Panels, out: &mut Panels, log_density: Option<&mut [f64]>) {
        if self.n_panels != x.n_panels() {
            self.lay_out(x.n_panels());
        }
        self.forward.prepare(level, x);
        let (mut tasks, with_log) = (std::mem::take(&mut self.tasks), log_density.is_some());
        each_chunk(&mut tasks, 1, self.cost() * self.n_panels, &|_, task| {
            self.sum_rows(level, x, &mut task[0], with_log)
        });

        let n_runs = tasks.len() / self.n_panels;
        let cost = tasks.len() * self.forward.first_layer_len() * 2 + x.rows.len() * 4;
        let mut panels: Vec<_> = out.rows.chunks_mut(x.dim).map(|out| (out, [0.0; WIDTH])).collect();
        each_chunk(&mut panels, 1, cost, &|p, panel| {
            let ((out, total), theta, tasks) = (&mut panel[0], x.panel(p), &tasks[p * n_runs..][..n_runs]);
            *total = self.priors.score(level, theta, out, with_log);
            self.add_tasks(level, tasks, out);
            self.add_effects(level, tasks, theta, out);
            for task in tasks {
                total.iter_mut().zip(task.log_likelihood).for_each(|(total, part)| *total += part);
            }
        });
        let totals = panels.iter().flat_map(|panel| panel.1);
        log_density.into_iter().flatten().zip(totals).for_each(|(out, total)| *out = total + self.log_constant);
        self.tasks = tasks;
    }

    fn sum_rows(&self, level: Level, x: &Panels, task: &mut Task, with_log: bool) {
        let Forward { predictor, design, .. } = &self.forward;
        let sums = [&mut task.in_units, &mut task.in_last]
            .into_iter()
            .chain(task.in_effects.iter_mut().map(|sums| &mut sums.1));
        sums.for_each(|sums| sums.fill(Row::ZERO));
        task.log_likelihood = [0.0; WIDTH];
        let theta = x.panel(task.panel);
        for band in task.bands.clone() {
            let rows = &self.constants[design.positions(band..band + 1)];
            dispatch!(level, simd => self.forward.band(simd, x, task.panel, band, &mut task.activations, &mut task.predictors));
            let pass = Pass {
                rows,
                predictors: &mut task.predictors,
                own: &theta[predictor.own()],
                in_own: &mut task.in_last,
                log_likelihood: with_log.then_some(&mut task.log_likelihood),
            };
            differentiate(level, self.family, pass);
            task.predictors.iter_mut().for_each(|residuals| residuals[rows.len()..].fill(Row::ZERO));
            dispatch!(level, simd => self.backward(simd, band, task));
        }
        if let Some(hidden) = predictor.hidden {
            let outers = &theta[predictor.n_fixed()..][..hidden];
            dispatch!(level, simd => network::times_outers(simd, predictor.n_features, outers, &mut task.in_units));
        }
        for unit in task.in_units.chunks_mut(predictor.n_features + 1) {
            dispatch!(level, simd => design.unshift(simd, unit));
        }
    }

    /// Adds one band's residuals, which have replaced its predictors, to the task's sums.
    #[inline(always)]
    fn backward<S: Simd>(&self, simd: S, band: usize, task: &mut Task) {
        let Forward { predictor, design, terms, .. } = &self.forward;
        let (p, positions) = (predictor.n_features, design.positions(band..band + 1));
        if let Some(hidden) = predictor.hidden {
            total(simd, &task.predictors[0]).add_to(&mut task.in_last[hidden]);
            let sums = [&mut task.in_units, &mut task.in_last[..hidden]];
            return network::backward(simd, (design, band), &task.predictors[0], &mut task.activations, sums);
        }
        for (unit, residuals) in task.in_units.chunks_mut(p + 1).zip(&task.predictors) {
            total(simd, residuals).add_to(&mut unit[p]);
            design.backward(simd, band, [residuals], [&mut unit[..p]]);
        }
        for ((term, rows), (first, sums)) in predictor.terms.iter().zip(terms).zip(&mut task.in_effects) {
            let (q, each) = (term.width, task.predictors[term.output].iter().zip(&rows.groups[positions.clone()]));
            if rows.values.is_empty() {
                for (residual, &group) in each {
                    Lanes::load(simd, residual).add_to(&mut sums[group as usize - *first]);
                }
                continue;
            }
            for ((residual, &group), values) in each.zip(rows.values[positions.start * q..].chunks(q)) {
                for (sum, &value) in sums[(group as usize - *first) * q..].iter_mut().zip(values) {
                    (Lanes::load(simd, residual) * value).add_to(sum);
                }
            }
        }
    }

    /// Adds the tasks' sums in their fixed order.
    fn add_tasks(&self, level: Level, tasks: &[Task], out: &mut [Row]) {
        let (predictor, dim) = (&self.forward.predictor, out.len());
        let (units, stride, n_fixed) = (predictor.units(), predictor.n_features + 1, predictor.n_fixed());
        each_chunk(&mut out[..n_fixed], SPAN, 4 * tasks.len() * n_fixed, &|span, out| {
            dispatch!(level, simd => for (k, out) in (span * SPAN..).zip(out) {
                let (mut sum, at) = (Lanes::load(simd, out), k % units * stride + k / units);
                for task in tasks {
                    sum = sum + Lanes::load(simd, &task.in_units[at]);
                }
                sum.store(out);
            });
        });
        for task in tasks {
            out[dim - task.in_last.len()..].iter_mut().zip(&task.in_last).for_each(|(out, row)| out.add(row));
        }
    }

    /// Takes the tasks' derivatives in the effects back to the unit variables and the scales.
    fn add_effects(&self, level: Level, tasks: &[Task], theta: &[Row], out: &mut [Row]) {
        for (t, term) in self.forward.predictor.terms.iter().enumerate() {
            let (q, size) = (term.width, GROUPS_PER_TASK * term.width);
            let (factor, z) = (dispatch!(level, simd => factor(simd, term, theta)), &theta[term.effects()]);
            let mut chunks: Vec<_> =
                out[term.effects()].chunks_mut(size).map(|in_z| (in_z, vec![Row::ZERO; q * q])).collect();
            let cost = tasks.iter().map(|task| task.in_effects[t].1.len() * 6 * q).sum();
            each_chunk(&mut chunks, 1, cost, &|chunk, own| {
                let ((in_z, in_factor), start) = (&mut own[0], chunk * size);
                for (first, sums) in tasks.iter().map(|task| &task.in_effects[t]) {
                    let (from, to) = (start.max(first * q), (start + in_z.len()).min(first * q + sums.len()));
                    if from < to {
                        let inputs = [&z[from..to], &sums[from - first * q..to - first * q]];
                        dispatch!(level, simd => pull_back(simd, q, &factor, inputs, &mut in_z[from - start..], in_factor));
                    }
                }
            });
            let in_factor = Row::totals(q * q, chunks.iter().map(|chunk| &chunk.1[..]));
            dispatch!(level, simd => add_scale_scores(simd, term, theta, &in_factor, out));
        }
    }
}

#[inline(always)]
fn total<S: Simd>(simd: S, band: &Band) -> Lanes<S> {
    let mut sums = [Lanes::splat(simd, 0.0); 4];
    for rows in band.as_chunks::<4>().0 {
        for (sum, row) in sums.iter_mut().zip(rows) {
            *sum = *sum + Lanes::load(simd, row);
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}
