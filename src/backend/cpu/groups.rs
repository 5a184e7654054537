//! A `GroupMetric` for one panel: term after term, with each term's groups shared between threads.

use fearless_simd::{Level, dispatch, prelude::*};

use super::conditional::Conditional;
use super::factor::{GROUPS_PER_TASK, add_scale_scores, factor};
use super::lanes::{Lanes, Row, WIDTH};
use super::panels::each_chunk;
use crate::backend::{Dispersion, GroupMetric};
use crate::model::{MAX_WIDTH, Term};

pub(super) struct Groups {
    terms: Vec<TermTables>,
    dispersion: Dispersion,
}

/// `TermMetric` in f32.
struct TermTables {
    term: Term,
    precision: Vec<f32>,
    centre: Vec<f32>,
    starts: Vec<usize>,
    coupling: Vec<(u32, f32)>,
}

/// What `unwhiten` leaves for `pull_back`, for each coordinate up to the last effect.
#[derive(Default)]
pub(super) struct Saved {
    /// c, and then the derivatives in it.
    coefficients: Vec<Row>,
    /// b, and then the derivatives in it.
    linear: Vec<Row>,
    units: Vec<Row>,
}

/// A term under one panel.
#[derive(Clone, Copy)]
struct Prepared<'a> {
    tables: &'a TermTables,
    factor: &'a [Row],
    s: &'a Row,
}

/// One task's groups.
struct Chunk<'a> {
    first_group: usize,
    /// Positions on the way in, scores on the way back.
    values: &'a mut [Row],
    coefficients: &'a mut [Row],
    linear: &'a mut [Row],
    units: &'a mut [Row],
    /// The derivatives in L, and last in ln s.
    sums: Vec<Row>,
}

/// Calls a method of `Prepared` with the least room that the term's width needs.
macro_rules! by_width {
    ($level:expr, $prepared:ident.$method:ident($($argument:expr),*)) => {
        match $prepared.tables.term.width {
            1 => dispatch!($level, simd => $prepared.$method::<_, 1>(simd, $($argument),*)),
            2 => dispatch!($level, simd => $prepared.$method::<_, 2>(simd, $($argument),*)),
            _ => dispatch!($level, simd => $prepared.$method::<_, MAX_WIDTH>(simd, $($argument),*)),
        }
    };
}

impl TermTables {
    fn cost(&self) -> usize {
        self.term.n_groups * 40 * self.term.width.pow(2) + 2 * self.coupling.len()
    }

    /// The coefficients before the term's, and its chunks.
    fn chunks<'a>(&self, values: &'a mut [Row], saved: &'a mut Saved) -> (&'a mut [Row], Vec<Chunk<'a>>) {
        let (effects, size) = (self.term.effects(), GROUPS_PER_TASK * self.term.width);
        let (earlier, own) = saved.coefficients[..effects.end].split_at_mut(effects.start);
        let [values, linear, units] =
            [values, &mut saved.linear, &mut saved.units].map(|rows| rows[effects.clone()].chunks_mut(size));
        let chunk = |(index, (((values, coefficients), linear), units))| Chunk {
            first_group: index * GROUPS_PER_TASK,
            values,
            coefficients,
            linear,
            units,
            sums: Vec::new(),
        };
        (earlier, values.zip(own.chunks_mut(size)).zip(linear).zip(units).enumerate().map(chunk).collect())
    }
}

impl Groups {
    pub fn new(metric: &GroupMetric) -> Self {
        let narrow = |values: &[f64]| values.iter().map(|&value| value as f32).collect();
        let terms = metric.terms.iter().map(|metric| TermTables {
            term: metric.term,
            precision: narrow(&metric.precision),
            centre: narrow(&metric.centre),
            starts: metric.starts.clone(),
            coupling: metric.columns.iter().zip(&metric.values).map(|(&k, &value)| (k, value as f32)).collect(),
        });
        Self { terms: terms.collect(), dispersion: metric.dispersion }
    }

    /// Operations on a `Row` for one panel.
    pub fn cost(&self) -> usize {
        self.terms.iter().map(TermTables::cost).sum()
    }

    fn s(&self, x: &[Row]) -> Row {
        let varies = self.dispersion.power != 0.0;
        Row(x[self.dispersion.coordinate]
            .0
            .map(|value| if varies { self.dispersion.at(value.into()) as f32 } else { 1.0 }))
    }

    /// Turns y into x.
    pub fn unwhiten(&self, level: Level, x: &mut [Row], saved: &mut Saved) {
        let (s, n_fixed) = (&self.s(x), self.terms[0].term.first_effect);
        for rows in [&mut saved.coefficients, &mut saved.linear, &mut saved.units] {
            rows.resize(self.terms[0].term.first_scale, Row::ZERO);
        }
        saved.coefficients[..n_fixed].copy_from_slice(&x[..n_fixed]);
        for tables in &self.terms {
            let prepared = Prepared { tables, factor: &dispatch!(level, simd => factor(simd, &tables.term, x)), s };
            let (earlier, mut chunks) = tables.chunks(x, saved);
            each_chunk(&mut chunks, 1, tables.cost(), &|_, chunk| {
                by_width!(level, prepared.unwhiten(earlier, &mut chunk[0]))
            });
        }
    }

