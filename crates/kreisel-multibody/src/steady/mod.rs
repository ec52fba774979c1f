//! Rest, steady motion and target motion, and the linear system about them.
//!
//! The constraints split the rates into independent ones u and dependent ones (a [`chart`]). The
//! coordinates of u are y. A nonholonomic constraint leaves further coordinates e, whose rates are
//! dependent; with the elements' states z they are of first order. Solving the constraints and taking
//! their forces from the dependent equations leaves
//!
//! ρ(y, e, z, u, u', t) = 0,  e' = v_e(y, e, u, t),  z' = g(…).
//!
//! A motion is steady if it meets these with constant u at all times: coordinates on which no force
//! depends may advance, as a wheel's angle does. The derivatives are exact, by dual numbers.

mod balance;
mod chart;
mod linear;
mod nearest;
mod newton;
mod operation;
mod point;
mod recall;
mod rolling;
mod search;
mod slopes;

pub use linear::{Linear, Output};
pub use operation::{Operation, Target};
pub use slopes::Input;

use crate::mechanism::Integral;
use crate::{Instance, Mechanism, Variable};

impl Mechanism {
    /// For each rate the coordinate that the linear system has for it. For an angular velocity `J_wx`
    /// that is the small angle `J_rx`.
    pub fn linear_coordinates(&self) -> Vec<Variable> {
        let mut coordinates = self.state[self.rates()].to_vec();
        for integral in &self.integrals {
            match *integral {
                Integral::Plain { position, rate } => coordinates[rate].name.clone_from(&self.state[position].name),
                Integral::Quaternion { rate, .. } => {
                    for Variable { name, .. } in &mut coordinates[rate..rate + 3] {
                        name.replace_range(name.len() - 2..name.len() - 1, "r");
                    }
                }
            }
        }
        coordinates
    }

    /// The first coordinate and the first rate of each joint with a quaternion.
    fn turning_joints(&self) -> impl Iterator<Item = (usize, usize)> {
        self.integrals.iter().filter_map(|integral| match *integral {
            Integral::Quaternion { position, rate } => Some((position, rate)),
            Integral::Plain { .. } => None,
        })
    }

    /// Where rate 0 stands among the inputs.
    fn first_rate(&self) -> usize {
        1 + self.position_count
    }

    fn holds_time(&self) -> bool {
        let in_states = self.state.len() > self.rates().end && self.conclusion.tape().uses_input(0);
        self.elements.reads(0) || self.constraints.tape().uses_input(0) || in_states
    }
}

impl Instance {
    /// For each rate, the size of a large change of its coordinate.
    fn coordinate_sizes(&self) -> Vec<f64> {
        self.mechanism.coordinate_sizes(self.size)
    }
}
