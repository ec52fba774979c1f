//! The keys of materials and elastic bodies.

use super::keys::{A_ROTATION, MATRIX, PER_AXIS, TYPE, VECTOR, plain, variant};
use super::schema::Form::{self, Choice, Either, Flag, List, Named, Text, Value};
use super::schema::{Key, Section, optional, required};
use kreisel_fem::DIRECTIONS;

pub const UNIT_SYSTEMS: &[&str] = &["m-kg-s", "mm-t-s"];
pub const BASES: &[&str] = &["attachment", "free", "fixed", "sprung"];
pub const THEORIES: &[&str] = &["timoshenko", "euler-bernoulli", "bar"];
pub const COUPLINGS: &[&str] = &["distributing", "rigid"];
#[rustfmt::skip]
pub const SOLIDS: &[&str] = &[
    "brick20", "brick20-reduced", "brick8", "brick8-reduced", "brick8-incompatible", "tetrahedron10", "tetrahedron4",
    "wedge15", "wedge6", "triangle6", "triangle3",
];

pub const NODES: Form = Either(&[Text, VECTOR, Form::Section("region")]);
const SOME_DIRECTIONS: Form = List(&Choice(&DIRECTIONS), 0);
const A_NODE: Form = Either(&[Text, VECTOR]);
pub const MATERIAL_NAME: Key = optional("material", Text, "One of [materials]; that of the body where absent");
const SET_NAME: Key = optional("name", Text, "A name for the set of its nodes");
pub const BASIS: Key = optional("basis", Choice(BASES), "The shapes that the reduced body is made of");
pub const MODES: Key = optional("modes", Value, "How many eigenmodes the basis has");
pub const CUTOFF: Key = optional("cutoff", Value, "Take all eigenmodes below this frequency");
pub const MATERIALS: Key = optional("materials", Named(&Text), "The material of each physical group of a Gmsh mesh");
pub const STIFFENING: Key = optional("stiffening", Flag, "Geometric stiffening; true where absent");
pub const DAMPING_RATIO: Key = optional("damping_ratio", Value, "Of every mode of the reduced body");
pub const RAYLEIGH: Key = optional("rayleigh", List(&Value, 2), "α and β of D = α M + β K");
const AT: Key = optional("at", VECTOR, "Its place: a node, or any point where it has `nodes`");
const HELD_NODES: Key = optional("nodes", NODES, "The nodes that it is coupled to");
const COUPLING: Key = optional("coupling", Choice(COUPLINGS), "Distributing where absent");

#[rustfmt::skip]
pub const MATERIAL: Section = plain("material", &[
    required("youngs_modulus", Value, "E"),
    required("poissons_ratio", Value, "ν"),
    required("density", Value, "Mass per volume"),
]);

#[rustfmt::skip]
pub const ELASTIC: Section = plain("elastic", &[
    optional("mesh", Text, "An Abaqus or CalculiX deck, or a Gmsh mesh, relative to this file"),
    optional("matrices", Form::Section("matrices"), "Matrices from another program, on the nodes of `mesh`"),
    optional("units", Choice(UNIT_SYSTEMS), "Those of the mesh and the matrices"),
    optional("reduced", Text, "A body that is already reduced: Kreisel's own file, or SID"),
    optional("band", Form::Section("band"), "A string or beam that runs between two guides, in place of a mesh"),
    optional("material", Text, "One of [materials], for beams, blocks and a Gmsh mesh"),
    MATERIALS,
    optional("beams", List(&Form::Section("beam"), 0), "Straight and curved beams, and bars"),
    optional("blocks", List(&Form::Section("block"), 0), "Boxes of solid or plane elements"),
    optional("masses", List(&Form::Section("point_mass"), 0), "Point masses"),
    optional("springs", List(&Form::Section("node_spring"), 0), "Springs within the part"),
    optional("supports", List(&Form::Section("support"), 0), "Where the part is fixed to the body's frame"),
    optional("directions", SOME_DIRECTIONS, "The only directions in which nodes move, as for a plane problem"),
    optional("loads", Named(&Form::Section("load_case")), "Static load cases"),
    BASIS, MODES, CUTOFF,
    optional("groups", List(&List(&Form::Section("node_load"), 0), 0), "Loads on markers that occur only together; each group gets one static shape"),
    optional("inertia_shapes", Flag, "Adds static shapes for centrifugal and other inertial loads; true for the attachment basis where absent"),
    STIFFENING, DAMPING_RATIO, RAYLEIGH,
    optional("store", Text, "A file that keeps the reduced body while its inputs are unchanged"),
]);

