//! Every key of the model file.

use super::analysis_keys::ANALYSIS;
use super::elastic_keys as elastic;
use super::rail_keys as rail;
use super::revolution_keys as revolution;
use super::schema::Form::{self, Choice, Either, Flag, List, Named, Text, Value};
use super::schema::{Key, Section, Variant, optional, required};
use super::sliding_keys as sliding;

pub const VECTOR: Form = List(&Value, 3);
pub const MATRIX: Form = List(&VECTOR, 3);
pub const A_PLACE: Form = Either(&[Text, Form::Section("place")]);
pub const A_ROTATION: Form = Form::Section("rotation");
const A_STIFFNESS: Form = Either(&[Value, Form::Section("stiffness")]);
const A_DAMPING: Form = Either(&[Value, Form::Section("curve")]);
pub const PER_AXIS: Form = Either(&[Value, VECTOR]);
const COEFFICIENTS: Form = Either(&[Value, List(&List(&Value, 0), 0)]);
const INITIAL_VALUE: Form = Either(&[Value, A_ROTATION]);

pub const TYPE: Key = required("type", Text, "Which kind this is");
const FROM: Key = required("from", A_PLACE, "One end");
const TO: Key = required("to", A_PLACE, "The other end");
const COORDINATE: Key = required("coordinate", Text, "The coordinate, or component of an angular velocity, to act on");
const MOTION: Key = optional(
    "motion",
    Either(&[Value, Named(&Value)]),
    "Prescribed motion: a formula in t, or a table of them by coordinate",
);

pub const COMPONENTS: &[&str] = &["x", "y", "z", "magnitude"];
pub const STRESSES: &[&str] = &["xx", "yy", "zz", "xy", "yz", "xz", "von_mises"];
pub const ENERGIES: &[&str] = &["kinetic", "potential", "total"];
pub const MOMENTA: &[&str] = &["linear", "angular"];
pub const INTERPOLATIONS: &[&str] = &["linear", "spline"];
pub const OUTSIDES: &[&str] = &["hold", "linear"];
pub const DAMPERS: &[&str] = &["line", "point"];

pub const fn variant(name: &'static str, about: &'static str, keys: &'static [Key]) -> Variant {
    Variant { name, about, keys }
}

pub const fn plain(name: &'static str, keys: &'static [Key]) -> Section {
    Section { name, keys, variants: &[] }
}

pub const SECTIONS: &[Section] = &[
    SYMBOL,
    FUNCTION,
    TABLE,
    PART,
    BODY,
    SHAPE,
    MARKER,
    PLACE,
    ROTATION,
    JOINT,
    CONSTRAINT,
    FORCE,
    STIFFNESS,
    CURVE,
    STATE,
    OUTPUT,
    LINEAR,
    TERM,
    INPUT,
    ANALYSIS,
    elastic::MATERIAL,
    elastic::ELASTIC,
    elastic::MATRICES,
    elastic::BEAM,
    elastic::SECTION,
    elastic::BLOCK,
    elastic::POINT_MASS,
    elastic::NODE_SPRING,
    elastic::SUPPORT,
    elastic::REGION,
    elastic::LOAD_CASE,
    elastic::NODE_LOAD,
    elastic::INTERFACE,
    super::spinning_keys::RING_MARKER,
    super::revolution_keys::PLATE,
    sliding::FRICTION_MAP,
    sliding::SECTOR,
    sliding::SLOT,
    sliding::BAND,
    rail::SEGMENT,
    rail::IRREGULARITIES,
    rail::PROFILE,
    revolution::REVOLUTION,
    revolution::REGION,
    revolution::CORNER,
    revolution::PIECE,
    revolution::DISC,
    revolution::SUPPORT,
];

