//! The fixed columns: a design without its constant columns, standardised.

use super::description::keep;
use super::design::{Design, Weights};
use super::frame::Frame;
use super::rows::Csr;
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::input::Sparse;
use crate::input::messages::{Messages, counted, quoted};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fixed {
    pub design: Design,
    /// The design's columns that are left out, ascending, such as an empty cell of an interaction.
    pub dropped: Vec<u32>,
    /// What each remaining column is standardised by. Without an intercept: zero, and the root mean square.
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
    pub scales: Vec<f64>,
    pub gaps: Vec<Option<f64>>,
}

/// The spreads whose squares f64 can hold.
pub(super) fn check_spread(spread: f64, file: &str, name: impl FnOnce() -> String) -> Result<()> {
    if (1e-150..1e150).contains(&spread) {
        return Ok(());
    }
    Err(Error::Input(format!("{file}, column {}: its spread is outside 1e-150 to 1e150; rescale it", quoted(&name()))))
}

impl Fixed {
    /// Also gives the training rows' matrix, not yet standardised, and the names of what was dropped as constant.
    pub(super) fn learn(
        mut design: Design,
        frame: &mut Frame,
        weights: Weights,
    ) -> Result<(Self, Sparse, Vec<String>)> {
        let mut products = design.interaction_scales(frame, weights)?;
        let mut matrix = design.take_matrix(frame)?;
        let mut summaries = Summary::of_columns(&matrix, design.width(), weights.all, frame.ranks());
        let is_kept = |summary: &Summary| !summary.is_constant || (!design.intercept && summary.mean != 0.0);
        let kept: Vec<bool> = summaries.iter().map(is_kept).collect();
        if kept.contains(&false) {
            let mut next = 0..;
            matrix.renumber(&kept.iter().map(|&kept| if kept { next.next() } else { None }).collect::<Vec<_>>());
        }
        keep(&mut summaries, &kept);
        keep(&mut products, &kept);

        // A term that keeps no column goes as a whole, so that later files need not have it.
        let (mut constant, mut kept_terms, mut dropped, mut rest, mut first) = (vec![], vec![], vec![], &kept[..], 0);
        for term in &design.terms {
            let columns = rest.split_off(..design.term_width(term)).expect("each column has a summary");
            kept_terms.push(columns.contains(&true));
            if columns.contains(&true) {
                dropped.extend((first..).zip(columns).filter(|(_, kept)| !**kept).map(|(j, _)| j));
                first += columns.len() as u32;
            } else {
                constant.push(design.term_name(term));
            }
        }
        design.keep_terms(&kept_terms);
        if !dropped.is_empty() {
            constant.extend(
                (0..).zip(design.names()).filter(|(j, _)| dropped.binary_search(j).is_ok()).map(|(_, name)| name),
            );
        }

        let standard =
            |one: &Summary| if design.intercept { (one.mean, one.sd) } else { (0.0, one.mean.hypot(one.sd)) };
        let (means, sds) = summaries.iter().map(standard).unzip();
        let scales = summaries.iter().zip(products).map(|(own, product)| product.unwrap_or(own.scale())).collect();
        let fixed = Self { design, dropped, means, sds, scales, gaps: summaries.iter().map(|own| own.gap).collect() };
        for (j, spreads) in fixed.sds.iter().zip(&fixed.scales).enumerate() {
            for spread in [spreads.0, spreads.1] {
                check_spread(*spread, frame.file(), || fixed.names().swap_remove(j))?;
            }
        }
        Ok((fixed, matrix, constant))
    }

    pub(super) fn is_kept(&self, j: u32) -> bool {
        self.dropped.binary_search(&j).is_err()
    }

    pub(super) fn names(&self) -> Vec<String> {
        (0..).zip(self.design.names()).filter(|(j, _)| self.is_kept(*j)).map(|(_, name)| name).collect()
    }

    /// The matrix of rows that played no part in training, not yet standardised.
    pub(super) fn take_matrix(&self, frame: &mut Frame, noun: &str, messages: &mut Messages) -> Result<Sparse> {
        let mut matrix = self.design.take_matrix(frame)?;
        if self.dropped.is_empty() {
            return Ok(matrix);
        }
        let rows = (0..matrix.len()).filter_map(|i| Some((i, *matrix.row(i).0.iter().find(|j| !self.is_kept(**j))?)));
        let place = |(i, j): (usize, u32)| {
            let name = quoted(&self.design.names().nth(j as usize).unwrap_or_default());
            format!("{name} on line {}", frame.table.line(i))
        };
        if let Some((count, place)) = frame.count_and_first(rows, place) {
            messages.warnings.push(format!(
                "{}: {} with a column that did not vary in training, such as {place}; its effect counts as 0",
                frame.file(),
                counted(count, noun),
            ));
        }
        let mut next = 0..;
        let to = (0..self.design.width() as u32).map(|j| if self.is_kept(j) { next.next() } else { None });
        matrix.renumber(&to.collect::<Vec<_>>());
        Ok(matrix)
    }

    /// The `values` and `shift` of `Rows`.
    ///
    /// A column is stored centred when |mean| > sd. That needs over half of it to be non-zero, so filling
    /// it in at most doubles it.
    pub(super) fn standardise(&self, mut matrix: Sparse, file: &str) -> Result<(Csr, Vec<f64>)> {
        let Self { means, sds, .. } = self;
        let centres: Vec<f64> =
            means.iter().zip(sds).map(|(&mean, &sd)| if mean.abs() > sd { mean } else { 0.0 }).collect();
        matrix.fill_in(&centres.iter().map(|&centre| centre != 0.0).collect::<Vec<_>>(), file)?;
        let Sparse { starts, mut columns, mut values } = matrix;
        for (&j, value) in columns.iter().zip(&mut values) {
            *value = (*value - centres[j as usize]) / sds[j as usize];
        }
        columns.shrink_to_fit();
        values.shrink_to_fit();
        let shift = (0..means.len()).map(|j| (means[j] - centres[j]) / sds[j]).collect();
        Ok((Csr::new((starts.len() - 1, means.len()), starts, columns, values), shift))
    }
}
