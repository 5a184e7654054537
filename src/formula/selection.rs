//! What the user says about a file. The doc comments on the fields are the command line's help.

/// Which columns play which part.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Selection {
    /// The column of labels, by name or by number from 1 [default: the last]
    #[arg(long, value_name = "COL")]
    pub target: Option<String>,
    /// The label whose probability is modelled [default: the larger number, or the later word]
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true)]
    pub positive: Option<String>,
    /// Use these columns only, in this order [default: all the others]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub features: Vec<String>,
    /// Leave these columns out
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub drop: Vec<String>,
    /// Give each value of this column its own effect, in a hierarchical model
    #[arg(long, value_name = "COL")]
    pub group: Option<String>,
    /// Turn these columns into indicators, whatever they hold
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub categorical: Vec<String>,
    #[command(flatten)]
    pub format: Format,
}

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
    /// What marks a missing value, besides an empty cell [default: NA, NaN, ? and the like]
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// The sheet of a workbook, by name or by number from 1 [default: the first]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The text encoding, such as windows-1250 [default: UTF-8, UTF-16 or Windows-1252, as detected]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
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

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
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
