//! The keys of each type of analysis. The flags of the commands are made from them.

use super::elastic_keys::{BASIS, CUTOFF, MODES};
use super::keys::variant;
use super::schema::Form::{self, Choice, Either, Flag, List, Named, Text, Value};
use super::schema::{Key, Section, optional, required};

pub const STARTS: &[&str] = &["initial", "equilibrium"];
pub const METHODS: &[&str] = &["auto", "explicit", "implicit"];
pub const BACKENDS: &[&str] = &["auto", "compiled", "interpreted", "plain"];
pub const FORMS: &[&str] = &["newton-euler", "lagrange", "written"];
pub const EXCITATIONS: &[&str] = &["harmonic", "free", "step", "impulse", "periodic", "random", "unbalance"];
pub const OMISSIONS: &[&str] = &["D", "G", "N", "pressure", "direction", "coefficient", "tilt"];

const SPAN: Form = Either(&[Value, List(&Value, 0)]);
const TARGET: Key = optional("target", Named(&Value), "Linearise about this motion: for a coordinate, a formula in t");
const TIME: Key = optional("time", Value, "Freeze the matrices at this time");
const WITHOUT: Key = optional(
    "without",
    List(&Choice(OMISSIONS), 0),
    "Leave out these of the matrices, or the change of these in sliding contacts",
);
const COUNT: Key = optional("count", Value, "How many of the lowest modes to give");
const PERIOD: Key = optional("period", Value, "The period of the coefficients, where their formulas do not show it");
const BODY: Key = optional("body", Text, "An elastic body, to take its mesh alone");
const OUTPUTS: Key = optional("outputs", List(&Text, 0), "Coordinates, states and outputs, also with _dot or _ddot");

#[rustfmt::skip]
pub const ANALYSIS: Section = Section {
    name: "analysis",
    keys: &[required("type", Text, "Which kind this is")],
    variants: &[
        variant("simulate", "Integrate the motion in time", &[
            required("until", Value, "The end time, as in 10 or \"30 ms\""),
            optional("start", Choice(STARTS), "Where all that [initial] does not hold starts: at zero, or at the nearest equilibrium or steady motion"),
            optional("tolerance", Value, "The error allowed in a step; 1e-8 where absent"),
            optional("method", Choice(METHODS), "The integrator"),
            optional("interval", Value, "The time between rows of results; 2000 rows where absent"),
            optional("max_step", Value, "The longest step"),
            optional("cycle", Value, "Measure the outputs' oscillation over this last stretch of time"),
            optional("backend", Choice(BACKENDS), "How the equations are evaluated"),
        ]),
        variant("equations", "The equations of motion as formulas", &[
            optional("forms", List(&Choice(FORMS), 0), "How to write them"),
            optional("jacobians", Flag, "Adds the bodies' Jacobians"),
            optional("reactions", Flag, "Adds the joints' reactions"),
            optional("linearize_at", Named(&Value), "Adds the equations linearised about these coordinates, rates and accelerations"),
            optional("cases", Named(&Named(&Value)), "Special cases: values for parameters and unspecified functions"),
        ]),
        variant("equilibrium", "Find the rest or steady motion nearest the initial state", &[]),
        variant("linearize", "Give M, D, G, K and N, and the state space", &[
            optional("inputs", List(&Text, 0), "Coordinates to push, prescribed coordinates to move, parameters or named inputs"),
            OUTPUTS, TARGET, TIME, WITHOUT,
        ]),
        variant("modes", "Give eigenvalues, shapes and the verdict on stability", &[
            COUNT, optional("sensitivities", Flag, "Rank the parameters by their effect on each eigenvalue"), WITHOUT, TARGET, TIME, PERIOD,
            BODY, optional("preload", Text, "The load case under which the mesh vibrates"),
        ]),
        variant("static", "Solve the load cases of an elastic body's mesh", &[
            BODY, optional("loads", List(&Text, 0), "The load cases; all where absent"),
        ]),
        variant("reduce", "Reduce an elastic body, and compare it with its whole mesh", &[
            BODY, BASIS, MODES, CUTOFF,
            optional("load", Text, "The load case to compare under; unit loads on the markers where absent"),
            optional("frequency", Value, "Of that load, in Hz; static where absent"),
        ]),
        variant("stability", "Follow the eigenvalues over one parameter, or map stability over two", &[
            required("vary", Named(&SPAN), "A parameter with FROM:TO, FROM:TO:COUNT or FROM:TO:COUNT:log; once or twice"),
            optional("orders", List(&Value, 0), "The multiples of the spin whose critical speeds are sought; 1 where absent"),
            COUNT, WITHOUT, TARGET, TIME, PERIOD,
        ]),
        variant("response", "Give the response of the linear system", &[
            optional("excitation", Choice(EXCITATIONS), "Harmonic where absent"),
            optional("input", Text, "A coordinate to push, a prescribed coordinate to move, a parameter or a named input"),
            OUTPUTS,
            optional("amplitude", Value, "Of a harmonic input (zero to peak), a step or an impulse; 1 where absent"),
            optional("frequencies", SPAN, "In Hz: FROM:TO, FROM:TO:COUNT, FROM:TO:COUNT:log, or values"),
            optional("unbalance", Value, "Mass times radius, in place of the amplitude"),
            optional("quadrature", Text, "A second input, which lags the first by 90 degrees"),
            optional("spin", Text, "A parameter that equals the angular frequency of the excitation"),
            optional("until", Value, "The end of a free, step or impulse response"),
            optional("interval", Value, "The time between its rows of results"),
            optional("signal", Value, "One period of a periodic input, as a formula in t"),
            optional("period", Value, "The period of that signal"),
            optional("density", Value, "The one-sided spectral density of a random input per Hz, as a formula in f"),
            optional("vary", Named(&SPAN), "For the response to unbalance: the parameter that sets the speed, with its range or values"),
            optional("rotor", Text, "The spinning body whose unbalances act; all where absent"),
            TARGET, TIME, WITHOUT,
        ]),
        variant("contact", "Give where a rigid wheelset touches its rails, and its equivalent conicity", &[
            optional("force", Text, "A force of type wheel_rail; the first where absent"),
            optional("shift", Value, "The largest lateral shift; 10 mm where absent"),
            optional("yaw", Value, "The angle of attack; 0 where absent"),
        ]),
        variant("sweep", "Repeat an analysis over a grid, a table of cases or random samples", &[
            required("analysis", Text, "The name of a listed analysis, or a type"),
            optional("with", Named(&Either(&[Value, Flag, List(&Value, 0), Named(&SPAN)])), "Keys for that analysis"),
            optional("vary", Named(&SPAN), "A parameter or initial value with FROM:TO:COUNT, FROM:TO:COUNT:log, or values"),
            optional("cases", Text, "A CSV file with a column for each name and a row for each case"),
            optional("samples", Value, "Draw this many cases at random from the ranges"),
            optional("normal", Named(&Text), "A name to draw from a normal distribution, with MEAN:DEVIATION"),
            optional("and_back", Flag, "Then goes back through the cases, with each simulation starting where the one before ended"),
            optional("seed", Value, "Of the samples; 0 where absent"),
        ]),
    ],
};
