//! Sliding contact between moving continua, after Hetzler (*Zur Stabilität von Systemen bewegter Kontinua mit
//! Reibkontakten am Beispiel des Bremsenquietschens*).
//!
//! A [`Sliding`] contact lies on a plane [`Patch`] between two bodies, each rigid or with a deforming [`Surface`]. The
//! material of one may pass through the patch. It is an element of a machine like any other.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod attach;
mod band;
mod contact;
mod patch;
mod surface;

pub use attach::{Attached, Side, Sliding};
pub use band::{Band, Ends, MovingBand};
pub use contact::{Contact, Inspection, Laws, Normal, Spot};
pub use patch::{Outline, Patch};
pub use surface::{MeshSurface, RingSurface, Surface};
