//! A simulation that its caller advances, for controllers and co-simulation.

mod inputs;

use crate::read::locate;
use crate::simulation::indeterminate_warning;
use crate::{Assembly, Backend, Error, Method, Model, Result, Settings};
use indexmap::IndexMap;
use inputs::{Inputs, with_inputs};
use kreisel_multibody::{Fault, Instance, Stepper as Run};
use std::sync::Arc;

/// What a [`Stepper`] takes in, and how it integrates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StepperSettings {
    /// Parameters that stand in forces alone, and coordinates to push with a force or torque.
    pub inputs: Vec<String>,
    /// Whether all that is not held at the start is as in the nearest equilibrium or steady motion.
    pub starts_at_equilibrium: bool,
    /// See [`Settings::tolerance`].
    pub tolerance: f64,
    /// The integrator.
    pub method: Method,
    /// How the equations are evaluated.
    pub backend: Backend,
    /// The integrator's longest step. Where `None`, only the caller's steps bound it.
    pub max_step: Option<f64>,
}

impl Default for StepperSettings {
    fn default() -> Self {
        let Settings { tolerance, method, backend, max_step, .. } = Settings::until(0.0);
        Self { inputs: Vec::new(), starts_at_equilibrium: false, tolerance, method, backend, max_step }
    }
}

self_cell::self_cell!(
    struct OwnRun {
        owner: Arc<Instance>,
        #[covariant]
        dependent: Run,
    }
);

/// A simulation from t = 0 that goes on by steps of any length. Its inputs are held during each.
///
/// ```
/// use kreisel::{Model, StepperSettings};
///
/// let model = Model::from_toml(r#"
///     bodies.block.mass = 2
///     joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }
/// "#)?;
/// let mut settings = StepperSettings::default();
/// settings.inputs.push("x".into());
/// let mut stepper = model.stepper(&settings)?;
/// for force in [4.0, -4.0] {
///     stepper.set_inputs(&[force])?;
///     stepper.step(1.0)?;
/// }
/// assert!((stepper.value("x")? - 2.0).abs() < 1e-12);
/// # Ok::<(), kreisel::Error>(())
/// ```
pub struct Stepper {
    run: OwnRun,
    assembly: Assembly,
    inputs: Inputs,
    /// The place of each name in a row of the run.
    columns: IndexMap<String, usize>,
    /// What rounding has added to the sum of the steps.
    excess: f64,
    warnings: Vec<String>,
    /// How many of them come from the run.
    noted: usize,
    failure: Option<Fault>,
}

impl Model {
    /// Assembles the model for a simulation step by step.
    pub fn stepper(&self, settings: &StepperSettings) -> Result<Stepper> {
        let StepperSettings { tolerance, max_step, backend, .. } = *settings;
        Settings { tolerance, max_step, ..Settings::until(0.0) }.validate()?;
        let (model, positions) = with_inputs(self, &settings.inputs)?;
        let assembly = model.assemble()?;
        let inputs = Inputs::new(&model, &assembly, &settings.inputs, positions)?;
        let assembly = if settings.starts_at_equilibrium { assembly.settled()? } else { assembly };
        let (definition, method) = (&assembly.definition, assembly.integrator(settings.method)?);
        let explain = |fault| locate(&definition.locations, &fault).in_computation();
        let mut run =
            OwnRun::try_new(assembly.instance.clone(), |own| Run::new(own, (method, backend), tolerance, max_step))
                .map_err(explain)?;

        let outputs = definition.outputs.iter().map(|output| output.0.as_str());
        let is_open = run.with_dependent_mut(|_, run| run.indeterminate_outputs()).map_err(explain)?;
        let open: Vec<&str> = outputs.clone().zip(is_open).filter(|own| own.1).map(|own| own.0).collect();
        let mut warnings = assembly.warnings().to_vec();
        warnings.extend((!open.is_empty()).then(|| indeterminate_warning(&open.join(", "))));

        let states = assembly.state_names();
        let prescribed = definition.mechanism.prescribed().iter().flatten().map(|variable| variable.name.as_str());
        // The work stands between the state and the rest.
        let shown = prescribed.chain(outputs).zip(states.len() + 2..);
        let columns = ["t"].into_iter().chain(states).zip(0..).chain(shown);
        let columns = columns.map(|(name, place)| (name.to_owned(), place)).collect();
        let mut stepper = Stepper { run, assembly, inputs, columns, excess: 0.0, warnings, noted: 0, failure: None };
        stepper.note_warnings();
        Ok(stepper)
    }
}

