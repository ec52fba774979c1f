//! What a reduced body of revolution shall hold.

use crate::{SectionPoint, Wanted};

/// Where an interface takes hold of the body.
#[derive(Clone, Debug, PartialEq)]
pub enum Seat {
    /// The point at φ = 0 of a ring.
    Ring(SectionPoint),
    /// The point of the axis at this z. It follows the mean motion of the surface that a line of the section sweeps,
    /// or without a line that of the innermost piece of the cut at z.
    Centre(f64, Option<[SectionPoint; 2]>),
}

#[derive(Clone, Debug)]
pub struct Interface {
    pub name: String,
    pub seat: Seat,
    /// The loads that get static shapes: along r, φ and z, then about them. On the axis r and φ are one pair.
    pub directions: [bool; 6],
}

/// A line of the section that is fixed to the body's frame.
#[derive(Clone, Debug)]
pub struct Support {
    pub line: [SectionPoint; 2],
    /// Along r, φ and z, then about them where nodes can turn.
    pub directions: [bool; 6],
}

#[derive(Clone, Debug)]
pub struct Recipe {
    /// Both members of a pair count.
    pub modes: Wanted,
    /// No mode or static shape has a higher one. Where absent, the modes are the lowest of all, and the static shapes
    /// go as far as they do.
    pub highest_wave: Option<usize>,
    pub interfaces: Vec<Interface>,
    /// Whether the centrifugal load gets a static shape.
    pub has_inertia_shapes: bool,
    pub has_stiffening: bool,
}
