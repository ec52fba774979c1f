//! Wheels on rails: profiles, their rigid geometry, the contact as an element of a machine, and the track.
//!
//! Along the track x points forward, y to the left and z up. All but [`WheelRail`] deals with the left wheel; the right
//! one is its mirror image.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod attach;
mod cells;
mod contact;
mod geometry;
mod lanes;
mod profile;
mod roughness;
mod track;

pub use attach::{Wheel, WheelRail};
pub use contact::{Contact, Creep, QUANTITIES, Settings};
pub use geometry::{Pair, Position, equivalent_conicity};
pub use profile::{Drawn, Profile, Role};
pub use roughness::{Level, Spectra};
pub use track::{Guide, Segment, Track};