#[rustfmt::skip]
pub const MATRICES: Section = plain("matrices", &[
    required("stiffness", Text, "A file"),
    required("mass", Text, "A file"),
    optional("map", Text, "A file with the node and direction of each row"),
]);

#[rustfmt::skip]
pub const BEAM: Section = plain("beam", &[
    SET_NAME,
    required("from", VECTOR, "One end"),
    optional("to", VECTOR, "The other end of a straight beam"),
    optional("center", VECTOR, "A point on the axis of an arc"),
    optional("axis", VECTOR, "The axis of an arc; z where absent"),
    optional("angle", Value, "The angle of an arc"),
    optional("elements", Value, "How many; 20 where absent, and 1 for a bar"),
    required("section", Form::Section("section"), "The cross-section"),
    optional("y_axis", VECTOR, "The section's y axis; where absent it lies across z, or along y for an upright beam"),
    optional("theory", Choice(THEORIES), "Timoshenko's where absent"),
    MATERIAL_NAME,
]);

const SIZE: Key = required("size", List(&Value, 2), "The extent along the section's y and z");
const DIAMETER: Key = required("diameter", Value, "The outer diameter");

#[rustfmt::skip]
pub const SECTION: Section = Section {
    name: "section",
    keys: &[TYPE],
    variants: &[
        variant("rectangle", "A solid rectangle", &[SIZE]),
        variant("circle", "A solid circle", &[DIAMETER]),
        variant("tube", "A round tube", &[DIAMETER, required("inner_diameter", Value, "The inner diameter")]),
        variant("box", "A rectangular tube", &[SIZE, required("wall", Value, "The thickness of its walls")]),
        variant("i", "An I with its web along z", &[SIZE, required("flange", Value, "The thickness of each flange"), required("web", Value, "The thickness of the web")]),
        variant("general", "Given by its integrals", &[
            required("area", Value, "The area"),
            required("second_moments", List(&Value, 2), "For bending about y and about z"),
            required("torsion_constant", Value, "Saint-Venant's"),
            optional("shear_areas", List(&Value, 2), "For shear along y and z; rigid in shear where absent"),
        ]),
    ],
};

#[rustfmt::skip]
pub const BLOCK: Section = plain("block", &[
    SET_NAME,
    required("from", VECTOR, "One corner"),
    required("to", VECTOR, "The opposite corner"),
    required("elements", VECTOR, "How many cells along x, y and z"),
    optional("element", Choice(SOLIDS), "The first of these where absent"),
    MATERIAL_NAME,
]);

#[rustfmt::skip]
pub const POINT_MASS: Section = plain("point_mass", &[
    AT, HELD_NODES, COUPLING,
    required("mass", Value, "Its mass"),
    optional("inertia", Either(&[Value, VECTOR, MATRIX]), "About its centre"),
]);

#[rustfmt::skip]
pub const NODE_SPRING: Section = plain("node_spring", &[
    required("from", A_NODE, "A node or a marker"),
    optional("to", A_NODE, "Another; the body's frame where absent"),
    required("stiffness", Value, "Its stiffness"),
    optional("direction", Choice(&DIRECTIONS), "Along the line between the nodes where absent"),
]);

#[rustfmt::skip]
pub const SUPPORT: Section = plain("support", &[
    required("nodes", NODES, "The nodes, or a marker"),
    optional("directions", SOME_DIRECTIONS, "All where absent"),
]);

pub const REGION: Section =
    plain("region", &[required("from", VECTOR, "One corner of a box"), required("to", VECTOR, "The opposite corner")]);

#[rustfmt::skip]
pub const LOAD_CASE: Section = plain("load_case", &[
    optional("forces", List(&Form::Section("node_load"), 0), "Forces and torques"),
    optional("gravity", VECTOR, "The acceleration of gravity"),
    optional("spin", VECTOR, "An angular velocity about the origin, for its centrifugal load"),
]);

#[rustfmt::skip]
pub const NODE_LOAD: Section = plain("node_load", &[
    required("to", NODES, "A marker, or nodes that share the force"),
    optional("force", VECTOR, "In the body's axes"),
    optional("torque", VECTOR, "In the body's axes"),
]);

#[rustfmt::skip]
pub const INTERFACE: Section = plain("interface", &[
    AT, HELD_NODES, COUPLING,
    optional("rotation", A_ROTATION, "The axes"),
    optional("directions", SOME_DIRECTIONS, "The loads that get a static shape, in the body's axes; all where absent"),
    optional("stiffness", PER_AXIS, "Of the springs that it will stand on, for the sprung basis and for comparisons"),
    optional("rotational_stiffness", PER_AXIS, "Likewise"),
]);