#[rustfmt::skip]
pub const MODEL: Section = plain("model", &[
    optional("format", Value, "The version of the file format: 1"),
    optional("name", Text, "A title for summaries and reports"),
    optional("gravity", VECTOR, "The acceleration of gravity; none where absent"),
    optional("parameters", Named(&Either(&[Value, Form::Section("symbol")])), "Named values"),
    optional("functions", Named(&Form::Section("function")), "Functions for use in formulas"),
    optional("tables", Named(&Form::Section("table")), "Functions given by points"),
    optional("parts", Named(&Form::Section("part")), "Included files"),
    optional("materials", Named(&Form::Section("material")), "Materials for elastic bodies"),
    optional("bodies", Named(&Form::Section("body")), "Rigid and elastic bodies, and point masses"),
    optional("joints", Named(&Form::Section("joint")), "Joints; any of them may close a loop"),
    optional("constraints", Named(&Form::Section("constraint")), "Further constraints"),
    optional("forces", Named(&Form::Section("force")), "Force elements"),
    optional("states", Named(&Form::Section("state")), "States with a differential equation of first order"),
    optional("linear", Form::Section("linear"), "A linear system, in place of bodies"),
    optional("initial", Named(&Either(&[INITIAL_VALUE, Named(&INITIAL_VALUE)])), "Values held at the start, and under `guess` those to start near"),
    optional("outputs", Named(&Either(&[Value, Form::Section("output")])), "Quantities to put out"),
    optional("analyses", Named(&Form::Section("analysis")), "What `kreisel run` does"),
]);

pub const SYMBOL: Section =
    plain("symbol", &[optional("of", List(&Text, 0), "The arguments of an unspecified function")]);

pub const FUNCTION: Section = plain(
    "function",
    &[required("of", List(&Text, 0), "The names of the arguments"), required("value", Value, "The formula")],
);

#[rustfmt::skip]
pub const TABLE: Section = plain("table", &[
    optional("points", List(&List(&Value, 2), 0), "Pairs of argument and value, with rising arguments"),
    optional("file", Text, "A CSV file, relative to this one"),
    optional("columns", List(&Value, 2), "The file's columns for argument and value, by heading or by number from 1"),
    optional("units", List(&Text, 2), "The units of bare arguments and values"),
    optional("interpolation", Choice(INTERPOLATIONS), "Linear where absent"),
    optional("outside", Choice(OUTSIDES), "Beyond the ends; where absent they are held, with a warning"),
]);

#[rustfmt::skip]
pub const PART: Section = plain("part", &[
    required("include", Either(&[Text, List(&Text, 0)]), "A model file or URDF, relative to this one; or several to choose from"),
    optional("choice", Value, "Which of them, counted from 0"),
    optional("when", Value, "The part is left out where this is 0"),
    optional("parameters", Named(&Value), "Values for the part's parameters"),
    optional("attach", Named(&A_PLACE), "The places that the part's `ground`, and bodies it names but lacks, stand for"),
]);

#[rustfmt::skip]
pub const BODY: Section = plain("body", &[
    optional("mass", Value, "None where absent"),
    optional("center_of_mass", VECTOR, "In the body's frame"),
    optional("inertia", Either(&[Value, VECTOR, MATRIX]), "About the centre of mass: one moment for all axes, three, or the tensor"),
    optional("inertia_rotation", A_ROTATION, "The axes in which `inertia` is given"),
    optional("shapes", List(&Form::Section("shape"), 0), "Solids whose inertia is added"),
    optional("visuals", List(&Form::Section("shape"), 0), "Solids that are only drawn"),
    optional("markers", Named(&Either(&[VECTOR, Form::Section("marker"), Form::Section("interface"), Form::Section("ring_marker")])), "Named points and frames"),
    optional("elastic", Form::Section("elastic"), "Makes the body elastic: its mesh, and how that is reduced"),
    optional("revolution", Form::Section("revolution"), "Makes the body an elastic body of revolution, which may spin"),
]);

const RADIUS: Key = required("radius", Value, "The outer radius");
const LENGTH: Key = required("length", Value, "The length along the axis");
const INNER_RADIUS: Key = required("inner_radius", Value, "The inner radius");

#[rustfmt::skip]
pub const SHAPE: Section = Section {
    name: "shape",
    keys: &[
        TYPE,
        optional("mass", Value, "The shape's mass"),
        optional("density", Value, "Mass per volume; per area for a plate or shell, per length for a rod"),
        optional("at", VECTOR, "The shape's centre"),
        optional("axis", VECTOR, "The direction of the shape's own z axis"),
        optional("rotation", A_ROTATION, "The shape's axes"),
        optional("cut", Flag, "Takes the shape away, as for a hole"),
    ],
    variants: &[
        variant("box", "A solid box", &[required("size", VECTOR, "The edges along x, y and z")]),
        variant("plate", "A thin rectangular plate", &[required("size", List(&Value, 2), "The edges along x and y")]),
        variant("rod", "A thin rod", &[LENGTH]),
        variant("cylinder", "A solid cylinder", &[RADIUS, LENGTH]),
        variant("hollow_cylinder", "A thick tube", &[RADIUS, INNER_RADIUS, LENGTH]),
        variant("shell", "A thin cylindrical shell", &[RADIUS, LENGTH]),
        variant("sphere", "A solid sphere", &[RADIUS]),
        variant("hollow_sphere", "A thick or thin spherical shell", &[RADIUS, INNER_RADIUS]),
        variant("torus", "A solid ring", &[required("radius", Value, "From the axis to the middle of the tube"), required("tube_radius", Value, "Of the tube")]),
    ],
};

