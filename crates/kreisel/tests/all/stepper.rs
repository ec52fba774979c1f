//! Stepping with inputs that jump.

use crate::*;
use kreisel::{Backend, ErrorKind, Method, Stepper, StepperSettings};

const METHODS: [Method; 3] = [Method::Automatic, Method::Explicit, Method::Implicit];

fn stepping(inputs: &[&str], method: Method) -> StepperSettings {
    let mut settings = StepperSettings::default();
    (settings.inputs, settings.method, settings.tolerance) =
        (inputs.iter().map(|&own| own.into()).collect(), method, 1e-10);
    settings
}

fn hold(stepper: &mut Stepper, inputs: &[f64], duration: f64) {
    stepper.set_inputs(inputs).unwrap();
    stepper.step(duration).unwrap();
}

#[test]
fn held_inputs_give_the_exact_motion_of_an_oscillator_with_every_method_and_backend() {
    let model = model(&[
        BLOCK,
        r#"parameters = { u = 0, rate = 2, k = "2*rate^2", unused = "u^2" }
           forces.f = { type = "joint", coordinate = "x", value = "u - k*x" }
           outputs.force = "u - k*x""#,
    ]);
    for (method, backend) in METHODS.into_iter().zip([Backend::Compiled, Backend::Interpreted, Backend::Plain]) {
        let mut settings = stepping(&["u", "rate", "x"], method);
        settings.backend = backend;
        let (mut stepper, mut x, mut v) = (model.stepper(&settings).unwrap(), 0.0, 0.0);
        for k in 0..40 {
            let (u, omega, push) = (f64::from(k % 3), f64::from(1 + k % 4), f64::from(k % 2));
            hold(&mut stepper, &[u, omega, push], 0.1);
            let (rest, (sin, cos)) = ((u + push) / (2.0 * omega * omega), (0.1 * omega).sin_cos());
            (x, v) = (rest + (x - rest) * cos + v / omega * sin, v * cos - (x - rest) * omega * sin);
            assert_near(stepper.state()[0], x, 1e-8);
            assert_near(stepper.value("force").unwrap(), u - 2.0 * omega * omega * x, 1e-7);
        }
        assert_eq!(stepper.time(), 4.0);
    }
}

#[test]
fn a_jump_of_an_input_breaks_friction_loose_and_flips_a_condition() {
    let friction = r#"forces.dry = { type = "friction", coordinate = "x", constant = 4 }"#;
    let limited = r#"parameters.u = 0
        forces.f = { type = "joint", coordinate = "x", value = "min(u + 0*t, 8 + x - x)" }"#;
    for method in METHODS {
        let mut stepper = model(&[BLOCK, friction, limited]).stepper(&stepping(&["u"], method)).unwrap();
        hold(&mut stepper, &[3.9], 1.0);
        assert_near(stepper.value("x").unwrap(), 0.0, 1e-12);
        // It gains 2 m/s in a second, and loses them in the next.
        hold(&mut stepper, &[100.0], 1.0);
        assert_near(stepper.value("x_dot").unwrap(), 2.0, 1e-9);
        hold(&mut stepper, &[0.0], 3.0);
        assert_near(stepper.value("x").unwrap(), 2.0, 1e-8);
        assert_near(stepper.value("x_dot").unwrap(), 0.0, 1e-15);
    }
}

#[test]
fn steps_end_where_a_simulation_does_through_loops_events_and_singular_positions() {
    for (name, until, tolerance) in [
        ("slider_crank", 0.3, 1e-6),
        ("half_car", 1.0, 1e-6),
        ("rolling_disc", 1.0, 1e-6),
        ("double_four_bar", 3.0, 1e-5),
    ] {
        let model = example(name);
        let whole = model.simulate(&settings(until, 1e-10)).unwrap();
        for (method, steps) in [(Method::Explicit, 3000), (Method::Explicit, 7), (Method::Implicit, 300)] {
            let mut stepper = model.stepper(&stepping(&[], method)).unwrap();
            let names: Vec<String> = stepper.names().into_iter().map(str::to_owned).collect();
            for _ in 0..steps {
                stepper.step(until / f64::from(steps)).unwrap();
                stepper.value(&names[names.len() - 1]).unwrap();
            }
            for own in &names {
                let (actual, expected) = (stepper.value(own).unwrap(), whole.last(own).unwrap());
                let error = (actual - expected).abs() / expected.abs().max(1.0);
                assert!(error < tolerance, "{name}, {method:?}, {steps}: {own} is off by {error:e}");
            }
        }
    }
}