impl Stepper {
    /// Those of [`StepperSettings::inputs`].
    pub fn input_names(&self) -> &[String] {
        &self.inputs.names
    }

    /// The present values, at first those of the model. A force on a coordinate starts at zero.
    pub fn inputs(&self) -> &[f64] {
        &self.inputs.values
    }

    /// Lets all inputs jump to these values. Nothing is allocated.
    pub fn set_inputs(&mut self, values: &[f64]) -> Result<()> {
        if let Some(parameters) = self.inputs.set(values)? {
            self.run.with_dependent_mut(|_, run| run.set_parameters(parameters));
        }
        Ok(())
    }

    /// Goes on by this time. Nothing is allocated, once the integrator is set up and the equations are compiled.
    pub fn step(&mut self, duration: f64) -> Result<()> {
        self.step_with(duration, &mut || true)
    }

    /// Like [`Self::step`]. `proceed` is asked between the integrator's steps, and ends this one early by returning
    /// false. The stepper can go on from there, but not after a failure.
    pub fn step_with(&mut self, duration: f64, proceed: &mut dyn FnMut() -> bool) -> Result<()> {
        if !(0.0..=1e100).contains(&duration) {
            return Err(
                Error::input(format!("the duration of the step is {duration}")).help("give a time from zero on")
            );
        }
        if self.failure.is_none() && duration > 0.0 {
            // Kahan's summation, so that a thousand steps of 1 ms end at 1 s.
            let (start, length) = (self.time(), duration - self.excess);
            let until = start + length;
            self.failure = self.run.with_dependent_mut(|_, run| run.advance(until, proceed)).err();
            self.excess = if self.time() == until { (until - start) - length } else { 0.0 };
            self.note_warnings();
        }
        self.failure.as_ref().map_or(Ok(()), |fault| Err(self.assembly.failure_at(self.time(), fault.clone())))
    }

    fn note_warnings(&mut self) {
        for fault in self.run.borrow_dependent().warnings().iter().skip(self.noted) {
            self.warnings.push(locate(&self.assembly.definition.locations, fault).to_string());
            self.noted += 1;
        }
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.run.borrow_dependent().time()
    }

    /// Coordinates, then rates, then the states of elements.
    pub fn state_names(&self) -> Vec<&str> {
        self.assembly.state_names()
    }

    /// In the order of [`Self::state_names`].
    pub fn state(&self) -> &[f64] {
        self.run.borrow_dependent().state()
    }

    /// What has a [`value`](Self::value): `t`, the state, the prescribed coordinates and rates, and the outputs.
    pub fn names(&self) -> Vec<&str> {
        self.columns.keys().map(String::as_str).collect()
    }

    /// At the present time, with the present inputs. All outputs together cost one evaluation of the equations.
    pub fn value(&mut self, name: &str) -> Result<f64> {
        let unknown = || Error::input(format!("unknown name `{name}`")).suggest(name, self.names());
        let (place, t) = (*self.columns.get(name).ok_or_else(unknown)?, self.time());
        match place.checked_sub(1).map_or(Some(t), |index| self.state().get(index).copied()) {
            Some(value) => Ok(value),
            None => (self.run.with_dependent_mut(|_, run| run.row().map(|row| row[place])))
                .map_err(|fault| self.assembly.failure_at(t, fault)),
        }
    }

    /// [`Dynamics::derivative`](crate::Dynamics::derivative) with the present inputs. The simulation is not disturbed.
    pub fn derivative(&mut self, t: f64, state: &[f64]) -> Result<&[f64]> {
        self.assembly.check_length(state)?;
        self.run
            .with_dependent_mut(|_, run| run.state_derivative(t, state))
            .map_err(|fault| locate(&self.assembly.definition.locations, &fault).in_computation())
    }

    /// What is doubtful about the model and the run so far. New ones are added at the end.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
