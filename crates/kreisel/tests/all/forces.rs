//! Force elements against closed forms.

use crate::*;
use std::f64::consts::PI;

fn line(element: &str) -> String {
    format!(r#"forces.f = {{ from = {{ body = "ground", at = [-1, 0, 0] }}, to = "block", {element} }}"#)
}

/// 2 x'' + 4 x' + 20 x = 0 in each of its forms.
#[test]
fn springs_and_dampers_give_a_damped_oscillation() {
    let tables = "tables.k = { points = [[-1, -20], [0.05, 1]], outside = \"linear\" }\ntables.c = { points = [[-1, -4], [0, 0], [1, 4]], interpolation = \"spline\" }";
    for element in [
        line(r#"type = "spring", stiffness = 20, damping = 4, length = 1"#),
        line(r#"type = "spring", stiffness.curve = "k", damping.curve = "c", length = 1"#),
        line(r#"type = "spring", stiffness.series = [30, { parallel = [25, 35] }], damping = 4, length = 1"#),
        line(r#"type = "spring", tension = "20*deflection + 4*deflection_dot", length = 1"#),
        r#"forces.f = { type = "spring", from = "ground", to = "block", stiffness = 20, damping = 4, length = 0 }"#
            .to_owned(),
        r#"forces.f = { type = "bushing", from = "ground", to = "block", stiffness = [20, 5, 5], damping = 4 }"#
            .to_owned(),
        r#"forces.f = { type = "joint", coordinate = "x", stiffness = 20, damping = 4 }"#.to_owned(),
        r#"forces.f = { type = "load", to = "block", force = ["-20*x - 4*x_dot", 1, 2] }"#.to_owned(),
        r#"forces.f = { type = "pid", coordinate = "x", target = 0, kp = 20, kd = 4 }"#.to_owned(),
    ] {
        let simulation = simulate(&[BLOCK, tables, &element, "initial = { x = 0.1, x_dot = -0.1 }"], 2.0);
        assert_ends(&simulation, &[("x", 0.1 * (-2_f64).exp() * 6_f64.cos())], 1e-9);
    }
}

#[test]
fn spring_constants_follow_from_dimensions() {
    let plate = 2.1e11 * 1e-6 / (12.0 * 0.91);
    let (beam, sheet) = (
        "youngs_modulus = 200, second_moment = 3, length = 2",
        "youngs_modulus = \"210 GPa\", poissons_ratio = 0.3, thickness = \"10 mm\"",
    );
    for (spring, expected) in [
        (
            "coil = { shear_modulus = \"80 GPa\", wire_diameter = \"5 mm\", coil_diameter = \"50 mm\", turns = 10 }"
                .to_owned(),
            5000.0,
        ),
        ("bar = { youngs_modulus = 200, area = 3, length = 2 }".to_owned(), 300.0),
        ("shear_block = { shear_modulus = 200, area = 3, height = 2 }".to_owned(), 300.0),
        ("string = { tension = 30, length = 4, load_at = 1 }".to_owned(), 40.0),
        (format!("beam = {{ {beam}, support = \"cantilever\" }}"), 3.0 * 75.0),
        (format!("beam = {{ {beam}, support = \"guided\" }}"), 12.0 * 75.0),
        (format!("beam = {{ {beam}, support = \"pinned\" }}"), 48.0 * 75.0),
        (format!("beam = {{ {beam}, support = \"clamped\" }}"), 192.0 * 75.0),
        // A cantilever of 1 m, in series with the span's rotation under its moment.
        (format!("beam = {{ {beam}, support = \"overhanging\", load_at = 3 }}"), 1.0 / (1.0 / 1800.0 + 2.0 / 1800.0)),
        (format!("circular_plate = {{ {sheet}, support = \"clamped\", diameter = 2 }}"), 16.0 * PI * plate),
        (format!("circular_plate = {{ {sheet}, support = \"pinned\", diameter = 2 }}"), 16.0 * PI * plate * 1.3 / 3.3),
        (format!("square_plate = {{ {sheet}, support = \"pinned\", edge = 1 }}"), plate / 0.0116),
        (format!("square_plate = {{ {sheet}, support = \"clamped\", edge = 1 }}"), plate / 0.0056),
    ] {
        let element = line(&format!("type = \"spring\", length = 0, stiffness.{spring}"));
        let tolerance = if spring.starts_with("square") { 2e-4 } else { 1e-12 };
        assert_ends(
            &simulate(&[BLOCK, &element, "outputs.k.force = \"f\""], 0.0),
            &[("k", expected)],
            tolerance * expected,
        );
    }
}

#[test]
fn a_spring_and_damper_in_series_relax() {
    let pulled = BLOCK.replace("axis = [1, 0, 0]", "axis = [1, 0, 0], motion = \"0.5*t\"");
    let simulation = simulate(
        &[
            &pulled,
            &line(r#"type = "spring", stiffness = 12, damping = 4, series = true"#),
            "outputs.pull.force = \"f\"",
        ],
        0.5,
    );
    assert_ends(&simulation, &[("pull", 2.0 * (1.0 - (-1.5_f64).exp()))], 1e-9);
}

#[test]
fn only_the_point_damper_brakes_a_rotation() {
    let spinning = PENDULUM.replace("-9.81", "0") + "initial.phi_dot = 1";
    for (kind, rate) in [("line", 1.0), ("point", (-1.5_f64).exp())] {
        let damper = format!(
            r#"forces.d = {{ type = "damper", kind = "{kind}", from = "ground", to = "bob.centre", damping = 3 }}"#
        );
        assert_ends(&simulate(&[&spinning, &damper], 1.0), &[("phi_dot", rate)], 1e-9);
    }
}

#[test]
fn a_bushing_has_six_frequencies_and_keeps_energy_at_large_angles() {
    let body = r#"
        bodies.b = { mass = 1, inertia = 1 }
        joints.j = { type = "free", from = "ground", to = "b" }
        forces.f = { type = "bushing", from = "ground", to = "b", stiffness = [1, 4, 9], rotational_stiffness = [16, 25, 36] }
        outputs = { r.position = "b", a.orientation = "b" }"#;
    for (i, (rate, name)) in
        [("x_dot", "r_x"), ("y_dot", "r_y"), ("z_dot", "r_z"), ("wx", "a_x"), ("wy", "a_y"), ("wz", "a_z")]
            .into_iter()
            .enumerate()
    {
        let omega = i as f64 + 1.0;
        assert_ends(&simulate(&[body, &format!("initial.j_{rate} = 1")], 1.0), &[(name, omega.sin() / omega)], 1e-9);
    }
    let tumbling = simulate(&[body, "initial = { j_wx = 3, j_wy = 3, j_wz = -4, j_x = 1 }"], 5.0);
    assert_ends(
        &tumbling,
        &[("energy.work", 0.0), ("energy.kinetic", 17.5 - tumbling.last("energy.potential").unwrap())],
        1e-7,
    );
}

#[test]
fn a_load_turns_with_its_frame() {
    for (frame, torque) in [("bob", -1.5), ("ground", -1.5 * 0.8_f64.cos())] {
        let load =
            format!("forces.f = {{ type = \"load\", to = \"bob.centre\", frame = \"{frame}\", force = [3, 0, 0] }}");
        let simulation = simulate(
            &[&PENDULUM.replace("-9.81", "0"), &load, "initial.phi = 0.8\noutputs.a.coordinate_acceleration = \"phi\""],
            0.0,
        );
        assert_ends(&simulation, &[("a", torque / 0.5)], 1e-14);
    }
}

#[test]
fn an_end_stop_throws_back_and_never_pulls() {
    for stop in [
        r#"forces.f = { type = "stop", coordinate = "x", upper = 1, stiffness = 2e6 }"#.to_owned(),
        line(r#"type = "stop", upper = 2, stiffness = 2e6"#),
    ] {
        assert_ends(
            &simulate(&[BLOCK, &stop, "initial.x_dot = 1"], 1.5),
            &[("x_dot", -1.0), ("x", 0.5 + PI / 1000.0)],
            1e-8,
        );
    }
    // With damping ratio ζ, it lets go where its force ends: at the phase π − 2 asin ζ.
    let stop = r#"forces.f = { type = "stop", coordinate = "x", lower = -1, stiffness = 2e6, damping = 1200 }"#;
    let rebound = (-0.3 / 0.91_f64.sqrt() * (PI - 2.0 * 0.3_f64.asin())).exp();
    assert_ends(&simulate(&[BLOCK, stop, "initial.x_dot = -1"], 1.5), &[("x_dot", rebound)], 1e-8);
}

#[test]
fn a_pid_controller_carries_a_load_by_its_integral() {
    let controller = r#"forces.c = { type = "pid", coordinate = "x", target = 1, kp = 24, ki = 16, kd = 12 }"#;
    // The three poles lie at −2.
    assert_ends(&simulate(&[BLOCK, controller], 1.5), &[("x", 1.0 - (1.0 + 3.0 - 9.0) * (-3_f64).exp())], 1e-9);
    let limited = controller.replace(" }", ", limit = 8, filter = 0.01 }");
    let simulation = simulate(&[BLOCK, &limited, "gravity = [-2, 0, 0]\noutputs.u.force = \"c\""], 30.0);
    assert_ends(&simulation, &[("x", 1.0), ("c_integral", 0.25)], 1e-8);
    assert!(simulation.column("u").unwrap().iter().all(|force| force.abs() <= 8.0));
}

#[test]
fn a_state_and_an_output_can_feed_a_force() {
    let lag = r#"
        states.z.rate = "-z"
        initial.z = 4
        outputs.speed = { velocity = "block", component = "x" }
        forces.f = { type = "joint", coordinate = "x", value = "z - 2*speed" }"#;
    assert_ends(&simulate(&[BLOCK, lag], 2.0), &[("speed", 4.0 * (-2_f64).exp())], 1e-9);
}
