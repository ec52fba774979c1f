//! A model in its consistent initial state.

use crate::read::{Definition, locate};
use crate::simulation::Keeping;
use crate::{Backend, Error, Method, Result, Settings, Simulation};
use kreisel_multibody::steady::Operation;
use kreisel_multibody::{Fault, Instance, Motion, Start};
use kreisel_numerics::ode::{self, MAX_IMPLICIT_STATES};
use serde_json::{Map, Value, json};
use std::sync::Arc;

/// A checked model with its loops closed, ready to move.
#[derive(Clone)]
pub struct Assembly {
    pub(crate) definition: Arc<Definition>,
    pub(crate) instance: Arc<Instance>,
    pub(crate) constants: Arc<[f64]>,
    pub(crate) start: Arc<[Start]>,
    pub(crate) warnings: Arc<[String]>,
}

impl Assembly {
    /// The number of independent rates. A prescribed coordinate is none of them.
    pub fn degrees_of_freedom(&self) -> usize {
        self.instance.degrees_of_freedom()
    }

    /// The number of constraint equations that repeat others. A planar loop of hinges has three.
    pub fn redundant_constraints(&self) -> usize {
        self.instance.redundant_constraints()
    }

    /// The mass of all bodies.
    pub fn mass(&self) -> f64 {
        self.instance.mass()
    }

    /// The names of the state: coordinates, then rates, then the states of elements.
    pub fn state_names(&self) -> Vec<&str> {
        self.instance.mechanism().state().iter().map(|variable| variable.name.as_str()).collect()
    }

    /// In the order of [`Self::state_names`].
    pub fn initial_state(&self) -> &[f64] {
        self.instance.initial_state()
    }

    /// What is doubtful about the model.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What `kreisel check --json` prints.
    pub fn to_json(&self) -> Value {
        let initial: Map<_, _> = self
            .state_names()
            .into_iter()
            .zip(self.initial_state())
            .map(|(name, value)| (name.to_owned(), json!(value)))
            .collect();
        let loop_joints: Vec<_> =
            self.instance.mechanism().loop_joints().iter().map(|&joint| &self.definition.joints[joint]).collect();
        json!({
            "name": self.definition.name,
            "degrees_of_freedom": self.degrees_of_freedom(),
            "redundant_constraints": self.redundant_constraints(),
            "mass": self.mass(),
            "bodies": self.definition.body_count,
            "joints": self.definition.joints.len(),
            "constraints": self.instance.mechanism().constraint_count(),
            "loop_joints": loop_joints,
            "initial": initial,
            "warnings": self.warnings(),
        })
    }

    /// The same machine, with all that is not held at the start as in the nearest equilibrium or steady motion.
    pub(crate) fn settled(&self) -> Result<Self> {
        let locate = |fault| locate(&self.definition.locations, &fault);
        let state = Operation::find_state(&self.instance, &self.start).map_err(locate)?;
        let settled =
            |(start, &value): (&Start, &f64)| if let Start::Held(_) = start { *start } else { Start::Guess(value) };
        let start: Arc<[Start]> = self.start.iter().zip(&state).map(settled).collect();
        Ok(Self { instance: Arc::new(self.instance.started_from(&start).map_err(locate)?), start, ..self.clone() })
    }

