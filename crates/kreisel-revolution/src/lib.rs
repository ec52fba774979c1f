//! Elastic bodies of revolution about the z axis, reduced to modes that are sorted by wave number.
//!
//! A mode with k > 0 has (u_r, u_φ, u_z) = (R cos kφ, Θ sin kφ, Z cos kφ), with R, Θ and Z over the cross-section.
//! Its partner is the same field turned by 90°/k about z: (R sin kφ, −Θ cos kφ, Z sin kφ). So turning the body by χ
//! turns the two coordinates by kχ (Kaiser, *Modellierung eines rotierenden elastischen Radsatzes*).
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod recipe;
mod reduced;
pub mod spatial;

pub use kreisel_fem::{Fault, Wanted};
pub use recipe::*;
pub use reduced::*;

/// r and z.
pub type SectionPoint = [f64; 2];
