//! Elastic bodies in machines, against published values, closed forms and invariants.

use super::*;
use kreisel::Backend;
use std::f64::consts::PI;

/// EI = 175 N m², EA = 2.1e7 N, 0.785 kg/m.
pub const ROD: &str = r#"
materials.steel = { youngs_modulus = 2.1e11, poissons_ratio = 0.3, density = 7850 }
[bodies.rod.elastic]
material = "steel"
beams = [{ from = [0, 0, 0], to = [1, 0, 0], theory = "euler-bernoulli", section = { type = "rectangle", size = [0.01, 0.01] } }]
"#;
const BENDING: f64 = 175.0;
const LINE_MASS: f64 = 0.785;

/// A soft hook in three dimensions, with a marker at each end and one in between.
fn hook(name: &str) -> String {
    let leg = |from: &str, to: &str| {
        format!("{{ from = {from}, to = {to}, elements = 3, section = {{ type = 'rectangle', size = [0.05, 0.03] }} }}")
    };
    format!(
        "bodies.{name}.elastic = {{ material = 'soft', basis = 'free', modes = 7, beams = [{}, {}, {}] }}
         bodies.{name}.markers = {{ a = [0, 0, 0], b = [0.5, 0, 0], c = [0.5, 0.4, 0.3] }}",
        leg("[0, 0, 0]", "[0.5, 0, 0]"),
        leg("[0.5, 0, 0]", "[0.5, 0.4, 0]"),
        leg("[0.5, 0.4, 0]", "[0.5, 0.4, 0.3]")
    )
}
const SOFT: &str = "materials.soft = { youngs_modulus = 2e8, poissons_ratio = 0.3, density = 1000 }";

/// Two hooks and a weight that tumble freely: the tree enters the second hook by a marker.
fn tumbling() -> String {
    let rest = r#"
        bodies.weight = { mass = 0.3, center_of_mass = [0.02, 0.03, -0.05], inertia = [1e-3, 2e-3, 2.5e-3] }
        joints.base = { type = "free", from = "ground", to = "one" }
        joints.hinge = { type = "revolute", from = "one.c", to = "two.b", axis = [1, 2, 2] }
        joints.ball = { type = "spherical", from = "two.c", to = "weight" }
        forces.tie = { type = "spring", from = "one.a", to = "two.a", stiffness = 5, length = 0.4 }
        initial = { base_wx = 1, base_wy = 2.5, base_wz = -1.5, base_x_dot = 0.3, hinge_dot = 2, ball_wy = 3, one_q1 = 0.01, two_q2_dot = 0.3 }
        outputs = { p = { momentum = "linear" }, l = { momentum = "angular" }, end = { position = "two.a" } }
    "#;
    [SOFT, &hook("one"), &hook("two"), rest].join("\n")
}

fn spread(values: &[f64]) -> f64 {
    values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max)
}

fn frequencies(model: &Model, count: usize) -> Vec<f64> {
    fields(&analyse(model, "modes", json!({ "count": count }))["modes"], &["imag"])
}

#[track_caller]
pub fn assert_share(actual: f64, expected: f64, share: f64) {
    assert_near(actual, expected, share * expected.abs());
}

#[test]
fn the_spin_up_beam_has_the_published_peak() {
    let mut settings = Settings::until(10.0);
    (settings.tolerance, settings.interval) = (1e-6, Some(0.02));
    let simulation = example("spin_up_beam").simulate(&settings).unwrap();
    let deflection = simulation.column("deflection").unwrap();
    assert_share(deflection.iter().copied().fold(0.0, f64::min), -0.5738, 0.01);
    assert_share(deflection[250], -0.4684, 0.01);
    assert_share(deflection[500], -0.3627, 0.01);
    assert_eq!(simulation.warnings(), [""; 0]);
}

fn spinning_rod(keys: &str, speed: f64) -> Model {
    let hub = format!(
        "joints.hub = {{ type = 'revolute', from = 'ground', to = 'rod', axis = [0, 0, 1], motion = '{speed}*t' }}"
    );
    model(&[
        &hub,
        "outputs.pull = { section_force = 'rod', at = [0.5, 0, 0], normal = [1, 0, 0], component = 'x' }",
        ROD,
        "supports = [{ nodes = [0, 0, 0] }]",
        keys,
    ])
}

