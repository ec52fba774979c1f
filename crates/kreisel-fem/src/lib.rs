//! Linear finite elements, and their reduction to a modal body.
//!
//! A [`Structure`] describes a mesh. A [`Part`] has its matrices, and a [`Held`] part has supports and couplings
//! eliminated; it gives modes and static solutions, and is what [`reduce`] takes.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod coupling;
mod element;
mod elimination;
mod free;
mod freedoms;
pub mod generate;
mod held;
mod loads;
mod part;
mod preload;
pub mod recovery;
pub mod reduce;
mod statics;
mod structure;
pub mod surface;
mod units;

pub use element::{Placed, Section, Shape, gauss, von_mises};
pub use held::{Held, Modes, Mounting};
pub use kreisel_numerics::sparse::Wanted;
pub use loads::{Field, LoadCase};
pub use part::{MassProperties, Matrices, Part};
pub use statics::Deflection;
pub use structure::*;
pub use units::scale_supports;

use kreisel_symbolic::Vec3;

pub type Point = Vec3<f64>;

/// The names of a node's directions.
pub const DIRECTIONS: [&str; 6] = ["x", "y", "z", "rx", "ry", "rz"];

/// What is wrong with a structure, or doubtful about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub message: String,
    pub remedy: String,
    /// False where the input may be right, but the computation failed.
    pub is_input: bool,
}

impl Fault {
    pub fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { message: message.into(), remedy: remedy.into(), is_input: true }
    }
}
