//! Whirl, Campbell diagrams, critical speeds and the response to unbalance.

use super::*;
use kreisel_numerics::dense::Complex;
use std::f64::consts::{PI, TAU};

const RPM: f64 = TAU / 60.0;

/// A disc in the middle of a shaft that is all but rigid, with bearings 0.2 m to each side and an unbalance.
const STIFF_ROTOR: &str = r#"
parameters = { speed = 0, k = 1e5, ky = "k", c = 0, q = 0 }
materials.stiff = { youngs_modulus = 1e19, poissons_ratio = 0.3, density = 8000 }
joints.rotor = { type = "gimbal", from = "ground", to = "rotor" }
outputs = { x = { position = "rotor.middle", component = "x" }, y = { position = "rotor.middle", component = "y" } }
[bodies.rotor.revolution]
material = "stiff"
start = -0.2
shaft = [{ length = 0.4, diameter = 0.04, elements = 12 }]
discs = [{ at = 0, mass = 16, axial_inertia = 0.1, transverse_inertia = 0.2 }]
modes = 2
motion = "speed*t"
[bodies.rotor.markers]
left = { center = -0.2 }
middle = { center = 0 }
right = { center = 0.2 }
[forces]
left = { type = "bearing", from = "ground", to = "rotor.left", damping = "c", stiffness = [["k", "q*rotor_spin_dot"], ["-q*rotor_spin_dot", "ky"]] }
right = { type = "bearing", from = "ground", to = "rotor.right", damping = "c", stiffness = [["k", "q*rotor_spin_dot"], ["-q*rotor_spin_dot", "ky"]] }
"#;
const UNBALANCE: &str = r#"unbalance = { type = "unbalance", to = "rotor.middle", amount = 1e-3, angle = 0.4 }"#;

/// The mass, and the axial and the transverse moment of inertia.
fn stiff_inertia() -> [f64; 3] {
    let shaft = 8000.0 * PI * 0.02 * 0.02 * 0.4;
    [16.0 + shaft, 0.1 + shaft * 0.02 * 0.02 / 2.0, 0.2 + shaft * (3.0 * 0.02 * 0.02 + 0.4 * 0.4) / 12.0]
}

/// A thin disc that is clamped at its bore.
const DISC: &str = r#"
parameters = { speed = 0, push = 0 }
materials.steel = { youngs_modulus = 2e11, poissons_ratio = 0.3, density = 8000 }
joints.hub = { type = "fixed", from = "ground", to = "disc" }
forces.push = { type = "load", to = "disc.rim", force = [0, 0, "push"] }
outputs.w = { position = "disc.rim", component = "z" }
[bodies.disc]
markers.rim = { ring = [0.3, 0], directions = ["z"] }
[bodies.disc.revolution]
material = "steel"
regions = [{ from = [0.09, -0.002], to = [0.3, 0.002] }]
supports = [{ from = [0.09, -0.002], to = [0.09, 0.002] }]
element_size = 0.015
modes = 7
motion = "speed*t"
"#;

fn texts(list: &Value, key: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|entry| entry[key].as_str().unwrap_or("").to_owned()).collect()
}

#[track_caller]
fn assert_within(actual: &[f64], expected: &[f64], share: f64) {
    let is_near = |(actual, expected): (&f64, &f64)| (actual - expected).abs() <= share * expected.abs();
    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(is_near),
        "{actual:?} is off {expected:?}"
    );
}

/// A branch's frequency in Hz at one of the values.
#[track_caller]
fn frequency_at(scan: &Value, branch: usize, value: f64) -> f64 {
    let place = numbers(&scan["values"]).iter().position(|own| (own - value).abs() < 1e-9).unwrap();
    number(&scan["branches"][branch]["frequency_hz"][place])
}

#[test]
fn friswells_rotor_has_its_frequencies_and_whirls_in_either_sense() {
    let modes = |speed: f64| analyse(&with(example("rotor"), &[("speed", speed)]), "modes", json!({ "count": 7 }));
    let at_rest = &modes(0.0)["modes"];
    assert_within(&fields(at_rest, &["imag"]), &[86.66, 86.66, 274.31, 274.31, 650.41, 716.78, 716.78], 1e-3);
    assert_eq!(texts(at_rest, "whirl"), ["none"; 7]);
    for speed in [4000.0 * RPM, -4000.0 * RPM] {
        let result = modes(speed);
        let modes = &result["modes"];
        assert_within(&fields(modes, &["imag"]), &[85.39, 87.80, 251.78, 294.71, 600.18, 650.41, 827.08], 1e-3);
        assert_eq!(
            texts(modes, "whirl"),
            ["backward", "forward", "backward", "forward", "backward", "none", "forward"]
        );
        assert_eq!(fields(modes, &["k"]), [1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 1.0]);
        assert_all_near(&fields(modes, &["share"]), &[1.0; 7], 1e-9);
        assert_eq!((&modes[5]["family"], &result["stability"]), (&json!("torsion"), &json!("marginally stable")));
    }
}

