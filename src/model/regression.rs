//! A regression: a likelihood over training rows, the terms of its predictor, and its parameter blocks.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::distribution::Statement;
use super::linear::{Features, Linear};
use super::network;
use super::parameters::Parameters;
use super::partition::Partition;
use super::predictor::{MAX_WIDTH, Predictor};
use super::preset::{Preset, Priors};
use super::response::Response;
use crate::error::{Error, Result};
use crate::formula::{Encoding, Family, GroupTerm, RowSums, Rows};
use crate::particles::Packed;
use crate::ranks::Ranks;

/// What a user says of the model, beside its formula or its columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Specification {
    /// For a fit by flags.
    pub preset: Option<(Preset, Priors)>,
    /// Each `--prior`.
    pub priors: Vec<String>,
    /// Whether the response is ignored.
    pub prior_only: bool,
}

#[derive(Debug)]
pub(crate) struct Regression {
    pub specification: Specification,
    pub response: Response,
    pub predictor: Predictor,
    pub parameters: Parameters,
    /// Those that the likelihood sums. They are sorted by the term of most groups, whose sums then stay in cache.
    pub rows: Rows,
    /// Each of those rows' place among the training rows; empty where it is its own.
    pub places: Vec<usize>,
    pub n_training_rows: usize,
    /// Of each feature that feeds a network; else empty.
    pub kurtoses: Vec<f64>,
    /// Those that have the other rows.
    pub ranks: Ranks,
    /// Where there are several, `rows` is empty, and whatever reads them asks the shards.
    pub shard: Option<Arc<Shard>>,
}

/// Copies that a backend has made of a rank's own coordinates, by the number of the call.
pub(crate) type SetAside = Arc<Mutex<HashMap<u64, Vec<Packed>>>>;

/// One rank's share of a regression.
#[derive(Debug)]
pub(crate) struct Shard {
    /// Its rows, over the coordinates that they may touch, and with the priors of its own groups' effects alone.
    pub regression: Arc<Regression>,
    /// Each training row's place among the data's rows, before they were sorted.
    pub data_rows: Vec<u32>,
    /// Its validation rows and its test rows.
    pub held_out: [Option<Rows>; 2],
    pub partition: Partition,
    /// The group effects of its view, as they are reported.
    pub effects: Parameters,
    /// Of each rank's training rows.
    pub by_rank: Vec<RowSums>,
    /// Of the training, the validation and the test rows. These and the rest are of all ranks.
    pub sums: [RowSums; 3],
    /// The training rows in each group of each of `Rows::terms`.
    pub(super) group_sizes: Vec<Vec<usize>>,
    pub(super) gradient_work: usize,
    pub set_aside: SetAside,
    /// Held while rank 0 waits for a task.
    pub(super) busy: Mutex<()>,
}

impl Specification {
    pub fn papers(preset: Preset) -> Self {
        Self { preset: Some((preset, preset.papers_priors())), ..Self::default() }
    }

    /// Refuses a `--prior` that cannot be read. Its name is checked once the data are known.
    pub fn validate(&self) -> Result<()> {
        self.priors.iter().try_for_each(|text| Statement::parse(text).map(drop))
    }

    /// `terms` give the shapes of the data's group terms.
    pub fn predictor(
        &self,
        response: &Response,
        n_features: usize,
        has_intercept: bool,
        terms: &[GroupTerm],
    ) -> Predictor {
        match self.preset {
            Some((Preset::Bnn { hidden }, _)) => Predictor::network(n_features, hidden),
            Some((Preset::Logistic, _)) => Predictor::new(response, n_features, has_intercept, &[]),
            Some((Preset::Hlr, _)) | None => Predictor::new(response, n_features, has_intercept, terms),
        }
    }
}

