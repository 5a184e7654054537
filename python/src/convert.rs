//! Arguments, arrays and errors, from one language to the other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use mrsvgd_gpu::{Error, Result, binding};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

#[derive(FromPyObject)]
pub(crate) enum Input {
    Frame(PyBackedBytes),
    Path(PathBuf),
}

impl From<Input> for binding::Input {
    fn from(input: Input) -> Self {
        match input {
            Input::Frame(bytes) => Self::Frame(bytes.to_vec()),
            Input::Path(path) => Self::Path(path),
        }
    }
}

#[derive(FromPyObject)]
pub(crate) enum Start {
    Path(PathBuf),
    Rows(Vec<String>, Vec<Vec<f64>>),
}

impl From<Start> for binding::Start {
    fn from(start: Start) -> Self {
        match start {
            Start::Path(path) => Self::Path(path),
            Start::Rows(names, rows) => Self::Rows(names, rows),
        }
    }
}

#[derive(FromPyObject)]
enum Value {
    Switch(bool),
    Text(String),
    List(Vec<String>),
}

#[derive(FromPyObject)]
pub(crate) struct Options(Vec<(String, Value)>);

impl From<Options> for binding::Options {
    fn from(options: Options) -> Self {
        let value = |value| match value {
            Value::Switch(on) => binding::Value::Switch(on),
            Value::Text(text) => binding::Value::Text(text),
            Value::List(items) => binding::Value::List(items),
        };
        options.0.into_iter().map(|(name, given)| (name, value(given))).collect()
    }
}

pub(crate) fn floats(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&value| f64::from_ne_bytes(value)).collect()
}

/// A bytearray, so that NumPy's view of it can be written to.
pub(crate) fn array<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
        Ok(())
    })
}

/// Runs `work` without the GIL. An error or a panic becomes one of the package's exceptions.
pub(crate) fn detached<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    guarded(py, false, work)
}

/// As `detached`, for a run, which the package gives a new thread. A density is called on that thread.
pub(crate) fn on_this_thread<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    guarded(py, true, work)
}

fn guarded<T: Send>(py: Python, on_this_thread: bool, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let (class, message) =
        match py.detach(|| catch_unwind(AssertUnwindSafe(|| binding::with_workers(on_this_thread, work)?))) {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(Error::Density(cause))) => match cause.downcast::<PyErr>() {
                Ok(raised) => return Err(*raised),
                Err(other) => ("ModelError", other.to_string()),
            },
            Ok(Err(error)) => (class_of(&error), error.to_string()),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                ("InternalError", format!("a bug in mrsvgd-gpu: {}", text.unwrap_or("it gave no message")))
            }
        };
    Err(PyErr::from_value(py.import("mrsvgd_gpu._errors")?.getattr(class)?.call1((message,))?))
}

fn class_of(error: &Error) -> &'static str {
    match error {
        Error::Setting(_) => "SettingError",
        Error::Input(_) => "InputError",
        Error::TooLarge(_) => "TooLargeError",
        Error::Device(_) => "DeviceError",
        Error::Write { .. } => "WriteError",
        _ => "Error",
    }
}
