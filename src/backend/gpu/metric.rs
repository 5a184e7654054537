//! The map from whitened coordinates, and the chain rule through it. `Metric` has the equations.

use std::ops::Range;

use super::device::{Device, Work};
use super::memory::{Buffer, Points, Scratch, View};
use super::shaders::{Entry, GROUP_JACOBIAN, GROUP_SCORE, GROUP_UNWHITEN, MetricDiagonal, Piece};
use super::sparse::{SparseMap, transposed};
use super::sums::Output;
use super::term::TermPass;
use super::totals::Place;
use crate::backend::{Dispersion, Metric, TermMetric};
use crate::error::Result;
use crate::model::Term;

pub(super) struct DeviceMetric {
    /// Each coordinate's shift and scale.
    coordinates: Buffer,
    diagonal: Range<usize>,
    dense: Buffer,
    dense_transposed: Buffer,
    terms: Vec<DeviceTerm>,
    dispersion: Dispersion,
}

struct DeviceTerm {
    term: Term,
    /// Each group's precision and centre.
    table: Buffer,
    coupling: SparseMap,
    /// Minus the transpose of `coupling`, unless that is empty.
    give_back: Option<SparseMap>,
}

/// What `unwhiten` leaves for the chain rule: c, b and w.
fn saved(device: &mut Device, x: &Points) -> Result<[Points; 3]> {
    let mut block = |slot| device.scratch_points(Scratch::Saved(slot), x.len, x.dim);
    Ok([block(0)?, block(1)?, block(2)?])
}

impl DeviceMetric {
    pub fn new(device: &mut Device, metric: &Metric) -> Result<Self> {
        let (m, diagonal) = (metric.dense.nrows(), metric.diagonal());
        let scale = |k: usize| if diagonal.contains(&k) { metric.scale[k - diagonal.start] as f32 } else { 1.0 };
        let coordinates: Vec<_> = metric.shift.iter().enumerate().map(|(k, &shift)| [shift as f32, scale(k)]).collect();
        Ok(Self {
            coordinates: device.buffer_of(&coordinates)?,
            diagonal,
            dense: device.matrix(m, m, |k, l| metric.dense[(k, l)])?,
            dense_transposed: device.matrix(m, m, |k, l| metric.dense[(l, k)])?,
            terms: metric.terms().iter().map(|term| DeviceTerm::new(device, term)).collect::<Result<_>>()?,
            dispersion: metric.groups.as_ref().map(|groups| groups.dispersion).unwrap_or_default(),
        })
    }

    /// `dense` is the transpose of the matrix to apply.
    fn linear(&self, device: &mut Device, dense: &Buffer, values: &Points, shift: bool, out: &Points) -> Result<()> {
        let (Range { start, end }, quads) = (self.diagonal.clone(), out.quads());
        let m = out.dim - self.diagonal.len();
        let matrix = View::new(dense, m.div_ceil(4));
        if m == out.dim && !shift {
            return device.product(matrix, values.view(), m, Output::new(out.view(), m, quads));
        }
        let product = device.scratch_points(Scratch::Packed(1), out.len, m)?;
        if start < end && end < out.dim {
            let gathered = device.scratch_points(Scratch::Packed(0), out.len, m)?;
            device.copy(values.view(), Output::new(gathered.view(), start, quads))?;
            device.copy(values.view().at(end, 0), Output::new(gathered.view().at(start, 0), m - start, quads))?;
            device.product(matrix, gathered.view(), m, Output::new(product.view(), m, quads))?;
        } else if m > 0 {
            device.product(matrix, values.view(), m, Output::new(product.view(), m, quads))?;
        }
        let shift_weight = u8::from(shift).into();
        let params = MetricDiagonal { quads: quads as u32, first_row: start as u32, end_row: end as u32, shift_weight };
        device.run(
            params,
            &[],
            &[&values.buffer, &product.buffer, &self.coordinates, &out.buffer],
            Work::moving(out.size(), 2),
        )
    }

