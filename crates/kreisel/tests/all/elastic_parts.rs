//! Elastic parts on their own: decks, static cases, reduction, stored bodies and bad input.

use crate::command_line::json;
use crate::elastic_motion::{ROD, assert_share};
use crate::*;
use std::f64::consts::TAU;

const CLAMPED: &str = "supports = [{ nodes = [0, 0, 0] }]";
const HINGED: &str = r#"
gravity = [0, 0, -9.81]
joints.phi = { type = "revolute", from = "ground", to = "rod.root", axis = [0, 1, 0] }
outputs.tip = { position = "rod.tip", component = "z" }
"#;
const FREE: &str = "joints.j = { type = 'free', from = 'ground', to = 'rod' }\n";
const MARKERS: &str = "[bodies.rod.markers]\nroot = [0, 0, 0]\ntip = [1, 0, 0]";

/// A steel bar of 100 × 10 × 10 mm in one brick, which can only stretch.
const DECK: &str = "*NODE, NSET=ALL
1, 0, 0, 0\n2, 100, 0, 0\n3, 100, 10, 0\n4, 0, 10, 0\n5, 0, 0, 10\n6, 100, 0, 10\n7, 100, 10, 10\n8, 0, 10, 10
*ELEMENT, TYPE=C3D8, ELSET=BAR\n1, 1, 2, 3, 4, 5, 6, 7, 8
*NSET, NSET=FOOT\n1, 4, 5, 8\n*NSET, NSET=HEAD\n2, 3, 6, 7
*MATERIAL, NAME=STEEL\n*ELASTIC\n200000, 0\n*DENSITY\n8e-9
*SOLID SECTION, ELSET=BAR, MATERIAL=STEEL
*BOUNDARY\nFOOT, 1, 1\nALL, 2, 3
*STEP, NAME=PULL\n*STATIC\n*CLOAD\nHEAD, 1, 250\n*END STEP
*STEP\n*FREQUENCY\n1\n*END STEP
";

#[test]
fn a_deck_is_a_model() {
    let directory = directory_with(&[("bar.inp", DECK)]);
    let here = directory.path();
    let frequency = (3.0 * 2e11 / 8000.0_f64).sqrt() / 0.1 / TAU;
    for units in ["", " --units mm-t-s"] {
        assert_all_near(
            &fields(&json(here, &format!("modes bar.inp{units} --out out"), 0)["modes"], &["frequency_hz"]),
            &[frequency],
            1e-6,
        );
    }
    assert!(json(here, "check bar.inp", 0)["mass"].is_null());
    let check = json(here, "check bar.inp --units mm-t-s", 0);
    assert_share(number(&check["mass"]), 0.08, 1e-12);
    assert_all_near(&numbers(&check["meshes"]["part"]["center_of_mass"]), &[0.05, 0.005, 0.005], 1e-12);
    let solved = json(here, "static bar.inp --units mm-t-s --out out", 0);
    let pull = solved["cases"].as_object().unwrap().values().next().unwrap();
    assert_share(number(&pull["largest_stress"]["stress"]), 1e7, 1e-10);
    assert_share(number(&pull["largest_displacement"]["displacement"]), 5e-6, 1e-10);
    assert_share(number(&pull["reaction"]["force"][0]), -1000.0, 1e-10);
    assert!(here.join("out/modes.vtu").exists());
    for (command, words) in [("static bar.inp", "--units"), ("simulate bar.inp", "without joints")] {
        assert!(json(here, command, 2)["error"].as_str().unwrap().contains(words));
    }
}

