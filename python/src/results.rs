//! The library's results, as Python objects.

use mrsvgd_gpu::binding::{self, Files, GroupLabels};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::convert::{Input, Options, array, detached, floats};

type Array<'py> = Bound<'py, PyByteArray>;

#[pyclass(module = "mrsvgd_gpu._native")]
pub(crate) struct Finished(pub binding::Finished);

#[pymethods]
impl Finished {
    fn summary(&self, py: Python) -> PyResult<Vec<u8>> {
        detached(py, || Ok(self.0.summary()))
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes.clone()
    }

    fn draws<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        array(py, detached(py, || Ok(self.0.draws()))?)
    }

    fn restate(&mut self, py: Python, names: Vec<String>, values: PyBackedBytes) -> PyResult<()> {
        detached(py, || {
            self.0.restate(names, floats(&values));
            Ok(())
        })
    }

    fn model(&self) -> Option<FittedModel> {
        self.0.model().map(FittedModel)
    }

    fn files(&self, py: Python) -> PyResult<Files> {
        detached(py, || self.0.files())
    }
}

#[pyclass(frozen, module = "mrsvgd_gpu._native")]
pub(crate) struct FittedModel(pub binding::FittedModel);

#[pymethods]
impl FittedModel {
    #[new]
    fn new(py: Python, files: Files, with_rows: bool) -> PyResult<Self> {
        detached(py, || binding::FittedModel::open(&files, with_rows)).map(Self)
    }

    fn groups(&self) -> Vec<GroupLabels> {
        self.0.groups()
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        data: Input,
        options: Options,
    ) -> PyResult<(Vec<String>, Array<'py>, Vec<String>)> {
        let prediction = detached(py, || self.0.predict(data.into(), &options.into()))?;
        Ok((prediction.columns, array(py, &prediction.values)?, prediction.warnings))
    }

    fn pointwise<'py>(
        &self,
        py: Python<'py>,
        chosen: Vec<usize>,
        log_likelihood: bool,
        simulated: bool,
    ) -> PyResult<(Vec<u32>, bool, [Array<'py>; 3])> {
        let rows = detached(py, || self.0.pointwise(&chosen, log_likelihood, simulated))?;
        let arrays = [array(py, &rows.observed)?, array(py, &rows.log_likelihood)?, array(py, &rows.simulated)?];
        Ok((rows.numbers, rows.is_continuous, arrays))
    }
}
