//! A run from t = 0: stepping, sampling, the energy balance, and the guards against endless runs.

use super::pending::{Pending, Sink};
use super::switching::Switching;
use crate::{Backend, Fault, Instance, Motion, Reactions};
use kreisel_numerics::ode::{Integrator, Method, Statistics};
use std::time::{Duration, Instant};

/// The pace of a run is judged after every so many steps.
pub(super) const PACE_WINDOW: u64 = 5_000;
/// A run that would need more steps than this at its present pace is given up.
const MAX_STEPS: f64 = 2e9;
const MAX_STEPS_IN_CHATTER: f64 = 5e6;
/// With forces or time in its equations, a run has at least this many steps, so that none passes over a pulse.
const MIN_STEPS_IF_DRIVEN: f64 = 200.0;
/// Between the stages of a step, the small depth of a contact is less accurate than the motion.
const ROUGH_FOR_CONTACTS: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Settings {
    pub until: f64,
    pub tolerance: f64,
    pub method: Method,
    pub backend: Backend,
    pub max_step: Option<f64>,
    /// The time between rows of results. The last row is at the end in any case.
    pub interval: f64,
}

pub struct Run {
    /// In the last row.
    pub reactions: Option<Reactions>,
    pub energy_drift: f64,
    pub statistics: Statistics,
    pub solver_time: Duration,
    pub compile_time: Duration,
    pub backend: Backend,
    pub warnings: Vec<Fault>,
    /// Why the run ended early, and when.
    pub failure: Option<(Fault, f64)>,
}

/// `proceed` is told the time after every step, and interrupts the run by returning false.
pub fn simulate(instance: &Instance, settings: &Settings, proceed: &mut dyn FnMut(f64) -> bool, sink: Sink) -> Run {
    let (mechanism, clock) = (instance.mechanism(), Instant::now());
    let mut motion = Motion::new(instance, settings.backend);
    (motion.tolerance, motion.is_implicit) = (settings.tolerance, settings.method == Method::Implicit);
    let mut run = Run {
        reactions: None,
        energy_drift: 0.0,
        statistics: Statistics::default(),
        solver_time: Duration::ZERO,
        compile_time: clock.elapsed(),
        backend: settings.backend,
        warnings: Vec::new(),
        failure: None,
    };
    let (mut switching, mut rows) = (Switching::new(&motion), Pending::new(instance, settings, &mut *sink));
    run.failure = run.integrate((&mut motion, &mut switching, &mut rows), settings, proceed).err();
    run.solver_time = clock.elapsed().saturating_sub(run.compile_time + rows.spent);
    run.statistics.evaluations = motion.equations.evaluations;
    run.backend = motion.backend();
    run.warnings.extend(switching.warnings);
    if settings.tolerance > ROUGH_FOR_CONTACTS && mechanism.outputs.has_natives() && mechanism.has_ports() {
        let message = "at this tolerance, the peaks of the contact forces may be 15 % off";
        run.warnings.push(Fault::new(
            "",
            message,
            "where they matter, and to confirm the motion, use a tolerance of 1e-4",
        ));
    }
    // A fault in the row at which the run failed tells less than that of the run.
    let incomplete = rows.flush(false).err().filter(|own| run.failure.is_none() || own.1 < rows.time);
    run.failure = incomplete.or(run.failure.take());
    run.reactions = rows.reactions();
    run
}

