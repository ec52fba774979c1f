//! The keys of sliding contacts and moving bands.

use super::keys::{A_PLACE, VECTOR, plain};
use super::schema::Form::{self, Choice, Either, Flag, List, Value};
use super::schema::{Key, Section, optional, required};

pub const SIDES: &[&str] = &["above", "below"];
pub const NORMALS: &[&str] = &["layer", "penalty", "multipliers"];
pub const ENDS: &[&str] = &["pinned", "clamped"];
const PAIR: Form = List(&Value, 2);

#[rustfmt::skip]
pub const SLIDING_CONTACT: &[Key] = &[
    required("from", A_PLACE, "The surface that passes by is this place's plane z = 0"),
    required("to", A_PLACE, "The place in whose plane z = 0 the patch lies"),
    optional("side", Choice(SIDES), "Where the body `to` is, along z; above where absent"),
    optional("sector", Form::Section("sector"), "The patch, as a sector about the origin"),
    optional("polygon", List(&PAIR, 0), "The patch, by its corners"),
    optional("slots", List(&Form::Section("slot"), 0), "Grooves across the sliding"),
    optional("points", PAIR, "Of integration, across and along the sliding; [4, 12] where absent"),
    optional("normal", Choice(NORMALS), "How the pressure comes about; by a layer where absent"),
    optional("cells", PAIR, "With a penalty or multipliers, the parts of the patch that each have one pressure; [1, 1] where absent"),
    optional("stiffness", Value, "Pressure over compression"),
    optional("damping", Value, "Pressure over the rate of compression"),
    optional("pressure", Value, "Any formula in `compression` and `compression_dot`, beside those two"),
    required("coefficient", Either(&[Value, Form::Section("friction_map")]), "Of friction: any formula in `sliding_speed` and `pressure`, or a table in both"),
    optional("velocity", VECTOR, "Of a rigid surface that runs like a belt, in the axes of `from`"),
    optional("tilt", Flag, "Whether the tractions tilt with the surface's deformation; true where absent"),
];

#[rustfmt::skip]
pub const FRICTION_MAP: Section = plain("friction_map", &[
    required("sliding_speeds", List(&Value, 0), "Rising"),
    required("pressures", List(&Value, 0), "Rising"),
    required("values", List(&List(&Value, 0), 0), "For each pressure a row with one for each speed"),
]);

#[rustfmt::skip]
pub const SECTOR: Section = plain("sector", &[
    required("radii", PAIR, "The inner and the outer one"),
    required("half_angle", Value, "To both sides of the x axis"),
    optional("chamfer", Either(&[Value, PAIR]), "The length that does not touch at each end, or those of the inner and the outer arc"),
]);

#[rustfmt::skip]
pub const SLOT: Section = plain("slot", &[
    required("at", Value, "Its angle in a sector, or its y in a polygon"),
    required("width", Value, "Its width"),
]);

#[rustfmt::skip]
pub const BAND: Section = plain("band", &[
    required("length", Value, "Between its guides, along x from the origin"),
    required("mass_per_length", Value, "Its mass per length"),
    optional("tension", Value, "0 where absent"),
    optional("bending_stiffness", Value, "EI; a string where absent"),
    optional("ends", Choice(ENDS), "Pinned where absent"),
    optional("speed", Value, "Along x; 0 where absent"),
    optional("thickness", Value, "Its surfaces lie half of this off its neutral line, along z"),
    optional("width", Value, "Along y; without bound where absent"),
    optional("damping", Value, "The material's damping over its stiffness, in seconds"),
    optional("functions", Value, "How many shape functions; 12 where absent"),
]);