const AT: Key = optional("at", VECTOR, "The origin");
const TURNED: Key = optional("rotation", A_ROTATION, "The axes");
pub const MARKER: Section = plain("marker", &[AT, TURNED]);
pub const PLACE: Section = plain("place", &[required("body", Text, "A body, or `body.marker`"), AT, TURNED]);

#[rustfmt::skip]
pub const ROTATION: Section = plain("rotation", &[
    optional("axis", VECTOR, "With `angle`"),
    optional("angle", Value, "With `axis`"),
    optional("cardan", VECTOR, "Angles about the moving x, y and z axes"),
    optional("euler", VECTOR, "Angles about the moving z, x and z axes"),
    optional("rpy", VECTOR, "Angles about the fixed x, y and z axes, as in URDF"),
    optional("quaternion", List(&Value, 4), "w, x, y, z"),
    optional("rodrigues", VECTOR, "The axis times tan(angle/2)"),
    optional("matrix", MATRIX, "A list of rows; the columns are the turned axes"),
]);

const AXIS: Key = required("axis", VECTOR, "In the `from` frame");

#[rustfmt::skip]
pub const JOINT: Section = Section {
    name: "joint",
    keys: &[TYPE, FROM, TO],
    variants: &[
        variant("fixed", "No motion", &[]),
        variant("revolute", "Turns about an axis", &[AXIS, MOTION]),
        variant("prismatic", "Slides along an axis", &[AXIS, MOTION]),
        variant("cylindrical", "Slides along an axis and turns about it", &[optional("axis", VECTOR, "z where absent"), MOTION]),
        variant("universal", "Turns about two axes", &[optional("axis", VECTOR, "The first axis; x where absent"), optional("second_axis", VECTOR, "In the `to` frame; the next coordinate axis where absent"), MOTION]),
        variant("planar", "Slides in a plane and turns about its normal", &[optional("axis", VECTOR, "The normal; z where absent"), MOTION]),
        variant("spherical", "Turns freely", &[]),
        variant("free", "Moves freely", &[]),
        variant("gimbal", "Moves freely, but does not turn about its axis", &[optional("axis", VECTOR, "z where absent"), MOTION]),
        variant("track", "Leads a body along a railway track", rail::TRACK),
        variant("custom", "Any function of coordinates and time", &[
            optional("coordinates", List(&Text, 0), "The names of its coordinates"),
            optional("translation", VECTOR, "Of `to` in `from`"),
            optional("rotation", Either(&[A_ROTATION, List(&A_ROTATION, 0)]), "Of `to` in `from`; a list is a sequence about moving axes"),
            MOTION,
        ]),
    ],
};

#[rustfmt::skip]
pub const CONSTRAINT: Section = Section {
    name: "constraint",
    keys: &[TYPE],
    variants: &[
        variant("equation", "Holonomic, or linear in the rates", &[required("equation", Text, "`left = right`, or a formula that is zero")]),
        variant("gear", "follower = ratio · driver + offset", &[
            required("driver", Text, "A coordinate"), required("follower", Text, "A coordinate"),
            required("ratio", Value, "Follower over driver"), optional("offset", Value, "0 where absent"),
        ]),
        variant("distance", "A massless rod between ball joints", &[FROM, TO, required("length", Value, "The distance")]),
        variant("rolling_disc", "A thin disc that rolls on a plane without slip", &[
            required("disc", A_PLACE, "The disc's centre"), required("axis", VECTOR, "Its axle, in that frame"), required("radius", Value, "Its radius"),
            optional("plane", A_PLACE, "A point of the plane; the ground's origin where absent"), optional("normal", VECTOR, "From the plane towards the disc; z where absent"),
        ]),
    ],
};

