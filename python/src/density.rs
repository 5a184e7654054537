//! A Python function as the library's density.

use mrsvgd_gpu::{BatchDensity, DensityError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::convert::{array, floats};

/// The attributes of a Python object.
#[derive(FromPyObject)]
pub(crate) struct Density {
    /// From the points to the log densities and the gradients, whose shapes it has checked.
    evaluate: Py<PyAny>,
    names: Vec<String>,
    one_mode: bool,
}

impl BatchDensity for Density {
    fn dim(&self) -> usize {
        self.names.len()
    }

    fn log_densities(&self, x: &[f64], log_densities: &mut [f64], gradients: &mut [f64]) -> Result<(), DensityError> {
        Python::try_attach(|py| {
            let (logs, slopes): (PyBackedBytes, PyBackedBytes) =
                self.evaluate.call1(py, (array(py, x)?,))?.extract(py)?;
            log_densities.copy_from_slice(&floats(&logs));
            gradients.copy_from_slice(&floats(&slopes));
            PyResult::Ok(())
        })
        .ok_or("Python is shutting down")?
        .map_err(Into::into)
    }

    fn name(&self, index: usize) -> String {
        self.names[index].clone()
    }

    fn has_one_mode(&self) -> bool {
        self.one_mode
    }
}
