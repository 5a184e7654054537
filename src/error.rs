//! The library's one error type.

use std::path::PathBuf;

/// The result of every fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. Each message names the cause and, where there is one, the place.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or contradicts another.
    #[error("{0}")]
    Setting(String),
    /// A data file, a model or a run folder cannot be used as it is.
    #[error("{0}")]
    Input(String),
    /// The job passes a stated limit, or cannot fit in memory.
    #[error("{0}")]
    TooLarge(String),
    /// There is no adapter, or the device was lost or ran out of memory.
    #[error("{0}")]
    Device(String),
    /// A [`BatchDensity`](crate::BatchDensity) failed, with this error of its own.
    #[error("the log density failed: {0}")]
    Density(#[source] Box<dyn std::error::Error + Send + Sync>),
    /// Writing a file failed.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
}

impl Error {
    /// The same kind of error with another message, where it has one of its own.
    pub(crate) fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        match self {
            Self::Setting(text) => Self::Setting(reword(&text)),
            Self::Input(text) => Self::Input(reword(&text)),
            Self::TooLarge(text) => Self::TooLarge(reword(&text)),
            Self::Device(text) => Self::Device(reword(&text)),
            other => other,
        }
    }
}