#[test]
fn load_cases_and_preloads_have_their_closed_forms() {
    let loads = "loads.tip.forces = [{ to = [1, 0, 0], force = [0, 0, 10] }]\nloads.weight.gravity = [0, 10, 0]\nloads.crush.forces = [{ to = [1, 0, 0], force = ['-p*175*pi^2/4', 0, 0] }]";
    let model = model(&["parameters.p = 0.99", ROD, CLAMPED, loads]);
    let cases = &analyse(&model, "static", json!({}))["cases"];
    for (name, displacement, moment) in [("tip", 10.0 / 3.0 / 175.0, 10.0), ("weight", 7.85 / 8.0 / 175.0, 7.85 / 2.0)]
    {
        assert_share(number(&cases[name]["largest_displacement"]["displacement"]), displacement, 1e-8);
        assert_share(number(&cases[name]["largest_stress"]["stress"]), 6e6 * moment, 1e-3);
    }
    let verdict = |p: f64| {
        analyse(&with(model.clone(), &[("p", p)]), "modes", json!({ "preload": "crush", "count": 3 }))["stability"]
            .clone()
    };
    assert_eq!([verdict(0.99), verdict(1.01)], ["marginally stable", "unstable"]);
}

#[test]
fn the_side_beam_keeps_its_shear_force_only_with_static_shapes() {
    let model = example("side_beam");
    assert_all_near(
        &fields(&analyse(&model, "modes", json!({ "count": 3 }))["modes"], &["frequency_hz"]),
        &[249.234, 687.032, 1346.92],
        0.01,
    );
    // The largest errors in percent, at rest and at 122 rad/s, to the digits of the reference.
    for (basis, modes, at_rest, shaken, digit) in [
        ("free", 38, 12.0, 12.0, 1.0),
        ("free", 5, 56.0, 44.0, 1.0),
        // The reference rounds this twice, to 24; a separate calculation in NumPy gives 23.4825.
        ("fixed", 1, 0.0, 23.4825, 1e-4),
        ("fixed", 13, 0.0, 2.2, 0.1),
        ("sprung", 1, 0.0, 0.008, 0.001),
        ("attachment", 1, 0.0, 0.014, 0.001),
    ] {
        for (frequency, expected) in [("0", at_rest), ("122 rad/s", shaken)] {
            let errors = &analyse(
                &model,
                "reduce",
                json!({ "basis": basis, "modes": modes, "load": "track", "frequency": frequency }),
            )["errors"];
            assert_near(
                100.0 * number(&errors["shear_force"]),
                expected,
                if expected == 0.0 { 1e-5 } else { 0.5 * digit },
            );
            assert!(number(&errors["deflection"]) < 0.0025, "{basis}: {errors}");
        }
    }
}

#[test]
fn a_stored_body_is_reused_until_its_inputs_change() {
    let text = ["parameters.n = 2", HINGED, ROD, "modes = 'n'\nstore = 'rod.npz'", MARKERS].join("\n");
    let directory = directory_with(&[("m.toml", &text), ("other.toml", &text.replace("rod.npz", "m.toml"))]);
    let (here, stored) =
        (directory.path(), || std::fs::metadata(directory.path().join("rod.npz")).unwrap().modified().unwrap());
    let (first, written) = (json(here, "modes m.toml", 0), stored());
    assert_eq!((json(here, "modes m.toml", 0), stored()), (first.clone(), written));
    assert_ne!(json(here, "modes m.toml --set n=4", 0)["modes"], first["modes"]);
    assert_ne!(stored(), written);
    assert!(json(here, "check other.toml", 2)["error"].as_str().unwrap().contains("as the store"));
    assert_eq!(std::fs::read_to_string(here.join("m.toml")).unwrap(), text);
}

#[test]
fn exported_bodies_move_like_the_original() {
    let from_file = |file: &str| format!("{HINGED}bodies.rod.elastic.reduced = 'out/reduction.{file}'");
    let whole = [HINGED, ROD, "basis = 'free'\nmodes = 4\ndamping_ratio = 0.05", MARKERS].join("\n");
    let directory =
        directory_with(&[("m.toml", &whole), ("own.toml", &from_file("body.npz")), ("sid.toml", &from_file("sid"))]);
    let here = directory.path();
    json(here, "reduce m.toml --out out", 0);
    let tip = |name: &str| number(&json(here, &format!("simulate {name}.toml --until 0.2"), 0)["final"]["tip"]);
    assert_eq!(tip("own"), tip("m"));
    assert_near(tip("sid"), tip("m"), 1e-6);
    json(here, "simulate m.toml --until 0.01 --interval 0.005 --out run", 0);
    assert!(std::fs::read_to_string(here.join("run/simulation.rod.pvd")).unwrap().contains("simulation.rod.002.vtu"));
    assert!(here.join("run/simulation.rod.002.vtu").exists());
}