    /// Turns a score in x into one in y, and uses up `saved`.
    pub fn pull_back(&self, level: Level, x: &[Row], score: &mut [Row], saved: &mut Saved) {
        let s = &self.s(x);
        saved.coefficients.fill(Row::ZERO);
        for tables in self.terms.iter().rev() {
            let (term, size) = (&tables.term, tables.term.width.pow(2));
            let prepared = Prepared { tables, factor: &dispatch!(level, simd => factor(simd, term, x)), s };
            let (earlier, mut chunks) = tables.chunks(score, saved);
            each_chunk(&mut chunks, 1, tables.cost(), &|_, chunk| {
                by_width!(level, prepared.pull_back(x, &mut chunk[0]))
            });
            for chunk in &chunks {
                dispatch!(level, simd => scatter(simd, tables, chunk, earlier));
            }
            let sums = Row::totals(size + 1, chunks.iter().map(|chunk| &chunk.sums[..]));
            dispatch!(level, simd => {
                add_scale_scores(simd, term, x, &sums[..size], score);
                (Lanes::load(simd, &sums[size]) * self.dispersion.power as f32).add_to(&mut score[self.dispersion.coordinate]);
            });
        }
        for (slope, score) in saved.coefficients[..self.terms[0].term.first_effect].iter().zip(score) {
            score.add(slope);
        }
    }

    pub fn log_jacobian(&self, level: Level, x: &[Row]) -> [f64; WIDTH] {
        let (s, mut totals) = (&self.s(x), [0.0; WIDTH]);
        for tables in &self.terms {
            let prepared = Prepared { tables, factor: &dispatch!(level, simd => factor(simd, &tables.term, x)), s };
            let mut parts = vec![[0.0; WIDTH]; tables.term.n_groups.div_ceil(GROUPS_PER_TASK)];
            each_chunk(&mut parts, 1, tables.cost(), &|chunk, part| {
                part[0] = by_width!(level, prepared.log_jacobian(chunk))
            });
            parts.iter().for_each(|part| totals.iter_mut().zip(part).for_each(|(total, part)| *total += part));
        }
        totals
    }
}

impl Prepared<'_> {
    #[inline(always)]
    fn unwhiten<S: Simd, const N: usize>(self, simd: S, earlier: &[Row], chunk: &mut Chunk) {
        let TermTables { term, precision, centre, starts, coupling } = self.tables;
        let mut group = Conditional::<S, N>::new(simd, term.width, self.factor, self.s);
        let q = group.q();
        for at in (0..chunk.values.len()).step_by(q) {
            let (effect, w) = (chunk.first_group * q + at, group.load(simd, &chunk.values[at..]));
            let mut b = w;
            for (effect, b) in (effect..).zip(&mut b[..q]) {
                *b = Lanes::splat(simd, centre[effect]);
                for &(k, value) in &coupling[starts[effect]..starts[effect + 1]] {
                    *b = Lanes::load(simd, &earlier[k as usize]).scale_add(-value, *b);
                }
            }
            group.factorise(&precision[effect * q..]);
            let (z, u) = group.unwhiten(&b, &w);
            group.store(&z, &mut chunk.values[at..]);
            group.store(&u, &mut chunk.coefficients[at..]);
            group.store(&b, &mut chunk.linear[at..]);
            group.store(&w, &mut chunk.units[at..]);
        }
    }

    #[inline(always)]
    fn pull_back<S: Simd, const N: usize>(self, simd: S, x: &[Row], chunk: &mut Chunk) {
        let mut group = Conditional::<S, N>::new(simd, self.tables.term.width, self.factor, self.s);
        let q = group.q();
        for at in (0..chunk.values.len()).step_by(q) {
            let effect = chunk.first_group * q + at;
            group.factorise(&self.tables.precision[effect * q..]);
            let (b, w) = (group.load(simd, &chunk.linear[at..]), group.load(simd, &chunk.units[at..]));
            let z = group.load(simd, &x[self.tables.term.first_effect + effect..]);
            let (in_z, in_u) = (group.load(simd, &chunk.values[at..]), group.load(simd, &chunk.coefficients[at..]));
            let (in_w, in_b) = group.pull_back([&b, &w, &z, &in_z, &in_u]);
            group.store(&in_w, &mut chunk.values[at..]);
            group.store(&in_b, &mut chunk.linear[at..]);
        }
        chunk.sums.resize(q * q + 1, group.in_log_s.row());
        for (i, row) in group.in_l[..q].iter().enumerate() {
            group.store(row, &mut chunk.sums[i * q..]);
        }
    }

    #[inline(always)]
    fn log_jacobian<S: Simd, const N: usize>(self, simd: S, chunk: usize) -> [f64; WIDTH] {
        let mut group = Conditional::<S, N>::new(simd, self.tables.term.width, self.factor, self.s);
        let (size, mut totals) = (group.q().pow(2), [0.0; WIDTH]);
        for run in self.tables.precision[chunk * GROUPS_PER_TASK * size..].chunks(16 * size).take(GROUPS_PER_TASK / 16)
        {
            let mut sum = Lanes::splat(simd, 0.0);
            for precision in run.chunks(size) {
                group.factorise(precision);
                sum = sum + group.log_jacobian();
            }
            totals.iter_mut().zip(sum.row().0).for_each(|(total, part)| *total += f64::from(part));
        }
        totals
    }
}

/// Passes a chunk's derivatives in b on to the earlier coefficients.
#[inline(always)]
fn scatter<S: Simd>(simd: S, tables: &TermTables, chunk: &Chunk, earlier: &mut [Row]) {
    for (span, in_b) in tables.starts[chunk.first_group * tables.term.width..].windows(2).zip(chunk.linear.iter()) {
        let in_b = Lanes::load(simd, in_b);
        for &(k, value) in &tables.coupling[span[0]..span[1]] {
            in_b.scale_add(-value, Lanes::load(simd, &earlier[k as usize])).store(&mut earlier[k as usize]);
        }
    }
}
