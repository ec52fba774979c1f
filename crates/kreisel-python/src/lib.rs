//! `kreisel._native`: the library's functions for the Python package, which gives them their arguments, arrays and
//! documentation. Tables of keys cross as JSON, and numbers as bytes.

mod call;
mod model;
mod results;
mod stepper;
mod workers;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use crate::call::{self, guarded};
    use pyo3::prelude::*;
    use std::ffi::OsString;
    use std::io::Write;

    #[pymodule_export]
    use crate::{model::Model, results::Results, stepper::Stepper, workers::Job};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &Bound<PyModule>) -> PyResult<()> {
        call::quieten_panics();
        Ok(())
    }

    #[pyfunction]
    fn command_line(py: Python, arguments: Vec<OsString>) -> PyResult<u8> {
        let status = py.detach(|| guarded(|| kreisel::command_line(arguments)));
        // Python's exit knows nothing of Rust's buffer. A reader that has gone is no fault.
        let _ = std::io::stdout().flush();
        status
    }

    #[pyfunction]
    fn schema() -> String {
        kreisel::schema().to_string()
    }

    type Files = Vec<(&'static str, &'static str)>;

    #[pyfunction]
    fn examples() -> Vec<(&'static str, &'static str, Files)> {
        kreisel::examples().iter().map(|example| (example.name, example.description, example.files.to_vec())).collect()
    }

    /// For the test that no panic gets through.
    #[cfg(debug_assertions)]
    #[pyfunction]
    fn panic(py: Python) -> PyResult<()> {
        call::call(py, || -> kreisel::Result<()> { panic!("on purpose") })
    }
}

/// NumPy makes an array of these without a copy.
fn bytes_of<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, pyo3::types::PyByteArray>> {
    pyo3::types::PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
        Ok(())
    })
}