#[test]
fn a_spinning_cantilever_stiffens_and_carries_its_centrifugal_force() {
    let unit = (BENDING / LINE_MASS).sqrt();
    let model = spinning_rod("modes = 10", 3.0 * unit);
    // Wright, Smith, Thresher and Wang, "Vibration modes of centrifugally stiffened beams": 4.7973 across the plane.
    let found = frequencies(&model, 2);
    assert_share(found[1] / unit, 4.7973, 2e-4);
    assert_share(found[0] / unit, (4.7973_f64.powi(2) - 9.0).sqrt(), 3e-4);
    let pull = number(&analyse(&model, "equilibrium", json!({}))["outputs"]["pull"]);
    assert_share(pull, LINE_MASS * (3.0 * unit).powi(2) * 0.375, 1e-4);
    warned(&spinning_rod("stiffening = false", 3.0 * unit), "equilibrium", json!({}), "no geometric stiffening");
}

#[test]
fn tumbling_elastic_bodies_keep_energy_and_momentum() {
    let simulation = simulate(&[&tumbling()], 0.5);
    for name in ["p_x", "p_y", "p_z", "l_x", "l_y", "l_z"] {
        assert!(spread(&simulation.column(name).unwrap()) < 1e-8, "{name}");
    }
    assert!(spread(&simulation.column("two_q1").unwrap()) > 1e-3);
}

#[test]
fn all_backends_agree_and_nothing_is_allocated() {
    let assembly = model(&[&tumbling()]).assemble().unwrap();
    let mut random = fastrand::Rng::with_seed(5);
    let state: Vec<f64> = assembly.initial_state().iter().map(|value| value + 0.01 * (random.f64() - 0.5)).collect();
    let plain = assembly.dynamics(Backend::Plain).derivative(0.0, &state).unwrap().to_vec();
    let mut compiled = assembly.dynamics(Backend::Compiled);
    assert_all_near(compiled.derivative(0.0, &state).unwrap(), &plain, 1e-8);
    assert_eq!(allocation_counter::measure(|| _ = compiled.derivative(0.0, &state).unwrap()).count_total, 0);
}

#[test]
fn the_motion_is_the_same_wherever_the_tree_enters_or_closes() {
    let common = r#"
        gravity = [0, 0, -9.81]
        bodies.weight = { mass = 0.3, center_of_mass = [0.02, 0.03, -0.05], inertia = [1e-3, 2e-3, 2.5e-3] }
        joints.hinge = { type = "revolute", from = "ground", to = "one.a", axis = [0, 1, 0] }
        joints.weld = { type = "fixed", from = "one.c", to = "weight" }
        outputs = { end = { position = "weight" }, force = { reaction_force = "hinge" }, stress = { stress = "one", at = [0.5, 0, 0], component = "von_mises" } }
    "#;
    let run = |more: &str| simulate(&[SOFT, &hook("one"), more, common], 0.2);
    let tree = run("");
    let expected = ["end_x", "end_y", "end_z", "hinge"].map(|name| (name, tree.last(name).unwrap()));
    // Each of these takes the place of another joint in the tree.
    for to in ["one", "one.b", "weight"] {
        let other = run(&format!("joints.first = {{ type = 'free', from = 'ground', to = '{to}' }}"));
        assert_ends(&other, &expected, 1e-7);
        ["force_z", "stress"]
            .iter()
            .for_each(|name| assert_share(other.last(name).unwrap(), tree.last(name).unwrap(), 1e-5));
    }
}

