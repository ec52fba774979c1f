//! Tests through the public API and the command line, in one binary so that it is linked once.

mod bad_input;
mod command_line;
mod constraints;
mod equations;
mod exports;
mod forces;
mod friction;
mod joints;
mod model_file;
mod random_trees;
mod references;
mod solver;
mod urdf;

use kreisel::{Model, Settings, Simulation};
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
