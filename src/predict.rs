//! The front door for predictions: a fitted model and new rows in, a table out.

use std::io::{self, Write};

use crate::backend::Predictions;
use crate::error::Result;
use crate::formula::Encoded;
use crate::input::{Format, Source};
use crate::run::{Fitted, Scores};

pub(crate) const HEADER: &str = "row,probability,q05,q95";

pub(crate) struct Predicted {
    pub encoded: Encoded,
    /// For each encoded row, the mean probability and its 5% and 95% quantiles.
    pub intervals: Vec<[f64; 3]>,
    pub warnings: Vec<String>,
}

pub(crate) fn predict(fitted: &Fitted, source: &Source, format: &Format) -> Result<Predicted> {
    let mut encoded = fitted.encoding.encode_as(source, format)?;
    let predictor = fitted.preset.predictor(encoded.rows.n_features(), fitted.encoding.group_labels().len());
    let intervals = Predictions::new(&predictor, &encoded.rows, &fitted.draws).intervals();
    let doubt =
        |status| format!("the run's status is {status}, so these predictions may be wrong; see its summary.json");
    let warnings = fitted.doubt.iter().map(doubt).chain(std::mem::take(&mut encoded.warnings)).collect();
    Ok(Predicted { encoded, intervals, warnings })
}

impl Predicted {
    /// Over the rows that have a label.
    pub fn scores(&self) -> Option<Scores> {
        let labelled = (0..self.intervals.len()).filter(|&i| self.encoded.labelled[i]);
        Scores::new(labelled.map(|i| (self.intervals[i][0], self.encoded.rows.response[i] > 0.0)))
    }

    /// One line for each row of the input, with empty cells for a row that could not be self.encoded.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut predicted = self.encoded.input_row.iter().zip(&self.intervals).peekable();
        let mut digits = zmij::Buffer::new();
        writeln!(out, "{HEADER}")?;
        for row in 0..self.encoded.n_input_rows {
            write!(out, "{}", row + 1)?;
            match predicted.next_if(|&(&input_row, _)| input_row == row) {
                Some((_, interval)) => {
                    interval.iter().try_for_each(|&p| write!(out, ",{}", digits.format(p as f32)))?
                }
                None => write!(out, ",,,")?,
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
