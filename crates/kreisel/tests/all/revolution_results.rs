//! What a machine's analyses tell of a spinning body as a whole: its largest stress, its grids and its pictures.

use crate::command_line::json;
use crate::elastic_motion::assert_share;
use crate::revolution_parts::STEEL;
use crate::*;
use std::f64::consts::{PI, TAU};

const FIXED: &str = "joints.j = { type = 'fixed', from = 'ground', to = 'w' }";

/// A spinning cantilever along y, with this force at its end.
fn cantilever(keys: &str, force: &str) -> String {
    format!(
        "{STEEL}\n{FIXED}\nforces.push = {{ type = 'load', to = 'w.tip', force = {force} }}
         bodies.w.markers.tip = {{ center = 1, directions = ['r'] }}
         bodies.w.revolution = {{ material = 'steel', axis = [0, 1, 0], motion = '30*t', modes = 2, {keys} \
            shaft = [{{ length = 1, diameter = 0.04 }}], supports = [{{ from = [0, 0] }}] }}"
    )
}

/// The bending stress at its root under a unit force.
const BENDING: f64 = 32.0 / (PI * 0.04 * 0.04 * 0.04);

#[test]
fn a_spinning_disc_is_stressed_most_at_its_centre() {
    let disc = "bodies.w.revolution = { material = 'steel', motion = '100*t', modes = 0, highest_wave = 0, \
                element_size = 0.02, regions = [{ from = [0, 0], to = [0.5, 0.01] }] }";
    let joint = "joints.j = { type = 'gimbal', from = 'ground', to = 'w' }";
    let worst = &analyse(&model(&[STEEL, joint, disc]), "equilibrium", json!({}))["largest_stress"]["w"];
    assert_share(number(&worst["stress"]), 3.3 / 8.0 * 7850.0 * 2500.0, 2e-3);
    assert!(number(&worst["ring"][0]) < 0.03, "{worst}");
}

#[test]
fn the_largest_stress_of_a_bent_shaft_lies_in_the_plane_of_its_load() {
    let worst = &analyse(&model(&[&cantilever("", "[60, 0, 80]")]), "equilibrium", json!({}))["largest_stress"]["w"];
    assert_share(number(&worst["stress"]), 100.0 * BENDING, 2e-3);
    let position = numbers(&worst["position"]);
    assert_all_near(&position, &[0.012, 0.0, 0.016].map(|x| x * position[0].signum()), 1e-6);

    let shaken = model(&["parameters.f = 0", &cantilever("", "['0.6*f', 0, '0.8*f']")]);
    let response =
        analyse(&shaken, "response", json!({ "input": "f", "outputs": ["w_q2"], "frequencies": [0.01, 0.1] }));
    assert_share(number(&response["largest_stress"]["w"]["stress"]), BENDING, 2e-3);
    assert_eq!(response["largest_stress"]["w"]["frequency_hz"], 0.1);

    warned(&model(&[&cantilever("", "[2e4, 0, 0]")]), "equilibrium", json!({}), "`w` deforms by");
}

/// Outputs reach the stress through formulas of their own.
#[test]
fn the_largest_stress_in_time_is_the_largest_of_outputs_round_its_ring() {
    let wheel = |coordinates: &str, outputs: &str| {
        let body = format!(
            "materials.soft = {{ youngs_modulus = 2e7, poissons_ratio = 0.3, density = 1000 }}
             bodies.w.markers.rim = {{ ring = [0.3, 0], angle = 1, directions = [] }}
             forces.push = {{ type = 'load', to = 'w.rim', force = [0, 0, 1] }}
             bodies.w.revolution = {{ material = 'soft', motion = '20*t', coordinates = '{coordinates}', modes = 7, inertia_shapes = false, \
                element_size = 0.04, regions = [{{ from = [0.1, 0], to = [0.3, 0.02] }}], supports = [{{ from = [0.1, 0], to = [0.1, 0.02] }}] }}"
        );
        model(&[FIXED, &body, outputs]).simulate(&settings(0.1, 1e-8)).unwrap()
    };
    let [worst, other] = ["non-spinning", "body-fixed"]
        .map(|coordinates| Results::from(wheel(coordinates, "")).to_json()["largest_stress"]["w"].take());
    let [r, z] = numbers(&worst["ring"])[..] else { panic!("{worst}") };
    let output = |k: i32| {
        let (sin, cos) = (number(&worst["angle"]) + TAU * f64::from(k) / 24.0).sin_cos();
        format!(
            "outputs.s{k} = {{ stress = 'w', at = [{:?}, {:?}, {z:?}], component = 'von_mises' }}\n",
            r * cos,
            r * sin
        )
    };
    let simulation = wheel("non-spinning", &(0..24).map(output).collect::<String>());
    let highest = |k: i32| simulation.column(&format!("s{k}")).unwrap().into_iter().fold(0.0, f64::max);
    assert_share(number(&worst["stress"]), highest(0), 1e-6);
    assert!((1..24).all(|k| highest(k) < highest(0)));
    assert_share(number(&other["stress"]), number(&worst["stress"]), 1e-5);
    assert_near(number(&other["angle"]), number(&worst["angle"]), 1e-3);
}

/// The numbers of an array in a VTU file: base64, after their length.
fn array(grid: &str, name: &str) -> Vec<f64> {
    let digits = grid.split(&format!("Name=\"{name}\"")).nth(1).unwrap().split(['>', '<']).nth(1).unwrap();
    let value = |digit| ('A'..='Z').chain('a'..='z').chain('0'..='9').chain(['+', '/']).position(|own| own == digit);
    let sextets: Vec<usize> = digits.chars().filter_map(value).collect();
    let bit = |k: usize| (sextets[k / 6] >> (5 - k % 6) & 1) as u8;
    let byte = |k: usize| (0..8).fold(0, |byte, i| byte << 1 | bit(8 * k + i));
    (1..sextets.len() * 6 / 64).map(|k| f64::from_le_bytes(std::array::from_fn(|i| byte(8 * k + i)))).collect()
}

#[test]
fn grids_hold_the_bent_shaft() {
    let directory = directory_with(&[("m.toml", &cantilever("damping_ratio = 0.01,", "[0, 0, 100]"))]);
    let here = directory.path();
    json(here, "simulate m.toml --until 0.02 --interval 0.01 --start equilibrium --out out", 0);
    assert!(std::fs::read_to_string(here.join("out/simulation.w.pvd")).unwrap().contains("simulation.w.002.vtu"));
    let grid = std::fs::read_to_string(here.join("out/simulation.w.002.vtu")).unwrap();
    let [points, shifts, stresses] = ["Points", "deformation", "stress"].map(|name| array(&grid, name));
    let at =
        |point: [f64; 3]| points.chunks(3).position(|own| (0..3).all(|i| (own[i] - point[i]).abs() < 1e-9)).unwrap();
    let (tip, root, sag) = (at([0.02, 1.0, 0.0]), at([0.0, 0.0, -0.02]), 100.0 * BENDING / (3.0 * 2.1e11 * 0.02));
    assert_all_near(&shifts[3 * tip..][..3], &[0.0, 0.0, sag], 0.01 * sag);
    assert_all_near(&stresses[6 * root..][..6], &[0.0, 100.0 * BENDING, 0.0, 0.0, 0.0, 0.0], BENDING);
}
