//! Rest and steady motion, with their reactions.

use crate::*;
use std::f64::consts::PI;

fn find(pieces: &[&str]) -> Value {
    analyse(&model(pieces), "equilibrium", json!({}))
}

#[test]
fn the_nearest_rest_is_found_stable_or_not() {
    for (start, expected, verdict) in [
        (0.0, 0.0, "marginally stable"),
        (1.3, 0.0, "marginally stable"),
        (1.8, PI, "unstable"),
        (-3.0, -PI, "unstable"),
        (7.0, 2.0 * PI, "marginally stable"),
    ] {
        let pieces = [PENDULUM, &format!("initial.phi = {start:?}")];
        let found = find(&pieces);
        assert_near(number(&found["state"]["phi"]), expected, 1e-12);
        assert_all_near(&numbers(&found["reactions"]["phi"]["force"]), &[0.0, 0.0, 19.62], 1e-11);
        assert_eq!(
            (&found["kind"], &analyse(&model(&pieces), "modes", json!({}))["stability"]),
            (&json!("rest"), &json!(verdict))
        );
    }
}

#[test]
fn the_bicycles_wheels_carry_its_weight_by_the_lever_rule() {
    let text = std::fs::read_to_string(example_path("bicycle")).unwrap()
        + "\n[outputs]\nfront_load = { force = \"front_contact\", component = \"z\" }";
    let found = find(&[&text]);
    assert_near(
        number(&found["outputs"]["front_load"]).abs(),
        9.81 * (85.0 * 0.3 + 4.0 * 0.9 + 3.0 * 1.02) / 1.02,
        1e-9,
    );
    assert_near(number(&found["state"]["front_dot"]), 5.0 / 0.35, 1e-12);
    assert_eq!(found["kind"], "steady motion");
}

