//! The keys of markers on a body of revolution.

use super::keys::{A_ROTATION, plain};
use super::revolution_keys::{SECTION_DIRECTIONS, SECTION_POINT};
use super::schema::Form::{Choice, Either, Flag, List, Value};
use super::schema::{Section, optional};

#[rustfmt::skip]
pub const RING_MARKER: Section = plain("ring_marker", &[
    optional("center", Value, "The z of a marker on the axis"),
    optional("surface", List(&SECTION_POINT, 2), "A line of the section, whose mean motion a marker on the axis follows"),
    optional("ring", SECTION_POINT, "The r and z of a marker on a ring"),
    optional("angle", Value, "Its place on the ring; 0 where absent"),
    optional("spins", Flag, "Whether it turns with the body; it stands still where absent"),
    optional("to", Either(&[Value, SECTION_POINT]), "The other end of a straight path through the section"),
    optional("along", Value, "Its place on that path, from 0 to 1: a formula in time and coordinates"),
    optional("stations", Value, "At how many points of the path the shapes are taken; 3 where absent"),
    optional("directions", List(&Choice(&SECTION_DIRECTIONS), 0), "The loads that get static shapes; where absent, all on the axis and the forces on a ring"),
    optional("rotation", A_ROTATION, "The axes"),
]);
