//! The map from whitened coordinates, and the chain rule through it. `Metric` has the equations.

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{Entry, GroupScore, GroupUnwhiten, MetricDiagonal, Piece};
use super::sparse::SparseMap;
use super::sums::{Output, Term};
use crate::backend::{GroupMetric, Metric};
use crate::error::Result;

pub(super) struct DeviceMetric {
    /// Each coordinate's shift and scale.
    coordinates: Buffer,
    dense_rows: usize,
    dense: Buffer,
    dense_transposed: Buffer,
    groups: Option<Groups>,
}

struct Groups {
    len: usize,
    /// The coordinate of the first group effect.
    first_row: usize,
    n_columns: usize,
    /// Each group's precision and centre, and the shift and scale of its coordinate.
    table: Buffer,
    /// The slopes of adjacent groups, in blocks that each fit a binding.
    slopes: Vec<Slopes>,
    /// Picks out the coupled coordinates.
    pick: SparseMap,
    /// Minus the transpose of `pick`.
    give_back: SparseMap,
}

struct Slopes {
    first: usize,
    len: usize,
    by_group: Buffer,
    by_column: Buffer,
}

impl DeviceMetric {
    pub fn new(device: &mut Device, metric: &Metric) -> Result<Self> {
        let m = metric.dense.nrows();
        let scales = std::iter::repeat_n(&1.0, m).chain(&metric.scale);
        let coordinates: Vec<_> =
            metric.shift.iter().zip(scales).map(|(&shift, &scale)| [shift as f32, scale as f32]).collect();
        Ok(Self {
            coordinates: device.buffer_of(&coordinates)?,
            dense_rows: m,
            dense: device.matrix(m, m, |k, l| metric.dense[(k, l)])?,
            dense_transposed: device.matrix(m, m, |k, l| metric.dense[(l, k)])?,
            groups: metric.groups.as_ref().map(|groups| Groups::new(device, groups, &coordinates)).transpose()?,
        })
    }

    /// `dense` is the transpose of the matrix to apply.
    fn linear(&self, device: &mut Device, dense: &Buffer, values: &Points, shift: bool, out: &Points) -> Result<()> {
        let (m, quads) = (self.dense_rows, out.quads());
        if m > 0 {
            device.product(View::new(dense, m.div_ceil(4)), values.view(), m, Output::new(out.view(), m, quads))?;
        }
        if m == out.dim && !shift {
            return Ok(());
        }
        let params = MetricDiagonal { quads: quads as u32, dense_rows: m as u32, shift_weight: u8::from(shift).into() };
        device.run(params, &[], &[&values.buffer, &self.coordinates, &out.buffer], Work::moving(out.size(), 2))
    }

    pub fn unwhiten(&self, device: &mut Device, white: &Points, out: &Points) -> Result<()> {
        self.linear(device, &self.dense_transposed, white, true, out)?;
        self.groups.iter().try_for_each(|groups| groups.unwhiten(device, out))
    }

    pub fn whiten_score(&self, device: &mut Device, [white, x, score]: [&Points; 3], out: &Points) -> Result<()> {
        let in_y = self.groups.as_ref().map(|groups| groups.pull_back(device, white, x, score)).transpose()?;
        self.linear(device, &self.dense, in_y.as_ref().unwrap_or(score), false, out)
    }

    pub fn log_jacobian(&self, device: &mut Device, x: &Points) -> Result<Vec<f64>> {
        let Some(groups) = &self.groups else { return Ok(vec![0.0; x.len]) };
        device.request_terms(Term::LogJacobian, x, &groups.table, groups.len)?;
        device.collect_totals(x.len)
    }
}

