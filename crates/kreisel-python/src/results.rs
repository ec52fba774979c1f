//! What an analysis gives. Much of it is computed only when it is asked for.

use crate::bytes_of;
use crate::call::{InputError, call_watched};
use kreisel::Format;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use std::path::PathBuf;
use std::sync::Arc;

const FORMATS: [(&str, Format); 8] = [
    ("text", Format::Text),
    ("latex", Format::Latex),
    ("json", Format::Json),
    ("c", Format::C),
    ("rust", Format::Rust),
    ("python", Format::Python),
    ("octave", Format::Octave),
    ("matlab", Format::Octave),
];

#[pyclass(frozen, module = "kreisel._native")]
pub struct Results(Arc<kreisel::Results>);

impl From<kreisel::Results> for Results {
    fn from(results: kreisel::Results) -> Self {
        Self(Arc::new(results))
    }
}

/// The value that has this name.
pub fn choose<T: Copy>(key: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(name)).map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        InputError::new_err(format!("{key}: unknown choice `{name}`\n  help: expected one of: {}", names.join(", ")))
    })
}

impl Results {
    fn ask<R: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&kreisel::Results) -> R + Send + 'static,
    ) -> PyResult<R> {
        let results = self.0.clone();
        call_watched(py, None, None, move |_| Ok(work(&results)))
    }
}

type Array<'py> = (String, Vec<usize>, Bound<'py, PyByteArray>);

#[pymethods]
impl Results {
    fn json(&self, py: Python) -> PyResult<String> {
        self.ask(py, |own| own.to_json().to_string())
    }

    fn text(&self, py: Python) -> PyResult<String> {
        self.ask(py, ToString::to_string)
    }

    fn html(&self, py: Python) -> PyResult<String> {
        self.ask(py, kreisel::Results::to_html)
    }

    fn plots(&self, py: Python) -> PyResult<String> {
        self.ask(py, |own| serde_json::Value::from(own.plots()).to_string())
    }

    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<Vec<Array<'py>>> {
        let arrays = self.ask(py, kreisel::Results::arrays)?.into_iter();
        arrays.map(|(name, shape, values)| Ok((name, shape, bytes_of(py, &values)?))).collect()
    }

    fn column_count(&self, py: Python) -> PyResult<usize> {
        self.ask(py, |own| own.columns().len())
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn print(&self, py: Python, format: &str) -> PyResult<String> {
        let format = choose("format", format, &FORMATS)?;
        self.ask(py, move |own| own.equations().map_or_else(|| own.to_string(), |equations| equations.print(format)))
    }

    fn write(&self, py: Python, directory: PathBuf) -> PyResult<()> {
        let results = self.0.clone();
        call_watched(py, None, None, move |_| results.write(directory))
    }

    #[staticmethod]
    fn write_all(py: Python, directory: PathBuf, all: Vec<(String, PyRef<Self>)>) -> PyResult<()> {
        let all: Vec<_> = all.into_iter().map(|(name, results)| (name, results.0.clone())).collect();
        call_watched(py, None, None, move |_| {
            kreisel::Results::write_all(directory, &all.iter().map(|own| (&*own.0, &*own.1)).collect::<Vec<_>>())
        })
    }
}