/// Friswell's rotor with fewer coordinates.
fn lean_rotor() -> String {
    let text = std::fs::read_to_string(example_path("rotor")).unwrap();
    text.replace("modes = 12", "modes = 7\ninertia_shapes = false")
        .replace("{ center", "{ directions = [\"r\"], center")
}

/// The branches of both scans, compared at the eleven values; returns the coarse scan.
#[track_caller]
fn assert_same_branches(model: &Model, [from, to]: [f64; 2], count: usize) -> Value {
    let [coarse, fine] = [11, 101].map(|points| {
        analyse(
            model,
            "stability",
            json!({ "vary.speed": format!("{from}:{to}:{points}"), "count": count, "orders": [0, 1] }),
        )
    });
    assert_eq!(texts(&coarse["branches"], "name"), texts(&fine["branches"], "name"));
    for branch in 0..coarse["branches"].as_array().unwrap().len() {
        let along = |scan| {
            (0..=10).map(|k| frequency_at(scan, branch, from + (to - from) * f64::from(k) / 10.0)).collect::<Vec<_>>()
        };
        assert_within(&along(&coarse), &along(&fine), 1e-9);
    }
    let keys = ["value", "branch", "order"];
    assert_within(&fields(&coarse["critical_speeds"], &keys), &fields(&fine["critical_speeds"], &keys), 1e-9);
    assert_eq!((&coarse["boundaries"], &fine["boundaries"]), (&json!([]), &json!([])));
    coarse
}

#[test]
fn branches_keep_their_identity_where_they_cross() {
    let text = lean_rotor();
    let rotor = model(&[&text]);
    let scan = assert_same_branches(&rotor, [0.0, 2000.0], 7);
    let names = ["k = 1 backward", "k = 1 forward", "k = 0 torsion"];
    assert_eq!(texts(&scan["branches"], "name")[..7], [0, 1, 0, 1, 2, 0, 1].map(|k| names[k]));
    assert!(frequency_at(&scan, 5, 2000.0) < frequency_at(&scan, 3, 2000.0));
    assert_within(&[frequency_at(&scan, 4, 2000.0)], &[frequency_at(&scan, 4, 0.0)], 1e-3);
    // Through rest, with a value there and without: each wave keeps its sense in space.
    for range in [[-500.0, 500.0], [-475.0, 525.0]] {
        let scan = assert_same_branches(&rotor, range, 4);
        for branch in &scan["branches"].as_array().unwrap()[..4] {
            let (frequencies, whirls) =
                (numbers(&branch["frequency_hz"]), branch["waves"]["whirl"].as_array().unwrap());
            let rises = branch["whirl"] == "forward";
            assert!(frequencies.windows(2).all(|step| (step[1] > step[0]) == rises), "{branch}");
            assert!(whirls[whirls.len() - 1] == branch["whirl"] && whirls[0] != branch["whirl"]);
        }
    }
    let uneven = text.replace("stiffness = \"k\"", "stiffness = [[\"k\", 0], [0, \"0.7*k\"]]");
    // Unequal stiffnesses couple the two senses, so these branches veer, and exchange their whirls on the way.
    let scan = assert_same_branches(&model(&[&uneven]), [0.0, 2000.0], 7);
    assert!(frequency_at(&scan, 5, 2000.0) > frequency_at(&scan, 3, 2000.0));
    let mut whirls = scan["branches"][5]["waves"]["whirl"].as_array().unwrap().clone();
    whirls.dedup();
    assert_eq!(whirls, ["none", "backward", "mixed", "forward"]);
}

#[test]
fn a_nutation_is_one_branch_through_rest() {
    let text = lean_rotor();
    let free = model(&[&text[..text.find("[forces.left]").unwrap()]]);
    let scan = analyse(&free, "stability", json!({ "vary.speed": "-100:100:5", "count": 1 }));
    let branch = &scan["branches"][0];
    assert_eq!(branch["name"], "k = 1 forward");
    assert_within(&[frequency_at(&scan, 0, 100.0)], &[frequency_at(&scan, 0, -100.0)], 1e-9);
}