#[rustfmt::skip]
pub const FORCE: Section = Section {
    name: "force",
    keys: &[TYPE],
    variants: &[
        variant("spring", "A spring and damper along the line between two points", &[
            FROM, TO,
            optional("stiffness", A_STIFFNESS, "A value, a curve, or a spring from its dimensions"),
            optional("damping", A_DAMPING, "A value or a curve"),
            optional("length", Value, "The unstretched length"),
            optional("tension", Value, "A further pull; may use `deflection` and `deflection_dot`"),
            optional("series", Flag, "Puts the spring and the damper in series"),
        ]),
        variant("damper", "A damper between two points", &[FROM, TO, required("damping", A_DAMPING, "A value or a curve"), optional("kind", Choice(DAMPERS), "`point` resists the whole relative velocity")]),
        variant("bushing", "Springs and dampers on all six axes", &[
            FROM, TO,
            optional("stiffness", PER_AXIS, "Along the axes of `from`"), optional("damping", PER_AXIS, "Along the axes of `from`"),
            optional("rotational_stiffness", PER_AXIS, "On the Cardan angles"), optional("rotational_damping", PER_AXIS, "On the Cardan angles"),
        ]),
        variant("bearing", "Stiffness and damping across an axis, which may be cross-coupled and depend on the spin", &[
            FROM, TO, optional("axis", VECTOR, "In the axes of `from`; z where absent"),
            optional("stiffness", COEFFICIENTS, "One value or 2 × 2 across the axis, or 3 × 3 in the axes of `from`"), optional("damping", COEFFICIENTS, "Like the stiffness"),
            optional("axial_stiffness", Value, "Along the axis"), optional("axial_damping", Value, "Along the axis"),
        ]),
        variant("load", "A force and a torque", &[
            required("to", A_PLACE, "Where it acts"), optional("from", A_PLACE, "The body that takes the opposite load; the ground where absent"),
            optional("frame", A_PLACE, "The axes of its components; the ground's where absent"), optional("force", VECTOR, "Its force"), optional("torque", VECTOR, "Its torque"),
        ]),
        variant("sliding_contact", "Pressure and friction over a patch that slides", sliding::SLIDING_CONTACT),
        variant("wheel_rail", "The contacts of a wheelset with its two rails", rail::WHEEL_RAIL),
        variant("unbalance", "The force of a small mass that spins with a body of revolution", &[
            required("to", A_PLACE, "A marker on the axis"), required("amount", Value, "Mass times radius"), optional("angle", Value, "Its place at the spin's angle 0"),
        ]),
        variant("joint", "A generalised force on one coordinate", &[
            COORDINATE, optional("value", Value, "Any formula"), optional("stiffness", A_STIFFNESS, "A value or a curve"),
            optional("damping", A_DAMPING, "A value or a curve"), optional("rest", Value, "Where the spring is relaxed; 0 where absent"),
        ]),
        variant("stop", "Elastic end stops on a coordinate or a distance", &[
            optional("coordinate", Text, "The coordinate to limit"), optional("from", A_PLACE, "One end of the distance to limit"), optional("to", A_PLACE, "Its other end"),
            optional("lower", Value, "The lower limit"), optional("upper", Value, "The upper limit"),
            required("stiffness", Value, "Beyond a limit"), optional("damping", Value, "Beyond a limit"),
        ]),
        variant("friction", "Dry friction in a joint, with sticking", &[
            COORDINATE,
            optional("coefficient", Value, "Times the reaction across the axis"), optional("radius", Value, "The lever of that friction in a joint that turns"),
            optional("thrust_radius", Value, "The lever of the friction from the reaction along the axis"),
            optional("constant", Value, "Friction that does not depend on the load"), optional("static_factor", Value, "Friction at rest over friction in sliding; 1 where absent"),
        ]),
        variant("pid", "A controller that drives one coordinate", &[
            COORDINATE, required("target", Value, "What `measured` should be"), optional("measured", Value, "The coordinate where absent"),
            optional("kp", Value, "Proportional gain"), optional("ki", Value, "Integral gain"), optional("kd", Value, "Derivative gain"),
            optional("filter", Value, "The time constant of a filter on the derivative"), optional("limit", Value, "The largest force"),
        ]),
    ],
};

const CURVE_KEY: Key = optional("curve", Text, "A table of force over deflection, or over its rate");
pub const CURVE: Section = plain("curve", &[required("curve", Text, CURVE_KEY.about)]);

pub const SUPPORTS: &[&str] = &["cantilever", "guided", "pinned", "clamped", "overhanging"];

