//! The keys of bodies of revolution.

use super::elastic_keys::{CUTOFF, DAMPING_RATIO, MATERIAL_NAME, MATERIALS, MODES, RAYLEIGH, STIFFENING, UNIT_SYSTEMS};
use super::keys::{VECTOR, plain};
use super::schema::Form::{self, Choice, Either, Flag, List, Text, Value};
use super::schema::{Section, optional, required};

pub const COORDINATES: &[&str] = &["non-spinning", "body-fixed", "rotor-approximation"];
pub const SECTION_DIRECTIONS: [&str; 6] = ["r", "phi", "z", "about_r", "about_phi", "about_z"];

pub const SECTION_POINT: Form = List(&Value, 2);
const OUTLINE: Form = List(&Either(&[SECTION_POINT, Form::Section("corner")]), 0);

#[rustfmt::skip]
pub const REVOLUTION: Section = plain("revolution", &[
    optional("axis", VECTOR, "In the body's axes, through its origin; z where absent, or that of a spatial mesh"),
    optional("material", Text, "One of [materials], for all that has none of its own"),
    optional("regions", List(&Form::Section("section_region"), 0), "The cross-section, in r and z"),
    optional("mirror", Flag, "Adds the image of the regions in z = 0"),
    optional("element_size", Value, "For the mesh of the regions"),
    optional("mesh", Text, "A Gmsh mesh of the cross-section with r as x and z as y, or a deck or Gmsh mesh of the whole body"),
    optional("units", Choice(UNIT_SYSTEMS), "Those of the mesh"),
    MATERIALS,
    optional("shaft", List(&Form::Section("shaft_piece"), 0), "Round beams, one after the other along the axis"),
    optional("start", Value, "The z at which the shaft begins; 0 where absent"),
    optional("discs", List(&Form::Section("disc"), 0), "Rigid discs on the shaft"),
    optional("plate", Form::Section("plate"), "A Kirchhoff plate about z = 0, clamped at its bore or its centre"),
    optional("supports", List(&Form::Section("section_support"), 0), "Where the body is fixed to its frame"),
    MODES, CUTOFF,
    optional("highest_wave", Value, "No mode or static shape has a higher wave number"),
    optional("inertia_shapes", Flag, "Adds a static shape for the centrifugal load; true where absent"),
    STIFFENING, DAMPING_RATIO, RAYLEIGH,
    optional("motion", Value, "The angle of spin, as a formula in t; free where absent"),
    optional("coordinates", Either(&[Choice(COORDINATES), Value]), "The frame that the modal coordinates belong to, or its number from 0; the first of these where absent"),
    optional("added_mass", Value, "A rigid mass that spins with the frame, at its origin"),
    optional("added_inertia", List(&Value, 2), "Its axial and its transverse moment"),
]);

#[rustfmt::skip]
pub const REGION: Section = plain("section_region", &[
    optional("name", Text, "For messages"),
    optional("outline", OUTLINE, "The corners of a polygon"),
    optional("from", SECTION_POINT, "One corner of a rectangle"),
    optional("to", SECTION_POINT, "The opposite corner"),
    optional("holes", List(&OUTLINE, 0), "The corners of each"),
    MATERIAL_NAME,
]);

#[rustfmt::skip]
pub const CORNER: Section = plain("corner", &[
    required("at", SECTION_POINT, "r and z"),
    optional("via", SECTION_POINT, "Makes the edge that ends here an arc through this point"),
    optional("fillet", Value, "The radius that rounds this corner"),
]);

#[rustfmt::skip]
pub const PIECE: Section = plain("shaft_piece", &[
    required("length", Value, "Along the axis"),
    required("diameter", Value, "The outer diameter"),
    optional("inner_diameter", Value, "That of its bore"),
    optional("elements", Value, "How many"),
    MATERIAL_NAME,
]);

#[rustfmt::skip]
pub const DISC: Section = plain("disc", &[
    required("at", Value, "The z of its centre"),
    optional("diameter", Value, "The outer diameter"),
    optional("inner_diameter", Value, "The shaft's diameter where absent"),
    optional("thickness", Value, "Along the axis"),
    MATERIAL_NAME,
    optional("mass", Value, "In place of a material; the disc's size is then only drawn"),
    optional("axial_inertia", Value, "About the axis"),
    optional("transverse_inertia", Value, "About a diameter"),
]);

#[rustfmt::skip]
pub const SUPPORT: Section = plain("section_support", &[
    required("from", SECTION_POINT, "One end of a line of the section"),
    optional("to", SECTION_POINT, "The other end; a single ring where absent"),
    optional("directions", List(&Choice(&SECTION_DIRECTIONS), 0), "All where absent"),
]);

#[rustfmt::skip]
pub const PLATE: Section = plain("plate", &[
    required("radius", Value, "The outer radius"),
    optional("inner_radius", Value, "0 where absent"),
    required("thickness", Value, "Along the axis"),
    optional("radial_functions", Value, "How many for each wave number; 4 where absent"),
    optional("waves", List(&Value, 2), "The lowest and the highest wave number; 0 and 6 where absent"),
]);
