//! A loaded model, with the present values of its parameters.

use crate::error::Source;
use crate::read::{self, Definition, Parts};
use crate::{Assembly, Equations, Error, Method, Request, Result, Settings, Simulation};
use kreisel_multibody::{Instance, Start};
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

/// Reading recurses through formulas and includes, within their limits.
const READER_STACK_BYTES: usize = 32 << 20;

/// What can be changed as a model is loaded. The command line's flags have the same names.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Parameters, each with a number, a quantity or a formula.
    pub set: Vec<(String, String)>,
    /// Initial values to hold, likewise.
    pub initial: Vec<(String, String)>,
    /// Gives a URDF's root link a free joint `base`, where it would be fixed to the ground.
    pub floating_base: bool,
    /// Makes a URDF's joint limits act, as elastic stops.
    pub joint_limits: bool,
    /// Makes a URDF's joint friction act.
    pub joint_friction: bool,
}

/// A machine whose equations have been derived. Clones share them, and their machine code.
#[derive(Clone)]
pub struct Model {
    parts: Arc<Parts>,
    definition: Arc<Definition>,
    /// Values that replace a parameter's definition.
    parameters: HashMap<String, f64>,
    initial: Vec<(usize, f64)>,
}

impl Model {
    /// Reads a model file or a URDF.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Options::default())
    }

    /// Reads a model file or a URDF, with changes.
    pub fn load_with(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::read(&read::load_file(path.as_ref())?, Some(path.as_ref()), options)
    }

    /// Reads the text of a model file. Files that it names are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::read(&Source::new("model", text), None, &Options::default())
    }

    fn read(source: &Arc<Source>, path: Option<&Path>, options: &Options) -> Result<Self> {
        with_large_stack(|| {
            let parts = Arc::new(Parts::new(source, path, options)?);
            Ok(Self {
                definition: Arc::new(read::read(&parts, options)?),
                parts,
                parameters: HashMap::new(),
                initial: Vec::new(),
            })
        })
    }

    /// The model's `name`, or that of its file.
    pub fn name(&self) -> &str {
        &self.definition.name
    }

    /// Changes a parameter, and with it those that are defined by it. Nothing is derived or compiled again.
    pub fn set_parameter(&mut self, name: &str, value: f64) -> Result<()> {
        position("parameter", name, self.definition.parameters.iter().map(|parameter| parameter.name.as_str()), value)?;
        self.parameters.insert(name.to_owned(), value);
        Ok(())
    }

    /// Holds a coordinate, rate or state at this value at the start.
    pub fn set_initial(&mut self, name: &str, value: f64) -> Result<()> {
        let names = self.definition.mechanism.state().iter().map(|variable| variable.name.as_str());
        let index = position("coordinate, rate or state", name, names, value)?;
        self.initial.retain(|entry| entry.0 != index);
        self.initial.push((index, value));
        Ok(())
    }

    /// Each parameter with its present value.
    pub fn parameters(&self) -> Result<Vec<(&str, f64)>> {
        Ok(self
            .definition
            .parameters
            .iter()
            .map(|parameter| parameter.name.as_str())
            .zip(self.parameter_values()?)
            .collect())
    }

    fn parameter_values(&self) -> Result<Vec<f64>> {
        let values = read::parameter_values(&self.definition.parameters, |name| self.parameters.get(name).copied());
        let required = |(read::Parameter { name, item, .. }, value): (&read::Parameter, Option<f64>)| {
            value.ok_or_else(|| {
                item.error(format!("the symbol `{name}` has no value"))
                    .help(format!("give it one in the file, or with --set {name}=VALUE"))
            })
        };
        self.definition.parameters.iter().zip(values).map(required).collect()
    }

    /// The values of the parameters and of all that follows from them, with the warnings about those.
    fn evaluate(&self) -> Result<(Vec<f64>, Vec<f64>, Vec<String>)> {
        let parameters = self.parameter_values()?;
        let constants = self.definition.constants.evaluate(&parameters, &[]);
        let warnings = [self.definition.warnings.clone(), self.definition.checks.run(&constants)?].concat();
        Ok((parameters, constants, warnings))
    }

    /// The warnings about the file and its values, which may explain why [`Self::assemble`] fails.
    pub fn warnings(&self) -> Vec<String> {
        self.evaluate().map_or_else(|_| self.definition.warnings.clone(), |(.., warnings)| warnings)
    }

    /// Checks all values, closes the loops and finds the initial state: the command `check`.
    pub fn assemble(&self) -> Result<Assembly> {
        let (definition, (parameters, constants, mut warnings)) = (&self.definition, self.evaluate()?);
        let mut start = vec![Start::Open; definition.mechanism.state().len()];
        for initial in &definition.initial {
            start[initial.state] = if initial.is_held { Start::Held } else { Start::Guess }(constants[initial.value]);
        }
        self.initial.iter().for_each(|&(index, value)| start[index] = Start::Held(value));
        let locate = |fault: &_| read::locate(&definition.locations, fault);
        let instance =
            Instance::new(definition.mechanism.clone(), parameters, &start).map_err(|fault| locate(&fault))?;
        warnings.extend(instance.warnings().iter().map(|fault| locate(fault).to_string()));
        Ok(Assembly::new(definition.clone(), instance, constants, warnings))
    }

    /// Assembles and simulates: the command `simulate`.
    pub fn simulate(&self, settings: &Settings) -> Result<Simulation> {
        self.assemble()?.simulate(settings, &mut |_| true)
    }

    /// Derives the equations of motion as formulas: the command `equations`. Parameters stay symbols and
    /// need no value, but those in [`Options::set`] are put in.
    pub fn equations(&self, request: &Request) -> Result<Equations> {
        let changed: Vec<_> = self.parameters.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        with_large_stack(|| Equations::derive(self.name(), &self.parts, &changed, request))
    }

    /// The equations that the file lists under `[analyses]`, by name.
    pub fn derivations(&self) -> Vec<(&str, Request)> {
        self.definition.derivations.iter().map(|(name, request)| (name.as_str(), request.clone())).collect()
    }

    /// The simulations that the file lists under `[analyses]`, by name; the command `run` does them all.
    pub fn simulations(&self) -> Result<Vec<(&str, Settings)>> {
        let mut simulations = Vec::new();
        // A model that lists only equations needs no values.
        if self.definition.simulations.is_empty() {
            return Ok(simulations);
        }
        let (_, constants, _) = self.evaluate()?;
        for analysis in &self.definition.simulations {
            let [until, tolerance, interval, max_step] =
                analysis.values.map(|index| index.map(|index| constants[index]));
            let default = Settings::until(until.unwrap_or_default());
            let settings = Settings {
                tolerance: tolerance.unwrap_or(default.tolerance),
                method: Method::ALL[analysis.method],
                interval,
                max_step,
                ..default
            };
            settings.validate().map_err(|error| error.about(&analysis.item.path).at(analysis.item.location.clone()))?;
            simulations.push((analysis.name.as_str(), settings));
        }
        Ok(simulations)
    }
}

fn position<'a>(what: &str, name: &str, names: impl Iterator<Item = &'a str> + Clone, value: f64) -> Result<usize> {
    let index = names
        .clone()
        .position(|known| known == name)
        .ok_or_else(|| Error::input(format!("unknown {what} `{name}`")).suggest(name, names))?;
    if value.is_finite() {
        Ok(index)
    } else {
        Err(Error::input(format!("the value for `{name}` is {value}")).help("give a finite number"))
    }
}

fn with_large_stack<R: Send>(work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(READER_STACK_BYTES).spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| Error::input(format!("cannot start a thread: {error}")).in_computation())?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
