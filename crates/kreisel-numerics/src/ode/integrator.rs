//! Step size control around the two methods.

use super::choice::Choice;
use super::dop853::Dop853;
use super::events::EventSearch;
use super::leap::Leap;
use super::radau::Radau;
use super::{Attempt, Method, Point, System, worst_error};

/// Below this clearance, a singular point may be near.
const NEAR: f64 = 0.3;
/// Below this, noise may keep the steps far shorter than the way that is left.
const CLOSE: f64 = 0.03;
/// How often a step is shortened for its guards' sake. One that jumps would ask for it without end.
const MAX_RETRIES: u32 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub steps: u64,
    pub implicit_steps: u64,
    pub rejected_steps: u64,
    pub evaluations: u64,
    pub jacobians: u64,
    pub factorisations: u64,
    pub events: u64,
}

/// Why no step is possible, however short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stall {
    /// This component's derivative is not a finite number.
    NotFinite(usize),
    /// This component changes too fast.
    TooFast(usize),
    /// The invariants cannot be restored.
    Projection,
}

/// Advances one problem step by step. Steps do not allocate, once the method that takes them is set up.
pub struct Integrator {
    /// The ends of the last step. After an event, `now` lies before `end`.
    start: Point,
    end: Point,
    now: Point,
    step_size: f64,
    max_step: f64,
    explicit: Dop853,
    implicit: Option<Radau>,
    is_implicit: bool,
    leap: Leap,
    has_leapt: bool,
    /// Whether `now` is where a leap passed the time asked for, so that the next step goes on with it.
    is_in_leap: bool,
    /// At `now`.
    clearance: f64,
    choice: Option<Choice>,
    events: EventSearch,
    work: Vec<f64>,
    limiting: usize,
    statistics: Statistics,
}

impl Integrator {
    pub fn new(system: &mut dyn System, method: Method, t: f64, y: &[f64], max_step: f64) -> Self {
        let n = y.len();
        let point = Point { t, y: y.to_vec(), rate: vec![0.0; n] };
        let mut integrator = Self {
            start: point.clone(),
            end: point.clone(),
            now: point,
            step_size: 0.0,
            max_step,
            explicit: Dop853::new(n),
            implicit: (method == Method::Implicit).then(|| Radau::new(n, system)),
            is_implicit: method == Method::Implicit,
            leap: Leap::new(n),
            has_leapt: false,
            is_in_leap: false,
            clearance: 1.0,
            choice: (method == Method::Automatic).then(|| Choice::new(n, t)),
            events: EventSearch::new(system.guard_count()),
            work: vec![0.0; n],
            limiting: 0,
            statistics: Statistics::default(),
        };
        integrator.restart(system);
        // Start with a step in which no component changes by more than 10⁵ times its allowed error.
        system.allowed_errors(y, &mut integrator.work);
        let speed = worst_error(&integrator.now.rate, &integrator.work).0;
        integrator.step_size = (1e5 / speed).clamp(1e-12 * max_step, 1e-3 * max_step).min(max_step);
        integrator
    }

    pub fn time(&self) -> f64 {
        self.now.t
    }

    pub fn state(&self) -> &[f64] {
        &self.now.y
    }

    /// After a change, call [`Self::restart`].
    pub fn state_mut(&mut self) -> &mut [f64] {
        &mut self.now.y
    }

    pub fn set_max_step(&mut self, max_step: f64) {
        self.max_step = max_step;
    }

    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// The component whose error limited the last step.
    pub fn limiting_component(&self) -> usize {
        self.limiting
    }

    /// Takes in a change of the state or of the equations; needed after every event.
    pub fn restart(&mut self, system: &mut dyn System) {
        system.derivative(self.now.t, &self.now.y, &mut self.now.rate);
        self.statistics.evaluations += 1;
        system.guards(self.now.t, &self.now.y, self.events.at_start());
        self.implicit.iter_mut().for_each(Radau::restart);
        self.leap.forget();
        self.is_in_leap = false;
        self.clearance = system.clearance();
    }

