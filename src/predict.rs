//! The front door for predictions: a fitted model and new rows in, a table out.

use std::io::{self, Write};

use crate::backend::{Accelerator, Adapter};
use crate::error::Result;
use crate::input::{Data, Format, Source};
use crate::run::{Fitted, Placement, Predictive, Scores};
use crate::settings::BackendChoice;

/// What becomes of the group terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub(crate) enum Groups {
    /// A group of training has its own effects, and any other is drawn from the fitted distribution
    #[default]
    All,
    /// Every effect is zero, and the file needs no group columns
    None,
}

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Request {
    /// What the group terms add
    #[arg(long, value_enum, default_value_t)]
    pub groups: Groups,
    /// Where the predictors are computed: on the CPU, unless this is gpu or --device is given
    #[arg(long, value_enum, default_value = "auto")]
    pub backend: BackendChoice,
    /// The adapter, by its index or a part of its name in `devices`
    #[arg(long)]
    pub device: Option<String>,
}

pub(crate) struct Predicted {
    /// The names of each row's figures.
    pub columns: Vec<String>,
    /// One for each row of the input; empty for a row that could not be encoded.
    pub rows: Vec<Vec<f64>>,
    /// The rows of the input that lower ranks have.
    before: usize,
    /// Over the rows of all ranks that have a response.
    pub scores: Option<Scores>,
    pub warnings: Vec<String>,
    /// How the file was understood.
    pub notes: Vec<String>,
}

pub(crate) fn predict<'a>(
    fitted: &Fitted,
    data: impl Into<Data<'a>>,
    format: &Format,
    Request { groups, backend, device }: &Request,
) -> Result<Predicted> {
    let data = data.into();
    let ranks = data.source().map(Source::ranks).unwrap_or_default();
    let encoded = match groups {
        Groups::All => fitted.encoding.encode_as(data, format)?,
        Groups::None => fitted.encoding.without_groups().encode_as(data, format)?,
    };
    let predictor = fitted.predictor();
    let before = ranks.before_and_total(encoded.rows.len()).0;
    let predictive = Predictive::new(&fitted.response, &predictor, &fitted.draws).among(&ranks, before);
    let on_gpu = *backend == BackendChoice::Gpu || (*backend == BackendChoice::Auto && device.is_some());
    let accelerator = on_gpu
        .then(|| Accelerator::open(Adapter::choose(device.as_deref())?.in_turn(ranks.rank_on_host())))
        .transpose()?;
    let table = Placement::on(accelerator.clone()).table(&predictive, &encoded.rows)?;

    let labelled: Vec<usize> = (0..table.len()).filter(|&i| encoded.labelled[i]).collect();
    let scores = if fitted.response.is_binary() {
        Scores::of_classes(
            labelled.iter().map(|&i| ((table[i][0], encoded.rows.response[i] > 0.0), encoded.rows.weight(i))),
            &ranks,
        )
    } else {
        Placement::on(accelerator).scores(&predictive, &encoded.rows.select(&labelled))?
    };
    let mut rows = vec![Vec::new(); encoded.n_input_rows];
    table.into_iter().zip(encoded.input_row).for_each(|(figures, row)| rows[row] = figures);
    let doubt =
        |status| format!("the run's status is {status}, so these predictions may be wrong; see its summary.json");
    let warnings = fitted.doubt.iter().map(doubt).chain(encoded.warnings).collect();
    Ok(Predicted {
        columns: predictive.columns(fitted.encoding.response_levels()),
        before: ranks.before_and_total(rows.len()).0,
        rows,
        scores,
        warnings,
        notes: encoded.notes,
    })
}

/// Whether a file that starts with these bytes holds predictions, or nothing.
pub(crate) fn is_predictions(start: &[u8]) -> bool {
    let headers = ["row,probability,q05,q95", "row,mean,q05,q95,new_q05", "row,probability[", "row,\"probability["];
    headers.iter().any(|header| start.starts_with(header.as_bytes()) || header.as_bytes().starts_with(start))
}

impl Predicted {
    /// Probabilities have the digits of an f32. Other figures may lie far from zero beside their spread.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let quoted = |name: &String| match name.contains([',', '"', '\n', '\r']) {
            true => format!("\"{}\"", name.replace('"', "\"\"")),
            false => name.clone(),
        };
        writeln!(out, "row,{}", self.columns.iter().map(quoted).collect::<Vec<_>>().join(","))?;
        self.write_rows(out)
    }

    /// The same without the header.
    pub fn write_rows(&self, out: &mut dyn Write) -> io::Result<()> {
        let (wide, mut digits) = (self.columns[0] == "mean", zmij::Buffer::new());
        for (row, figures) in self.rows.iter().enumerate() {
            write!(out, "{}", self.before + row + 1)?;
            for column in 0..self.columns.len() {
                let cell =
                    |&value: &f64| if wide { digits.format(value) } else { digits.format(value as f32) }.to_owned();
                write!(out, ",{}", figures.get(column).map(cell).unwrap_or_default())?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
