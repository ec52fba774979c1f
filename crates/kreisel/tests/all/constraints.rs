//! Loops, equations, gears, rolling, and consistent initial values.

use crate::*;

/// A parallelogram: two upright cranks of 1 m, and a coupler that has this body.
fn parallelogram(crank: &str, coupler: &str) -> String {
    format!(
        r#"
        gravity = [0, -9.81, 0]
        bodies = {{ left = {crank}, right = {crank}, coupler = {coupler} }}
        joints.a = {{ type = "revolute", from = "ground", to = "left", axis = [0, 0, 1] }}
        joints.b = {{ type = "revolute", from = {{ body = "left", at = [0, -1, 0] }}, to = "coupler", axis = [0, 0, 1] }}
        joints.c = {{ type = "revolute", from = {{ body = "coupler", at = [2, 0, 0] }}, to = {{ body = "right", at = [0, -1, 0] }}, axis = [0, 0, 1] }}
        joints.d = {{ type = "revolute", from = {{ body = "ground", at = [2, 0, 0] }}, to = "right", axis = [0, 0, 1] }}
        initial = {{ a = 0.7, guess = {{ d = 0.7 }} }}"#
    )
}

/// Wherever its point masses sit, it swings like a pendulum of 1 m.
#[test]
fn massless_and_light_links_are_fine_in_a_loop() {
    let pendulum = simulate(&[&PENDULUM.replace("-0.5", "-1"), "initial.phi = 0.7"], 2.0).last("phi").unwrap();
    let (at_tip, in_middle) = ("{ mass = 1, center_of_mass = [0, -1, 0] }", "{ mass = 1, center_of_mass = [1, 0, 0] }");
    for (crank, coupler) in [
        (at_tip, in_middle),
        (at_tip, "{}"),
        ("{}", in_middle),
        (at_tip, "{ mass = 1e-11, center_of_mass = [1, 0, 0] }"),
    ] {
        assert_ends(&simulate(&[&parallelogram(crank, coupler)], 2.0), &[("a", pendulum), ("d", pendulum)], 1e-8);
    }
}

#[test]
fn a_planar_loop_leaves_only_its_reactions_out_of_the_plane_open() {
    let outputs = r#"outputs = { along = { reaction_force = "a", component = "y" }, across = { reaction_force = "a", component = "z" } }"#;
    let text = parallelogram("{ mass = 1, center_of_mass = [0, -1, 0] }", "{ mass = 1 }");
    let assembly = model(&[&text]).assemble().unwrap();
    assert_eq!((assembly.degrees_of_freedom(), assembly.redundant_constraints(), assembly.mass()), (1, 3, 3.0));
    let simulation = simulate(&[&text, outputs], 0.3);
    simulation
        .reactions()
        .iter()
        .for_each(|reaction| assert_eq!(reaction.indeterminate, ["force_z", "torque_x", "torque_y"]));
    assert!(simulation.warnings()[0].contains("across"));
    assert_eq!(Results::from(simulation).to_json()["indeterminate"], serde_json::json!(["across"]));
}

#[test]
fn a_shaft_in_two_bearings_shares_its_weight() {
    let shaft = r#"
        gravity = [0, 0, -10]
        bodies.shaft = { mass = 4, center_of_mass = [0.25, 0, 0], inertia = 1 }
        joints.left = { type = "spherical", from = "ground", to = "shaft" }
        joints.right = { type = "spherical", from = { body = "ground", at = [1, 0, 0] }, to = { body = "shaft", at = [1, 0, 0] } }
        initial.left_wx = 3"#;
    let reactions = simulate(&[shaft], 1.0).reactions();
    for (reaction, weight) in reactions.iter().zip([30.0, 10.0]) {
        assert_near(reaction.force[2], weight, 1e-9);
        assert_eq!(reaction.indeterminate, ["force_x"]);
    }
}

#[test]
fn a_singular_start_is_counted_as_a_regular_position_and_warned_of() {
    let flat = parallelogram("{ mass = 1, center_of_mass = [0, -1, 0] }", "{ mass = 1 }").replace("0.7", "\"90 deg\"");
    let assembly = model(&[&flat]).assemble().unwrap();
    assert_eq!((assembly.degrees_of_freedom(), assembly.redundant_constraints()), (1, 3));
    assert!(assembly.warnings()[0].contains("singular position"), "{:?}", assembly.warnings());
}

#[test]
fn a_guess_chooses_the_branch() {
    let text = std::fs::read_to_string(example_path("slider_crank")).unwrap();
    for (guess, x) in [("r + l", 0.25), ("-l", -0.15)] {
        assert_ends(&simulate(&[&text.replace("\"r + l\"", &format!("\"{guess}\""))], 0.0), &[("x", x)], 1e-12);
    }
}

const POINT: &str = r#"
    bodies.point.mass = 2
    joints.p = { type = "custom", from = "ground", to = "point", coordinates = ["x", "z"], translation = ["x", 0, "z"] }"#;

#[test]
fn open_values_come_nearest_to_their_guesses() {
    let circle = r#"constraints.circle = { type = "equation", equation = "x^2 + z^2 = 1" }"#;
    let simulation = simulate(&[POINT, circle, "initial.guess = { x = 3, z = 4, x_dot = 5 }"], 0.0);
    assert_ends(&simulation, &[("x", 0.6), ("z", 0.8), ("x_dot", 3.2), ("z_dot", -2.4)], 1e-10);
    assert_ends(
        &simulate(&[POINT, circle, "initial = { x = 0.28, z_dot = 0.28, guess.z = -1 }"], 0.0),
        &[("z", -0.96), ("x_dot", 0.96)],
        1e-12,
    );
}

