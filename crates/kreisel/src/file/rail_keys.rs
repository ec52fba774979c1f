//! The keys of tracks, profiles and wheel-rail contacts.

use super::keys::{A_PLACE, plain};
use super::schema::Form::{self, Choice, Either, Flag, List, Text, Value};
use super::schema::{Key, Section, optional, required};

pub const WHEELS: &[&str] = &["s1002"];
pub const RAILS: &[&str] = &["uic60"];
pub const CREEP_LAWS: &[&str] = &["fastsim", "linear", "shen-hedrick-elkins", "polach"];
pub const SPECTRA: &[&str] = &["low", "high"];
pub const IRREGULARITY_NAMES: [&str; 4] = ["alignment", "level", "cross_level", "gauge_change"];
/// Those from a wheel's force, then the element's own.
pub const WHEEL_QUANTITIES: &[&str] = &{
    let [a, b, c, d, e, f, g, h] = kreisel_rail::QUANTITIES;
    ["longitudinal", "lateral", "vertical", "y_over_q", a, b, c, d, e, f, g, h]
};
const PER_WHEEL: Form = Either(&[Value, List(&Value, 2)]);

#[rustfmt::skip]
pub const TRACK: &[Key] = &[
    optional("distance", Value, "Of `to` along a new track that starts at `from`, as a formula in t"),
    optional("ahead", Value, "Of `to` along the track that `from` follows"),
    optional("segments", List(&Form::Section("segment"), 0), "Of a new track; straight where absent"),
    optional("rail", Either(&[Choice(RAILS), Form::Section("profile")]), "The profile of both rails; UIC60 where absent"),
    optional("rail_cant", Value, "The rails' inclination; 1/40 for UIC60 and 0 for any other where absent"),
    optional("gauge", Value, "1435 mm where absent"),
    optional("gauge_depth", Value, "How far below the rails' tops the gauge is measured; 14 mm where absent"),
    optional("irregularities", Form::Section("irregularities"), "Of a new track"),
];

#[rustfmt::skip]
pub const SEGMENT: Section = plain("segment", &[
    optional("length", Value, "The last segment has none, and goes on without end"),
    optional("radius", Value, "Positive to the left; straight where absent"),
    optional("cant", Value, "How much higher the outer rail lies"),
    optional("transition", Flag, "A clothoid between the segments before and after it"),
]);

#[rustfmt::skip]
pub const IRREGULARITIES: Section = plain("irregularities", &[
    optional("alignment", Value, "The shift of both rails to the left, as a formula in `distance`"),
    optional("level", Value, "Their shift upwards, likewise"),
    optional("cross_level", Value, "How much higher the left rail lies, likewise"),
    optional("gauge_change", Value, "Likewise"),
    optional("file", Text, "A CSV file with the column `distance`, and any of those four"),
    optional("spectrum", Choice(SPECTRA), "Draws all four at random"),
    optional("seed", Value, "Of that draw; 0 where absent"),
    optional("wavelengths", List(&Value, 2), "Its shortest and longest; 3 and 25 m where absent"),
    optional("stretch", List(&Value, 2), "The distances at which it begins and ends; 25 and 5000 m where absent"),
    optional("scale", Value, "A factor on all of them"),
]);

#[rustfmt::skip]
pub const PROFILE: Section = plain("profile", &[
    optional("file", Text, "Simpack's .prw or .prr, MiniProf's .whl or .ban, or two columns"),
    optional("units", Text, "Of the file's lengths"),
    optional("mirror", Flag, "Whether the file's y points to the gauge side; told from its shape where absent"),
    optional("smoothing", Value, "The width of a filter along the profile; 1 mm for a measured one where absent"),
    optional("conicity", Value, "A wheel without a flange, with this slope"),
    optional("radius", Value, "Of a round rail head, or of the hollow of such a wheel"),
    optional("width", Value, "Of a round rail head; 72 mm where absent"),
]);

#[rustfmt::skip]
pub const WHEEL_RAIL: &[Key] = &[
    required("from", A_PLACE, "The middle between the rails' tops, on a body that follows a track or is joined to one"),
    required("to", Either(&[Text, Form::Section("place"), List(&A_PLACE, 2)]), "The middle of the wheelset with y to the left, or a place for the left and for the right wheel"),
    required("radius", Value, "Of the running circle"),
    required("friction", PER_WHEEL, "The coefficient, or those of the left and the right wheel"),
    optional("wheel", Either(&[Choice(WHEELS), Form::Section("profile")]), "The profile of both wheels; S1002 where absent"),
    optional("back_to_back", Value, "1360 mm where absent"),
    optional("creep", Choice(CREEP_LAWS), "The law of the tangential forces; FASTSIM where absent"),
    optional("shear_modulus", Value, "Of wheel and rail; 82 GPa where absent"),
    optional("poissons_ratio", Value, "0.28 where absent"),
    optional("damping", Value, "The share by which the normal force grows with the rate of approach; 0.3 s/m where absent"),
    optional("blend", Value, "The depth over which neighbouring points share the load; 10 µm where absent"),
    optional("preload", Value, "The wheel load under which a centred axle is as high as its radius; 50 kN where absent"),
    optional("out_of_round", PER_WHEEL, "What the radius has more at the bottom, as a formula in the coordinates"),
];
