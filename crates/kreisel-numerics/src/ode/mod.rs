//! Time integration of y' = f(t, y) with error control, dense output, invariants and events.

mod choice;
mod dop853;
mod dop853_tableau;
mod events;
mod integrator;
mod leap;
mod ported;
mod radau;
mod shifted;

pub use choice::MAX_IMPLICIT_STATES;
pub use integrator::{Integrator, Stall, Statistics};
pub use ported::Ports;

/// What an integrator needs to know of a problem.
pub trait System {
    /// Values that are not finite make the integrator try a shorter step.
    fn derivative(&mut self, t: f64, y: &[f64], rate: &mut [f64]);

    /// ∂f/∂y, by columns.
    fn jacobian(&mut self, t: f64, y: &[f64], matrix: &mut [f64]);

    /// The error that each component may gain in one step near `y`.
    fn allowed_errors(&self, y: &[f64], allowed: &mut [f64]);

    /// About how many operations one derivative takes, to weigh it against linear algebra.
    fn cost(&self) -> f64;

    /// Pairs (i, j) with yᵢ' = yⱼ, in which no component stands twice.
    fn chains(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }

    /// Where f(y) = g(y, u(w(y))) with a few elements u, the next three take the place of the Jacobian.
    fn ports(&self) -> Option<Ports> {
        None
    }

    /// g for these ports u, and the elements' inputs w.
    fn held_derivative(&mut self, _t: f64, _y: &[f64], _ports: &[f64], _rate: &mut [f64], _inputs: &mut [f64]) {}

    /// ∂g/∂y, ∂g/∂u and ∂w/∂y, by columns.
    fn held_jacobian(&mut self, _t: f64, _y: &[f64], _ports: &[f64], _matrices: [&mut [f64]; 3]) {}

    /// The ports of one element for its inputs.
    fn element(&mut self, _index: usize, _inputs: &[f64], _ports: &mut [f64]) {}

    /// Moves `y` back onto the invariants after a step; false if it cannot.
    fn project(&mut self, _t: f64, _y: &mut [f64]) -> bool {
        true
    }

    /// How far the state that was last projected is from where the equations are singular, on a scale
    /// on which 1 is far.
    fn clearance(&self) -> f64 {
        1.0
    }

    /// By what factor rounding errors exceed the allowed errors at this clearance; at least 1.
    fn blur(&self, _clearance: f64) -> f64 {
        1.0
    }

    fn guard_count(&self) -> usize {
        0
    }

    /// An event happens where one of these turns negative.
    fn guards(&mut self, _t: f64, _y: &[f64], _guards: &mut [f64]) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Starts explicit, and is implicit wherever that is cheaper.
    Automatic,
    /// DOP853, of order 8.
    Explicit,
    /// Radau IIA, of order 5.
    Implicit,
}

/// A time with the state and its derivative there.
#[derive(Clone)]
struct Point {
    t: f64,
    y: Vec<f64>,
    rate: Vec<f64>,
}

/// The outcome of trying a step.
#[derive(Clone, Copy)]
struct Attempt {
    /// The largest error relative to what is allowed; the step passes up to 1. NaN if it gave no numbers.
    error: f64,
    /// The component that has it.
    worst: usize,
    /// The ratio of the step size to try next to this one.
    factor: f64,
}

/// The largest of `errors[i] / allowed[i]`, NaN included, and its index.
fn worst_error(errors: &[f64], allowed: &[f64]) -> (f64, usize) {
    let ratios = errors.iter().zip(allowed).map(|(error, allowed)| (error / allowed).abs()).zip(0..);
    ratios.fold(
        (0.0, 0),
        |worst, next| if next.0 > worst.0 || (next.0.is_nan() && !f64::is_nan(worst.0)) { next } else { worst },
    )
}