#[test]
fn a_backward_wave_passes_through_standing_still() {
    let scan = assert_same_branches(&model(&[DISC]), [0.0, 600.0], 7);
    let still: Vec<&Value> =
        scan["critical_speeds"].as_array().unwrap().iter().filter(|critical| critical["order"] == 0.0).collect();
    let labels: Vec<_> =
        still.iter().map(|critical| (number(&critical["k"]), critical["whirl"].as_str().unwrap())).collect();
    assert_eq!(labels, [(3.0, "backward"), (2.0, "backward")]);
    // Kirchhoff's plate with b/a = 0.3, whose spin is scaled by √(D/ρh)/a².
    let unit = (2e11 * 0.004 * 0.004 / (12.0 * 0.91 * 8000.0_f64)).sqrt() / 0.09;
    for (critical, expected) in still.into_iter().zip([5.7471, 6.1564]) {
        assert_within(&[number(&critical["value"]) / unit], &[expected], 5e-3);
        let waves = &scan["branches"][number(&critical["branch"]) as usize - 1]["waves"];
        for (place, value) in numbers(&scan["values"]).into_iter().enumerate().skip(1) {
            assert_eq!(waves["k"][place], critical["k"]);
            assert_eq!(waves["reflected"][place], value > number(&critical["value"]), "at {value}");
        }
    }
}

#[test]
fn a_stiff_rotor_has_the_critical_speeds_of_a_rigid_one() {
    let ([mass, axial, transverse], tilting) = (stiff_inertia(), 2e5 * 0.2 * 0.2);
    let mut expected = Vec::new();
    for order in [1.0_f64, 2.0] {
        for (whirl, sense) in [("forward", 1.0), ("backward", -1.0)] {
            let conical = (tilting / (order * (order * transverse - sense * axial))).sqrt();
            expected.extend([(2e5 / mass).sqrt() / order, conical].map(|speed| (speed, order, whirl)));
        }
    }
    for (range, sense) in [("0:300:7", 1.0), ("-300:-1:4", -1.0)] {
        let scan = analyse(&model(&[STIFF_ROTOR]), "stability", json!({ "vary.speed": range, "orders": [2, 1] }));
        let found = scan["critical_speeds"].as_array().unwrap();
        assert_eq!(found.len(), expected.len());
        for &(speed, order, whirl) in &expected {
            let fits =
                |own: &Value| (sense * number(&own["value"]) / speed - 1.0).abs() < 1e-8 && own["order"] == order;
            assert!(found.iter().any(|own| fits(own) && own["whirl"] == whirl), "{speed} {whirl} in {found:?}");
        }
    }
}

#[test]
fn a_cross_coupled_bearing_drives_the_forward_whirl_above_its_threshold() {
    let rotor = with(model(&[STIFF_ROTOR]), &[("c", 40.0), ("q", 16.0)]);
    let threshold = (2e5 / stiff_inertia()[0]).sqrt() * 40.0 / 16.0;
    let scan = analyse(&rotor, "stability", json!({ "vary.speed": "-300:300:6", "count": 4 }));
    assert_within(&fields(&scan["boundaries"], &["value"]), &[-threshold, threshold], 1e-8);
    let modes = analyse(&with(rotor, &[("speed", -300.0)]), "modes", json!({}));
    let growing: Vec<_> =
        modes["modes"].as_array().unwrap().iter().filter(|mode| number(&mode["real"]) > 0.0).collect();
    assert!(growing.len() == 1 && growing[0]["whirl"] == "forward");
}

#[test]
fn orbits_that_are_lines_have_no_whirl() {
    let rotor = with(model(&[STIFF_ROTOR]), &[("ky", 1.2e5), ("speed", 200.0)]);
    let modes = analyse(&rotor, "modes", json!({ "count": 4 }));
    assert_eq!(texts(&modes["modes"], "whirl"), ["none", "none", "backward", "forward"]);
}

fn complex(output: &Value, place: usize) -> Complex {
    Complex::new(number(&output["real"][place]), number(&output["imag"][place]))
}

#[test]
fn the_response_to_unbalance_is_jeffcotts() {
    let (rotor, mass) = (with(model(&[STIFF_ROTOR, UNBALANCE]), &[("c", 40.0), ("q", 4.0)]), stiff_inertia()[0]);
    let response = analyse(&rotor, "response", json!({ "excitation": "unbalance", "vary.speed": "-200:200:9" }));
    for (place, speed) in numbers(&response["values"]).into_iter().enumerate() {
        // x + i y = Z exp(i Ω t)
        let circling =
            Complex::from_polar(1e-3 * speed * speed, 0.4) / Complex::new(2e5 - mass * speed * speed, 72.0 * speed);
        for (name, expected) in [("x", circling), ("y", -Complex::I * circling)] {
            let expected = if speed < 0.0 { expected.conj() } else { expected };
            assert!(
                (complex(&response["outputs"][name], place) - expected).norm() <= 1e-6 * expected.norm(),
                "{name} at {speed}"
            );
        }
        let orbit = &response["orbits"]["rotor.left"];
        assert_within(&[number(&orbit["major"][place]), number(&orbit["minor"][place])], &[circling.norm(); 2], 1e-6);
        assert_eq!(orbit["whirl"][place], if speed == 0.0 { "none" } else { "forward" });
    }
    let ratio = 72.0 / (2.0 * (2e5 * mass).sqrt());
    let (speed, height) =
        ((2e5 / mass / (1.0 - 2.0 * ratio * ratio)).sqrt(), 1e-3 / mass / (2.0 * ratio * (1.0 - ratio * ratio).sqrt()));
    assert_within(
        &fields(&response["outputs"]["x"]["peaks"], &["value", "amplitude"]),
        &[-speed, height, speed, height],
        1e-6,
    );
}

