//! The coach, on rigid and on elastic wheelsets.

use crate::*;
use kreisel::Options;

fn coach(name: &str, set: &[(&str, &str)]) -> Model {
    let mut options = Options::default();
    options.set = set.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
    Model::load_with(example_path(name), &options).unwrap()
}

/// An example with some of its text changed, in any of its files.
fn changed(name: &str, changes: &[(&str, &str)]) -> Model {
    let files = kreisel::examples().iter().find(|example| example.name == name).unwrap().files;
    assert!(changes.iter().all(|change| files.iter().any(|file| file.1.contains(change.0))));
    let edit = |text: &str| changes.iter().fold(text.to_owned(), |text, change| text.replace(change.0, change.1));
    let texts: Vec<String> = files.iter().map(|file| edit(file.1)).collect();
    let directory =
        directory_with(&files.iter().zip(&texts).map(|(file, text)| (file.0, text.as_str())).collect::<Vec<_>>());
    Model::load(directory.path().join(files[0].0)).unwrap()
}

fn run(model: &Model, until: f64, tolerance: f64) -> Results {
    let keys = json!({ "until": until, "tolerance": tolerance, "start": "equilibrium", "cycle": 0.4 * until, "method": "implicit" });
    model.analyse(&analysis("simulate", keys)).unwrap()
}

#[test]
fn each_wheel_carries_its_share() {
    for model in [coach("coach", &[]), coach("coach_elastic", &[("modes", "6")])] {
        assert_near(number(&analyse(&model, "equilibrium", json!({}))["outputs"]["wheel_load"]), 54_546.0, 1.0);
        assert_near(model.assemble().unwrap().mass(), 32_000.0 + 2.0 * 2615.0 + 4.0 * (1813.0 + 330.0), 0.1);
    }
}

#[test]
fn on_held_wheelsets_it_has_the_computed_modes() {
    let held = [
        ("\"gimbal\"", "\"gimbal\", motion = { x = 0, y = 0, z = 0, rx = 0, rz = 0 }"),
        ("friction = \"friction\" }", "friction = 0 }"),
        ("100 kN s/m", "0 kN s/m"),
        // The car is then free along the track.
        ("coordinates = [\"sway\"", "coordinates = [\"surge\", \"sway\""),
        ("[0, \"sway\"", "[\"surge\", \"sway\""),
    ];
    let modes = analyse(&with(changed("coach", &held), &[("speed", 0.0)]), "modes", json!({ "count": 60 }));
    let found = fields(&modes["modes"], &["frequency_hz", "damping_ratio"]);
    for [frequency, damping] in
        [[1.074, 0.135], [1.282, 0.159], [7.51, 0.25], [7.53, 0.24], [11.96, 0.11], [11.97, 0.11]]
    {
        let fits = |mode: &[f64]| (mode[0] / frequency - 1.0).abs() < 0.01 && (mode[1] - damping).abs() < 0.01;
        assert!(found.chunks(2).any(fits), "{frequency} Hz in {found:?}");
    }
}

#[test]
fn small_motion_starts_to_grow_at_the_linear_critical_speed() {
    let model = coach("coach", &[("disturbance", "0.002 mm")]);
    let scan = analyse(&model, "stability", json!({ "vary.speed": "30:150:5", "count": 20 }));
    let critical = number(&scan["boundaries"][0]["value"]);
    for factor in [0.99, 1.01] {
        let results = run(&with(model.clone(), &[("speed", factor * critical)]), 6.0, 1e-5);
        // The two bogies trade their motion through the car.
        let [front, rear] = ["front", "rear"]
            .map(|bogie| results.simulation().unwrap().column(&format!("coach_{bogie}_leading_axle_y")).unwrap());
        let shift: Vec<f64> = front.iter().zip(rear).map(|(front, rear)| front.hypot(rear)).collect();
        let [before, after] =
            [800..1400, 1400..2000].map(|rows| (shift[rows].iter().map(|y| y * y).sum::<f64>() / 600.0).sqrt());
        assert!(after < 5e-5 && (after > before) == (factor > 1.0), "{factor} times {critical}: {before}, {after}");
    }
}

