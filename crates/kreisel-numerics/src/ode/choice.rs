//! The choice between the explicit and the implicit method, by counted work and never by the clock,
//! so that a run repeats exactly.
//!
//! Explicit steps near their limit of stability lead to a trial of the implicit method. It stays for
//! as long as it covers time more cheaply than explicit steps of stable size would.

use super::dop853::{EVALUATIONS_PER_STEP, STABILITY_LIMIT};
use super::{Point, Statistics, System, worst_error};

/// Steps between two looks at the choice.
const WINDOW: u64 = 40;
const POWER_ITERATIONS: usize = 8;
/// The implicit method holds four real n × n matrices; this keeps them under 1 GB.
pub const MAX_IMPLICIT_STATES: usize = 5000;

pub(super) struct Choice {
    since: Statistics,
    since_time: f64,
    window: u64,
    work: [Vec<f64>; 3],
}

impl Choice {
    pub(super) fn new(n: usize, t: f64) -> Self {
        Self { since: Statistics::default(), since_time: t, window: WINDOW, work: [(); 3].map(|()| vec![0.0; n]) }
    }

    /// Whether the next step should be implicit.
    pub(super) fn wants_implicit(
        &mut self,
        is_implicit: bool,
        system: &mut dyn System,
        now: &Point,
        statistics: &mut Statistics,
    ) -> bool {
        let steps = statistics.steps - self.since.steps;
        if steps < if is_implicit { WINDOW } else { self.window } || now.y.len() > MAX_IMPLICIT_STATES {
            return is_implicit;
        }
        let (n, evaluation) = (now.y.len() as f64, system.cost());
        let (jacobian, factorisation) = (3.0 * n * evaluation, 0.5 * n * n * n + 30.0 * n * n);
        let spent = (statistics.evaluations - self.since.evaluations) as f64
            * (evaluation + f64::from(is_implicit) * 2.0 * n * n)
            + (statistics.jacobians - self.since.jacobians) as f64 * jacobian
            + (statistics.factorisations - self.since.factorisations) as f64 * factorisation;
        if !is_implicit && spent < 2.0 * jacobian + 20.0 * factorisation {
            return false;
        }
        let h = (now.t - self.since_time) / steps as f64;
        let stable_step = STABILITY_LIMIT / self.spectral_radius(system, now);
        statistics.evaluations += POWER_ITERATIONS as u64;
        (self.since, self.since_time) = (*statistics, now.t);
        if !is_implicit {
            self.window += self.window / 8;
            return h > 0.3 * stable_step;
        }
        // At equal accuracy the method of order 8 takes several times the step of the other.
        let explicit_cost = EVALUATIONS_PER_STEP * evaluation * h / stable_step.min(4.0 * h);
        let stays = spent / steps as f64 <= explicit_cost;
        if !stays {
            self.window *= 2;
        }
        stays
    }

    /// The largest |λ| of ∂f/∂y, by power iteration on difference quotients.
    fn spectral_radius(&mut self, system: &mut dyn System, now: &Point) -> f64 {
        let [direction, state, allowed] = &mut self.work;
        system.allowed_errors(&now.y, allowed);
        for (i, (direction, allowed)) in direction.iter_mut().zip(allowed.iter()).enumerate() {
            *direction = allowed * ((i * i + 1) as f64).sin();
        }
        let mut growth = 1.0;
        for iteration in 0..POWER_ITERATIONS {
            let size = worst_error(direction, allowed).0;
            for i in 0..state.len() {
                state[i] = now.y[i] + direction[i] / size * 100.0;
            }
            system.derivative(now.t, state, direction);
            direction.iter_mut().zip(&now.rate).for_each(|(direction, rate)| *direction = (*direction - rate) / 100.0);
            if iteration >= POWER_ITERATIONS - 4 {
                growth *= worst_error(direction, allowed).0;
            }
        }
        if growth.is_finite() { growth.sqrt().sqrt() } else { 0.0 }
    }
}