#[rustfmt::skip]
pub const STIFFNESS: Section = plain("stiffness", &[
    CURVE_KEY,
    optional("series", List(&A_STIFFNESS, 0), "Springs in series"),
    optional("parallel", List(&A_STIFFNESS, 0), "Springs in parallel"),
    optional("coil", Named(&Value), "shear_modulus, wire_diameter, coil_diameter, turns"),
    optional("bar", Named(&Value), "youngs_modulus, area, length"),
    optional("torsion_bar", Named(&Value), "shear_modulus, torsion_constant, length"),
    optional("shear_block", Named(&Value), "shear_modulus, area, height"),
    optional("beam", Named(&Value), "support, youngs_modulus, second_moment, length, load_at"),
    optional("circular_plate", Named(&Value), "support, youngs_modulus, poissons_ratio, thickness, diameter"),
    optional("square_plate", Named(&Value), "support, youngs_modulus, poissons_ratio, thickness, edge"),
    optional("string", Named(&Value), "tension, length, load_at"),
]);

pub const STATE: Section = plain("state", &[required("rate", Value, "The state's derivative in time")]);

#[rustfmt::skip]
pub const OUTPUT: Section = plain("output", &[
    optional("position", A_PLACE, "Of this place"),
    optional("orientation", A_PLACE, "The Cardan angles of this place"),
    optional("velocity", A_PLACE, "Of this place"),
    optional("angular_velocity", A_PLACE, "Of this place"),
    optional("distance", List(&A_PLACE, 2), "Between two places"),
    optional("acceleration", A_PLACE, "Of this place"),
    optional("angular_acceleration", A_PLACE, "Of this place"),
    optional("coordinate_acceleration", Text, "The second derivative of this coordinate"),
    optional("force", Text, "Of this force element or constraint"),
    optional("torque", Text, "Of this bushing or load"),
    optional("reaction_force", Text, "Of this joint on its `to` body"),
    optional("reaction_torque", Text, "Of this joint on its `to` body"),
    optional("drive", Text, "The force that this prescribed coordinate takes"),
    optional("energy", Choice(ENERGIES), "Of the whole model"),
    optional("momentum", Choice(MOMENTA), "Of the whole model, about the ground's origin"),
    optional("deformation", Text, "Of this elastic body against its frame, at a node"),
    optional("section_force", Text, "In this elastic body, on a cut"),
    optional("section_torque", Text, "In this elastic body, on a cut"),
    optional("stress", Text, "In this elastic body, at a node"),
    optional("wheel", Text, "Of a force of type wheel_rail, as NAME.left or NAME.right"),
    optional("at", VECTOR, "The place in an elastic body"),
    optional("spins", Flag, "Whether that place turns with its body of revolution"),
    optional("material", Flag, "Takes the motion of the material that spins through the place"),
    optional("normal", VECTOR, "Of a cut; the force is that from the side to which it points"),
    optional("component", Either(&[Choice(COMPONENTS), Choice(STRESSES), Choice(rail::WHEEL_QUANTITIES)]), "Of a stress, of a wheel, or of a vector; all three where absent"),
    optional("relative_to", A_PLACE, "The observer of a motion"),
    optional("frame", A_PLACE, "The axes of the components"),
]);

const ROWS: Form = Either(&[Text, List(&Either(&[Value, List(&Value, 0)]), 0)]);
const A_SUM: Form = Either(&[ROWS, List(&Form::Section("term"), 0)]);

#[rustfmt::skip]
pub const LINEAR: Section = plain("linear", &[
    optional("coordinates", List(&Text, 0), "Their names; q1, q2 and so on where absent"),
    required("mass", A_SUM, "M: a list of rows, a file, or a list of terms"),
    optional("damping", A_SUM, "D + G; zero where absent"),
    optional("stiffness", A_SUM, "K + N; zero where absent"),
    optional("inputs", Named(&Either(&[A_SUM, Form::Section("input")])), "For each input, the forces that a unit of it gives"),
]);

pub const TERM: Section = plain(
    "term",
    &[optional("factor", Value, "1 where absent"), required("matrix", ROWS, "A list of rows, or a file")],
);

#[rustfmt::skip]
pub const INPUT: Section = plain("input", &[
    optional("value", A_SUM, "The forces of the input itself"),
    optional("rate", A_SUM, "Of its first derivative"),
    optional("acceleration", A_SUM, "Of its second derivative"),
]);
