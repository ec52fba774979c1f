//! A loaded model, with the present values of its parameters.

use crate::analysis::{self, Plan};
use crate::error::Source;
use crate::matrices::state_position;
use crate::read::{self, Definition, Description, Formulas, KnownFiles, Parts, Values};
use crate::{Analysis, Assembly, Control, Equations, Error, Options, Request, Result, Results, Settings, Simulation};
use kreisel_multibody::{Instance, Start};
use kreisel_symbolic::{Dual, Scalar};
use std::path::Path;
use std::sync::{Arc, Mutex};

/// Reading recurses through formulas and includes, within their limits.
const READER_STACK_BYTES: usize = 32 << 20;
const MAX_PRINTED_MODES: usize = 8;

/// What can be changed without reading the model again, by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Knob {
    Parameter(usize),
    Initial(usize),
}

impl Knob {
    /// One number for both kinds.
    pub fn key(self) -> usize {
        match self {
            Self::Parameter(position) => 2 * position,
            Self::Initial(position) => 2 * position + 1,
        }
    }
}

pub(crate) struct Loaded {
    pub parts: Parts,
    pub values: Values,
    pub description: Description,
    pub options: Options,
    /// The model as last read for other values of the parameters in its meshes.
    latest: Mutex<Option<Arc<Loaded>>>,
}

impl Loaded {
    pub fn new(mut parts: Parts, options: &Options) -> Result<Arc<Self>> {
        let (values, description) = read::read(&parts, options)?;
        parts.reductions = Arc::default();
        Ok(Arc::new(Self { parts, values, description, options: options.clone(), latest: Mutex::default() }))
    }

    fn suits(&self, parameters: &[f64]) -> bool {
        self.values.structural.iter().all(|(&position, &value)| parameters[position] == value)
    }
}

/// A machine whose equations have been derived, or a linear system. Clones share the equations, and their machine code.
#[derive(Clone)]
pub struct Model {
    pub(crate) loaded: Arc<Loaded>,
    /// Values that replace those of the file.
    pub(crate) changes: Vec<(Knob, f64)>,
}

/// The values of the parameters and of all that follows from them, with the warnings about those.
pub(crate) struct Evaluated {
    pub parameters: Vec<f64>,
    pub constants: Vec<f64>,
    pub warnings: Vec<String>,
}