    /// Takes one step, to `until` at most. Returns whether it ended at an event.
    pub fn step(&mut self, system: &mut dyn System, until: f64) -> Result<bool, Stall> {
        if self.is_in_leap {
            return Ok(self.finish_leap(system, until));
        }
        if let Some(i) = self.now.rate.iter().position(|rate| !rate.is_finite()) {
            return Err(Stall::NotFinite(i));
        }
        self.choose_method(system);
        copy(&self.now, &mut self.start);
        let mut longest = self.max_step;
        self.has_leapt = false;
        if self.clearance < 1.0 {
            self.leap.remember(&self.start, self.clearance);
            let reach = if self.clearance < CLOSE { 20.0 } else { 1.5 } * self.step_size;
            if let Some(left) = self.leap.time_left().filter(|&left| self.clearance < NEAR && left < reach) {
                self.has_leapt = 2.0 * left <= longest && self.try_leap(system, 2.0 * left);
                longest = longest.min(0.6 * left);
            }
        }
        if !self.has_leapt {
            self.advance(system, until, longest)?;
        }
        let (mut is_event, mut retries) = (false, 0);
        while let Some(shorter) = self.arrive(system, until, retries < MAX_RETRIES, &mut is_event) {
            (retries, self.has_leapt) = (retries + 1, false);
            self.statistics.rejected_steps += 1;
            self.implicit.iter_mut().for_each(Radau::restart);
            system.project(self.start.t, &mut self.start.y);
            self.advance(system, until, shorter)?;
        }
        self.clearance = system.clearance();
        self.statistics.steps += 1;
        self.statistics.implicit_steps += u64::from(self.is_implicit);
        self.statistics.events += u64::from(is_event);
        self.stop_in_leap(system, until, is_event);
        Ok(is_event)
    }

    /// Only a leap goes beyond `until`.
    fn stop_in_leap(&mut self, system: &mut dyn System, until: f64, is_event: bool) {
        self.is_in_leap = !is_event && self.end.t > until;
        if self.is_in_leap {
            self.stop_at(system, until);
        }
    }

    fn finish_leap(&mut self, system: &mut dyn System, until: f64) -> bool {
        let (start, end) = (self.now.t, self.end.t.min(until));
        copy(&self.end, &mut self.now);
        let found = self.with_guards(system, |events, guards| {
            events.sample(start, end, guards);
            events.first(start, end, guards)
        });
        let is_event = found.inspect(|&t| self.stop_at(system, t)).is_some();
        self.statistics.events += u64::from(is_event);
        self.stop_in_leap(system, until, is_event);
        is_event
    }

    /// Moves on to the end of the step, or to the first event in it. Or, if it `may_retry`, asks for a
    /// shorter step in its place.
    fn arrive(&mut self, system: &mut dyn System, until: f64, may_retry: bool, is_event: &mut bool) -> Option<f64> {
        copy(&self.end, &mut self.now);
        if system.guard_count() == 0 {
            return None;
        }
        let (start, end) = (self.start.t, self.end.t.min(until));
        let roughness = self.with_guards(system, |events, guards| events.sample(start, end, guards));
        let resolving = (end - start) * (0.8 / roughness.sqrt().sqrt()).clamp(0.2, 2.0);
        self.step_size = self.step_size.min(resolving.max(1e-9 * self.max_step));
        if may_retry && roughness > 2.0 {
            return Some(resolving);
        }
        let found = self.with_guards(system, |events, guards| events.first(start, end, guards));
        *is_event = found.inspect(|&t| self.stop_at(system, t)).is_some();
        (*is_event && may_retry && self.has_overshot(system))
            .then(|| (1.1 * (self.now.t - start)).max(1e-6 * (end - start)))
    }

    fn try_leap(&mut self, system: &mut dyn System, length: f64) -> bool {
        self.end.t = self.start.t + length;
        let has_leapt =
            self.end.t > self.start.t && self.leap.attempt(system, &self.start, &mut self.end, &mut self.statistics);
        if has_leapt {
            self.step_size = length;
            self.implicit.iter_mut().for_each(Radau::restart);
        } else {
            system.project(self.start.t, &mut self.start.y);
        }
        has_leapt
    }

    /// One Runge-Kutta step, as long as its error allows.
    fn advance(&mut self, system: &mut dyn System, until: f64, longest: f64) -> Result<(), Stall> {
        let shortest = 8.0 * f64::EPSILON * self.start.t.abs().max(1e-6 * self.max_step);
        let mut largest_factor = f64::INFINITY;
        loop {
            let h = self.step_size.min(longest).max(shortest);
            let fitting = self.implicit.as_ref().filter(|_| self.is_implicit).map_or(h, |radau| radau.fitting_step(h));
            self.end.t = if self.start.t + 1.01 * h >= until { until } else { self.start.t + fitting };
            let h = self.end.t - self.start.t;
            let (factor, stall) = self.attempt(system);
            self.step_size = h * factor.min(largest_factor);
            let Some(stall) = stall else { break };
            self.statistics.rejected_steps += 1;
            largest_factor = 1.0;
            if self.step_size <= shortest {
                return Err(stall);
            }
        }
        if let Some(radau) = self.implicit.as_mut().filter(|_| self.is_implicit) {
            radau.accept(self.end.t - self.start.t);
        }
        Ok(())
    }

