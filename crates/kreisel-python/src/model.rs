//! Models and their analyses.

use crate::call::{InputError, call, call_watched, exception};
use crate::results::Results;
use crate::workers::PythonWorkers;
use kreisel::{Analysis, Control, Workers};
use pyo3::prelude::*;
use serde_json::{Map, Value};
use std::path::PathBuf;

#[pyclass(frozen, module = "kreisel._native")]
pub struct Model(pub kreisel::Model);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    set: Vec<(String, String)>,
    initial: Vec<(String, String)>,
    floating_base: bool,
    joint_limits: bool,
    joint_friction: bool,
    units: Option<String>,
    files: Vec<(String, Vec<u8>)>,
    threads: Option<usize>,
}

impl Options {
    fn read(
        self,
        py: Python,
        read: impl FnOnce(&kreisel::Options) -> kreisel::Result<kreisel::Model> + Send + 'static,
    ) -> PyResult<Model> {
        let mut options = kreisel::Options::default();
        (options.set, options.initial, options.units) = (self.set, self.initial, self.units);
        (options.floating_base, options.joint_limits, options.joint_friction) =
            (self.floating_base, self.joint_limits, self.joint_friction);
        options.files = self.files.into_iter().map(|(name, bytes)| (name, bytes.into())).collect();
        call_watched(py, self.threads, None, move |_| read(&options)).map(Model)
    }
}

fn parse(json: &str) -> PyResult<Map<String, Value>> {
    serde_json::from_str(json).map_err(|error| InputError::new_err(format!("these keys cannot be read: {error}")))
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python, path: PathBuf, options: Options) -> PyResult<Self> {
        options.read(py, move |options| kreisel::Model::load_with(path, options))
    }

    #[staticmethod]
    fn from_json(py: Python, document: &str, options: Options) -> PyResult<Self> {
        let document = parse(document)?.into();
        options.read(py, move |options| kreisel::Model::from_json(&document, options))
    }

    #[staticmethod]
    fn from_toml(py: Python, text: String) -> PyResult<Self> {
        call_watched(py, None, None, move |_| kreisel::Model::from_toml(&text)).map(Self)
    }

    #[staticmethod]
    fn unpack(py: Python, bytes: Vec<u8>) -> PyResult<Self> {
        call_watched(py, None, None, move |_| kreisel::Model::unpack(&bytes)).map(Self)
    }

    fn pack(&self, py: Python) -> PyResult<Vec<u8>> {
        let model = self.0.clone();
        call(py, move || model.pack())
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let model = self.0.clone();
        call(py, move || model.save(path))
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn parameters(&self) -> PyResult<Vec<(&str, f64)>> {
        self.0.parameters().map_err(|error| exception(&error))
    }

    fn with_parameter(&self, name: &str, value: f64) -> PyResult<Self> {
        let mut model = self.0.clone();
        model.set_parameter(name, value).map(|()| Self(model)).map_err(|error| exception(&error))
    }

    fn with_initial(&self, name: &str, value: f64) -> PyResult<Self> {
        let mut model = self.0.clone();
        model.set_initial(name, value).map(|()| Self(model)).map_err(|error| exception(&error))
    }

    fn analyses(&self) -> Vec<(&str, &str)> {
        self.0.analyses().into_iter().map(|(name, analysis)| (name, analysis.kind())).collect()
    }

    fn check(&self, py: Python) -> PyResult<Results> {
        let model = self.0.clone();
        call_watched(py, None, None, move |_| model.check()).map(Results::from)
    }

    /// `analysis` is a type with the JSON of its keys, or the name of a listed one.
    fn analyse(
        &self,
        analysis: (String, Option<String>),
        store: Option<PathBuf>,
        threads: Option<usize>,
        progress: &Bound<PyAny>,
        workers: Option<Py<PyAny>>,
    ) -> PyResult<Results> {
        let (model, (name, keys), workers) = (self.0.clone(), analysis, workers.map(PythonWorkers));
        let analysis = match keys.as_deref().map(parse).transpose()? {
            Some(keys) => {
                keys.into_iter().fold(Analysis::new(&name), |own, (key, value)| own.with(&key, value)).or_listed(&model)
            }
            None => (model.analyses().into_iter().find(|listed| listed.0 == name).map(|listed| listed.1))
                .ok_or_else(|| InputError::new_err(format!("the model lists no analysis `{name}`")))?,
        };
        let results = call_watched(progress.py(), threads, Some(progress), move |watch| {
            let (proceeds, mut control) = (|share| watch.proceeds(share), Control::default());
            control.progress = Some(&proceeds);
            control.store = store.as_deref();
            control.workers = workers.as_ref().map(|own| own as &dyn Workers);
            model.analyse_with(&analysis, &control)
        });
        results.map(Results::from)
    }
}