#[test]
fn an_equation_and_a_rod_both_make_a_pendulum() {
    let pendulum = simulate(
        &[
            PENDULUM,
            "initial.phi = \"-asin(0.6)\"\noutputs.r = { reaction_force = \"phi\", component = \"magnitude\" }",
        ],
        3.0,
    );
    let start = "gravity = [0, 0, -9.81]\ninitial = { x = 0.3, guess.z = -1 }\noutputs.pull.force = \"c\"";
    for constraint in
        [r#""equation", equation = "0.25 - (x^2 + z^2)""#, r#""distance", from = "ground", to = "point", length = 0.5"#]
    {
        let simulation = simulate(&[POINT, start, &format!("constraints.c = {{ type = {constraint} }}")], 3.0);
        assert_ends(
            &simulation,
            &[("x", -0.5 * pendulum.last("phi").unwrap().sin()), ("pull", pendulum.last("r").unwrap())],
            1e-7,
        );
    }
}

#[test]
fn constraints_do_not_drift() {
    let start = "gravity = [0, 0, -9.81]\ninitial = { x = 0.8, guess.z = -1 }\noutputs = { gap = \"x^2 + z^2 - 1\", slip = \"x*x_dot + z*z_dot\" }";
    let circle = r#"constraints.circle = { type = "equation", equation = "x^2 + z^2 = 1" }"#;
    assert_ends(
        &model(&[POINT, start, circle]).simulate(&settings(2000.0, 1e-4)).unwrap(),
        &[("gap", 0.0), ("slip", 0.0)],
        1e-13,
    );
}

/// A skate that spins on a slope moves on a cycloid, and never slides off.
#[test]
fn a_nonholonomic_equation_steers_a_skate() {
    let skate = r#"
        gravity = [3, 0, 0]
        bodies.skate = { mass = 2, inertia = 0.1 }
        joints.p = { type = "planar", from = "ground", to = "skate" }
        constraints.edge = { type = "equation", equation = "p_x_dot*sin(p_rz) = p_y_dot*cos(p_rz)" }
        initial.p_rz_dot = 2"#;
    assert_eq!(model(&[skate]).assemble().unwrap().degrees_of_freedom(), 2);
    assert_ends(
        &simulate(&[skate], 4.0),
        &[("p_x", 3.0 / 8.0 * 8_f64.sin().powi(2)), ("p_y", 3.0 / 8.0 * (8.0 - 16_f64.sin() / 2.0))],
        1e-8,
    );
}

#[test]
fn a_gear_adds_inertia_by_the_square_of_its_ratio() {
    let gears = r#"
        bodies = { small.inertia = 1, large.inertia = 18 }
        joints.a = { type = "revolute", from = "ground", to = "small", axis = [0, 0, 1] }
        joints.b = { type = "revolute", from = "ground", to = "large", axis = [0, 0, 1] }
        constraints.mesh = { type = "gear", driver = "a", follower = "b", ratio = "-1/3", offset = 1 }
        outputs.on_large.force = "mesh""#;
    let pushed =
        simulate(&[gears, "forces.motor = { type = \"joint\", coordinate = \"a\", value = 6 }\ninitial.a = 0"], 3.0);
    assert_ends(&pushed, &[("a", 9.0), ("b", -2.0), ("on_large", -12.0)], 1e-9);
    let driven = gears.replace("to = \"small\",", "to = \"small\", motion = \"t^2\",");
    assert_ends(&simulate(&[&driven, "outputs.torque.drive = \"a\""], 3.0), &[("b", -2.0), ("torque", 6.0)], 1e-9);
}

#[test]
fn a_disc_rolls_down_a_slope_and_round_a_circle() {
    let disc = r#"
        bodies.disc = { mass = 2, shapes = [{ type = "cylinder", radius = 0.3, length = 0, axis = [0, 1, 0] }] }
        joints.p = { type = "free", from = "ground", to = "disc" }
        constraints.contact = { type = "rolling_disc", disc = "disc", axis = [0, 1, 0], radius = 0.3 }
        outputs.f.force = "contact""#;
    let rolling = simulate(&[disc, "gravity = [3, 0, -9]\ninitial.p_qw = 1"], 1.0);
    assert_ends(&rolling, &[("p_x", 1.0), ("p_z", 0.3), ("f_x", -2.0), ("f_z", 18.0)], 1e-9);

    assert_ends(&simulate(&[&disc.replace("0.3", "2")], 0.0), &[("p_z", 2.0)], 1e-12);

    // Spinning in place at a lean θ takes Ω² = 4 g/(r cos θ), as Euler's disc shows.
    let turn = -(4.0 * 9.81 / (0.3 * 0.4_f64.cos())).sqrt();
    let text = std::fs::read_to_string(example_path("rolling_disc"))
        .unwrap()
        .replace("\"10 deg\"", "0.4")
        .replace("= -1", &format!("= {turn}"));
    let steady = simulate(&[&text.replace("\"speed/r\"", &(-turn * 0.4_f64.sin()).to_string())], 1.0);
    assert_ends(&steady, &[("lean", 0.4), ("x", 0.0), ("heading", turn)], 1e-7);
}
