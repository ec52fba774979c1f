//! Elastic bodies of revolution about the z axis, reduced to modes that are sorted by wave number.
//!
//! A mode with k > 0 has (u_r, u_φ, u_z) = (R cos kφ, Θ sin kφ, Z cos kφ), with R, Θ and Z over the cross-section.
//! Its partner is the same field turned by 90°/k about z: (R sin kφ, −Θ cos kφ, Z sin kφ). So turning the body by χ
//! turns the two coordinates by kχ (Kaiser, *Modellierung eines rotierenden elastischen Radsatzes*).
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod faults;
mod plane;
mod profile;
mod recipe;
mod reduced;
mod reduction;
mod section;
mod shaft;
pub mod spatial;

pub use kreisel_fem::{Fault, Wanted};
pub use profile::{Corner, MAX_CORNERS, Profile, Region};
pub use recipe::*;
pub use reduced::*;
pub use reduction::{MAX_WAVE, Plate};
pub use section::{MAX_SECTION_ELEMENTS, SectionMesh};
pub use shaft::{Disc, MAX_SHAFT_ELEMENTS, Piece, Shaft};

/// r and z.
pub type SectionPoint = [f64; 2];