#[test]
fn a_parameter_in_a_mesh_takes_effect() {
    let text = [
        "parameters = { a = 1, e = '2.1e11*a', k = 1 }\njoints.j = { type = 'fixed', from = 'ground', to = 'rod' }",
        &ROD.replace("2.1e11", "'e'"),
        CLAMPED,
    ];
    let model = model(&text);
    let lowest = |a: f64| number(&analyse(&with(model.clone(), &[("a", a)]), "modes", json!({}))["modes"][0]["imag"]);
    assert_share(lowest(4.0), 2.0 * lowest(1.0), 1e-8);
    warned(&model, "modes", json!({ "sensitivities": true, "count": 1 }), "shows their effect: a, e");
}

#[test]
fn printed_equations_have_the_modal_coordinates() {
    let model = model(&[HINGED, ROD, "basis = 'free'\nmodes = 1\ndirections = ['x', 'z', 'ry']", MARKERS]);
    let equations = model.equations(&Default::default()).unwrap().to_json();
    assert_eq!(equations["coordinates"], json!(["phi", "rod_q1"]));
    let (assembly, state) = (model.assemble().unwrap(), [0.3, 0.02, 1.5, -0.4]);
    let accelerations = assembly.dynamics(kreisel::Backend::Plain).derivative(0.0, &state).unwrap()[2..].to_vec();
    let values: Vec<(String, f64)> = assembly.state_names().into_iter().map(str::to_owned).zip(state).collect();
    for i in 0..2 {
        let terms = [
            &equations["mass_matrix"][i][0],
            &equations["mass_matrix"][i][1],
            &equations["gyroscopic"][i],
            &equations["forces"][i],
        ];
        let terms = crate::equations::evaluate(&equations, &values, &terms.map(|term| term.as_str().unwrap()));
        assert_near(terms[0] * accelerations[0] + terms[1] * accelerations[1] + terms[2], terms[3], 1e-7);
    }
}

#[test]
fn faults_in_elastic_bodies_are_named() {
    let block = "blocks = [{ from = [0, 0, 0], to = [1, 1, 1], elements = [1, 1, 1] }]";
    let solid = ROD[..ROD.find("beams").unwrap()].to_owned() + block + "\n[bodies.rod.markers]";
    let (inverted, orphan) = (
        DECK.replace("1, 1, 2, 3, 4, 5, 6, 7, 8", "1, 5, 6, 7, 8, 1, 2, 3, 4"),
        DECK.replace("*ELEMENT", "*NODE\n99, 5, 5, 50\n*ELEMENT"),
    );
    let directory = directory_with(&[("inverted.inp", &inverted), ("orphan.inp", &orphan)]);
    assert!(json(directory.path(), "modes inverted.inp", 2)["error"].as_str().unwrap().contains("element 1"));
    assert!(json(directory.path(), "modes orphan.inp", 0)["warnings"].to_string().contains("node 99"));
    for (text, words) in [
        (ROD.replace("material = \"steel\"", ""), "no material"),
        (ROD.replace("material = \"steel\"", "material = 'stel'"), "did you mean `steel`"),
        (ROD.replace("0.3,", "0.5,").replace("beams", &format!("{block}\nbeams")), "Poisson"),
        (ROD.replace("[1, 0, 0]", "[0, 0, 0]"), "two nodes"),
        (format!("{ROD}[bodies.rod.markers]\na = [0.51, 0, 0]"), "the nearest is node"),
        (format!("{solid}\na.nodes = {{ from = [2, 2, 2], to = [3, 3, 3] }}"), "holds no nodes"),
        (format!("{solid}\na.nodes = {{ from = [0, 0, 0], to = [1, 0, 0] }}"), "line"),
        (format!("{solid}\na = [0, 0, 0]"), "cannot turn"),
        (format!("{ROD}matrices = {{ stiffness = 'k.mtx', mass = 'm.mtx' }}"), "no nodes"),
        (format!("{ROD}modes = 1e9"), "whole number"),
        (format!("{FREE}outputs.p.position = {{ body = 'rod', at = [1, 0, 0] }}{ROD}"), "floating frame"),
        (format!("{ROD}damping_ratio = 2"), "not percent"),
        (format!("bodies.rod.mass = 1{ROD}"), "on an elastic body"),
    ] {
        let error = Model::from_toml(&text)
            .and_then(|model| model.analyse(&Analysis::new("modes")))
            .err()
            .unwrap_or_else(|| panic!("{text}"));
        assert!(
            error.kind() == kreisel::ErrorKind::Input
                && [words, "help:"].iter().all(|word| error.to_string().contains(word)),
            "{error}"
        );
    }
}