    /// The state at `t` within the last step. After an event, call it before the equations change.
    pub fn interpolate(&mut self, system: &mut dyn System, t: f64, y: &mut [f64]) {
        match &self.implicit {
            _ if t == self.end.t => y.copy_from_slice(&self.end.y),
            _ if self.has_leapt => self.leap.integrate(&self.start, Some(&self.end), t, y),
            Some(radau) if self.is_implicit => radau.interpolate([&self.start, &self.end], t, y),
            _ => self.explicit.interpolate(system, [&self.start, &self.end], t, y, &mut self.statistics),
        }
    }

    fn choose_method(&mut self, system: &mut dyn System) {
        let Some(choice) = &mut self.choice else { return };
        let wants_implicit = choice.wants_implicit(self.is_implicit, system, &self.now, &mut self.statistics);
        if wants_implicit && !self.is_implicit {
            self.implicit.get_or_insert_with(|| Radau::new(self.work.len(), system)).restart();
        }
        self.is_implicit = wants_implicit;
    }

    /// The factor for the next step size, and what is wrong with this step, if anything.
    fn attempt(&mut self, system: &mut dyn System) -> (f64, Option<Stall>) {
        let Attempt { error, worst, factor } = match &mut self.implicit {
            Some(radau) if self.is_implicit => radau.attempt(system, &self.start, &mut self.end, &mut self.statistics),
            _ => self.explicit.attempt(system, &self.start, &mut self.end, &mut self.statistics),
        };
        self.limiting = worst;
        if error.is_nan() || error > 1.0 {
            return (
                factor.min(0.9),
                Some(if error.is_nan() { Stall::NotFinite(worst) } else { Stall::TooFast(worst) }),
            );
        }
        let mut stall = Stall::Projection;
        // Landing much nearer to a singular point magnifies the step's error beyond its estimate.
        if system.project(self.end.t, &mut self.end.y) && system.clearance() >= 0.2 * self.clearance {
            let (radau, h) = (self.implicit.as_ref().filter(|_| self.is_implicit), self.end.t - self.start.t);
            if !radau.is_some_and(|radau| radau.end_rate(h, &mut self.end.rate)) {
                system.derivative(self.end.t, &self.end.y, &mut self.end.rate);
                self.statistics.evaluations += 1;
            }
            match self.end.rate.iter().position(|rate| !rate.is_finite()) {
                None => return (factor, None),
                Some(i) => stall = Stall::NotFinite(i),
            }
        }
        // Projecting may have changed what the system remembers of its position.
        system.project(self.start.t, &mut self.start.y);
        (0.5, Some(stall))
    }

    fn with_guards<R>(
        &mut self,
        system: &mut dyn System,
        work: impl FnOnce(&mut EventSearch, &mut dyn FnMut(f64, &mut [f64])) -> R,
    ) -> R {
        let mut events = std::mem::replace(&mut self.events, EventSearch::new(0));
        let mut y = std::mem::take(&mut self.work);
        let result = work(&mut events, &mut |t, guards| {
            self.interpolate(system, t, &mut y);
            system.guards(t, &y, guards);
        });
        (self.events, self.work) = (events, y);
        result
    }

    fn stop_at(&mut self, system: &mut dyn System, t: f64) {
        let mut y = std::mem::take(&mut self.now.y);
        self.interpolate(system, t, &mut y);
        (self.now.t, self.now.y) = (t, y);
    }

    /// Beyond an event the held equations may run wild, and the error allowed out there is too much
    /// for the state at the event.
    fn has_overshot(&mut self, system: &dyn System) -> bool {
        system.allowed_errors(&self.end.y, &mut self.work);
        system.allowed_errors(&self.now.y, &mut self.now.rate);
        self.now.t - self.start.t < 0.5 * (self.end.t - self.start.t) && worst_error(&self.work, &self.now.rate).0 > 4.0
    }
}

fn copy(from: &Point, to: &mut Point) {
    to.t = from.t;
    to.y.copy_from_slice(&from.y);
    to.rate.copy_from_slice(&from.rate);
}