impl Model {
    /// Reads a model file, a URDF or a finite element deck.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Options::default())
    }

    /// Like [`Self::load`], with changes.
    pub fn load_with(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let (path, files) = (path.as_ref(), KnownFiles::new(options));
        let source = read::deck_as_model(path, options)?.map_or_else(|| files.source(path), Ok)?;
        Self::read(&source, Some(path), files, options)
    }

    /// Reads the text of a model file. Files that it names are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_text(text, &Options::default())
    }

    /// Like [`Self::from_toml`], from the same keys and values. Messages quote the model file that they make.
    pub fn from_json(document: &serde_json::Value, options: &Options) -> Result<Self> {
        Self::from_text(&crate::file::save::to_toml(document)?, options)
    }

    fn from_text(text: &str, options: &Options) -> Result<Self> {
        Self::read(&Source::new("model", text), None, KnownFiles::new(options), options)
    }

    fn read(source: &Arc<Source>, path: Option<&Path>, files: KnownFiles, options: &Options) -> Result<Self> {
        let threads = rayon::current_num_threads();
        with_large_stack(|| {
            let mut parts = Parts::new(source, path, files, options)?;
            parts.threads = threads;
            let model = Self { loaded: Loaded::new(parts, options)?, changes: Vec::new() };
            analysis::check_listed(&model).map(|()| model)
        })
    }

    /// The model's `name`, or that of its file.
    pub fn name(&self) -> &str {
        &self.loaded.parts.name
    }

    /// Changes a parameter, and with it those that are defined by it. Nothing is derived or compiled again,
    /// unless it goes into a mesh.
    pub fn set_parameter(&mut self, name: &str, value: f64) -> Result<()> {
        let knob = self.knob(name).filter(|knob| matches!(knob, Knob::Parameter(_)));
        let knob = knob
            .ok_or_else(|| Error::input(format!("unknown parameter `{name}`")).suggest(name, self.parameter_names()))?;
        finite(name, value).map(|value| self.turn(knob, value))
    }

    /// Holds a coordinate, rate or state at this value at the start.
    pub fn set_initial(&mut self, name: &str, value: f64) -> Result<()> {
        let knob = self.knob(name).filter(|knob| matches!(knob, Knob::Initial(_)));
        let knob = knob.ok_or_else(|| {
            Error::input(format!("unknown coordinate, rate or state `{name}`")).suggest(name, self.state_names())
        })?;
        finite(name, value).map(|value| self.turn(knob, value))
    }

    pub(crate) fn knob(&self, name: &str) -> Option<Knob> {
        let initial = || match &self.loaded.description {
            Description::Bodies(definition) => {
                definition.mechanism.state().iter().position(|variable| variable.name == name)
            }
            Description::Meshes => None,
            Description::Matrices(matrices) => state_position(&matrices.coordinates, name),
        };
        self.loaded
            .values
            .positions
            .get(name)
            .map(|&position| Knob::Parameter(position))
            .or_else(|| initial().map(Knob::Initial))
    }

    fn turn(&mut self, knob: Knob, value: f64) {
        self.changes.retain(|change| change.0 != knob);
        self.changes.push((knob, value));
    }

    pub(crate) fn with(&self, changes: impl IntoIterator<Item = (Knob, f64)>) -> Self {
        let mut changed = self.clone();
        changes.into_iter().for_each(|(knob, value)| changed.turn(knob, value));
        changed
    }

    pub(crate) fn changed_initial(&self) -> impl Iterator<Item = (usize, f64)> {
        self.changes
            .iter()
            .filter_map(|&(knob, value)| if let Knob::Initial(state) = knob { Some((state, value)) } else { None })
    }

    pub(crate) fn replacement(&self, position: usize) -> Option<f64> {
        self.changes.iter().find(|change| change.0 == Knob::Parameter(position)).map(|change| change.1)
    }

    pub(crate) fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.loaded.values.parameters.iter().map(|parameter| parameter.name.as_str())
    }

    pub(crate) fn state_names(&self) -> Vec<&str> {
        match &self.loaded.description {
            Description::Bodies(definition) => {
                definition.mechanism.state().iter().map(|variable| variable.name.as_str()).collect()
            }
            Description::Meshes => Vec::new(),
            Description::Matrices(matrices) => matrices.coordinates.iter().map(String::as_str).collect(),
        }
    }

    /// That of a [`Knob::Initial`]. The rates of a linear system follow its coordinates.
    pub(crate) fn initial_name(&self, position: usize) -> String {
        let names = self.state_names();
        names.get(position).map_or_else(|| format!("{}_dot", names[position - names.len()]), |name| (*name).to_owned())
    }

    /// Each parameter with its present value.
    pub fn parameters(&self) -> Result<Vec<(&str, f64)>> {
        Ok(self.parameter_names().zip(self.parameter_values()?).collect())
    }

    pub(crate) fn parameter_values(&self) -> Result<Vec<f64>> {
        let parameters = &self.loaded.values.parameters;
        let required = |(read::Parameter { name, item, .. }, value): (&read::Parameter, Option<f64>)| {
            value.ok_or_else(|| {
                item.error(format!("the symbol `{name}` has no value"))
                    .help(format!("give it one in the file, or with --set {name}=VALUE"))
            })
        };
        parameters
            .iter()
            .zip(read::parameter_values(parameters, |position| self.replacement(position)))
            .map(required)
            .collect()
    }

    /// For an analysis that varies these, which then need no value of their own.
    pub(crate) fn parameter_values_but(&self, varied: impl IntoIterator<Item = Knob>) -> Result<Vec<f64>> {
        self.parameter_values()
            .or_else(|_| self.with(varied.into_iter().map(|knob| (knob, f64::NAN))).parameter_values())
    }

    /// The derivatives of all parameters by one of them.
    pub(crate) fn parameter_slopes(&self, by: usize) -> Result<Vec<f64>> {
        let mut seed = Dual::<1>::number(self.parameter_values()?[by]);
        seed.slopes = [1.0];
        let replacement =
            |position| if position == by { Some(seed) } else { self.replacement(position).map(Dual::number) };
        Ok(read::parameter_values(&self.loaded.values.parameters, replacement)
            .into_iter()
            .flatten()
            .map(|value| value.slopes[0])
            .collect())
    }

    pub(crate) fn evaluate(&self) -> Result<Evaluated> {
        let (values, parameters) = (&self.loaded.values, self.parameter_values()?);
        let constants = values.constants.evaluate(&parameters, &[]);
        Ok(Evaluated {
            warnings: [values.warnings.clone(), values.checks.run(&constants)?].concat(),
            parameters,
            constants,
        })
    }

    /// The warnings about the file and its values, which may explain why [`Self::assemble`] fails.
    pub fn warnings(&self) -> Vec<String> {
        self.evaluate().map_or_else(|_| self.loaded.values.warnings.clone(), |evaluated| evaluated.warnings)
    }

    pub(crate) fn lacks_joints(&self) -> Error {
        Error::input("a part without joints is no machine").help(
            "`modes`, `static` and `reduce` analyse the part alone; for all else, join it to the ground in a model file",
        )
    }

    /// Whether a change of this parameter changes a mesh, or how it is reduced.
    pub(crate) fn is_structural(&self, position: usize) -> bool {
        let structural = &self.loaded.values.structural;
        !structural.is_empty()
            && self.parameter_slopes(position).is_ok_and(|slopes| structural.keys().any(|&own| slopes[own] != 0.0))
    }

    /// The model, read again if the parameters in its meshes have changed.
    pub(crate) fn restructured(&self) -> Result<Self> {
        if self.loaded.values.structural.is_empty() || self.loaded.suits(&self.parameter_values()?) {
            return Ok(self.clone());
        }
        let (parameters, latest) =
            (self.parameter_values()?, || self.loaded.latest.lock().unwrap_or_else(|poisoned| poisoned.into_inner()));
        let known = latest().clone().filter(|loaded| loaded.suits(&parameters));
        let read = || with_large_stack(|| Loaded::new(self.present_parts(), &self.loaded.options));
        let model = Self { loaded: known.map_or_else(read, Ok)?, changes: self.changes.clone() };
        if model.state_names() != self.state_names() || !model.parameter_names().eq(self.parameter_names()) {
            return Err(Error::input(
                "with these values of the parameters, the model has other parts or another number of coordinates",
            )
            .help("give the values with --set, one run at a time, since a scan or sweep needs the same coordinates throughout"));
        }
        *latest() = Some(model.loaded.clone());
        Ok(model)
    }

    pub(crate) fn present_parts(&self) -> Parts {
        let mut parts = self.loaded.parts.clone();
        let changed = self
            .parameter_names()
            .zip(0..)
            .filter_map(|(name, position)| Some((name.to_owned(), self.replacement(position)?)));
        // The cases of a sweep run in parallel themselves.
        (parts.changed, parts.threads) = (changed.collect(), 1);
        parts
    }

    pub(crate) fn bodies(&self) -> Result<&Arc<Definition>> {
        match &self.loaded.description {
            Description::Bodies(definition) => Ok(definition),
            Description::Meshes => Err(self.lacks_joints()),
            Description::Matrices(matrices) => Err(matrices.item.error("this needs a model of bodies").help(
                "`linearize` gives the equations of a linear system, and `response --excitation free` its motion",
            )),
        }
    }

    /// Checks all values of a model of bodies, closes the loops and finds the initial state.
    pub fn assemble(&self) -> Result<Assembly> {
        self.assemble_omitting(Default::default())
    }

    /// See [`Instance::omit`].
    pub(crate) fn assemble_omitting(&self, omissions: [f64; kreisel_multibody::OMISSIONS]) -> Result<Assembly> {
        let model = self.restructured()?;
        let (definition, Evaluated { parameters, constants, mut warnings }) = (model.bodies()?, model.evaluate()?);
        let mut start = vec![Start::Open; definition.mechanism.state().len()];
        for initial in &definition.initial {
            start[initial.state] = if initial.is_held { Start::Held } else { Start::Guess }(constants[initial.value]);
        }
        self.changed_initial().for_each(|(index, value)| start[index] = Start::Held(value));
        let locate = |fault: &_| read::locate(&definition.locations, fault);
        let mut instance =
            Instance::new(definition.mechanism.clone(), parameters, &start).map_err(|fault| locate(&fault))?;
        instance.omit(omissions);
        warnings.extend(instance.warnings().iter().map(|fault| locate(fault).to_string()));
        Ok(Assembly {
            definition: definition.clone(),
            instance: Arc::new(instance),
            constants: constants.into(),
            start: start.into(),
            warnings: warnings.into(),
        })
    }

    /// Validates and summarises: the command `check`.
    pub fn check(&self) -> Result<Results> {
        analysis::summary(self, true)
    }

    /// Assembles and simulates: the command `simulate`.
    pub fn simulate(&self, settings: &Settings) -> Result<Simulation> {
        self.assemble()?.simulate(settings, &mut |_| true)
    }

    /// Derives the equations of motion as formulas: the command `equations`. Parameters stay symbols and
    /// need no value, but those in [`Options::set`] are put in.
    pub fn equations(&self, request: &Request) -> Result<Equations> {
        if let Some(body) = self.bodies()?.spinning.first() {
            return Err(body
                .revolution
                .item
                .error("no formulas are given for a spinning body of revolution")
                .help("`linearize` gives the matrices in numbers"));
        }
        if let Some(contact) = self.bodies()?.contacts.first() {
            return Err(Error::input(format!("no formulas are given for the sliding contact `{}`", contact.name))
                .help("`linearize` gives the matrices in numbers"));
        }
        let modal: usize = self.bodies()?.elastic.iter().map(|body| body.modal.coordinate_count()).sum();
        if modal > MAX_PRINTED_MODES {
            return Err(Error::input(format!(
                "formulas are given for up to {MAX_PRINTED_MODES} modal coordinates, but the model has {modal}"
            ))
            .help("use fewer modes and static shapes, or `linearize` for the matrices in numbers"));
        }
        let parts = self.present_parts();
        let changed: Vec<_> = parts.changed.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        with_large_stack(|| Equations::derive(self.name(), &parts, &changed, request))
    }

    /// What the file lists under `[analyses]`, by name; the command `run` does them all.
    pub fn analyses(&self) -> Vec<(&str, Analysis)> {
        analysis::listed(self)
    }

    /// Does an analysis of any type, on the threads of the current `rayon` pool.
    pub fn analyse(&self, analysis: &Analysis) -> Result<Results> {
        self.analyse_with(analysis, &Control::default())
    }

    /// Like [`Self::analyse`]. The error of an analysis that ends early holds what was computed:
    /// see [`Error::partial`].
    pub fn analyse_with(&self, analysis: &Analysis, control: &Control) -> Result<Results> {
        self.plan(analysis)?.run(self, control)
    }

    pub(crate) fn plan(&self, analysis: &Analysis) -> Result<Box<dyn Plan>> {
        self.read_formulas(|formulas| analysis.plan(self, formulas))
    }

    pub(crate) fn read_formulas<R: Send>(&self, read: impl FnOnce(&mut Formulas) -> Result<R> + Send) -> Result<R> {
        with_large_stack(|| Formulas::read(&self.loaded.parts, &self.loaded.values, read))
    }
}

pub(crate) fn finite(name: &str, value: f64) -> Result<f64> {
    value
        .is_finite()
        .then_some(value)
        .ok_or_else(|| Error::input(format!("the value for `{name}` is {value}")).help("give a finite number"))
}

pub(crate) fn with_large_stack<R: Send>(work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(READER_STACK_BYTES).spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| Error::input(format!("cannot start a thread: {error}")).in_computation())?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