#[test]
fn the_linear_system_is_that_of_the_simulation() {
    let machine = r#"
        gravity = [0, 0, -9.81]
        bodies.weight = { mass = 0.05, center_of_mass = [0, 0, -0.05], inertia = 1e-4 }
        joints.spin = { type = "revolute", from = "ground", to = "one.b", axis = [0, 0, 1], motion = "2*t" }
        joints.hinge = { type = "revolute", from = "one.c", to = "weight", axis = [0, 1, 0] }
    "#;
    let model = model(&[SOFT, &hook("one"), machine]);
    let (assembly, linear, rest) =
        (model.assemble().unwrap(), analyse(&model, "linearize", json!({})), analyse(&model, "equilibrium", json!({})));
    let (names, mut dynamics) = (assembly.state_names(), assembly.dynamics(Backend::Plain));
    let state: Vec<f64> = names.iter().map(|name| number(&rest["state"][name])).collect();
    assert_eq!(linear["states"], json!(names));
    assert_all_near(dynamics.derivative(0.0, &state).unwrap(), &vec![0.0; state.len()], 1e-7);
    for j in 0..state.len() {
        // The equations are quadratic in the rates, so a long step in these is exact.
        let length = if names[j].ends_with("_dot") { 1e-2 } else { 1e-6 };
        let [above, below] = [length, -length].map(|step| {
            let mut moved = state.clone();
            moved[j] += step;
            dynamics.derivative(0.0, &moved).unwrap().to_vec()
        });
        let quotients: Vec<f64> =
            above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * length)).collect();
        let column: Vec<f64> = (0..state.len()).map(|i| number(&linear["A"][i][j])).collect();
        assert_all_near(&column, &quotients, 1e-6 * quotients.iter().fold(1.0, |size: f64, x| size.max(x.abs())));
    }
}

#[test]
fn a_beam_between_two_hinges_stiffens_under_tension() {
    let joints = r#"
        parameters.pull = 0
        bodies.slide = {}
        joints.left = { type = "revolute", from = "ground", to = "rod.left", axis = [0, 1, 0] }
        joints.right = { type = "revolute", from = "slide", to = "rod.right", axis = [0, 1, 0] }
        joints.x = { type = "prismatic", from = { body = "ground", at = [1, 0, 0] }, to = "slide", axis = [1, 0, 0] }
        forces.pull = { type = "joint", coordinate = "x", value = "pull" }
    "#;
    let keys = "directions = ['x', 'z', 'ry']\nmodes = 6\n[bodies.rod.markers]\nleft = [0, 0, 0]\nright = [1, 0, 0]";
    for share in [0.0, 1.0, -0.5] {
        let found = frequencies(&with(model(&[joints, ROD, keys]), &[("pull", share * PI * PI * BENDING)]), 2);
        for (found, k) in found.into_iter().zip([1.0, 2.0]) {
            assert_share(found, (k * PI).powi(2) * (BENDING / LINE_MASS * (1.0 + share / (k * k))).sqrt(), 5e-4);
        }
    }
    // Between fixed hinges, only the deformation can meet the constraint along the beam.
    let fixed = joints.replace("type = \"prismatic\"", "motion = 0, type = \"prismatic\"");
    assert_share(frequencies(&model(&[&fixed, ROD, keys]), 1)[0], PI * PI * (BENDING / LINE_MASS).sqrt(), 1e-4);
}

#[test]
fn becks_column_flutters_at_the_known_load() {
    let boundaries =
        &analyse(&example("beck"), "stability", json!({ "vary": { "p": "0:25:11" }, "count": 4 }))["boundaries"];
    assert_eq!(boundaries[0]["kind"], "flutter");
    assert_share(number(&boundaries[0]["value"]), 20.051, 0.005);
}

#[test]
fn the_elastic_slider_crank_tends_to_the_rigid_one() {
    let error = |modulus: f64| {
        let simulation =
            with(example("elastic_slider_crank"), &[("E", modulus)]).simulate(&settings(0.06, 1e-7)).unwrap();
        let rigid = |phi: f64| 0.15 * phi.cos() + (0.09 - (0.15 * phi.sin()).powi(2)).sqrt();
        let [phi, x] = ["phi", "x"].map(|name| simulation.column(name).unwrap());
        phi.into_iter().zip(x).map(|(phi, x)| (x - rigid(phi)).abs()).fold(0.0, f64::max)
    };
    let errors = [2e11, 2e12, 2e13].map(error);
    assert!(errors[0] > 1e-5 && errors[1] < 0.15 * errors[0] && errors[2] < 0.15 * errors[1], "{errors:?}");
}

