//! Stiffness, events, sampling, allocation, and runs that must end.

use crate::*;
use kreisel::{ErrorKind, Method};

fn push(formula: &str) -> String {
    format!(r#"forces.push = {{ type = "joint", coordinate = "x", value = "{formula}" }}"#)
}

#[test]
fn a_stiff_model_is_integrated_implicitly_without_being_told() {
    let simulation = model(&[BLOCK, &push("-2e7*x - 20000002*x_dot"), "initial = { x = 1, x_dot = -1 }"])
        .simulate(&Settings::until(5.0))
        .unwrap();
    assert_ends(&simulation, &[("x", (-5_f64).exp())], 1e-7);
    assert!(simulation.steps() < 1000, "{}", simulation.steps());

    let damper = "[forces.d]\ntype = \"joint\"\ncoordinate = \"psi\"\nstiffness = 1e3\ndamping = 1e5";
    let linkage = std::fs::read_to_string(example_path("spatial_four_bar")).unwrap();
    assert!(model(&[&linkage, damper]).simulate(&Settings::until(5.0)).unwrap().steps() < 5000);
}

#[test]
fn short_pulses_are_not_missed() {
    let table = "tables.pulse = { points = [[0, 0], [70, 0], [70.001, 2000], [70.002, 0], [100, 0]] }";
    for formula in [
        "if(t > 70 and t < 70.001, 2000, 0)",
        "2000*max(0, 1 - abs(t - 70)/0.001)",
        "pulse(t)",
        "2000*(step(t - 70) - step(t - 70.001))",
    ] {
        assert_ends(&simulate(&[BLOCK, table, &push(formula)], 100.0), &[("x_dot", 1.0)], 1e-8);
    }
}

#[test]
fn a_hertzian_contact_keeps_the_energy() {
    assert_ends(
        &simulate(&[BLOCK, &push("-1e7*max(x - 1, 0)^1.5"), "initial.x_dot = 1"], 2.0),
        &[("x_dot", -1.0)],
        1e-7,
    );
}

#[test]
fn small_motions_are_as_accurate_as_large_ones() {
    for amplitude in [1e-7, 1e-3, 1e4] {
        let simulation = model(&[BLOCK, &push("-2e6*x"), &format!("initial.x = {amplitude}")])
            .simulate(&Settings::until(0.05))
            .unwrap();
        assert_ends(&simulation, &[("x", amplitude * 50_f64.cos())], 1e-5 * amplitude);
    }
}

#[test]
fn rows_are_accurate_and_do_not_change_the_steps() {
    let model = model(&[BLOCK, &push("-2*x"), "initial.x = 1"]);
    let [many, few] = [Settings::until(10.0), settings(10.0, 1e-8)].map(|settings| model.simulate(&settings).unwrap());
    assert_eq!((many.steps(), many.last("x")), (few.steps(), few.last("x")));
    let [t, x] = ["t", "x"].map(|name| many.column(name).unwrap());
    assert_eq!((t.len(), t[2000]), (2001, 10.0));
    t.iter().zip(x).for_each(|(t, x)| assert_near(x, t.cos(), 1e-7));
}

#[test]
fn steps_do_not_allocate() {
    for name in ["pendulum_on_cart", "slider_crank", "bricard", "spatial_four_bar", "half_car"] {
        for method in [Method::Explicit, Method::Implicit] {
            let assembly = example(name).assemble().unwrap();
            let allocations = |until: f64| {
                let mut settings = Settings::until(until);
                (settings.method, settings.backend, settings.interval) =
                    (method, kreisel::Backend::Compiled, Some(until));
                allocation_counter::measure(|| drop(assembly.simulate(&settings, &mut |_| true).unwrap())).count_total
            };
            allocations(0.01);
            assert_eq!(allocations(0.3), allocations(0.9), "{name}, {method:?}");
        }
    }
}

#[test]
fn a_run_that_cannot_go_on_names_the_cause_and_keeps_its_results() {
    let beyond_reach = std::fs::read_to_string(example_path("slider_crank"))
        .unwrap()
        .replace("l = \"200 mm\"", "l = \"40 mm\"")
        .replace("mu = 0.1", "mu = 0");
    let spinning =
        PENDULUM.to_owned() + "forces.f = { type = \"joint\", coordinate = \"phi\", damping = -5 }\ninitial.phi = 1";
    let jump = BLOCK.replace("axis = [1, 0, 0]", "axis = [1, 0, 0], motion = \"step(t - 1)\"");
    for (text, words) in [
        (format!("{BLOCK}{}\ninitial.x = 1", push("x^3")), ["joints.x", "diverges"]),
        (format!("{BLOCK}{}\ninitial.x = 1", push("2000*x")), ["joints.x", "diverges"]),
        (spinning, ["joints.phi", "diverges"]),
        (format!("{BLOCK}{}", push("sqrt(1 - t)")), ["forces.push", "no finite number"]),
        (format!("{BLOCK}outputs.root = \"sqrt(1 - t)\""), ["outputs.root", "no finite number"]),
        (format!("{BLOCK}{}\ninitial.x_dot = 1", push("0.5 - 2*sign(x_dot)")), ["forces.push", "friction"]),
        (beyond_reach, ["joints.", "locks"]),
        (jump, ["joints.x", "jumps"]),
    ] {
        let error = model(&[&text]).simulate(&Settings::until(20.0)).err().unwrap_or_else(|| panic!("{text} ran"));
        assert!(
            error.kind() == ErrorKind::Computation && words.iter().all(|word| error.to_string().contains(word)),
            "{error}"
        );
        let partial = error.partial().unwrap().simulation().unwrap();
        assert!(
            partial.last("t").unwrap() > 0.0
                && partial.names().iter().all(|name| partial.column(name).unwrap().iter().all(|x| x.is_finite()))
        );
    }
}

/// In each of these the state alone would allow steps far longer than the feature.
#[test]
fn steps_follow_conditions_and_forces_that_the_motion_does_not_show() {
    use std::f64::consts::PI;
    for (formula, mean) in [
        ("max(sin(100*pi*t), 0)", 1.0 / PI),
        ("if(sin(100*pi*t) > 0.99, 1, 0)", 0.99_f64.acos() / PI),
        ("step(sin(400*pi*t) - 0.5)", 1.0 / 3.0),
    ] {
        assert_ends(&simulate(&[BLOCK, &push(formula)], 10.0), &[("x_dot", 5.0 * mean)], 1e-6);
    }
    assert_ends(
        &simulate(&[BLOCK, &push("-40*exp(-((x - 5)/0.1)^2)"), "initial.x_dot = 1"], 10.0),
        &[("x_dot", -1.0)],
        1e-7,
    );
    let cam = r#"
        initial.phi_dot = 1
        forces.cam = { type = "stop", from = { body = "ground", at = [-0.6, 0, 0] }, to = "bob.centre", lower = 0.101, stiffness = 1e9 }"#;
    let mut long_steps = settings(5.0, 1e-9);
    long_steps.max_step = Some(5.0);
    assert_ends(
        &model(&[&PENDULUM.replace("-9.81", "0"), cam]).simulate(&long_steps).unwrap(),
        &[("phi_dot", -1.0)],
        1e-6,
    );
}

#[test]
fn elements_that_leave_their_range_end_the_run() {
    let bushing = r#"forces.f = { type = "bushing", from = "ground", to = "bob", rotational_stiffness = 1 }"#;
    let disc = std::fs::read_to_string(example_path("rolling_disc"))
        .unwrap()
        .replace("= -1", "= 0")
        .replace("\"speed/r\"", "0");
    for (pieces, words) in
        [([PENDULUM, bushing, "initial.phi_dot = 20"], "the bushing has turned"), ([&disc, "", ""], "lies flat")]
    {
        let error = model(&pieces).simulate(&Settings::until(3.0)).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
