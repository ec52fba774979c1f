//! A run that its caller advances, and between whose steps parameters may jump.
//!
//! A jump is handled like an event: switches and friction choose their state anew, and the integrator starts afresh.

use super::simulate::{PACE_WINDOW, crawls};
use super::switching::Switching;
use crate::program::Memory;
use crate::{Backend, Fault, Instance, Motion};
use kreisel_numerics::ode::{Integrator, Method};

/// Events count as chatter only if they are far closer together than the caller's steps.
const STEPS_IN_RUN: f64 = 1e6;

pub struct Stepper<'a> {
    motion: Motion<'a>,
    switching: Switching,
    integrator: Integrator,
    max_step: Option<f64>,
    has_jumped: bool,
    /// Where the pace was last judged.
    window_start: f64,
    has_lingered: bool,
    parameters: Vec<f64>,
    observer: Observer<'a>,
}

/// Looking at a state changes what a [`Motion`] remembers, so it is done with a second one.
struct Observer<'a> {
    motion: Motion<'a>,
    registers: Memory<f64>,
    has_parameters: bool,
    row: Vec<f64>,
    has_row: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(
        instance: &'a Instance,
        (method, backend): (Method, Backend),
        tolerance: f64,
        max_step: Option<f64>,
    ) -> Result<Self, Fault> {
        let (mechanism, mut motion) = (instance.mechanism(), Motion::new(instance, backend));
        (motion.tolerance, motion.is_implicit) = (tolerance, method == Method::Implicit);
        let (mut switching, mut y) = (Switching::new(&motion), [instance.initial_state(), &[0.0]].concat());
        switching.handle(&mut motion, 0.0, &mut y, 0.0)?;
        let [kinetic, _] = motion.energies();
        motion.note_sizes(&y, kinetic);
        let observer = Observer {
            motion: Motion::new(instance, backend),
            registers: mechanism.outputs.prepare(&instance.parameters),
            has_parameters: true,
            row: vec![0.0; 1 + y.len() + mechanism.outputs.output_count() + 2],
            has_row: false,
        };
        Ok(Self {
            integrator: Integrator::new(&mut motion, method, 0.0, &y, max_step.unwrap_or(1.0)),
            motion,
            switching,
            max_step,
            has_jumped: false,
            window_start: 0.0,
            has_lingered: false,
            parameters: instance.parameters.clone(),
            observer,
        })
    }

    pub fn time(&self) -> f64 {
        self.integrator.time()
    }

    pub fn state(&self) -> &[f64] {
        &self.integrator.state()[..self.motion.instance.mechanism.state.len()]
    }

    pub fn warnings(&self) -> &[Fault] {
        &self.switching.warnings
    }

    /// Those that [`Mechanism::is_fixed_by_assembly`](crate::Mechanism::is_fixed_by_assembly) must keep their values.
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.parameters.copy_from_slice(parameters);
        (self.has_jumped, self.observer.has_parameters, self.observer.has_row) = (true, false, false);
    }

    /// Integrates to `until`, or to the end of the step after which `proceed` returns false. Nothing is allocated.
    pub fn advance(&mut self, until: f64, proceed: &mut dyn FnMut() -> bool) -> Result<(), Fault> {
        let Self { motion, switching, integrator, .. } = self;
        let duration = until.min(STEPS_IN_RUN * (until - integrator.time()));
        if duration <= 0.0 {
            return Ok(());
        }
        self.observer.has_row = false;
        integrator.set_max_step(self.max_step.unwrap_or(until));
        if std::mem::take(&mut self.has_jumped) {
            motion.set_parameters(&self.parameters);
            switching.handle(motion, integrator.time(), integrator.state_mut(), duration)?;
            integrator.restart(motion);
        }
        while integrator.time() < until {
            let is_event = integrator
                .step(motion, until)
                .map_err(|stall| motion.explain(stall, integrator.time(), integrator.state()))?;
            let t = integrator.time();
            if !self.has_lingered
                && let Some(warning) = motion.at_crossroads(t)
            {
                switching.warnings.push(warning);
                self.has_lingered = true;
            }
            if is_event {
                switching.handle(motion, t, integrator.state_mut(), duration)?;
                integrator.restart(motion);
            }
            let state = integrator.state();
            motion.equations.load(t, state);
            let [kinetic, _] = motion.energies();
            motion.note_sizes(state, kinetic);
            motion.out_of_range().map_or(Ok(()), Err)?;
            motion.diverged(state).map_or(Ok(()), |component| Err(motion.diverges(component, state)))?;
            if integrator.statistics().steps.is_multiple_of(PACE_WINDOW) {
                let pace = (t - std::mem::replace(&mut self.window_start, t)) / PACE_WINDOW as f64;
                crawls(motion, switching, integrator, (until - t) / pace).map_or(Ok(()), Err)?;
            }
            motion.compile_if_due();
            if t < until && !proceed() {
                break;
            }
        }
        Ok(())
    }

    /// The present row, as in [`Run::rows`](crate::Run::rows).
    pub fn row(&mut self) -> Result<&[f64], Fault> {
        let (observer, y) = (&mut self.observer, self.integrator.state());
        if !observer.has_row {
            observer.prepare(&self.parameters);
            observer.row[0] = self.integrator.time();
            observer.row[1..][..y.len()].copy_from_slice(y);
            observer.motion.observe(&mut observer.row, &mut observer.registers)?;
            observer.has_row = true;
        }
        Ok(&observer.row)
    }

    /// For each output, whether redundant constraints leave it open at present.
    pub fn indeterminate_outputs(&mut self) -> Result<Vec<bool>, Fault> {
        let (t, state) = (self.time(), self.state().to_vec());
        self.observer.prepare(&self.parameters);
        Ok(self.observer.motion.reactions(t, &state)?.indeterminate.outputs)
    }

    /// That of any state, with the present parameters. The run is not disturbed.
    pub fn state_derivative(&mut self, t: f64, state: &[f64]) -> Result<&[f64], Fault> {
        self.observer.prepare(&self.parameters);
        self.observer.motion.state_derivative(t, state)
    }
}

impl Observer<'_> {
    fn prepare(&mut self, parameters: &[f64]) {
        if !std::mem::replace(&mut self.has_parameters, true) {
            self.motion.set_parameters(parameters);
            self.motion.instance.mechanism.outputs.set_parameters(&mut self.registers, parameters);
        }
        self.motion.compile_if_due();
    }
}