#[test]
fn between_two_critical_speeds_an_unbalance_whirls_backward() {
    let rotor = with(model(&[STIFF_ROTOR, UNBALANCE]), &[("ky", 2e5)]);
    let response = analyse(&rotor, "response", json!({ "vary.speed": "50:190:3" }));
    let orbit = &response["orbits"]["rotor.middle"];
    assert_eq!(orbit["whirl"], json!(["forward", "backward", "forward"]));
    assert_within(&fields(&orbit["peaks"], &["value"]), &[2e5, 4e5].map(|k| (k / stiff_inertia()[0]).sqrt()), 1e-7);
    assert!(orbit["peaks"][0]["amplitude"].is_null());
}

#[test]
fn a_still_load_on_a_spinning_disc_meets_both_waves() {
    let disc = with(model(&[&DISC.replace("modes = 7", "modes = 7\ndamping_ratio = 0.001")]), &[("speed", 50.0)]);
    let modes = analyse(&disc, "modes", json!({ "count": 7 }));
    let keys = json!({ "input": "push", "outputs": ["w"], "frequencies": "20:170:100" });
    let marks = &analyse(&disc, "response", keys)["outputs"]["w"]["marks"];
    let peaks = marks.as_array().unwrap().iter().filter(|mark| mark["kind"] == "resonance").cloned().collect();
    assert_within(&fields(&peaks, &["frequency_hz"]), &fields(&modes["modes"], &["frequency_hz"]), 1e-3);
    let of = |k: f64, whirl: &str| {
        let mode = modes["modes"].as_array().unwrap().iter().find(|mode| mode["k"] == k && mode["whirl"] == whirl);
        number(&mode.unwrap()["imag"])
    };
    assert_within(&[1.0, 2.0, 3.0].map(|k| of(k, "forward") - of(k, "backward")), &[100.0, 200.0, 300.0], 1e-2);
    assert!(texts(&modes["modes"], "family").contains(&"umbrella".to_owned()));
}

#[test]
fn faulty_rotor_analyses_are_refused() {
    let (rotor, block) = (model(&[STIFF_ROTOR]), model(&["parameters.speed = 0", BLOCK]));
    assert_refused(&block, "stability", json!({ "vary.speed": "0:1", "orders": [1] }), "need a spinning body");
    assert_refused(&rotor, "stability", json!({ "vary.speed": "0:1", "orders": [-1] }), "an order must lie");
    assert_refused(&rotor, "stability", json!({ "vary.speed": "0:1", "vary.k": "1:2", "orders": [1] }), "in a map");
    assert_refused(&block, "response", json!({ "vary.speed": "0:1" }), "needs a spinning body");
    assert_refused(&rotor, "response", json!({ "excitation": "unbalance" }), "vary");
    assert_refused(&rotor, "response", json!({ "vary.speed": "0:1:2" }), "no unbalance acts");
    assert_refused(&rotor, "response", json!({ "vary.speed": "0:1", "rotor": "motor" }), "unknown spinning body");
    let unstable = with(model(&[STIFF_ROTOR, UNBALANCE]), &[("c", 40.0), ("q", 16.0)]);
    warned(&unstable, "response", json!({ "vary.speed": [200, 300] }), "turns unstable at speed = 249.8");
}

#[test]
fn the_response_to_unbalance_is_that_of_a_settled_simulation() {
    for speed in [170.0, -120.0] {
        let fan = with(example("fan"), &[("speed", speed), ("swirl", 0.1)]);
        let response = analyse(&fan, "response", json!({ "vary.speed": [speed] }));
        let simulation = fan.simulate(&settings(1.5, 1e-9)).unwrap();
        for name in ["x", "load"] {
            let amplitude = complex(&response["outputs"][name], 0);
            let expected = (amplitude * Complex::from_polar(1.0, speed.abs() * 1.5)).re;
            assert_near(simulation.last(name).unwrap(), expected, 1e-4 * amplitude.norm());
        }
    }
}
