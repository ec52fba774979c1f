//! The contact of wheel and rail, and tracks, on single wheelsets.

use crate::*;
use std::f64::consts::TAU;

/// A wheelset on a guide, which the joint `axle` of each test completes.
const WHEELSET: &str = r#"
parameters.speed = 2
bodies = { guide = {}, axle = {}, wheels = { mass = 1000, inertia = [600, 100, 600] } }
joints.spin = { type = "revolute", from = "axle", to = "wheels", axis = [0, 1, 0] }
initial.guess.spin_dot = "speed/0.46"
"#;
const FREE: &str = r#"
gravity = [0, 0, -9.81]
[joints.axle]
type = "custom"
from = { body = "guide", at = [0, 0, 0.46] }
to = "axle"
coordinates = ["y", "z", "yaw", "roll"]
translation = [0, "y", "z"]
rotation = { rpy = ["roll", 0, "yaw"] }
"#;

fn way(keys: &str) -> String {
    format!("joints.way = {{ type = 'track', from = 'ground', to = 'guide', distance = 'speed*t', {keys} }}")
}

fn contact(keys: &str) -> String {
    format!(
        "forces.contact = {{ type = 'wheel_rail', from = 'guide', to = 'wheels', radius = 0.46, friction = 0.3, {keys} }}"
    )
}

pub fn load(track: &str, wheel: &str, rest: &str) -> kreisel::Result<Model> {
    Model::from_toml(&[WHEELSET, &way(track), &contact(wheel), rest, FREE].join("\n"))
}

pub fn geometry(model: &Model) -> Value {
    model.analyse(&Analysis::new("contact")).unwrap().to_json()
}

/// A file of other programs. A test that lacks it is skipped, except in CI.
pub fn shared(name: &str) -> Option<String> {
    let path = format!("{}/../../../shared/data/{name}", env!("CARGO_MANIFEST_DIR"));
    let is_there = std::path::Path::new(&path).exists();
    assert!(is_there || std::env::var_os("CI").is_none(), "{path} is missing");
    is_there.then_some(path).or_else(|| {
        eprintln!("skipped: {name} is missing");
        None
    })
}

#[test]
fn a_coned_wheelset_has_klingels_wavelength() {
    // A narrow head and a light load leave little but the kinematics.
    for creep in ["fastsim", "linear", "shen-hedrick-elkins", "polach"] {
        let model = load("rail.radius = 0.05", &format!("wheel.conicity = 0.05, creep = '{creep}'"), "").unwrap();
        let (shape, modes) = (geometry(&model), analyse(&model, "modes", json!({ "count": 1 })));
        let klingel = TAU * (number(&shape["rolling_radius"]) * number(&shape["half_distance"]) / 0.05).sqrt();
        assert_near(2.0 / number(&modes["modes"][0]["frequency_hz"]) / klingel, 1.0, 0.01);
        assert_near(number(&shape["conicity_at_3_mm"]), 0.05 / (1.0 - 0.46 * 0.05 / 0.75), 2e-4);
    }
}

#[test]
fn the_tangential_forces_are_those_of_the_manchester_contact_benchmark() {
    let Some(path) = shared("mbench_a22_contact_results.csv") else { return };
    let table = std::fs::read_to_string(path).unwrap();
    for row in table.lines().skip(1) {
        let (side, cells) = row.split_once(',').unwrap();
        let cells: Vec<f64> = cells.split(',').map(|cell| cell.parse().unwrap()).collect();
        // The benchmark's y and z point the other way. Each wheel is pressed on its rail alone.
        let (shift, yaw, roll, rate) = (-1e-3 * cells[0], -cells[1], cells[2], -cells[4]);
        let text = format!(
            r#"bodies = {{ guide = {{}}, axle.mass = 1, wheels = {{}} }}
            parameters.speed = 2
            joints.spin = {{ type = "revolute", from = "axle", to = "wheels", axis = [0, 1, 0], motion = "{rate}*t" }}
            joints.axle = {{ type = "prismatic", from = {{ body = "guide", at = [0, {shift}, 0.46] }}, to = {{ body = "axle", rotation.rpy = [{}, 0, {}] }}, axis = [0, 0, 1] }}
            initial.axle = 0
            outputs.x = {{ wheel = "contact.{side}", component = "longitudinal" }}
            outputs.y = {{ wheel = "contact.{side}", component = "lateral" }}
            outputs.z = {{ wheel = "contact.{side}", component = "vertical" }}
            outputs.normal = {{ wheel = "contact.{side}", component = "normal" }}
            {}
            {}"#,
            -roll,
            -yaw,
            way(""),
            contact("")
        );
        let mut model = Model::from_toml(&text).unwrap();
        let (mut heights, mut forces) = ([-1e-3, 0.012], [0.0; 4]);
        for _ in 0..24 {
            let middle = 0.5 * (heights[0] + heights[1]);
            model.set_initial("axle", middle).unwrap();
            let run = model.simulate(&Settings::until(0.0)).unwrap();
            forces = ["x", "y", "z", "normal"].map(|name| run.last(name).unwrap());
            heights[usize::from(forces[2] < 1e4)] = middle;
        }
        let tangential =
            (forces[..3].iter().map(|force| force * force).sum::<f64>() - forces[3] * forces[3]).max(0.0).sqrt();
        let (expected, error) = (cells[19].hypot(cells[20]), (forces[0] + cells[15]).hypot(forces[1] - cells[16]));
        println!("{side} {}: {tangential:.0} against {expected:.0} N; the force is {error:.0} N off", cells[0]);
        if (1.0..=6.0).contains(&cells[0]) {
            assert_near(tangential / expected, 1.0, 0.1);
        }
    }
}