/// Against a simulation in which the same staircase is a formula in t.
#[test]
fn a_staircase_of_forces_moves_closed_loops_and_elastic_bodies_as_a_formula_does() {
    let cases = [("spatial_four_bar", 0.5, 1e-6), ("double_four_bar", 2.0, 1e-4), ("spin_up_beam", 0.05, 1e-5)];
    for (name, until, tolerance) in cases {
        let text = std::fs::read_to_string(example_path(name)).unwrap();
        let plain = model(&[&text]);
        let body = plain.check().unwrap().to_json()["meshes"].as_object().and_then(|own| own.keys().next().cloned());
        let coordinate = plain.assemble().unwrap().state_names()[0].to_owned();
        let force = |value: &str| match &body {
            Some(body) => format!("[forces.extra]\ntype = \"load\"\nto = \"{body}.tip\"\nforce = [0, \"{value}\", 0]"),
            None => format!("[forces.extra]\ntype = \"joint\"\ncoordinate = \"{coordinate}\"\nvalue = \"{value}\""),
        };
        let (steps, level) = (200, |k: i32| 0.2 * f64::from(k % 2));
        let staircase = format!("0.1 - 0.1*sign(sin(pi*(t + 1e-13)*{:?}))", f64::from(steps) / until);
        let whole = model(&[&text, &force(&staircase)]).simulate(&settings(until, 1e-10)).unwrap();

        let mut stepper = if body.is_some() {
            let driven = model(&[&text.replace("[parameters]", "[parameters]\nu = 0"), &force("u")]);
            driven.stepper(&stepping(&["u"], Method::Automatic))
        } else {
            plain.stepper(&stepping(&[&coordinate], Method::Automatic))
        }
        .unwrap();
        (0..steps).for_each(|k| hold(&mut stepper, &[level(k)], until / f64::from(steps)));
        let size = stepper.state().iter().fold(0.0_f64, |size, own| size.max(own.abs()));
        for (own, value) in stepper.state_names().into_iter().zip(stepper.state()) {
            let error = (value - whole.last(own).unwrap()).abs() / size;
            assert!(error < tolerance, "{name}: {own} is off by {error:e}");
        }
    }
}

#[test]
fn a_step_with_new_inputs_does_not_allocate() {
    for (name, inputs) in [("pendulum_on_cart", ["phi", "x"]), ("spatial_four_bar", ["psi", "phi"])] {
        for method in [Method::Explicit, Method::Implicit] {
            let mut stepper = example(name).stepper(&stepping(&inputs, method)).unwrap();
            let mut run = |steps| (0..steps).for_each(|k| hold(&mut stepper, &[0.01 * f64::from(k % 2), 0.01], 1e-3));
            run(10);
            assert_eq!(allocation_counter::measure(|| run(200)).count_total, 0, "{name}, {method:?}");
        }
    }
}

#[test]
fn bad_inputs_are_refused_and_change_nothing() {
    let stop = r#"parameters = { m = 1, half = "m/2", limit = 1 }
        bodies.block.mass = "2*half"
        joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }
        forces.dry = { type = "friction", coordinate = "x", constant = "limit" }"#;
    let refusal =
        |model: &Model, inputs: &[&str]| model.stepper(&stepping(inputs, Method::Automatic)).err().unwrap().to_string();
    let model = model(&[stop]);
    assert!(refusal(&model, &["m"]).contains("`m` cannot be an input"));
    assert!(refusal(&model, &["limt"]).contains("did you mean `limit`"));
    assert!(refusal(&model, &["x", "x"]).contains("twice"));
    assert!(refusal(&example("quarter_car"), &["road"]).contains("prescribed"));

    let mut stepper = model.stepper(&stepping(&["limit", "x"], Method::Automatic)).unwrap();
    stepper.set_inputs(&[1.0, 3.0]).unwrap();
    for wrong in [&[-1.0, 0.0][..], &[1.0, f64::NAN], &[1.0]] {
        assert_eq!(stepper.set_inputs(wrong).unwrap_err().kind(), ErrorKind::Input);
    }
    assert!([-1.0, f64::NAN, f64::INFINITY].iter().all(|&duration| stepper.step(duration).is_err()));
    stepper.step(1.0).unwrap();
    assert_near(stepper.value("x").unwrap(), 1.0, 1e-10);
}

#[test]
fn a_stepper_goes_on_after_an_interruption_but_not_after_a_failure() {
    let mut stepper = pushed("-2*x", 1.0).stepper(&stepping(&[], Method::Explicit)).unwrap();
    stepper.step_with(10.0, &mut || false).unwrap();
    assert!(stepper.time() > 0.0 && stepper.time() < 10.0);
    stepper.step(10.0 - stepper.time()).unwrap();
    assert_near(stepper.state()[0], 10_f64.cos(), 1e-8);

    let mut stepper = pushed("2e3*x", 1.0).stepper(&stepping(&[], Method::Explicit)).unwrap();
    let error = stepper.step(10.0).unwrap_err().to_string();
    assert!(error.contains("diverges"), "{error}");
    assert_eq!(stepper.step(1.0).unwrap_err().to_string(), error);
}