    /// The equations of motion as a function. [`Backend::Automatic`] compiles only a small model here.
    pub fn dynamics(&self, backend: Backend) -> Dynamics<'_> {
        Dynamics { assembly: self, motion: Motion::new(&self.instance, backend) }
    }

    pub(crate) fn check_length(&self, state: &[f64]) -> Result<()> {
        let expected = self.initial_state().len();
        if state.len() != expected {
            return Err(Error::input(format!("the state has {} entries instead of {expected}", state.len()))
                .help("give one for each of `state_names`"));
        }
        Ok(())
    }

    pub(crate) fn integrator(&self, method: Method) -> Result<ode::Method> {
        let mechanism = self.instance.mechanism();
        Ok(match method {
            Method::Automatic if mechanism.has_elastic_bodies() && mechanism.state().len() <= MAX_IMPLICIT_STATES => {
                ode::Method::Implicit
            }
            Method::Automatic => ode::Method::Automatic,
            Method::Explicit => ode::Method::Explicit,
            Method::Implicit if mechanism.state().len() <= MAX_IMPLICIT_STATES => ode::Method::Implicit,
            Method::Implicit => {
                return Err(Error::input(format!("the implicit method takes {MAX_IMPLICIT_STATES} states at most"))
                    .help("use the explicit one"));
            }
        })
    }

    pub(crate) fn failure_at(&self, t: f64, mut fault: Fault) -> Error {
        fault.message = format!("at t = {} s, {}", kreisel_report::figure(t, 9), fault.message);
        locate(&self.definition.locations, &fault).in_computation()
    }

    /// Simulates. `proceed` is told the time after every step, and interrupts the run by returning false.
    ///
    /// The error of a run that ends early holds what was computed: see [`Error::partial`].
    pub fn simulate(&self, settings: &Settings, proceed: &mut dyn FnMut(f64) -> bool) -> Result<Simulation> {
        Simulation::run(self, settings, Keeping::default(), proceed)
    }
}

/// The equations of motion of an [`Assembly`], with the memory to evaluate them.
pub struct Dynamics<'a> {
    assembly: &'a Assembly,
    motion: Motion<'a>,
}

impl Dynamics<'_> {
    /// The derivative in time of a state that meets the constraints, in the order of
    /// [`Assembly::state_names`]; so the accelerations stand where the rates do. Nothing is allocated.
    pub fn derivative(&mut self, t: f64, state: &[f64]) -> Result<&[f64]> {
        self.assembly.check_length(state)?;
        self.motion
            .state_derivative(t, state)
            .map_err(|fault| locate(&self.assembly.definition.locations, &fault).in_computation())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;
    use kreisel_numerics::ode::System;

    fn example(name: &str) -> Model {
        Model::load(format!("{}/examples/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap()
    }

    #[test]
    fn jacobians_agree_with_finite_differences() {
        for name in ["pendulum_on_cart", "slider_crank", "bricard", "spatial_four_bar", "rolling_disc", "robot_arm"] {
            let model = example(name);
            let (assembly, simulation) = (model.assemble().unwrap(), model.simulate(&Settings::until(0.71)).unwrap());
            let mut y: Vec<f64> = assembly.state_names().iter().map(|name| simulation.last(name).unwrap()).collect();
            let mut motion = Motion::new(&assembly.instance, Backend::Compiled);
            motion.state_derivative(0.71, &y).unwrap();
            y.push(0.0);
            let (n, mut exact) = (y.len(), vec![0.0; y.len().pow(2)]);
            motion.jacobian(0.71, &y, &mut exact);
            let size = kreisel_numerics::largest(exact.iter().copied());
            for column in 0..n {
                let [above, below] = [1e-6, -1e-6].map(|step| {
                    let (mut moved, mut rate) = (y.clone(), vec![0.0; n]);
                    moved[column] += step;
                    motion.derivative(0.71, &moved, &mut rate);
                    rate
                });
                for row in 0..n {
                    let difference = (above[row] - below[row]) / 2e-6;
                    assert!((exact[column * n + row] - difference).abs() < 1e-7 * size, "{name}: {row}, {column}");
                }
            }
        }
    }

    #[test]
    fn changing_a_parameter_does_not_recompile() {
        let mut model = example("pendulum_on_cart");
        for length in [0.4, 0.5, 0.6] {
            model.set_parameter("l", length).unwrap();
            assert_eq!(model.simulate(&Settings::until(0.1)).unwrap().backend_name(), "compiled");
        }
        assert_eq!(model.assemble().unwrap().instance.mechanism().compilations(), 1);
    }
}