#[test]
fn stresses_do_not_change_when_the_whole_machine_is_turned() {
    let run = |rotation: &str, gravity: &str| {
        let machine = format!(
            "gravity = {gravity}
             joints.hinge = {{ type = 'revolute', from = {{ body = 'ground', rotation = {rotation} }}, to = 'one.a', axis = [0, 1, 0] }}
             outputs.stress = {{ stress = 'one', at = [0.5, 0, 0], component = 'von_mises' }}"
        );
        Results::from(simulate(&[SOFT, &hook("one"), &machine], 0.3)).to_json()
    };
    let (upright, turned) =
        (run("{ cardan = [0, 0, 0] }", "[0, 0, -9]"), run("{ cardan = [1, 0, 0] }", "[0, '9*sin(1)', '-9*cos(1)']"));
    assert_share(number(&turned["final"]["stress"]), number(&upright["final"]["stress"]), 1e-6);
    let [upright, turned] = [upright, turned].map(|json| json["largest_stress"]["one"].clone());
    assert_share(number(&turned["stress"]), number(&upright["stress"]), 1e-6);
    assert_eq!((&turned["node"], &turned["time"]), (&upright["node"], &upright["time"]));
}

#[test]
fn a_shaken_cantilever_has_the_closed_form_moment() {
    let base = r#"
        gravity = [0, 0, -9.81]
        joints.z = { type = "prismatic", from = "ground", to = "rod.root", axis = [0, 0, 1], motion = 0 }
        outputs.moment = { section_torque = "rod", at = [0, 0, 0], normal = [1, 0, 0], component = "y" }
        outputs.stress = { stress = "rod", at = [0, 0, 0], component = "von_mises" }
    "#;
    let model = model(&[base, ROD, "modes = 8\n[bodies.rod.markers]\nroot = [0, 0, 0]"]);
    let (rest, modulus) = (analyse(&model, "equilibrium", json!({})), 1e-6 / 6.0);
    assert_share(number(&rest["outputs"]["moment"]), LINE_MASS * 9.81 / 2.0, 1e-4);
    assert_share(number(&rest["largest_stress"]["rod"]["stress"]), LINE_MASS * 9.81 / 2.0 / modulus, 2e-3);
    let shaken = analyse(
        &model,
        "response",
        json!({ "input": "z", "amplitude": 1e-3, "frequencies": [5, 7], "outputs": ["moment"] }),
    );
    assert_refused(&model, "response", json!({ "outputs": ["stress"] }), "not linear");
    let moment = |hertz: f64| {
        let k = ((2.0 * PI * hertz).powi(2) * LINE_MASS / BENDING).powf(0.25);
        (1e-3 * BENDING * k * k * k.sin() * k.sinh() / (1.0 + k.cos() * k.cosh())).abs()
    };
    assert_share(number(&shaken["outputs"]["moment"]["amplitude"][0]), moment(5.0), 1e-3);
    assert_share(number(&shaken["largest_stress"]["rod"]["stress"]), moment(7.0) / modulus, 3e-3);
}

#[test]
fn a_kink_in_a_prescribed_motion_leaves_the_far_end_at_rest() {
    let run = |motion: &str| {
        let base = format!(
            "joints.z = {{ type = 'prismatic', from = 'ground', to = 'one.a', axis = [0, 0, 1], motion = '{motion}' }}"
        );
        simulate(&[SOFT, &hook("one"), &base, "outputs.end = { position = 'one.c' }"], 0.06)
    };
    let (kink, smooth) = (run("0.1*max(t - 0.01, 0)"), run("0.05*(t - 0.01 + sqrt((t - 0.01)^2 + 1e-12))"));
    assert_ends(&kink, &["end_x", "end_y", "end_z"].map(|name| (name, smooth.last(name).unwrap())), 1e-7);
}

#[test]
fn stiff_modes_do_not_dictate_the_step() {
    let hinge = "gravity = [0, 0, -9.81]\njoints.phi = { type = 'revolute', from = 'ground', to = 'rod.end', axis = [0, 1, 0] }";
    let steps = |modes: usize| {
        let keys = format!(
            "modes = {modes}\ndirections = ['x', 'z', 'ry']\nrayleigh = [0, 1e-4]\n[bodies.rod.markers]\nend = [0, 0, 0]"
        );
        model(&[hinge, ROD, &keys]).simulate(&settings(1.0, 1e-6)).unwrap().steps()
    };
    let (few, many) = (steps(3), steps(25));
    assert!(many < 2 * few && many < 3_000, "{few} and {many}");
}