impl Groups {
    fn new(device: &mut Device, metric: &GroupMetric, coordinates: &[[f32; 2]]) -> Result<Self> {
        let (len, n_columns) = (metric.precision.len(), metric.columns.len());
        let first_row = coordinates.len() - 1 - len;
        let row = |g: usize| {
            let [shift, scale] = coordinates[first_row + g];
            [metric.precision[g] as f32, metric.centre[g] as f32, shift, scale]
        };
        let most = (device.tuning.max_binding / (16 * n_columns.next_multiple_of(4))).max(1) * 4;
        let block = |first: usize| {
            let (len, slope) = (most.min(len - first), |g: usize, c: usize| metric.slopes[(first + g) * n_columns + c]);
            let by_group = device.matrix(len, n_columns, slope)?;
            Ok(Slopes { first, len, by_group, by_column: device.matrix(n_columns, len, |c, g| slope(g, c))? })
        };
        let slopes = (0..len).step_by(most).map(block).collect::<Result<_>>()?;
        let places = || (0..).zip(metric.columns.iter().copied());
        Ok(Self {
            len,
            first_row,
            n_columns,
            slopes,
            table: device.buffer_of(&Vec::from_iter((0..len).map(row)))?,
            pick: row_moves(device, places().map(|(c, k)| (k, c)), 1.0)?,
            give_back: row_moves(device, places(), -1.0)?,
        })
    }

    fn unwhiten(&self, device: &mut Device, x: &Points) -> Result<()> {
        let quads = x.quads();
        let coupled = device.scratch_points(Scratch::Packed(0), x.len, self.n_columns)?;
        let coupling = device.scratch_points(Scratch::Matrix, x.len, self.len)?;
        self.pick.apply(device, &x.buffer, quads, &coupled.buffer, false)?;
        for slopes in &self.slopes {
            let out = Output::new(coupling.view().at(slopes.first, 0), slopes.len, quads);
            device.product(
                View::new(&slopes.by_column, slopes.len.div_ceil(4)),
                coupled.view(),
                self.n_columns,
                out,
            )?;
        }
        let params =
            GroupUnwhiten { quads: quads as u32, first_row: self.first_row as u32, log_tau_row: x.dim as u32 - 1 };
        device.run(params, &[], &[&self.table, &coupling.buffer, &x.buffer], Work::moving(coupling.size(), 4))
    }

    /// The score in y, the metric's intermediate coordinates.
    fn pull_back(&self, device: &mut Device, white: &Points, x: &Points, score: &Points) -> Result<Points> {
        let (quads, run) = (x.quads(), device.tuning.run);
        let runs = self.len.div_ceil(run);
        let in_y = device.scratch_points(Scratch::Sums, x.len, x.dim)?;
        let pull = device.scratch_points(Scratch::Matrix, x.len, self.len)?;
        let parts = device.scratch_points(Scratch::Runs, x.len, runs)?;
        let coupled = device.scratch_points(Scratch::Packed(0), x.len, self.n_columns)?;
        device.copy(score.view(), Output::new(in_y.view(), x.dim, quads))?;
        let (first_row, log_tau_row) = (self.first_row as u32, x.dim as u32 - 1);
        let params = GroupScore { quads: quads as u32, run: run as u32, first_row, log_tau_row };
        let buffers = [&white.buffer, &x.buffer, &self.table, &in_y.buffer, &pull.buffer, &parts.buffer];
        device.run(params, &[], &buffers, Work::moving(parts.size(), 6 * run))?;
        device.total(parts.view(), runs, Output::new(in_y.view().at(x.dim - 1, 0), 1, quads).adding())?;
        for slopes in &self.slopes {
            let by_group = View::new(&slopes.by_group, self.n_columns.div_ceil(4));
            let out = Output::new(coupled.view(), self.n_columns, quads);
            device.product(by_group, pull.view().at(slopes.first, 0), slopes.len, out)?;
            self.give_back.apply(device, &coupled.buffer, quads, &in_y.buffer, true)?;
        }
        Ok(in_y)
    }
}

/// The map that takes each row `from`, times `value`, to row `to`.
fn row_moves(device: &mut Device, moves: impl Iterator<Item = (u32, u32)>, value: f32) -> Result<SparseMap> {
    let sum = |(begin, (from, to))| (Piece { begin, end: begin + 1, out_row: to }, Entry { row: from, value });
    let (sums, entries) = (0_u32..).zip(moves).map(sum).unzip();
    SparseMap::new(device, sums, entries)
}