#[test]
fn a_clothoid_leads_where_its_curvature_says() {
    let track = "segments = [{ length = 10 }, { length = 40, transition = true }, { radius = -200, cant = 0.15 }]";
    let outputs = r#"parameters.speed = 20
        bodies = { guide.mass = 1, front.mass = 1 }
        joints.front = { type = "track", from = "guide", to = "front", ahead = 20 }
        outputs = { p.position = "guide", q.position = "front", a.orientation = "front", v.velocity = "front" }"#;
    let run = model(&[outputs, &way(track)]).simulate(&Settings::until(5.0)).unwrap();
    let heading = |s: f64| -((s - 10.0).clamp(0.0, 40.0).powi(2) / 80.0 + (s - 50.0).max(0.0)) / 200.0;
    for (name, end) in [("p", 100.0), ("q", 120.0)] {
        let integral = |of: fn(f64) -> f64| {
            (0..24_000).map(|i| of(heading(end * (f64::from(i) + 0.5) / 24e3))).sum::<f64>() * end / 24e3
        };
        assert_ends(
            &run,
            &[(&format!("{name}_x"), integral(f64::cos)), (&format!("{name}_y"), integral(f64::sin))],
            1e-6,
        );
    }
    assert_ends(&run, &[("v_x", 20.0 * heading(120.0).cos()), ("v_z", 0.0)], 1e-9);
    // The outer rail, the left one, lies higher.
    assert_near(run.last("a_x").unwrap(), (0.1 * heading(120.0).cos()).atan2(0.99_f64.sqrt()), 1e-9);
}

#[test]
fn a_wheel_follows_the_level_of_its_rail_and_its_own_roundness() {
    let rows: String = (-10..400).map(|i| 0.05 * f64::from(i)).map(|s| format!("{s},{}\n", 1.0 - s.cos())).collect();
    let directory = directory_with(&[("level.csv", &format!("distance,level [mm]\n{rows}"))]);
    let file = format!("irregularities.file = '{}'", directory.path().join("level.csv").display());
    let waves = [
        ("irregularities.level = '1e-3*(1 - cos(distance))'", ""),
        (&file, ""),
        ("", "out_of_round = '1e-3*(1 - cos(0.46*spin))'"),
    ];
    for (track, wheel) in waves {
        let model =
            load(track, &format!("damping = 30, {wheel}"), "outputs.load = { force = 'contact', component = 'z' }")
                .unwrap();
        let keys = json!({ "until": 0.25 * TAU, "tolerance": 1e-6, "start": "equilibrium" });
        let end = &model.analyse(&analysis("simulate", keys)).unwrap().to_json()["final"];
        let rest = &model.analyse(&Analysis::new("equilibrium")).unwrap().to_json()["state"];
        assert_near(number(&end["z"]) - number(&rest["z"]), 2e-3, 2e-6);
        assert_near(number(&end["load"]), 1000.0 * (9.81 - 4e-3), 0.3);
    }
}