impl Regression {
    /// Without an `encoding`, the response has two classes and results are in the model's own units.
    pub fn new(specification: Specification, rows: Rows, encoding: Option<&Encoding>) -> Result<Self> {
        let (family, levels) =
            encoding.map_or((Response::BINARY.family, 2), |e| (e.family(), e.response_levels().len()));
        Self::of_family(specification, family, levels, rows, encoding)
    }

    /// `levels` is zero for a numeric response.
    pub fn of_family(
        specification: Specification,
        family: Family,
        levels: usize,
        rows: Rows,
        encoding: Option<&Encoding>,
    ) -> Result<Self> {
        Self::of_part(specification, (family, levels), rows, encoding, &Ranks::default()).map(Self::sorted)
    }

    /// From this rank's part of the rows. `sorted` comes next, or `into_shards` where there are other ranks.
    pub fn of_part(
        specification: Specification,
        (family, levels): (Family, usize),
        mut rows: Rows,
        encoding: Option<&Encoding>,
        ranks: &Ranks,
    ) -> Result<Self> {
        let has_intercept = encoding.is_none_or(Encoding::has_intercept);
        let (response, typical) = Response::learn(family, levels, &rows, ranks, has_intercept);
        let predictor = specification.predictor(&response, rows.n_features(), has_intercept, &rows.terms);
        if let Some(term) = predictor.terms.iter().find(|term| term.width > MAX_WIDTH) {
            return Err(Error::TooLarge(format!(
                "a term gives each group {} correlated effects, and the limit is {MAX_WIDTH}: write || for independent ones",
                term.width
            )));
        }
        let flags = specification.preset.as_ref().map(|(_, priors)| priors);
        let parameters = match predictor.hidden.zip(flags) {
            Some(_) if !specification.priors.is_empty() => {
                return Err(Error::Setting(
                    "--prior names a parameter, and the network's are not identified: use --prior-sd".into(),
                ));
            }
            Some((hidden, flags)) => network::parameters(&Features::new(rows.n_features(), encoding), hidden, flags),
            None => {
                let statements =
                    specification.priors.iter().map(|text| Statement::parse(text)).collect::<Result<_>>()?;
                Linear { predictor: &predictor, response: &response, encoding, flags, typical, statements }
                    .parameters()?
            }
        };

        let (n_training_rows, places, ranks) = (ranks.count(rows.len()), Vec::new(), ranks.clone());
        let kurtoses = predictor.hidden.map_or_else(Vec::new, |_| {
            let weight = ranks.sum(rows.sums().weight);
            ranks.sums(rows.fourth_powers()).into_iter().map(|sum| sum / weight).collect()
        });
        if specification.prior_only {
            rows = rows.select(&[]);
        }
        Ok(Self {
            specification,
            response,
            predictor,
            parameters,
            rows,
            places,
            n_training_rows,
            kurtoses,
            ranks,
            shard: None,
        })
    }

    pub fn sorted(mut self) -> Self {
        let groups = self.predictor.terms.last().map_or(&[][..], |term| &self.rows.terms[term.source].groups);
        if !groups.is_sorted() {
            self.places.extend(0..groups.len());
            self.places.sort_by_key(|&i| groups[i]);
            self.rows = self.rows.select(&self.places);
        }
        self
    }

    /// A backend holds the rows in f32, by row and by column.
    pub fn backend_bytes(&self) -> usize {
        16 * self.rows.values.nnz() + 16 * self.rows.len()
    }

    /// The name of its preset, or of its family.
    pub(super) fn name(&self) -> String {
        self.specification.preset.map_or_else(|| self.response.family.to_string(), |(preset, _)| preset.name().into())
    }

    /// Two sparse products, a link or a tanh for each row, and each effect twice.
    pub(super) fn gradient_work(&self) -> usize {
        if let Some(shard) = &self.shard {
            return shard.gradient_work;
        }
        let effects: usize = self.predictor.terms.iter().map(|term| term.width).sum();
        self.predictor.units() * (4 * self.rows.values.nnz() + 30 * self.rows.len()) + 4 * effects * self.rows.len()
    }
}