#[test]
fn in_a_steady_curve_the_wheels_balance_the_cant_deficiency() {
    let axles = ["front_leading", "front_trailing", "rear_leading", "rear_trailing"];
    let outputs: String = axles.map(|axle| format!("{axle} = {{ force = \"coach_{axle}_contact\" }}\n")).concat();
    let only_curve = ("{ length = 30 }, { length = 100, transition = true }, ", "");
    let model = changed(
        "coach_curve",
        &[only_curve, ("roughness = 1", "roughness = 0"), ("[outputs]\n", &format!("[outputs]\n{outputs}"))],
    );
    let found = analyse(&model, "equilibrium", json!({}));
    let lateral: f64 = axles.iter().map(|axle| number(&found["outputs"][format!("{axle}_y")])).sum();
    let (mass, cant) = (32_000.0 + 2.0 * 2615.0 + 4.0 * 1813.0, (0.1_f64 / 1.5).asin());
    assert_near(lateral / (mass * (40.0 * 40.0 / 1000.0 * cant.cos() - 9.81 * cant.sin())), 1.0, 0.01);
}

#[test]
fn stiffer_wheelsets_bring_the_elastic_coach_to_the_rigid_one() {
    let shift = |model: Model| run(&model, 0.3, 1e-5).simulation().unwrap().column("wheelset_shift").unwrap();
    let rigid = shift(coach("coach", &[("speed", "40")]));
    let [soft, stiff] = ["1", "100"].map(|stiffening| {
        let elastic = shift(coach("coach_elastic", &[("speed", "40"), ("modes", "6"), ("stiffening", stiffening)]));
        elastic.iter().zip(&rigid).fold(0.0_f64, |worst, (a, b)| worst.max((a - b).abs()))
    });
    assert!(stiff < 0.02 * soft && soft > 2e-5, "{soft}, {stiff}");
}

#[test]
fn the_motion_is_the_same_in_body_fixed_coordinates() {
    let [own, fixed] = ["0", "1"].map(|coordinates| {
        let model = coach(
            "coach_elastic",
            &[("speed", "40"), ("modes", "6"), ("elastic_wheelsets", "1"), ("coordinates", coordinates)],
        );
        model.simulate(&settings(0.05, 1e-6)).unwrap()
    });
    for (name, size) in [("wheelset_shift", 1e-3), ("wheel_load", 5e4), ("axle_stress", 5e7)] {
        assert_near(fixed.last(name).unwrap(), own.last(name).unwrap(), 2e-3 * size);
    }
}

#[test]
fn body_fixed_modes_ring_no_more_than_the_others_at_full_speed_and_a_loose_tolerance() {
    let [own, fixed] = ["0", "1"].map(|coordinates| {
        let model =
            coach("coach_elastic", &[("modes", "40"), ("elastic_wheelsets", "1"), ("coordinates", coordinates)]);
        let mut settings = settings(0.008, 1e-2);
        settings.method = kreisel::Method::Implicit;
        model
            .simulate(&settings)
            .unwrap()
            .column("axle_stress")
            .unwrap()
            .iter()
            .fold(0.0_f64, |top, own| top.max(own.abs()))
    });
    assert_near(fixed / own, 1.0, 0.05);
}

#[test]
fn a_wheelset_keeps_hunting_on_its_flanges_as_the_speed_falls() {
    let model = example("wheelset");
    let [(_, sweep)] = &model.analyses()[2..] else { panic!("the sweep is listed last") };
    let found = model.analyse(sweep).unwrap().to_json();
    let linear = number(&analyse(&model, "stability", json!({ "vary.speed": "20:120" }))["boundaries"][0]["value"]);
    let bracket = numbers(&found["hysteresis"]["sets_in"]);
    assert!(bracket[0] < linear && linear < bracket[1], "{bracket:?}, {linear}");
    // Both at 70 m/s.
    let [out, back] =
        [2, 10].map(|case| number(&found["cases"][case]["result"]["cycles"]["wheelset_shift"]["amplitude"]));
    assert!(out < 4e-3 && back > 6e-3, "{out}, {back}");
}