    pub fn unwhiten(&self, device: &mut Device, white: &Points, out: &Points) -> Result<()> {
        self.linear(device, &self.dense_transposed, white, true, out)?;
        let Some(first) = self.terms.first() else { return Ok(()) };
        let [coefficients, pulls, units] = saved(device, out)?;
        device.copy(out.view(), Output::new(coefficients.view(), first.term.first_effect, out.quads()))?;
        for DeviceTerm { term, table, coupling, .. } in &self.terms {
            coupling.apply(device, &coefficients.buffer, out.quads(), &pulls.buffer, false)?;
            let buffers = [table, &out.buffer, &pulls.buffer, &units.buffer, &coefficients.buffer];
            TermPass::new(device, *term, out, self.dispersion).run(device, GROUP_UNWHITEN, &buffers)?;
        }
        Ok(())
    }

    pub fn whiten_score(&self, device: &mut Device, x: &Points, score: &Points, out: &Points) -> Result<()> {
        let Some(first) = self.terms.first() else { return self.linear(device, &self.dense, score, false, out) };
        let ([in_coefficients, pulls, units], quads) = (saved(device, x)?, x.quads());
        let in_y = device.scratch_points(Scratch::Sums, x.len, x.dim)?;
        device.copy(score.view(), Output::new(in_y.view(), x.dim, quads))?;
        device.clear(&in_coefficients)?;
        for DeviceTerm { term, table, give_back, .. } in self.terms.iter().rev() {
            let pass = TermPass::new(device, *term, x, self.dispersion);
            let parts = pass.parts(device)?;
            let buffers =
                [table, &x.buffer, &units.buffer, &in_coefficients.buffer, &pulls.buffer, &in_y.buffer, &parts];
            pass.run(device, GROUP_SCORE, &buffers)?;
            pass.add_scale_scores(device, &parts, &in_y, 0)?;
            if self.dispersion.power != 0.0 {
                let out = Output::new(in_y.view().at(self.dispersion.coordinate, 0), 1, quads).adding();
                device.total(View::new(&parts, quads).at(pass.runs * term.scales().len(), 0), pass.runs, out)?;
            }
            give_back
                .iter()
                .try_for_each(|map| map.apply(device, &pulls.buffer, quads, &in_coefficients.buffer, true))?;
        }
        device.copy(in_coefficients.view(), Output::new(in_y.view(), first.term.first_effect, quads).adding())?;
        self.linear(device, &self.dense, &in_y, false, out)
    }

    pub fn add_log_jacobian(&self, device: &mut Device, x: &Points, total: Place) -> Result<()> {
        for DeviceTerm { term, table, .. } in &self.terms {
            let pass = TermPass::new(device, *term, x, self.dispersion);
            let parts = pass.parts(device)?;
            pass.run(device, GROUP_JACOBIAN, &[table, &x.buffer, &parts])?;
            device.add_to_totals(total, 1.0, &parts, pass.runs, x.quads())?;
        }
        Ok(())
    }
}

impl DeviceTerm {
    fn new(device: &mut Device, metric: &TermMetric) -> Result<Self> {
        let (term, q) = (metric.term, metric.term.width);
        let groups = metric.precision.chunks(q * q).zip(metric.centre.chunks(q));
        let table: Vec<f32> =
            groups.flat_map(|(precision, centre)| precision.iter().chain(centre)).map(|&v| v as f32).collect();
        let row =
            |(span, k): (&[usize], usize)| Piece { begin: span[0] as u32, end: span[1] as u32, out_row: k as u32 };
        let rows: Vec<Piece> = metric.starts.windows(2).zip(term.effects()).map(row).collect();
        let entries: Vec<Entry> =
            metric.columns.iter().zip(&metric.values).map(|(&row, &v)| Entry { row, value: v as f32 }).collect();
        let (columns, mut negated) = transposed(&rows, &entries, term.first_effect);
        negated.iter_mut().for_each(|entry| entry.value = -entry.value);
        Ok(Self {
            term,
            table: device.buffer_of(&table)?,
            coupling: SparseMap::new(device, rows, entries)?,
            give_back: (!columns.is_empty()).then(|| SparseMap::new(device, columns, negated)).transpose()?,
        })
    }
}
