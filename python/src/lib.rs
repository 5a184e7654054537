//! `mrsvgd_gpu._native`: translates between Python's values and the library's. `_native.pyi` has the types.
//!
//! Arrays cross as the bytes of f64s, which needs no NumPy at build time. Long calls release the GIL.

mod convert;
mod density;
mod monitor;
mod results;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::sync::Arc;

    use mrsvgd_gpu::binding::{self, Files};
    use pyo3::prelude::*;
    use pyo3::pybacked::PyBackedBytes;

    use crate::convert::{Input, Options, Start, detached, floats, on_this_thread};
    use crate::density::Density;
    #[pymodule_export]
    use crate::monitor::Monitor;
    #[pymodule_export]
    use crate::results::{Finished, FittedModel};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const FORMAT_VERSION: u32 = binding::FORMAT_VERSION;

    #[pyfunction]
    fn fit(
        py: Python,
        data: Input,
        test: Option<Input>,
        start: Option<Start>,
        options: Options,
        monitor: &Monitor,
    ) -> PyResult<Finished> {
        let (test, start) = (test.map(Into::into), start.map(Into::into));
        let work = || binding::fit(data.into(), test, start, &options.into(), &mut |progress| monitor.watch(progress));
        on_this_thread(py, work).map(Finished)
    }

    #[pyfunction]
    fn sample(
        py: Python,
        density: Density,
        init: Option<Vec<Vec<f64>>>,
        options: Options,
        monitor: &Monitor,
    ) -> PyResult<Finished> {
        let work =
            || binding::sample(Arc::new(density), init, &options.into(), &mut |progress| monitor.watch(progress));
        on_this_thread(py, work).map(Finished)
    }

    #[pyfunction]
    fn compare(py: Python, fits: Vec<(String, Py<FittedModel>)>) -> PyResult<binding::Ranking> {
        let fits = Vec::from_iter(fits.iter().map(|(name, model)| (name.clone(), &model.get().0)));
        detached(py, || binding::compare(&fits))
    }

    #[pyfunction]
    fn setting_names() -> Vec<String> {
        binding::setting_names()
    }

    #[pyfunction]
    fn check_settings(py: Python, options: Options) -> PyResult<()> {
        detached(py, || binding::check_settings(&options.into()))
    }

    #[pyfunction]
    fn batch_size(py: Python, dim: usize, options: Options) -> PyResult<usize> {
        detached(py, || binding::batch_size(dim, &options.into()))
    }

    #[pyfunction]
    fn ksd(py: Python, points: PyBackedBytes, scores: PyBackedBytes, dim: usize, options: Options) -> PyResult<f64> {
        detached(py, || binding::ksd(&floats(&points), &floats(&scores), dim, &options.into()))
    }

    #[pyfunction]
    fn check_folder(py: Python, folder: PathBuf, force: bool) -> PyResult<()> {
        detached(py, || binding::check_folder(&folder, force))
    }

    #[pyfunction]
    fn read_folder(py: Python, folder: PathBuf) -> PyResult<Files> {
        detached(py, || binding::read_folder(&folder))
    }

    #[pyfunction]
    fn write_folder(py: Python, folder: PathBuf, files: Files, force: bool) -> PyResult<()> {
        detached(py, || binding::write_folder(&folder, &files, force))
    }

    #[pyfunction]
    fn threads(py: Python) -> PyResult<usize> {
        detached(py, || Ok(binding::threads()))
    }

    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| binding::command(arguments))
    }
}
