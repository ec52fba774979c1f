//! Boundaries and maps of stability, against published values and closed forms.

use crate::*;
use std::f64::consts::{PI, TAU};

fn boundaries(model: &Model, keys: Value) -> Vec<f64> {
    fields(&analyse(model, "stability", keys)["boundaries"], &["value"])
}

fn words(scan: &Value) -> Vec<String> {
    let both =
        |boundary: &Value| format!("{} {}", boundary["kind"].as_str().unwrap(), boundary["becomes"].as_str().unwrap());
    scan["boundaries"].as_array().unwrap().iter().map(both).collect()
}

#[test]
fn the_bicycle_has_the_benchmarks_eigenvalues() {
    for (speed, weave, capsize, castering) in [
        (1.0, [3.526961709901, 0.807740275199], -3.134231250666, -7.110080146374),
        (3.0, [1.706756056640, 2.315824473843], -2.633661372537, -10.351014672459),
        (5.0, [-0.775341882196, 4.464867713788], -0.322866429004, -14.078389692798),
        (6.0, [-1.526444865841, 5.876730605987], -0.004066900770, -16.085371230980),
        (10.0, [-3.720168404373, 10.906811394763], 0.161053386532, -24.624596350174),
    ] {
        let mut expected = [weave, [capsize, 0.0], [castering, 0.0]];
        expected.sort_by(|a: &[f64; 2], b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1])));
        let modes = analyse(&with(example("bicycle"), &[("speed", speed)]), "modes", json!({}));
        assert_all_near(&eigenvalues(&modes), expected.as_flattened(), 1e-11);
        assert_eq!(modes["free_motions"].as_array().unwrap().len(), 5);
    }
    let at_rest =
        fields(&analyse(&with(example("bicycle"), &[("speed", 0.0)]), "modes", json!({}))["modes"], &["real"]);
    assert_all_near(
        &at_rest.iter().map(|x| x.abs()).collect::<Vec<_>>(),
        &[3.13164324790656, 3.13164324790656, 5.53094371765393, 5.53094371765393],
        1e-12,
    );
}

#[test]
fn the_bicycle_has_the_benchmarks_weave_and_capsize_speeds() {
    let scan = analyse(&example("bicycle"), "stability", json!({ "vary.speed": "0:10:21" }));
    let expected = [4.29238253634111, 3.43503384866144 / TAU, 6.02426201538837, 0.0];
    assert_all_near(&fields(&scan["boundaries"], &["value", "frequency_hz"]), &expected, 1e-10);
    assert_all_near(&numbers(&scan["stable_ranges"]), &[expected[0], expected[2]], 1e-10);
    assert_eq!(words(&scan), ["flutter stable", "divergence unstable"]);
}

#[test]
fn zieglers_pendulum_is_destabilised_by_damping() {
    let critical = |damping: f64, keys: Value| boundaries(&with(example("ziegler"), &[("damping", damping)]), keys);
    for b in [0.001, 0.1, 1.0] {
        assert_all_near(&critical(b, json!({ "vary.load": "0:3" })), &[41.0 / 28.0 + 0.5 * b * b], 1e-9);
    }
    let undamped = [3.5 - 2_f64.sqrt()];
    assert_all_near(&critical(0.0, json!({ "vary.load": "0:3" })), &undamped, 1e-9);
    assert_all_near(&critical(0.1, json!({ "vary.load": "0:3", "without": ["D"] })), &undamped, 1e-9);
}

#[test]
fn modes_couple_at_the_closed_form() {
    for [c1, c2] in [[0.0, 0.0], [0.1, 0.1], [0.02, 0.1]] {
        let scan = analyse(
            &with(example("mode_coupling"), &[("c1", c1), ("c2", c2)]),
            "stability",
            json!({ "vary.mu": "0:1.3:8" }),
        );
        assert_all_near(
            &fields(&scan["boundaries"], &["value", "frequency_hz"]),
            &[0.75 * (1.0 + 2.0 * c1 * c2), 2_f64.sqrt() / TAU],
            1e-9,
        );
    }
    assert!(boundaries(&example("mode_coupling"), json!({ "vary.mu": "0:1.3", "without": ["N"] })).is_empty());
}

