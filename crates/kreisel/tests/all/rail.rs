//! Profiles, the contact of wheel and rail, and tracks, on single wheelsets.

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

fn load(track: &str, wheel: &str, rest: &str) -> kreisel::Result<Model> {
    Model::from_toml(&[WHEELSET, &way(track), &contact(wheel), rest, FREE].join("\n"))
}

fn geometry(model: &Model) -> Value {
    model.analyse(&Analysis::new("contact")).unwrap().to_json()
}

/// A file of other programs. A test that lacks it is skipped, except in CI.
fn shared(name: &str) -> Option<String> {
    let path = format!("{}/../../../shared/data/{name}", env!("CARGO_MANIFEST_DIR"));
    let is_there = std::path::Path::new(&path).exists();
    assert!(is_there || std::env::var_os("CI").is_none(), "{path} is missing");
    is_there.then_some(path).or_else(|| {
        eprintln!("skipped: {name} is missing");
        None
    })
}

#[track_caller]
fn assert_standard_geometry(found: &Value, tolerance: f64) {
    let table = [
        [0.0, 0.0, 0.0, 3.25],
        [1.0, 0.637, 0.0541, -9.36],
        [2.0, 0.805, 0.1163, -11.15],
        [3.0, 0.994, 0.1837, -13.11],
        [4.0, 1.235, 0.2596, -15.37],
        [5.0, 3.694, 0.3698, -28.62],
        [6.0, 4.680, 0.6514, -31.25],
        [6.5, 16.868, 4.260, -40.12],
        [7.0, 18.821, 6.415, -41.06],
        [8.0, 20.855, 8.665, -42.34],
        [10.0, 23.283, 11.351, -44.36],
    ];
    for [shift, expected @ ..] in table {
        for (key, expected) in ["radius_difference", "roll", "left_on_wheel"].into_iter().zip(expected) {
            assert_near(1e3 * number(&found[key][(20.0 * shift) as usize]), expected, tolerance);
        }
    }
}

#[test]
fn s1002_on_uic60_has_the_computed_geometry() {
    let found = geometry(&load("", "", "").unwrap());
    assert_standard_geometry(&found, 0.02);
    assert_near(number(&found["centred_conicity"]), 0.110, 1e-3);
}

#[test]
fn the_files_of_other_programs_load_as_they_are() {
    let names = ["MBench_S1002_v3.prw", "MBench_UIC60_v3.prr", "MBench_UIC60_v3.ban", "avg_wheel.whl"];
    let [Some(wheel), Some(rail), Some(measured_rail), Some(worn)] = names.map(shared) else { return };
    let pair = |wheel: &str, rail: &str| {
        let model =
            load(&format!("rail = {{ file = '{rail}', smoothing = 0 }}"), &format!("wheel.file = '{wheel}'"), "")
                .unwrap();
        assert_eq!(model.warnings(), [""; 0]);
        geometry(&model)
    };
    assert_standard_geometry(&pair(&wheel, &rail), 0.02);
    assert_standard_geometry(&pair(&wheel, &measured_rail), 0.02);
    let worn = pair(&worn, &rail);
    assert!((0.03..0.3).contains(&number(&worn["conicity_at_3_mm"])) && number(&worn["left_angle"][180]) > 0.8);
}

/// A hollow tread with a flange, in millimetres.
fn drawn_wheel() -> Vec<[f64; 2]> {
    let gain = |y: f64| -0.05 * y + 2e-4 * y * y + 25.0 * (-((y + 55.0) / 11.0).powi(2)).exp();
    (-140..=120).map(|i| 0.5 * f64::from(i)).map(|y| [y, gain(y)]).collect()
}

fn with_wheel(header: &str, points: &[[f64; 2]]) -> kreisel::Result<(Value, Vec<String>)> {
    let rows: String = points.iter().map(|[y, z]| format!("{y:?} {z:?}\n")).collect();
    let directory = directory_with(&[("wheel.txt", &format!("{header}\n{rows}"))]);
    let model = load("", &format!("wheel.file = '{}'", directory.path().join("wheel.txt").display()), "")?;
    Ok((geometry(&model), model.warnings()))
}

#[test]
fn a_profile_is_mended_where_that_is_certain() {
    let (points, header) = (drawn_wheel(), "y[mm] z[mm]");
    let (expected, warnings) = with_wheel(header, &points).unwrap();
    assert_eq!(warnings, [""; 0]);
    let exchanged: Vec<_> = points.iter().map(|&[y, z]| [z, y]).collect();
    assert_eq!(with_wheel("Z[MM] Y[MM]", &exchanged).unwrap().0["roll"], expected["roll"]);
    let changed = |change: fn([f64; 2]) -> [f64; 2]| points.iter().copied().map(change).collect::<Vec<_>>();
    let (mut shuffled, mut swapped) = (points.clone(), points.clone());
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    swapped.swap(150, 151);
    for (header, points, words) in [
        ("", points.clone(), "in mm"),
        (header, changed(|[y, z]| [1e-3 * y, 1e-3 * z]), "in m"),
        (header, changed(|[y, z]| [-y, z]), "mirrored"),
        (header, changed(|[y, z]| [y, 460.0 - z]), "pointed up"),
        (header, changed(|[y, z]| [y + 750.0, z]), "70 mm from its back"),
        (header, shuffled, "sorted"),
        (header, swapped, "sorted"),
    ] {
        let (found, warnings) = with_wheel(header, &points).unwrap();
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{words}: {warnings:?}");
        for (found, expected) in
            numbers(&found["radius_difference"]).into_iter().zip(numbers(&expected["radius_difference"]))
        {
            assert_near(found, expected, 1e-6);
        }
    }
}

#[test]
fn bad_profiles_and_tracks_are_refused_with_their_cause() {
    let mut doubled = drawn_wheel();
    doubled.splice(160..160, drawn_wheel()[140..160].iter().map(|[y, z]| [*y, z + 2.0]));
    let in_inches: Vec<_> = drawn_wheel().iter().map(|point| point.map(|x| x / 25.4)).collect();
    for (points, words) in [(&doubled[..], "doubles back"), (&in_inches, "`units`"), (&doubled[..3], "five points")] {
        let error = with_wheel("", points).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    for (track, wheel, words) in [
        ("gauge = 1", "", "not over the rails"),
        ("gauge = 1435", "", "give its unit"),
        ("gauge = 1.415", "", "both its flanges"),
        ("segments = [{ transition = true, length = 9 }, {}]", "", "between two segments"),
        ("segments = [{ length = 9 }, { radius = 300, cant = 0.1 }]", "", "cant jumps"),
        ("segments = [{ radius = 0 }]", "", "too tight"),
        ("irregularities.level = 't'", "", "`distance`"),
        ("", "wheel = 's1003'", "s1002"),
    ] {
        let error = load(track, wheel, "").and_then(|model| model.assemble()).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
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
fn a_derailment_ends_the_run_with_its_wheel_and_keeps_the_results() {
    let push = "forces.push = { type = 'load', to = { body = 'axle', at = [0, 0, -0.46] }, force = [0, '-3e4*t', 0] }";
    let error = load("", "", push).unwrap().simulate(&settings(3.0, 1e-4)).err().unwrap();
    let message = error.to_string();
    assert!(
        message.contains("at t = ") && message.contains("wheel derails") && message.contains("forces.contact"),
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
