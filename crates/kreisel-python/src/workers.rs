//! Both ends of the way to a worker.

use crate::call::call;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use std::io;
use std::sync::Arc;

/// An object with the methods of [`kreisel::Workers`].
pub struct PythonWorkers(pub Py<PyAny>);

impl PythonWorkers {
    fn ask(&self, method: &str, arguments: impl for<'py> PyCallArgs<'py>) -> io::Result<Vec<Vec<u8>>> {
        let answers = Python::try_attach(|py| {
            let answers = self.0.call_method1(py, method, arguments).and_then(|own| own.extract::<Option<_>>(py));
            answers.map(Option::unwrap_or_default).map_err(|error| io::Error::other(error.to_string()))
        });
        answers.unwrap_or_else(|| Err(io::Error::other("Python is ending")))
    }
}

impl kreisel::Workers for PythonWorkers {
    fn start(&self, job: Vec<u8>) -> io::Result<()> {
        self.ask("start", (job,)).map(drop)
    }

    fn submit(&self, tasks: Vec<Vec<u8>>) -> io::Result<()> {
        self.ask("submit", (tasks,)).map(drop)
    }

    fn collect(&self) -> io::Result<Vec<Vec<u8>>> {
        self.ask("collect", ())
    }
}

#[pyclass(frozen, module = "kreisel._native")]
pub struct Job(Arc<kreisel::Job>);

// Each call takes one thread, since the worker's scheduler counts on that.
#[pymethods]
impl Job {
    #[new]
    fn new(py: Python, bytes: Vec<u8>) -> PyResult<Self> {
        call(py, move || kreisel::Job::unpack(&bytes)).map(|job| Self(Arc::new(job)))
    }

    fn answer(&self, py: Python, task: Vec<u8>) -> PyResult<Vec<u8>> {
        let job = self.0.clone();
        call(py, move || job.answer(&task))
    }
}
