//! Multibody mechanics: bodies, joints, constraints and forces, and their motion.
//!
//! A [`Builder`] takes a machine as formulas and derives a [`Mechanism`], which is immutable and holds
//! no numbers for its parameters. An [`Instance`] gives them values and assembles the initial state,
//! [`simulate`] integrates it, and [`steady`] finds its equilibrium and linearises there.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod derive;
mod dynamics;
mod fault;
mod mechanism;
mod modal;
mod native;
mod program;
mod rotation;
mod run;
mod spatial;
pub mod steady;

pub use derive::*;
pub use fault::Fault;
pub use kreisel_symbolic::{Mat3, Vec3};
pub use mechanism::{Kind, Mechanism, Variable};
pub use modal::dot;
pub use native::{Evaluator, Native};
pub use rotation::Rotation;
pub use run::*;
pub use spatial::{Inertia, Pose, Spatial};

/// How many kinds of terms an analysis can tell the elements to leave out.
pub const OMISSIONS: usize = 4;