/// A governor's arm stands out at cos φ = g / (l Ω²), whether its spin is prescribed or free.
#[test]
fn a_spinning_pendulum_stands_out() {
    let arm = r#"
gravity = [0, 0, -9.81]
bodies = { shaft = { mass = 1, inertia = 0.1 }, bob = { mass = 2, center_of_mass = [0, 0, -0.5] } }
joints.phi = { type = "revolute", from = "shaft", to = "bob", axis = [0, 1, 0] }
initial.phi = 0.8
joints.psi = { type = "revolute", from = "ground", to = "shaft", axis = [0, 0, 1]"#;
    let cosine: f64 = 9.81 / (0.5 * 36.0);
    for ending in [", motion = \"6*t\" }", " }\ninitial.psi_dot = 6"] {
        let found = find(&[&format!("{arm}{ending}")]);
        assert_near(number(&found["state"]["phi"]), cosine.acos(), 1e-12);
        assert_all_near(
            &numbers(&found["reactions"]["phi"]["force"]),
            &[36.0 * cosine.acos().sin(), 0.0, 19.62],
            1e-10,
        );
    }
    let modes = analyse(&model(&[&format!("{arm}, motion = \"6*t\" }}")]), "modes", json!({}));
    assert_all_near(&eigenvalues(&modes), &[0.0, 6.0 * cosine.acos().sin()], 1e-12);
}

#[test]
fn a_steady_motion_stays_steady_in_a_simulation() {
    for name in ["rolling_disc", "top"] {
        let mut model = example(name);
        let found = model.analyse(&Analysis::new("equilibrium")).unwrap().to_json();
        assert_eq!((&found["kind"], &found["is_solution"]), (&json!("steady motion"), &json!(true)), "{name}");
        let state = found["state"].as_object().unwrap();
        state.iter().for_each(|(name, value)| model.set_initial(name, number(value)).unwrap());
        let simulation = model.simulate(&settings(0.5, 1e-11)).unwrap();
        for name in ["lean", "heading_dot", "spin_dot", "theta", "psi_dot", "phi_dot"]
            .into_iter()
            .filter(|name| state.contains_key(*name))
        {
            assert_near(simulation.last(name).unwrap(), number(&state[name]), 1e-7);
        }
    }
}

#[test]
fn free_motions_are_no_obstacle() {
    let pair = r#"
bodies = { a = { mass = 1, inertia = [1, 2, 2.5] }, b = { mass = 3, inertia = 1 } }
joints.free = { type = "free", from = "ground", to = "a" }
joints.s = { type = "prismatic", from = "a", to = "b", axis = [1, 0, 0] }
forces.k = { type = "joint", coordinate = "s", stiffness = 12, rest = 0.4 }"#;
    assert_near(number(&find(&[pair])["state"]["s"]), 0.4, 1e-13);
    let modes = analyse(&model(&[pair]), "modes", json!({}));
    assert_all_near(&eigenvalues(&modes), &[0.0, 4.0], 1e-12);
    assert_eq!(
        (modes["free_motions"].as_array().unwrap().len(), &modes["stability"]),
        (6, &json!("marginally stable"))
    );
}

#[test]
fn a_controller_settles_at_its_target() {
    let found = find(&[
        PENDULUM,
        "forces.c = { type = \"pid\", coordinate = \"phi\", target = 0.5, kp = 30, ki = 20, kd = 2 }\noutputs.u = { force = \"c\" }",
    ]);
    assert_all_near(
        &[number(&found["state"]["phi"]), number(&found["outputs"]["u"])],
        &[0.5, 9.81 * 0.5_f64.sin()],
        1e-11,
    );
}

#[test]
fn without_an_equilibrium_the_unbalanced_forces_are_named() {
    let falling = model(&[
        "gravity = [0, 0, -9.81]\nbodies.a = { mass = 2, inertia = 1 }\njoints.j = { type = \"free\", from = \"ground\", to = \"a\" }",
    ]);
    let twisted = model(&[PENDULUM, "forces.m = { type = \"joint\", coordinate = \"phi\", value = 12 }"]);
    for kind in ["equilibrium", "modes", "linearize", "response"] {
        for (model, words) in [(&falling, "-1.9620e1 N on `j_z`"), (&twisted, "N m on `phi`")] {
            let error = model.analyse(&Analysis::new(kind)).unwrap_err();
            assert!(error.to_string().contains("no equilibrium") && error.to_string().contains(words), "{error}");
        }
    }
}

#[test]
fn a_point_that_is_not_steady_is_called_so() {
    let forced = model(&[PENDULUM, "forces.m = { type = \"joint\", coordinate = \"phi\", value = \"sin(3*t)\" }"]);
    assert_eq!(warned(&forced, "equilibrium", json!({}), "not steady")["is_solution"], false);
    let pushed = model(&[PENDULUM, "initial.phi_dot = 0.3"]);
    assert_eq!(warned(&pushed, "equilibrium", json!({}), "disturbance")["state"]["phi_dot"], 0.0);
}

#[test]
fn no_nearer_equilibrium_is_leapt_over() {
    for (force, start, expected) in [
        ("0.8*x - x^3", 0.5, 0.8_f64.sqrt()),
        ("x - x^3", 0.47, 0.0),
        ("x - x^3", 0.55, 1.0),
        ("sin(x)", 1.5, 0.0),
        ("sin(x)", 1.572, PI),
        ("x*exp(-x^2)", 0.7, 0.0),
    ] {
        assert_near(number(&analyse(&pushed(force, start), "equilibrium", json!({}))["state"]["x"]), expected, 1e-12);
    }
}

#[test]
fn a_force_that_only_fades_has_no_equilibrium() {
    for gravity in ["", "gravity = [0, 0, -9.81]"] {
        for force in ["exp(-x)", "exp(-(x + 1)^2)", "1/(1 + x)^2"] {
            let force = format!("forces.f = {{ type = \"joint\", coordinate = \"x\", value = \"{force}\" }}");
            let error =
                model(&[gravity, BLOCK, &force]).analyse(&Analysis::new("equilibrium")).map(|found| found.to_json());
            assert!(
                error.as_ref().is_err_and(|error| error.to_string().contains("no equilibrium")),
                "{force}: {error:?}"
            );
        }
    }
    assert!(number(&analyse(&pushed("if(x < 1, 3, 0)", 0.0), "equilibrium", json!({}))["state"]["x"]) >= 1.0);
}

#[test]
fn a_terminal_speed_is_found_from_a_guess() {
    let drag = "forces.f = { type = \"joint\", coordinate = \"x\", value = \"10 - x_dot*abs(x_dot)\" }";
    let error = model(&[BLOCK, drag]).analyse(&Analysis::new("equilibrium")).unwrap_err();
    assert!(error.to_string().contains("[initial.guess]"), "{error}");
    assert_near(number(&find(&[BLOCK, drag, "initial.guess.x_dot = 1"])["state"]["x_dot"]), 10_f64.sqrt(), 1e-12);
}