#[test]
fn a_wheel_is_held_back_by_the_slope_of_its_rail_or_of_its_rim() {
    // The growing radius slows the spin, which gives some of the work back.
    let from_spin = 100.0 / 0.46 * 2.0 * 2e-3 / 0.46_f64.powi(2);
    for (track, wheel, expected) in [
        ("irregularities.level = '1e-3*(1 - cos(distance))'", "", -9.81),
        ("", "out_of_round = '1e-3*(1 - cos(0.46*spin))'", from_spin - 9.81),
    ] {
        let output = "outputs.drag = { force = 'contact', component = 'x' }";
        let model = load(track, &format!("damping = 30, {wheel}"), output).unwrap();
        let keys = json!({ "until": 0.125 * TAU, "tolerance": 1e-7, "start": "equilibrium" });
        assert_near(
            number(&model.analyse(&analysis("simulate", keys)).unwrap().to_json()["final"]["drag"]),
            expected,
            0.3,
        );
    }
}

#[test]
fn steady_rolling_is_found_from_any_guess_of_the_spin() {
    for (track, wheel) in [("", ""), ("rail.radius = 0.3", "wheel.conicity = 0.05")] {
        let text = [WHEELSET, &way(track), &contact(wheel), FREE].join("\n");
        let spin = |guess: &str| {
            let model = model(&[&text.replace("initial.guess.spin_dot = \"speed/0.46\"", guess)]);
            number(&analyse(&model, "equilibrium", json!({}))["state"]["spin_dot"])
        };
        let expected = 2.0 / number(&geometry(&model(&[&text]))["rolling_radius"]);
        for guess in ["", "initial.guess.spin_dot = 4.3", "initial.guess.spin_dot = 1", "initial.guess.spin_dot = -20"]
        {
            assert_near(spin(guess) / expected, 1.0, 1e-3);
        }
    }
}

#[test]
fn a_constant_cross_level_is_a_rolled_track() {
    let outputs = "outputs.left = { wheel = 'contact.left', component = 'position' }
        outputs.right = { wheel = 'contact.right', component = 'position' }";
    let centred = geometry(&load("", "", "").unwrap());
    let roll = 0.01 / (2.0 * (number(&centred["half_distance"]) - number(&centred["left_on_rail"][0])));
    let free = FREE.replace("[0, 0, -9.81]", &format!("[0, {}, -9.81]", 9.81 * roll));
    let model = model(&[WHEELSET, &way("irregularities.cross_level = 0.01"), &contact(""), outputs, &free]);
    let found = analyse(&model, "equilibrium", json!({}));
    assert_near(number(&found["state"]["roll"]), roll, 1e-5);
    assert_near(number(&found["outputs"]["left"]), number(&found["outputs"]["right"]), 1e-4);
}

#[test]
fn a_run_ends_where_the_wheels_leave_the_irregularities() {
    let directory = directory_with(&[("level.csv", "distance,level\n0,0\n1,0\n2,0\n")]);
    let file = format!("irregularities.file = '{}'", directory.path().join("level.csv").display());
    let error = load(&file, "", "").unwrap().simulate(&settings(2.0, 1e-4)).err().unwrap();
    assert!(error.to_string().contains("beyond the end"), "{error}");
    assert_near(error.partial().unwrap().simulation().unwrap().last("t").unwrap(), 1.0, 0.05);
}

#[test]
fn a_contact_at_the_edge_of_a_rail_is_warned_of() {
    let warnings = |rail: &str| load(rail, "wheel.conicity = 0.11", "").unwrap().warnings();
    assert!(warnings("rail.radius = 0.3").concat().contains("`width`"));
    assert_eq!(warnings("rail = { radius = 0.3, width = 0.11 }"), [""; 0]);
}

#[test]
fn a_derailment_ends_the_run_with_its_wheel_and_keeps_the_results() {
    let push = "forces.push = { type = 'load', to = { body = 'axle', at = [0, 0, -0.46] }, force = [0, '-3e4*t', 0] }";
    let error = load("", "", push).unwrap().simulate(&settings(3.0, 1e-4)).err().unwrap();
    let message = error.to_string();
    assert!(
        message.contains("at t = ") && message.contains("right wheel derails") && message.contains("forces.contact"),
        "{message}"
    );
    assert!(error.partial().unwrap().simulation().unwrap().last("y").unwrap() < -0.02);
}

#[test]
fn a_step_on_rails_allocates_nothing() {
    let model = example("wheelset");
    let count = |until: f64| {
        let mut settings = settings(until, 1e-5);
        (settings.method, settings.interval, settings.max_step) = (kreisel::Method::Implicit, Some(until), Some(1e-3));
        allocation_counter::measure(|| drop(model.simulate(&settings).unwrap())).count_total
    };
    count(0.5);
    assert_eq!(count(0.5), count(1.0));
}