#[test]
fn mathieus_boundaries_are_the_tabulated_ones() {
    for (q, expected) in [
        (0.5, [-0.12176554, 0.47065435, 1.46676684, 3.97918922, 4.10090060]),
        (1.0, [-0.45513860, -0.11024882, 1.85910807, 3.91702477, 4.37130098]),
        (2.0, [-1.51395689, -1.39067650, 2.37919988, 3.67223271, 5.17266513]),
        (5.0, [-5.80004602, -5.79008060, 1.85818754, 2.09946045, 7.44910974]),
    ] {
        assert_all_near(
            &boundaries(&with(example("mathieu"), &[("q", q)]), json!({ "vary.a": "-7:8:41" })),
            &expected,
            2e-8,
        );
    }
    assert_all_near(
        &boundaries(&with(example("mathieu"), &[("a", 0.0)]), json!({ "vary.q": "0.1:2:5" })),
        &[0.90804633],
        2e-8,
    );
}

/// With a = 4 g / (l Ω²) and q = 2 A / l, a pendulum on a shaken pivot obeys Mathieu's equation.
#[test]
fn a_shaken_pendulum_of_bodies_has_mathieus_boundaries() {
    let model = model(&[r#"
parameters.g = 1
gravity = [0, 0, "-g"]
bodies = { base = {}, bob = { mass = 2, center_of_mass = [0, 0, -1] } }
joints.z = { type = "prismatic", from = "ground", to = "base", axis = [0, 0, 1], motion = "0.5*cos(2*t)" }
joints.phi = { type = "revolute", from = "base", to = "bob", axis = [0, 1, 0] }"#]);
    assert_all_near(
        &boundaries(&model, json!({ "vary.g": "-1:2.5:8" })),
        &[-0.45513860, -0.11024882, 1.85910807],
        2e-8,
    );
    assert_near(number(&analyse(&model, "modes", json!({}))["floquet_period"]), PI, 1e-12);
}

#[test]
fn a_top_sleeps_above_its_critical_spin() {
    let critical = [2.0 * (0.02 * 0.981_f64).sqrt() / 0.02];
    assert_all_near(&boundaries(&example("sleeping_top"), json!({ "vary.spin": "1:30" })), &critical, 1e-9);
    let cardan = std::fs::read_to_string(example_path("sleeping_top")).unwrap().replace("pivot_wz", "c_dot");
    let cardan = cardan.replace(
        "\"spherical\"",
        "\"custom\"\ncoordinates = [\"a\", \"b\", \"c\"]\nrotation.cardan = [\"a\", \"b\", \"c\"]",
    );
    assert_all_near(&boundaries(&model(&[&cardan]), json!({ "vary.spin": "60 rpm:300 rpm:12" })), &critical, 1e-9);
    let falling = analyse(&example("sleeping_top"), "modes", json!({ "without": ["G"] }));
    assert_eq!(falling["stability"], "unstable");
}

#[test]
fn a_rolling_disc_is_stable_above_the_closed_form_speed() {
    let text = std::fs::read_to_string(example_path("rolling_disc"))
        .unwrap()
        .replace("\"10 deg\"", "0")
        .replace("heading_dot = -1", "");
    assert_all_near(
        &boundaries(&model(&[&text]), json!({ "vary.speed": "0.2:3:9" })),
        &[(9.81 * 0.3 / 3.0_f64).sqrt()],
        1e-9,
    );
}

#[test]
fn a_mode_that_turns_unstable_beside_another_is_found() {
    let model = model(&[r#"
parameters.p = 0
linear.mass = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
linear.damping = [["1 - p", 0, 0], [0, 1, 0], [0, 0, "(p - 2.5)^2 - 1e-4"]]
linear.stiffness = [[9, 0, 0], [0, "2 - p", 0], [0, 0, 25]]"#]);
    let scan = analyse(&model, "stability", json!({ "vary.p": "0:3.1:8" }));
    assert_all_near(&fields(&scan["boundaries"], &["value"]), &[1.0, 2.0, 2.49, 2.51], 1e-9);
    assert_eq!(words(&scan), ["flutter unstable", "divergence unstable", "flutter unstable", "flutter stable"]);
    assert_all_near(&numbers(&scan["stable_ranges"]), &[0.0, 1.0], 1e-9);
}

#[test]
fn branches_cross_by_their_shapes() {
    let model = model(&[
        "parameters.p = 0\nlinear = { mass = [[1, 0], [0, 1]], stiffness = [[\"(1 + p)^2\", 0], [0, \"(2 - p)^2\"]] }",
    ]);
    let scan = analyse(&model, "stability", json!({ "vary.p": "0:0.9:4" }));
    let rising: Vec<f64> = numbers(&scan["values"]).iter().map(|p| (1.0 + p) / TAU).collect();
    assert_all_near(&numbers(&scan["branches"][0]["frequency_hz"]), &rising, 1e-12);
}

#[test]
fn maps_are_refined_at_their_boundary() {
    let map =
        analyse(&example("ziegler"), "stability", json!({ "vary": { "load": "0:3:13", "damping": "0.01:1.5:9" } }));
    let points = numbers(&map["boundary"]);
    assert!(points.len() > 30);
    points.chunks(2).for_each(|point| assert_near(point[0], 41.0 / 28.0 + 0.5 * point[1] * point[1], 1e-3));
    assert!(map["unstable"][12][0] == true && map["unstable"][0][8] == false);

    let map = analyse(&example("mathieu"), "stability", json!({ "vary": { "a": "-1:3:17", "q": [1, 2] } }));
    let mut found: Vec<f64> =
        numbers(&map["boundary"]).chunks(2).filter(|point| point[1] == 1.0).map(|point| point[0]).collect();
    found.sort_by(f64::total_cmp);
    assert_all_near(&found, &[-0.45513860, -0.11024882, 1.85910807], 1e-3);
    assert_near(number(&map["frequency_hz"][8][0]), 1.0 / TAU, 1e-9);
}

#[test]
fn points_without_a_result_are_recorded() {
    let scan = warned(&example("ziegler"), "stability", json!({ "vary.m": "-1:2:4" }), "no result");
    assert_eq!((&scan["failed"], numbers(&scan["stable_ranges"])), (&json!(2), vec![1.0, 2.0]));
}

#[test]
fn bad_ranges_are_refused() {
    for (range, words) in [
        ("1:1", "empty"),
        ("2:1", "empty"),
        ("0:1:1", "whole number"),
        ("0:1:3:log", "above zero"),
        ("1", "two values"),
        ("0:1 kg", "wrong unit"),
        ("0:", "formula"),
    ] {
        assert_refused(&example("ziegler"), "stability", json!({ "vary.load": range }), words);
    }
    assert_refused(&example("ziegler"), "stability", json!({ "vary.lod": "0:1" }), "did you mean `load`");
    assert_refused(
        &example("ziegler"),
        "stability",
        json!({ "vary": { "load": "0:1:9999", "k": "1:2:9999" } }),
        "at most",
    );
}

fn diagonal(stiffness: [&str; 2], damping: f64) -> Model {
    let [first, second] = stiffness;
    model(&[&format!(
        "parameters.p = 0\nlinear = {{ mass = [[1, 0], [0, 1]], damping = [[{damping}, 0], [0, {damping}]], stiffness = [[\"{first}\", 0], [0, \"{second}\"]] }}"
    )])
}

/// A shaft with unequal stiffnesses is unstable between its two critical speeds.
#[test]
fn a_band_is_found_whose_edges_lie_on_the_grid() {
    let rotor = model(&[r#"
parameters = { speed = 1, k = 121, d = 0 }
bodies = { shaft = {}, disc = { mass = 1, inertia = 0.01 } }
joints.psi = { type = "revolute", from = "ground", to = "shaft", axis = [0, 0, 1], motion = "speed*t" }
joints.p = { type = "custom", from = "shaft", to = "disc", coordinates = ["u", "v"], translation = ["u", "v", 0] }
forces.a = { type = "joint", coordinate = "u", stiffness = 100 }
forces.b = { type = "joint", coordinate = "v", stiffness = "k" }
forces.c = { type = "damper", kind = "point", from = "ground", to = "disc", damping = "d" }"#]);
    // A damper that stands still narrows the band to where (100 − Ω²) (121 − Ω²) + d² Ω² < 0.
    let edges = [-1.0, 1.0].map(|sign| (110.495 + sign * (110.495_f64.powi(2) - 12_100.0).sqrt()).sqrt());
    assert_all_near(&boundaries(&with(rotor.clone(), &[("d", 0.1)]), json!({ "vary.speed": "0:100" })), &edges, 1e-9);
    for (k, range) in [(121.0, "0:100"), (102.0, "0:20")] {
        let found = boundaries(&with(rotor.clone(), &[("k", k)]), json!({ "vary.speed": range }));
        assert_all_near(&found, &[10.0, k.sqrt()], 1e-9);
    }
}

#[test]
fn a_window_between_two_passive_values_is_found() {
    for damping in [0.0, 0.1] {
        let found = boundaries(&diagonal(["(p - 1)^2 - 1e-6", "9"], damping), json!({ "vary.p": "0:2.1" }));
        assert_all_near(&found, &[0.999, 1.001], 1e-9);
    }
}

#[test]
fn a_boundary_among_many_modes_is_located_from_few_trials() {
    let matrix = |entry: &dyn Fn(usize) -> String| {
        let row = |i| (0..201).map(|j| if i == j { entry(i) } else { "0".to_owned() }).collect::<Vec<_>>().join(",");
        format!("[[{}]]", (0..201).map(row).collect::<Vec<_>>().join("],["))
    };
    let (mass, stiffness) = (matrix(&|_| "1".to_owned()), matrix(&|i| (i + 1).to_string()));
    let damping = matrix(&|i| if i == 7 { "'0.1*(2 - p^2)'" } else { "0.1" }.to_owned());
    let text = format!("parameters.p = 1\nlinear = {{ mass = {mass}, damping = {damping}, stiffness = {stiffness} }}");
    assert_all_near(&boundaries(&model(&[&text]), json!({ "vary.p": "1:2:2" })), &[2_f64.sqrt()], 1e-5);
}

#[test]
fn crossings_at_one_value_are_all_found() {
    for damping in [0.0, 0.1] {
        let scan = analyse(&diagonal(["1 - p", "p - 1"], damping), "stability", json!({ "vary.p": "0:2.1" }));
        assert_all_near(&fields(&scan["boundaries"], &["value"]), &[1.0, 1.0], 1e-9);
        assert_ne!(words(&scan)[0], words(&scan)[1]);
        let scan = analyse(&diagonal(["1.001 - p", "p - 0.999"], damping), "stability", json!({ "vary.p": "0:2.1" }));
        assert_all_near(&numbers(&scan["stable_ranges"]), &[0.999, 1.001], 1e-9);
        assert_all_near(
            &boundaries(&diagonal(["1 - p", "1 - p"], damping), json!({ "vary.p": "0:2.1" })),
            &[1.0],
            1e-9,
        );
    }
}

#[test]
fn jumps_of_the_point_of_operation_are_located() {
    let with_force = |force: &str, start: f64| {
        let force = format!("forces.f = {{ type = \"joint\", coordinate = \"x\", value = \"{force}\" }}");
        model(&[BLOCK, "parameters.p = 0", &force, &format!("initial.x = {start:?}")])
    };
    // x − x³ = p has its fold at p = 2 / √27, and is stable on both sides of the snap.
    let scan = warned(&with_force("x - x^3 - p - x_dot", 1.0), "stability", json!({ "vary.p": "0:1" }), "snap-through");
    assert_all_near(&numbers(&scan["jumps"]), &[2.0 / 27_f64.sqrt()], 1e-4);
    // The nearest of 0 and √p changes at p = 0.36, where no root crosses.
    let scan = warned(&with_force("p*x - x^3 - x_dot", 0.3), "stability", json!({ "vary.p": "0.1:1" }), "jumps");
    assert_all_near(&fields(&scan["boundaries"], &["value"]), &[0.36], 2e-3);
    assert_eq!(scan["boundaries"][0]["jump"], true);
    let scan = analyse(&with_force("p - x - x^3 - x_dot", 0.0), "stability", json!({ "vary.p": "-90:100:5" }));
    assert_eq!(scan["jumps"], json!([]));
}
