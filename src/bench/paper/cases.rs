//! The suite's problems, and where their data come from.

use std::path::Path;
use std::sync::Arc;

use super::Benchmark;
use crate::error::{Error, Result};
use crate::formula::synthetic::{Grouping, HlrSpec};
use crate::formula::{Selection, Split, prepare};
use crate::input::Source;
use crate::model::{Model, Preset, Regression, Specification, Target};
use crate::run::Problem;

/// The share of the rows held out for testing, and of the rest for the network's validation.
const HELD_OUT: f64 = 0.2;
const HIDDEN: usize = 32;
/// `--quick` divides the hierarchical data's rows and groups by this.
const QUICK_DIVISOR: usize = 50;

// Embedded, so that an installed binary runs the suite from any folder.
static BREAST_CANCER: &[u8] = include_bytes!("../../../datasets/breast_cancer.csv");
static IONOSPHERE: &[u8] = include_bytes!("../../../datasets/ionosphere.csv");
static SPAMBASE: &[u8] = include_bytes!("../../../datasets/spambase.csv");

#[derive(Clone, Copy)]
enum Data {
    Target(Target),
    /// A table whose last column is the label.
    Table(&'static [u8]),
    Adult,
    Synthetic(Grouping),
}

pub(crate) struct Case {
    pub benchmark: Benchmark,
    pub name: &'static str,
    data: Data,
}

const fn case(benchmark: Benchmark, name: &'static str, data: Data) -> Case {
    Case { benchmark, name, data }
}

pub(crate) static CASES: [Case; 15] = [
    case(Benchmark::Gauss50, "gauss50", Data::Target(Target::Gauss50)),
    case(Benchmark::TwoD, "banana", Data::Target(Target::Banana)),
    case(Benchmark::TwoD, "funnel", Data::Target(Target::Funnel)),
    case(Benchmark::TwoD, "ring", Data::Target(Target::Ring)),
    case(Benchmark::TwoD, "squiggly", Data::Target(Target::Squiggly)),
    case(Benchmark::TwoD, "two-moons", Data::Target(Target::TwoMoons)),
    case(Benchmark::Mix8, "mix8", Data::Target(Target::Mix8)),
    case(Benchmark::Uci, "breast-cancer", Data::Table(BREAST_CANCER)),
    case(Benchmark::Uci, "ionosphere", Data::Table(IONOSPHERE)),
    case(Benchmark::Uci, "spambase", Data::Table(SPAMBASE)),
    case(Benchmark::Uci, "a5a", Data::Adult),
    case(Benchmark::Bnn, "spambase", Data::Table(SPAMBASE)),
    case(Benchmark::Bnn, "a5a", Data::Adult),
    case(Benchmark::Hlr, "longtail", Data::Synthetic(Grouping::LongTail)),
    case(Benchmark::Hlr, "uniform", Data::Synthetic(Grouping::Uniform)),
];

/// Which files played a5a's part.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AdultId {
    pub stand_in: bool,
    pub fingerprints: Vec<String>,
}

/// a5a and its test file, or other rows of the Adult data in their place.
pub(super) struct Adult {
    pub id: AdultId,
    train: Source,
    test: Source,
}

impl Adult {
    /// `None` if `folder` holds neither pair of files.
    pub fn find(folder: &Path) -> Result<Option<Self>> {
        if !folder.is_dir() {
            return Err(Error::Setting(format!("--data-dir {} is not a folder", folder.display())));
        }
        for (train, test, stand_in) in [("a5a", "a5a.t", false), ("adult.libsvm", "adult.test.libsvm", true)] {
            if folder.join(train).exists() {
                let (train, test) = (Source::open(&folder.join(train))?, Source::open(&folder.join(test))?);
                let id = AdultId { stand_in, fingerprints: vec![train.fingerprint(), test.fingerprint()] };
                return Ok(Some(Self { id, train, test }));
            }
        }
        Ok(None)
    }
}

impl Case {
    pub(super) fn target(&self) -> Option<Target> {
        if let Data::Target(target) = self.data { Some(target) } else { None }
    }

    pub(super) fn needs_adult(&self) -> bool {
        matches!(self.data, Data::Adult)
    }

    /// The seed draws the split and the synthetic data too, but the network has one split, as in the paper.
    /// `None` if the case needs `adult` and there is none.
    pub(super) fn load(&self, seed: u64, quick: bool, adult: Option<&Adult>) -> Result<Option<Problem>> {
        let mut split = Split { holdout: Some(HELD_OUT), validation: None, seed };
        let preset = match self.benchmark {
            Benchmark::Bnn => {
                (split.validation, split.seed) = (Some(HELD_OUT), 0);
                Preset::Bnn { hidden: HIDDEN }
            }
            Benchmark::Hlr => Preset::Hlr,
            _ => Preset::Logistic,
        };
        let selection = Selection::default();
        let prepared = match (self.data, adult) {
            (Data::Target(target), _) => return Ok(Some(Problem::new(Model::Target(target)))),
            (Data::Table(bytes), _) => prepare(&Source::from_bytes(self.name, bytes), &selection, &split)?,
            (Data::Adult, None) => return Ok(None),
            (Data::Adult, Some(adult)) => {
                let mut prepared = prepare(&adult.train, &selection, &Split { holdout: None, ..split })?;
                let test = prepared.encoding.encode(&adult.test)?;
                if test.labelled.is_empty() || test.labelled.contains(&false) {
                    return Err(Error::Input(format!("{} needs a label in every row", adult.test.name())));
                }
                prepared.test = Some(test.rows);
                prepared
            }
            (Data::Synthetic(grouping), _) => {
                let (full, divisor) = (HlrSpec::paper(grouping, seed), if quick { QUICK_DIVISOR } else { 1 });
                HlrSpec { rows: full.rows / divisor, groups: full.groups / divisor, ..full }.prepare(&split)?
            }
        };
        let model = Regression::new(Specification::papers(preset), prepared.train, None)?;
        Ok(Some(Problem {
            validation: prepared.validation.map(Arc::new),
            test: prepared.test.map(Arc::new),
            ..Problem::new(Model::Regression(Arc::new(model)))
        }))
    }
}
