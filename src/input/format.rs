//! What the user says about how a file is written. The doc comments on the fields are the command line's help.

use super::skip::Lines;

/// How a file is written, where it cannot be told from the file.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Format {
    /// What separates the cells [default: detected]
    #[arg(long, value_enum)]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark [default: detected]
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Whether the table starts with column names [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// Ignore so many lines at the top, or the lines in a list such as 2-3,250-
    #[arg(long, value_name = "N|A-B")]
    pub skip_rows: Option<Lines>,
    /// What marks a missing value, besides an empty cell [default: NA, NaN, ? and the like]
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// Further marks of a missing value, besides the usual ones
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    pub also_missing: Vec<String>,
    /// The sheet of a workbook, by name or by number from 1 [default: the first]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The text encoding, such as windows-1250 [default: UTF-8, UTF-16 or Windows-1252, as detected]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Read by the rules of version 0.1.0, so that a run which it began keeps its rows.
    #[arg(skip)]
    pub first_rules: bool,
}

impl Format {
    /// The format of a later file, with what carries over from that of `training`.
    pub fn after(&self, training: &Self, is_utf8: bool) -> Self {
        Self {
            missing: if self.missing.is_empty() { &training.missing } else { &self.missing }.clone(),
            also_missing: [&training.also_missing[..], &self.also_missing].concat(),
            encoding: self.encoding.clone().or(training.encoding.clone().filter(|_| !is_utf8)),
            first_rules: training.first_rules,
            ..self.clone()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Delimiter {
    #[value(alias = "\t", alias = "\\t")]
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = ",")]
    Comma,
    #[value(alias = "|")]
    Pipe,
    #[value(alias = " ")]
    Space,
}

impl Delimiter {
    pub(super) fn byte(self) -> u8 {
        match self {
            Self::Tab => b'\t',
            Self::Semicolon => b';',
            Self::Comma => b',',
            Self::Pipe => b'|',
            Self::Space => b' ',
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
pub(crate) enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

impl Decimal {
    /// The decimal mark, and the mark between thousands that goes with it.
    pub(super) fn marks(self) -> (u8, u8) {
        if self == Self::Point { (b'.', b',') } else { (b',', b'.') }
    }
}