#[test]
fn the_bogie_frame_has_the_stress_of_its_whole_mesh() {
    let text = std::fs::read_to_string(example_path("bogie_frame")).unwrap();
    let reduced = analyse(&model(&[&text]), "equilibrium", json!({}));
    let corners = ["front_left", "front_right", "rear_left", "rear_right"];
    let springs = corners
        .iter()
        .flat_map(|at| ["x", "y", "z"].map(|k| format!("{{ from = '{at}', direction = '{k}', stiffness = 'k' }}")));
    let keys = format!(
        "springs = [{}]\nloads.all = {{ gravity = [0, 0, -9.81], forces = [{{ to = 'pivot', force = [0, 'side_load', '-load'] }}] }}\ncutoff",
        springs.collect::<Vec<_>>().join(", ")
    );
    let alone = text[..text.find("[joints").unwrap()].replace("gravity = [0, 0, -9.81]", "").replace("cutoff", &keys);
    let whole = &analyse(&model(&[&alone]), "static", json!({}))["cases"]["all"];
    assert_share(
        number(&reduced["largest_stress"]["frame"]["stress"]),
        number(&whole["largest_stress"]["stress"]),
        0.01,
    );
    assert_share(number(&reduced["outputs"]["pivot_height"]) - 0.15, number(&whole["markers"]["pivot"][2]), 0.01);
}

#[test]
fn stresses_are_right_at_a_loose_tolerance_with_either_method() {
    let hinge = "gravity = [0, 0, -9.81]\njoints.phi = { type = 'revolute', from = 'ground', to = 'rod.end', axis = [0, 1, 0] }";
    let model = model(&[hinge, ROD, "modes = 4\ndamping_ratio = 0.02\n[bodies.rod.markers]\nend = [0, 0, 0]"]);
    let peak = |method: &str, tolerance: f64| {
        number(
            &analyse(&model, "simulate", json!({ "until": 0.015, "method": method, "tolerance": tolerance }))["largest_stress"]
                ["rod"]["stress"],
        )
    };
    ["auto", "explicit"].into_iter().for_each(|method| assert_share(peak(method, 1e-5), peak("implicit", 1e-9), 1e-3));
}

#[test]
fn a_free_rod_spins_steadily_about_its_centre() {
    let machine = r#"
        joints.p = { type = "free", from = "ground", to = "rod" }
        initial.p_wz = 100
        outputs.pull = { section_force = "rod", at = [0, 0, 0], normal = [1, 0, 0], component = "x" }
    "#;
    let rod = ROD
        .replace("from = [0, 0, 0], to = [1, 0, 0]", "from = [-0.5, 0, 0], to = [0.5, 0, 0]")
        .replace("[0.01, 0.01]", "[0.02, 0.005]");
    let steady = analyse(&model(&[machine, &rod]), "equilibrium", json!({}));
    assert_share(number(&steady["outputs"]["pull"]), LINE_MASS * 1e4 / 8.0, 1e-3);
}

#[test]
fn friction_in_the_hinge_of_an_elastic_body_breaks_away() {
    let machine = r#"
        gravity = [0, 0, -9.81]
        joints.phi = { type = "revolute", from = "ground", to = "rod.end", axis = [0, 1, 0] }
        forces.rub = { type = "friction", coordinate = "phi", constant = 1 }
    "#;
    let model = model(&[
        machine,
        ROD,
        "modes = 2\ndirections = ['x', 'z', 'ry']\nrayleigh = [0, 1e-4]\n[bodies.rod.markers]\nend = [0, 0, 0]",
    ]);
    let angles = [1e-5, 1e-8].map(|tolerance| model.simulate(&settings(0.1, tolerance)).unwrap().last("phi").unwrap());
    assert_share(angles[0], angles[1], 1e-3);
    // The rigid rod's angle, about which the hinge's end swings.
    assert_share(angles[1], 0.5 * (LINE_MASS * 9.81 / 2.0 - 1.0) / (LINE_MASS / 3.0) * 0.01, 0.2);
}
