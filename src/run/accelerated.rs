//! `Predictive`'s work with a device's help. Rows of unseen groups stay on the host, as do all where there is no
//! device or the draws do not fit it.

use rayon::prelude::*;

use super::metrics::Scores;
use super::predictive::{Predictive, SCORED_DRAWS, TABLE_DRAWS};
use crate::backend::{Accelerator, DeviceRows};
use crate::error::{Error, Result};
use crate::formula::Rows;

/// Some rows, shared between a device and the host. It can serve one set of draws after another.
#[derive(Default)]
pub(crate) struct Placement {
    accelerator: Option<Accelerator>,
    placed: Option<Placed>,
}

struct Placed {
    on_device: DeviceRows,
    /// Which rows those are, and which the host keeps.
    seen: Vec<usize>,
    unseen: Vec<usize>,
}

impl Placement {
    pub fn on(accelerator: Option<Accelerator>) -> Self {
        Self { accelerator, placed: None }
    }

    /// One result for each row: from `on_device` for those at the given places, else from `on_host`.
    fn each_row<T: Default>(
        &mut self,
        predictive: &Predictive,
        rows: &Rows,
        on_device: impl FnOnce(&mut DeviceRows, &[usize]) -> Result<Vec<T>>,
        on_host: impl Fn(&Rows) -> Vec<T>,
    ) -> Result<Vec<T>> {
        let done = self.place(predictive, rows).and_then(|placed| {
            let Some(Placed { on_device: device_rows, seen, unseen }) = placed else { return Ok(None) };
            let mut all: Vec<T> = (0..rows.len()).map(|_| T::default()).collect();
            let kept = if unseen.is_empty() { Vec::new() } else { on_host(&rows.select(unseen)) };
            let each = on_device(device_rows, seen)?.into_iter().zip(&*seen).chain(kept.into_iter().zip(&*unseen));
            each.for_each(|(value, &row)| all[row] = value);
            Ok(Some(all))
        });
        match done {
            Ok(Some(all)) => Ok(all),
            Ok(None) | Err(Error::TooLarge(_)) => Ok(on_host(rows)),
            Err(error) => Err(error),
        }
    }

    fn place(&mut self, predictive: &Predictive, rows: &Rows) -> Result<Option<&mut Placed>> {
        let Predictive { response, predictor, draws, .. } = predictive;
        self.placed.take_if(|placed| placed.on_device.capacity < draws.len());
        if let (Some(accelerator), None) = (&self.accelerator, &self.placed) {
            let (seen, unseen): (Vec<usize>, _) =
                (0..rows.len()).partition(|&i| rows.terms.iter().all(|term| term.groups[i] != Rows::UNSEEN_GROUP));
            if !seen.is_empty() {
                let some = (!unseen.is_empty()).then(|| rows.select(&seen));
                let on_device =
                    DeviceRows::new(accelerator, response, predictor, some.as_ref().unwrap_or(rows), draws.len())?;
                self.placed = Some(Placed { on_device, seen, unseen });
            }
        }
        Ok(self.placed.as_mut())
    }

    /// As `Predictive::scores`.
    pub fn scores(&mut self, predictive: &Predictive, rows: &Rows) -> Result<Option<Scores>> {
        if predictive.ranks.all(self.accelerator.is_none()) {
            return Ok(predictive.scores(rows));
        }
        let draws = predictive.thinned_unless_binary(SCORED_DRAWS);
        let predictive = Predictive { draws: &draws, ..*predictive };
        let on_device = |device_rows: &mut DeviceRows, _: &[usize]| device_rows.log_means(&draws);
        let logs = self.each_row(&predictive, rows, on_device, |rows| predictive.log_means(rows))?.into_iter();
        let weights = (0..rows.len()).map(|i| rows.weight(i));
        if !predictive.response.is_binary() {
            return Ok(Scores::of_densities(logs.zip(weights), predictive.ranks));
        }
        let class = |(log, &y): (f64, &f64)| (if y > 0.0 { log.exp() } else { -log.exp_m1() }.clamp(0.0, 1.0), y > 0.0);
        Ok(Scores::of_classes(logs.zip(&rows.response).map(class).zip(weights), predictive.ranks))
    }

    /// As `Predictive::table`. The device gives the predictors, and the host their quantiles and new observations.
    pub fn table(&mut self, predictive: &Predictive, rows: &Rows) -> Result<Vec<Vec<f64>>> {
        let draws = predictive.thinned_unless_binary(TABLE_DRAWS);
        let predictive = Predictive { draws: &draws, ..*predictive };
        let on_device = |device_rows: &mut DeviceRows, seen: &[usize]| {
            let (own, mut table) = (predictive.own_values(), Vec::new());
            device_rows.predictors(&draws, &mut |first, values, stride| {
                let each = values.par_chunks(stride * predictive.predictor.outputs).zip(&seen[first..]);
                table.par_extend(each.map(|(values, &row)| {
                    predictive.row_draws(rows, row, &own, &|i, k| values[k * stride + i].into()).figures()
                }));
            })?;
            Ok(table)
        };
        self.each_row(&predictive, rows, on_device, |rows| predictive.table(rows))
    }

    /// Summarises each training row from its number and its unweighted log likelihood under each draw.
    pub fn log_likelihoods<T: Default + Send>(
        &mut self,
        predictive: &Predictive,
        rows: &Rows,
        summarise: impl Fn(usize, Vec<f64>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let on_device = |device_rows: &mut DeviceRows, seen: &[usize]| {
            let mut all = Vec::new();
            device_rows.log_likelihoods(predictive.draws, &mut |first, logs| {
                all.par_extend(logs.into_par_iter().zip(&seen[first..]).map(|(logs, &row)| summarise(row, logs)));
            })?;
            Ok(all)
        };
        let on_host =
            |rows: &Rows| predictive.each_row(rows, usize::MAX, |row| summarise(row.row, row.log_likelihoods()));
        self.each_row(predictive, rows, on_device, on_host)
    }
}
