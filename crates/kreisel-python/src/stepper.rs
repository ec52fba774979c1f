//! Stepping, and the dynamics for many states.

use crate::bytes_of;
use crate::call::{ComputationError, InputError, call_here, call_watched, exception, guarded};
use crate::model::Model;
use crate::results::choose;
use kreisel::{Backend, Method, StepperSettings};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict, PyString};
use std::sync::{Mutex, MutexGuard, TryLockError};

const STARTS: [(&str, bool); 2] = [("initial", false), ("equilibrium", true)];
const METHODS: [(&str, Method); 3] =
    [("auto", Method::Automatic), ("explicit", Method::Explicit), ("implicit", Method::Implicit)];
const BACKENDS: [(&str, Backend); 4] = [
    ("auto", Backend::Automatic),
    ("compiled", Backend::Compiled),
    ("interpreted", Backend::Interpreted),
    ("plain", Backend::Plain),
];

/// With room for the inputs of the next step.
#[pyclass(frozen, module = "kreisel._native")]
pub struct Stepper(Mutex<(kreisel::Stepper, Vec<f64>)>);

impl Stepper {
    fn lock(&self) -> PyResult<MutexGuard<'_, (kreisel::Stepper, Vec<f64>)>> {
        self.0.try_lock().map_err(|error| {
            let state = if matches!(error, TryLockError::WouldBlock) { "in use by another thread" } else { "broken" };
            ComputationError::new_err(format!("this stepper is {state}\n  help: make another one"))
        })
    }
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(
        model: &Bound<Model>,
        inputs: Vec<String>,
        choices: (String, String, String),
        tolerance: f64,
        max_step: Option<f64>,
    ) -> PyResult<Self> {
        let (py, model, mut settings) = (model.py(), model.get().0.clone(), StepperSettings::default());
        (settings.inputs, settings.tolerance, settings.max_step) = (inputs, tolerance, max_step);
        let (start, method, backend) = choices;
        settings.starts_at_equilibrium = choose("start", &start, &STARTS)?;
        settings.method = choose("method", &method, &METHODS)?;
        settings.backend = choose("backend", &backend, &BACKENDS)?;
        let stepper = call_watched(py, None, None, move |_| model.stepper(&settings))?;
        let values = stepper.inputs().to_vec();
        Ok(Self(Mutex::new((stepper, values))))
    }

    /// Returns the number of warnings so far.
    fn step(&self, duration: f64, inputs: &Bound<PyDict>) -> PyResult<usize> {
        let (stepper, values) = &mut *self.lock()?;
        values.copy_from_slice(stepper.inputs());
        for (name, value) in inputs {
            let (name, known) = (name.cast::<PyString>()?.to_str()?, stepper.input_names());
            let position = known.iter().position(|own| own == name).ok_or_else(|| {
                InputError::new_err(format!("unknown input `{name}`\n  help: this stepper's `inputs` are {known:?}"))
            })?;
            values[position] =
                value.extract().map_err(|_| PyTypeError::new_err(format!("the input `{name}` must be one number")))?;
        }
        call_here(inputs.py(), |proceed| {
            stepper.set_inputs(values).and_then(|()| stepper.step_with(duration, proceed))
        })?;
        Ok(stepper.warnings().len())
    }

    fn value(&self, name: &str) -> PyResult<f64> {
        let stepper = &mut self.lock()?.0;
        guarded(|| stepper.value(name))?.map_err(|error| exception(&error))
    }

    fn state<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        bytes_of(py, self.lock()?.0.state())
    }

    fn inputs(&self) -> PyResult<Vec<f64>> {
        Ok(self.lock()?.0.inputs().to_vec())
    }

    fn names(&self) -> PyResult<Vec<String>> {
        Ok(self.lock()?.0.names().into_iter().map(str::to_owned).collect())
    }

    fn warnings(&self) -> PyResult<Vec<String>> {
        Ok(self.lock()?.0.warnings().to_vec())
    }

    /// Each of the `rows` holds the time, the state and the inputs.
    fn derivatives<'py>(&self, py: Python<'py>, rows: PyBuffer<f64>) -> PyResult<Bound<'py, PyByteArray>> {
        let (stepper, rows) = (&mut self.lock()?.0, rows.to_vec(py)?);
        let (size, inputs) = (stepper.state().len(), stepper.inputs().len());
        let derivatives = call_here(py, |proceed| {
            let mut derivatives = Vec::with_capacity(rows.len());
            // Reading the clock costs as much as a small model's equations.
            let asked = |row: &(usize, &[f64])| !row.0.is_multiple_of(64) || proceed();
            for (_, row) in rows.chunks_exact(1 + size + inputs).enumerate().take_while(asked) {
                stepper.set_inputs(&row[1 + size..])?;
                derivatives.extend_from_slice(stepper.derivative(row[0], &row[1..=size])?);
            }
            Ok(derivatives)
        })?;
        bytes_of(py, &derivatives)
    }
}