impl Run {
    fn integrate(
        &mut self,
        (motion, switching, rows): (&mut Motion, &mut Switching, &mut Pending),
        settings: &Settings,
        proceed: &mut dyn FnMut(f64) -> bool,
    ) -> Result<(), (Fault, f64)> {
        let (mechanism, until) = (motion.instance.mechanism(), settings.until);
        let mut y = [motion.instance.initial_state(), &[0.0]].concat();
        rows.push(0.0, &y)?;
        switching.handle(motion, 0.0, &mut y, until).map_err(|fault| (fault, 0.0))?;
        let [kinetic, potential] = motion.energies();
        motion.note_sizes(&y, kinetic);
        let initial_energy = kinetic + potential;
        let max_step =
            settings.max_step.unwrap_or(if mechanism.has_excitation { until / MIN_STEPS_IF_DRIVEN } else { until });
        let mut integrator = Integrator::new(motion, settings.method, 0.0, &y, max_step.min(until));

        let (mut next_row, mut window_start, mut energy_scale) = (1.0, 0.0, kinetic);
        let outcome = loop {
            if integrator.time() >= until {
                break Ok(());
            }
            let is_event = match integrator.step(motion, until) {
                Ok(is_event) => is_event,
                Err(stall) => break Err(motion.explain(stall, integrator.time(), integrator.state())),
            };
            let t = integrator.time();
            if self.warnings.is_empty() {
                self.warnings.extend(motion.at_crossroads(t));
            }
            while next_row * settings.interval <= t.min(until - 1e-6 * settings.interval) {
                integrator.interpolate(motion, next_row * settings.interval, &mut y);
                rows.push(next_row * settings.interval, &y)
                    .inspect_err(|_| self.statistics = integrator.statistics())?;
                next_row += 1.0;
            }
            if is_event {
                if let Err(fault) = switching.handle(motion, t, integrator.state_mut(), until) {
                    break Err(fault);
                }
                integrator.restart(motion);
            }
            let state = integrator.state();
            motion.equations.load(t, state);
            let [kinetic, potential] = motion.energies();
            self.energy_drift =
                self.energy_drift.max((kinetic + potential - initial_energy - state[state.len() - 1]).abs());
            motion.note_sizes(state, kinetic);
            energy_scale = energy_scale.max(kinetic).max(state[state.len() - 1].abs());
            if let Some(fault) = motion.out_of_range() {
                break Err(fault);
            }
            if let Some(component) = motion.diverged(state) {
                break Err(motion.diverges(component, state));
            }
            if integrator.statistics().steps.is_multiple_of(PACE_WINDOW) {
                let steps_left = (until - t) / (t - std::mem::replace(&mut window_start, t)) * PACE_WINDOW as f64;
                if let Some(fault) = crawls(motion, switching, &integrator, steps_left) {
                    break Err(fault);
                }
            }
            if !proceed(t) && t < until {
                break Err(Fault::new("", "the run was interrupted", ""));
            }
            if motion.equations.is_due_to_compile() {
                let clock = Instant::now();
                motion.compile_if_due();
                self.compile_time += clock.elapsed();
            }
        };
        self.statistics = integrator.statistics();
        if outcome.is_ok() && self.energy_drift > 0.01 * energy_scale + 1e-7 * initial_energy.abs() + 1e-12 {
            let message = format!(
                "the energy balance is off by {:.1e} J, against {energy_scale:.1e} J in the motion",
                self.energy_drift
            );
            self.warnings.push(Fault::new("", message, "repeat the run with a tighter tolerance"));
        }
        if integrator.time() > rows.time {
            rows.push(integrator.time(), integrator.state())?;
        }
        outcome.map_err(|fault| (fault, integrator.time()))
    }
}

pub(super) fn crawls(
    motion: &Motion,
    switching: &Switching,
    integrator: &Integrator,
    steps_left: f64,
) -> Option<Fault> {
    let mechanism = motion.instance.mechanism();
    if let Some(switch) = switching.chattering().filter(|_| steps_left > MAX_STEPS_IN_CHATTER) {
        let remedy = "for dry friction use a force of type `friction`; otherwise smooth the jump, as with tanh(x/x0)";
        return Some(Fault::new(&mechanism.switches[switch].1, "a formula jumps to and fro without end", remedy));
    }
    (steps_left > MAX_STEPS).then(|| {
        let variable = mechanism.state.get(integrator.limiting_component());
        let name = variable.map_or("the work", |variable| &variable.name);
        let message = format!("`{name}` changes so fast that the run would need {steps_left:.0e} more steps");
        Fault::new(
            variable.map_or("", |variable| &variable.part),
            message,
            "look for an instability or a very stiff undamped spring, or shorten the run",
        )
    })
}
