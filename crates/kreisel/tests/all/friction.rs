//! Dry friction: sliding, sticking, breaking away, and its dependence on reactions.

use crate::*;
use kreisel::Method;
use std::f64::consts::PI;

const FRICTION: &str = r#"forces.f = { type = "friction", coordinate = "x", coefficient = 0.5 }"#;

#[test]
fn a_block_on_a_slope_stops_and_then_sticks_or_slides_back() {
    assert_ends(
        &simulate(&[BLOCK, FRICTION, "gravity = [-3, 0, -10]\ninitial.x_dot = 4\noutputs.hold.force = \"f\""], 3.0),
        &[("x", 1.0), ("x_dot", 0.0), ("hold", 6.0)],
        1e-9,
    );
    assert_ends(
        &simulate(&[BLOCK, FRICTION, "gravity = [-6, 0, -4]\ninitial.x_dot = 4"], 1.5),
        &[("x", -1.0), ("x_dot", -4.0)],
        1e-9,
    );
}

/// Each half swing loses twice the width of the dead band.
#[test]
fn an_oscillator_decays_linearly_and_stays_in_its_dead_band() {
    let spring =
        "forces.k = { type = \"joint\", coordinate = \"x\", stiffness = 2 }\ngravity = [0, 0, -2]\ninitial.x = 6.5";
    assert_ends(&simulate(&[BLOCK, FRICTION, spring], 2.0 * PI), &[("x", 2.5)], 1e-8);
    for method in [Method::Explicit, Method::Implicit] {
        let mut settings = settings(50.0, 1e-10);
        settings.method = method;
        assert_ends(
            &model(&[BLOCK, FRICTION, spring]).simulate(&settings).unwrap(),
            &[("x", -0.5), ("x_dot", 0.0)],
            1e-8,
        );
    }
}

#[test]
fn a_rising_force_breaks_away_at_the_static_limit() {
    let elements = r#"
        forces.f = { type = "friction", coordinate = "x", constant = 2, static_factor = 1.5 }
        forces.push = { type = "joint", coordinate = "x", value = "t" }"#;
    assert_ends(&simulate(&[BLOCK, elements], 2.999), &[("x", 0.0)], 1e-12);
    assert_ends(&simulate(&[BLOCK, elements], 5.0), &[("x_dot", 2.0)], 1e-7);
}

/// The bearing carries the unbalance's centripetal force and the tangential one of its own braking:
/// J ω' = −μ r m e √(ω⁴ + ω'²).
#[test]
fn bearing_friction_feels_the_acceleration_that_it_causes() {
    let rotor = r#"
        bodies.rotor = { mass = 2, center_of_mass = [0.5, 0, 0] }
        joints.phi = { type = "revolute", from = "ground", to = "rotor", axis = [0, 0, 1] }
        forces.f = { type = "friction", coordinate = "phi", coefficient = 0.6, radius = 0.5 }
        initial.phi_dot = 4"#;
    assert_ends(&simulate(&[rotor], 2.0), &[("phi_dot", 4.0 / (1.0 + 0.75 * 4.0 * 2.0))], 1e-9);
    let error = model(&[&rotor.replace("0.6", "1.2")]).simulate(&Settings::until(1.0)).err().unwrap();
    assert!(error.to_string().contains("forces.f: the joint jams"), "{error}");
}

#[test]
fn two_frictions_on_one_motion_act_as_their_sum() {
    let pair = r#"
        bodies.other.mass = 0
        joints.y = { type = "prismatic", from = "ground", to = "other", axis = [0, 1, 0] }
        constraints.c = { type = "gear", driver = "x", follower = "y", ratio = -2 }
        forces.f = { type = "friction", coordinate = "x", constant = 1 }
        forces.g = { type = "friction", coordinate = "y", constant = 1.5 }"#;
    let single = r#"forces.f = { type = "friction", coordinate = "x", constant = 4 }"#;
    for amplitude in [3.9, 4.5, 9.0] {
        let push = format!("forces.push = {{ type = \"joint\", coordinate = \"x\", value = \"{amplitude}*sin(t)\" }}");
        assert_ends(
            &simulate(&[BLOCK, pair, &push], 15.0),
            &[("x", simulate(&[BLOCK, single, &push], 15.0).last("x").unwrap())],
            1e-7,
        );
    }
}

#[test]
fn a_linkage_with_friction_in_every_joint_comes_to_rest() {
    for case in 0..12 {
        let mut text = std::fs::read_to_string(example_path("spatial_four_bar")).unwrap();
        let values =
            format!("coefficient = {}\nradius = 0.01\nstatic_factor = 1.{}", 0.2 + 0.05 * f64::from(case), case % 3);
        for name in ["phi", "psi", "cross_rz", "cross_rx"] {
            text += &format!("[forces.{name}]\ntype = \"friction\"\ncoordinate = \"{name}\"\n{values}\n");
        }
        let simulation = simulate(&[&text], 40.0);
        assert_ends(&simulation, &[("phi", simulation.column("phi").unwrap()[25]), ("phi_dot", 0.0)], 1e-8);
    }
}
