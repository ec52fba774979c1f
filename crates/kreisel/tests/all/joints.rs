//! Joints, rotations, prescribed motion and inverse dynamics.

use crate::*;
use std::f64::consts::PI;

#[test]
fn coordinates_are_named_after_their_axes() {
    for (joint, names) in [
        (r#""cylindrical""#, "j_z j_rz"),
        (r#""cylindrical", axis = [1, 0, 0]"#, "j_x j_rx"),
        (r#""universal""#, "j_rx j_ry"),
        (r#""planar""#, "j_x j_y j_rz"),
        (r#""planar", axis = [0, 1, 0]"#, "j_x j_z j_ry"),
        (r#""spherical""#, "j_qw j_qx j_qy j_qz j_wx j_wy j_wz"),
        (r#""free""#, "j_x j_y j_z j_qw j_qx j_qy j_qz j_x_dot j_y_dot j_z_dot j_wx j_wy j_wz"),
    ] {
        let assembly = model(&[
            "bodies.b = { mass = 1, inertia = 1 }",
            &format!(r#"joints.j = {{ from = "ground", to = "b", type = {joint} }}"#),
        ])
        .assemble()
        .unwrap();
        assert!(assembly.state_names().join(" ").starts_with(names), "{:?}", assembly.state_names());
    }
}

/// A third of a turn about (1, 1, 1) takes x to y, y to z and z to x.
#[test]
fn every_description_gives_the_same_rotation() {
    for rotation in [
        r#"axis = [1, 1, 1], angle = "120 deg""#,
        r#"cardan = ["90 deg", "90 deg", 0]"#,
        r#"euler = ["90 deg", "90 deg", 0]"#,
        r#"rpy = ["90 deg", 0, "90 deg"]"#,
        "quaternion = [0.5, 0.5, 0.5, 0.5]",
        "rodrigues = [1, 1, 1]",
        "matrix = [[0, 0, 1], [1, 0, 0], [0, 1, 0]]",
    ] {
        let body = "bodies.b = { mass = 1, inertia = 1, markers.p = [1, 2, 3] }\noutputs.p.position = \"b.p\"";
        let placed = format!(
            r#"joints.j = {{ type = "fixed", from = {{ body = "ground", rotation = {{ {rotation} }} }}, to = "b" }}"#
        );
        let started = format!(
            "joints.j = {{ type = \"spherical\", from = \"ground\", to = \"b\" }}\ninitial.j = {{ {rotation} }}"
        );
        for joint in [placed, started] {
            assert_ends(&simulate(&[body, &joint], 0.1), &[("p_x", 3.0), ("p_y", 1.0), ("p_z", 2.0)], 1e-14);
        }
    }
}

#[test]
fn a_pendulum_has_its_period_and_its_reaction() {
    // Four times the complete elliptic integral K(1/2), for a swing from the horizontal.
    let period = 4.0 * 1.854_074_677_301_372 * (0.5_f64 / 9.81).sqrt();
    let simulation =
        simulate(&[PENDULUM, "initial.phi = \"90 deg\"\noutputs.r.reaction_force = \"phi\""], period / 4.0);
    assert_ends(&simulation, &[("phi", 0.0), ("r_x", 0.0), ("r_z", 3.0 * 2.0 * 9.81)], 1e-7);
}

#[test]
fn a_top_moves_alike_in_euler_angles_gimbals_and_a_ball_joint() {
    let top = "gravity = [0, 0, -9.81]\nbodies.top = { mass = 1, center_of_mass = [0, 0, 0.1], inertia = [0.02, 0.02, 0.03] }\noutputs.axis.position = { body = \"top\", at = [0, 0, 1] }";
    let angles = "initial = { theta = 0.5, phi_dot = 30 }";
    let euler = r#"joints.j = { type = "custom", from = "ground", to = "top", coordinates = ["psi", "theta", "phi"], rotation.euler = ["psi", "theta", "phi"] }"#;
    let gimbals = r#"
        bodies.outer = {}
        bodies.inner = {}
        joints.psi = { type = "revolute", from = "ground", to = "outer", axis = [0, 0, 1] }
        joints.theta = { type = "revolute", from = "outer", to = "inner", axis = [1, 0, 0] }
        joints.phi = { type = "revolute", from = "inner", to = "top", axis = [0, 0, 1] }"#;
    let ball = "joints.j = { type = \"spherical\", from = \"ground\", to = \"top\" }\ninitial = { j = { axis = [1, 0, 0], angle = 0.5 }, j_wz = 30 }";
    let reference = simulate(&[top, ball], 2.0);
    for joints in [euler, gimbals] {
        assert_ends(
            &simulate(&[top, joints, angles], 2.0),
            &["axis_x", "axis_y", "axis_z"].map(|name| (name, reference.last(name).unwrap())),
            1e-8,
        );
    }
}

/// A bead on a cycloid swings harmonically at any amplitude.
#[test]
fn a_custom_joint_follows_its_curve() {
    let bead = r#"
        gravity = [0, 0, -4]
        bodies.bead.mass = 3
        joints.wire = { type = "custom", from = "ground", to = "bead", coordinates = ["u"], translation = ["u + sin(u)", 0, "1 - cos(u)"] }
        initial.u = 2
        outputs.arc = "4*sin(u/2)""#;
    assert_ends(&simulate(&[bead], 2.5), &[("arc", 4.0 * 1_f64.sin() * 2.5_f64.cos())], 1e-8);
}

#[test]
fn a_prescribed_motion_gives_its_drive() {
    let driven = PENDULUM.replace("axis = [0, 1, 0]", "axis = [0, 1, 0], motion = \"t^2\"");
    let rest = r#"
        forces.bearing = { type = "joint", coordinate = "phi", damping = 0.3 }
        outputs = { torque.drive = "phi", alpha.coordinate_acceleration = "phi", through = { reaction_torque = "phi", component = "y" } }"#;
    let simulation = simulate(&[&driven, rest], 1.5);
    let torque = 0.5 * 2.0 + 9.81 * 2.25_f64.sin() + 0.3 * 3.0;
    assert_ends(
        &simulation,
        &[("phi", 2.25), ("phi_dot", 3.0), ("alpha", 2.0), ("torque", torque), ("through", torque)],
        1e-12,
    );
    let torque = simulation.last("torque").unwrap();
    assert_eq!(Results::from(simulation).to_json()["drives"]["phi"]["value"], torque);
}

#[test]
fn a_bead_on_a_turning_rod_flies_outwards() {
    let rod = r#"
        bodies = { rod = {}, bead.mass = 2 }
        joints.phi = { type = "revolute", from = "ground", to = "rod", axis = [0, 0, 1], motion = "pi*t" }
        joints.r = { type = "prismatic", from = "rod", to = "bead", axis = [1, 0, 0] }
        initial.r = 0.1
        outputs.coriolis = { reaction_force = "r", frame = "rod", component = "y" }"#;
    assert_ends(&simulate(&[rod], 1.0), &[("r", 0.1 * PI.cosh()), ("coriolis", 4.0 * PI * 0.1 * PI * PI.sinh())], 1e-7);
}

/// The block feels no force, so it stays where it is while its base starts and stops abruptly.
#[test]
fn a_kink_in_a_prescribed_motion_is_an_impulse() {
    let base = r#"
        tables.path = { points = [[0, 0], [0.5, 0], [1, 2], [3, 2]] }
        bodies = { base.mass = 1, block.mass = 2 }
        joints.u = { type = "prismatic", from = "ground", to = "base", axis = [1, 0, 0], motion = "path(t)" }
        joints.x = { type = "prismatic", from = "base", to = "block", axis = [1, 0, 0] }"#;
    assert_ends(&simulate(&[base], 0.75), &[("x", -1.0), ("x_dot", -4.0), ("energy.work", 8.0)], 1e-10);
    assert_ends(&simulate(&[base], 2.0), &[("x", -2.0), ("x_dot", 0.0)], 1e-10);
    let by_equation = "tables.path.points = [[0, 0], [0.5, 0], [1, 2], [3, 2]]\nconstraints.c = { type = \"equation\", equation = \"x = path(t)\" }";
    assert_ends(&simulate(&[BLOCK, by_equation], 0.75), &[("x", 1.0), ("x_dot", 4.0)], 1e-10);
}