#[test]
fn what_a_body_cannot_show_is_warned_of() {
    let clamp = |to: &str, load: &str| {
        format!(
            "joints.j = {{ type = 'fixed', from = 'ground', to = '{to}' }}\nforces.f = {{ type = 'load', to = 'rod.tip', force = {load} }}"
        )
    };
    for (machine, keys, words) in [
        (clamp("rod", "[0, 0, 1]"), "", "floating frame of `rod`"),
        (clamp("rod.root", "[0, 1, 1]"), "directions = ['x', 'z', 'ry']", "do not move"),
        (clamp("rod.root", "[0, 0, 200]"), "", "small deformations"),
        (
            clamp("rod.root", "[0, 0, 1]"),
            "springs = [{ from = 'tip', direction = 'z', stiffness = 500 }]",
            "floats with the body",
        ),
    ] {
        warned(&model(&[&machine, ROD, keys, MARKERS]), "equilibrium", json!({}), words);
    }
}

#[test]
fn equal_frequencies_stay_together() {
    assert_eq!(analyse(&model(&[ROD]), "reduce", json!({ "basis": "free", "modes": 3 }))["coordinates"], 4);
}

#[test]
fn a_doubled_beam_and_a_cut_off_the_mesh_get_a_warning() {
    let beam = |from: f64, to: f64, count: usize| {
        format!(
            "{{ from = [{from}, 0, 0], to = [{to}, 0, 0], elements = {count}, section = {{ type = 'circle', diameter = 0.01 }} }}"
        )
    };
    let pair = |second: String| {
        let steel = "materials.steel = { youngs_modulus = 2.1e11, poissons_ratio = 0.3, density = 7850 }";
        model(&[
            steel,
            &format!("bodies.rod.elastic = {{ material = 'steel', beams = [{}, {second}] }}", beam(0.0, 1.0, 4)),
        ])
    };
    assert!(pair(beam(1.0, 0.5, 3)).warnings()[0].contains("runs along `beam1`"));
    assert_eq!(pair(beam(1.0, 2.0, 3)).warnings(), [""; 0]);
    let cut = |y: f64| {
        let output = format!("outputs.cut = {{ section_force = 'rod', at = [0.5, {y}, 0], normal = [1, 0, 0] }}");
        model(&[HINGED, &output, ROD, MARKERS]).warnings()
    };
    assert!(cut(0.005).is_empty() && cut(5.0)[0].contains("far from the section"));
}

#[test]
fn the_text_of_a_static_case_has_its_markers() {
    let model = model(&[ROD, CLAMPED, "loads.tip.forces = [{ to = 'tip', force = [0, 0, 5.25] }]", MARKERS]);
    let text = model.analyse(&Analysis::new("static")).unwrap().to_string();
    assert!(text.lines().any(|line| line.contains("displacement of “tip”") && line.contains(" 0.01")), "{text}");
}
