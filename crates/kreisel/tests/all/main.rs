//! Tests through the public API and the command line, in one binary so that it is linked once.

mod bad_input;
mod bands;
mod bearings;
mod coach;
mod command_line;
mod constraints;
mod elastic_motion;
mod elastic_parts;
mod equations;
mod equilibrium;
mod exports;
mod forces;
mod friction;
mod joints;
mod linear_models;
mod linearize;
mod model_file;
mod modes;
mod nothing_lost;
mod rail;
mod rail_profiles;
mod random_trees;
mod real_files;
mod references;
mod response;
mod revolution_parts;
mod revolution_results;
mod rotors;
mod sliding;
mod solver;
mod spinning;
mod stability;
mod stepper;
mod sweep;
mod urdf;

use kreisel::{Analysis, Model, Results, Settings, Simulation};
use serde_json::{Value, json};
use std::path::PathBuf;

/// 2 kg that slide along x.
const BLOCK: &str = r#"
bodies.block.mass = 2
joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }
"#;

/// A point mass of 2 kg, 0.5 m below a hinge about y.
const PENDULUM: &str = r#"
gravity = [0, 0, -9.81]
bodies.bob = { mass = 2, center_of_mass = [0, 0, -0.5], markers.centre = [0, 0, -0.5] }
joints.phi = { type = "revolute", from = "ground", to = "bob", axis = [0, 1, 0] }
"#;

fn example_path(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "examples", &format!("{name}.toml")].iter().collect()
}

fn example(name: &str) -> Model {
    Model::load(example_path(name)).unwrap()
}

fn model(pieces: &[&str]) -> Model {
    Model::from_toml(&pieces.join("\n")).unwrap()
}

/// The block under this force, from this place.
fn pushed(force: &str, start: f64) -> Model {
    model(&[
        BLOCK,
        &format!("forces.f = {{ type = \"joint\", coordinate = \"x\", value = \"{force}\" }}\ninitial.x = {start:?}"),
    ])
}

fn settings(until: f64, tolerance: f64) -> Settings {
    let mut settings = Settings::until(until);
    (settings.tolerance, settings.interval) = (tolerance, Some(until.max(1e-9) / 50.0));
    settings
}

/// Simulates accurately, and makes sure of the energy balance.
#[track_caller]
fn simulate(pieces: &[&str], until: f64) -> Simulation {
    let simulation = model(pieces).simulate(&settings(until, 1e-10)).unwrap();
    let size = simulation.column("energy.kinetic").unwrap().into_iter().fold(1.0, f64::max);
    assert!(simulation.energy_drift() < 1e-7 * size, "the energy drifts by {}", simulation.energy_drift());
    simulation
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is off {expected} by {:e}", actual - expected);
}

#[track_caller]
fn assert_ends(simulation: &Simulation, expected: &[(&str, f64)], tolerance: f64) {
    for &(name, expected) in expected {
        let actual = simulation.last(name).unwrap_or_else(|| panic!("no `{name}` in {:?}", simulation.names()));
        assert!(
            (actual - expected).abs() <= tolerance,
            "{name} = {actual} is off {expected} by {:e}",
            actual - expected
        );
    }
}

fn directory_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(directory.path().join(name), text).unwrap());
    directory
}

/// Whether another program is there. A test that lacks one is skipped, except in CI.
fn is_available(program: &str, arguments: &[&str]) -> bool {
    let is_available =
        std::process::Command::new(program).args(arguments).output().is_ok_and(|output| output.status.success());
    assert!(is_available || std::env::var_os("CI").is_none(), "{program} {arguments:?} fails");
    if !is_available {
        eprintln!("skipped: {program} {arguments:?} fails");
    }
    is_available
}

fn analysis(kind: &str, keys: Value) -> Analysis {
    keys.as_object()
        .unwrap()
        .iter()
        .fold(Analysis::new(kind), |analysis, (key, value)| analysis.with(key, value.clone()))
}

/// The JSON of an analysis that must end without a warning.
#[track_caller]
fn analyse(model: &Model, kind: &str, keys: Value) -> Value {
    let results = model.analyse(&analysis(kind, keys)).unwrap();
    assert_eq!(results.warnings(), [""; 0]);
    results.to_json()
}

/// The JSON of an analysis that must warn with these words.
#[track_caller]
fn warned(model: &Model, kind: &str, keys: Value, words: &str) -> Value {
    let results = model.analyse(&analysis(kind, keys)).unwrap();
    assert!(results.warnings().iter().any(|warning| warning.contains(words)), "{:?}", results.warnings());
    results.to_json()
}

#[track_caller]
fn assert_refused(model: &Model, kind: &str, keys: Value, words: &str) {
    let error = model.analyse(&analysis(kind, keys)).unwrap_err();
    assert!(error.kind() == kreisel::ErrorKind::Input && error.to_string().contains(words), "{error}");
}

fn with(mut model: Model, parameters: &[(&str, f64)]) -> Model {
    parameters.iter().for_each(|(name, value)| model.set_parameter(name, *value).unwrap());
    model
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// All numbers in nested lists.
#[track_caller]
fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![number(value)], |list| list.iter().flat_map(numbers).collect())
}

/// The numbers under these keys in each entry of a list.
#[track_caller]
fn fields(list: &Value, keys: &[&str]) -> Vec<f64> {
    list.as_array()
        .unwrap()
        .iter()
        .flat_map(|entry| keys.iter().map(|key| number(&entry[key])).collect::<Vec<_>>())
        .collect()
}

/// Real and imaginary parts in turn.
#[track_caller]
fn eigenvalues(modes: &Value) -> Vec<f64> {
    fields(&modes["modes"], &["real", "imag"])
}

#[track_caller]
fn assert_all_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    let is_near =
        actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "{actual:?} is off {expected:?}");
}
