//! Responses, against closed forms and simulations.

use crate::*;
use kreisel_numerics::dense::{Complex, Factors, Matrix};
use std::f64::consts::{PI, TAU};

/// ω = 3 and ζ = 0.1, on a base `u` that moves.
const OSCILLATOR: &str = r#"
linear = { coordinates = ["x"], mass = [[2]], damping = [[1.2]], stiffness = [[18]], inputs.u = { value = [18], rate = [1.2] } }
outputs.stroke = "x - u"
"#;

fn curve(response: &Value, output: &str) -> Vec<Complex> {
    let [real, imag] = ["real", "imag"].map(|key| numbers(&response["outputs"][output][key]));
    real.into_iter().zip(imag).map(|(re, im)| Complex::new(re, im)).collect()
}

fn marks(response: &Value, output: &str, kind: &str) -> Vec<f64> {
    let all = response["outputs"][output]["marks"].as_array().unwrap();
    all.iter().filter(|mark| mark["kind"] == kind).map(|mark| TAU * number(&mark["frequency_hz"])).collect()
}

/// The complex amplitude of a simulation's last cycle, which is a second long or a whole fraction of that.
fn settled(model: &Model, output: &str, hertz: f64) -> Complex {
    let mut settings = settings(14.0, 1e-10);
    settings.interval = Some(0.005);
    let simulation = model.simulate(&settings).unwrap();
    let rows = simulation.column("t").unwrap().into_iter().zip(simulation.column(output).unwrap()).rev().take(200);
    rows.map(|(t, value)| Complex::from_polar(value / 100.0, -TAU * hertz * t)).sum()
}

#[test]
fn the_quarter_car_bounces_as_the_closed_form_and_a_simulation_say() {
    let response = analyse(
        &example("quarter_car"),
        "response",
        json!({ "input": "road", "amplitude": "1 cm", "outputs": ["bounce", "bounce_ddot"], "frequencies": "1:12:12" }),
    );
    assert_eq!(response["amplitudes"], "zero-to-peak");
    for (k, (bounce, acceleration)) in
        curve(&response, "bounce").into_iter().zip(curve(&response, "bounce_ddot")).enumerate()
    {
        let s = Complex::new(0.0, TAU * (k + 1) as f64);
        let strut = 2e4 + 1500.0 * s;
        let expected = 0.01 * 2e5 * strut / ((300.0 * s * s + strut) * (40.0 * s * s + strut + 2e5) - strut * strut);
        assert!((bounce / expected - 1.0).norm() < 1e-12 && (acceleration / (expected * s * s) - 1.0).norm() < 1e-12);
    }
    let simulated = settled(&with(example("quarter_car"), &[("wave", 0.01)]), "bounce", 2.0);
    assert_near((simulated * Complex::I / curve(&response, "bounce")[1] - 1.0).norm(), 0.0, 1e-6);
}

#[test]
fn the_absorber_has_den_hartogs_fixed_points_and_agrees_with_a_simulation() {
    let (omega, ratio) = (4000_f64.sqrt(), 0.05_f64);
    let fixed =
        [-1.0, 1.0].map(|sign| omega / TAU * ((1.0 + sign * (ratio / (2.0 + ratio)).sqrt()) / (1.0 + ratio)).sqrt());
    for zeta in [0.02, 0.13, 0.6] {
        let response = analyse(
            &with(example("absorber"), &[("zeta", zeta)]),
            "response",
            json!({ "input": "x", "amplitude": 4e5, "frequencies": fixed }),
        );
        assert_all_near(&numbers(&response["outputs"]["x"]["amplitude"]), &[(1.0 + 2.0 / ratio).sqrt(); 2], 1e-10);
    }
    let undamped = analyse(&with(example("absorber"), &[("zeta", 0.0)]), "response", json!({ "input": "x" }));
    assert_all_near(&marks(&undamped, "x", "absorption"), &[omega / 1.05], 1e-6);
    assert_eq!((marks(&undamped, "x", "resonance").len(), marks(&undamped, "y", "absorption").len()), (2, 0));

    let text = std::fs::read_to_string(example_path("absorber")).unwrap();
    let shaken = text.replace(
        "[forces]",
        "[forces]\nunbalance = { type = \"joint\", coordinate = \"x\", value = \"0.01*(20*pi)^2*cos(20*pi*t)\" }",
    );
    let response = analyse(
        &example("absorber"),
        "response",
        json!({ "input": "x", "unbalance": "10 kg mm", "frequencies": "600 rpm" }),
    );
    assert_near((settled(&model(&[&shaken]), "y", 10.0) / curve(&response, "y")[0] - 1.0).norm(), 0.0, 1e-6);
}

#[test]
fn peaks_are_located_and_hidden_modes_marked() {
    let response = analyse(&model(&[OSCILLATOR]), "response", json!({ "input": "x", "frequencies": "0:2:3" }));
    assert_all_near(&marks(&response, "x", "resonance"), &[3.0 * 0.98_f64.sqrt()], 1e-6);
    assert_near(
        number(&response["outputs"]["x"]["marks"][0]["amplitude"]),
        1.0 / (18.0 * 0.2 * 0.99_f64.sqrt()),
        1e-12,
    );
    let pair = model(&["linear = { mass = [[1, 0], [0, 1]], stiffness = [[5, -4], [-4, 5]], inputs.both = [1, 1] }"]);
    let response = analyse(&pair, "response", json!({}));
    assert_all_near(
        &[marks(&response, "q1", "resonance"), marks(&response, "q1", "apparent resonance")].concat(),
        &[1.0, 3.0],
        1e-12,
    );
}

#[test]
fn transients_follow_their_closed_forms() {
    let w = 8.91_f64.sqrt();
    type ClosedForm<'a> = &'a dyn Fn(f64, f64) -> f64;
    let cases: [(Value, &str, ClosedForm); 5] = [
        (json!({ "excitation": "free" }), "x", &|cos, sin| 0.5 * cos + (0.15 - 2.0) / w * sin),
        (json!({ "excitation": "impulse", "input": "x", "amplitude": 3 }), "x", &|_, sin| 1.5 / w * sin),
        (json!({ "excitation": "step", "input": "x" }), "x", &|cos, sin| (1.0 - cos - 0.3 / w * sin) / 18.0),
        (json!({ "excitation": "step", "input": "u" }), "x", &|cos, sin| 1.0 - cos + 0.3 / w * sin),
        (json!({ "excitation": "step" }), "stroke", &|cos, sin| -cos + 0.3 / w * sin),
    ];
    for (keys, output, expected) in cases {
        let response = analyse(&model(&[OSCILLATOR, "initial = { x = 0.5, x_dot = -2 }"]), "response", keys);
        let expected: Vec<f64> = numbers(&response["t"])
            .iter()
            .map(|t| expected((-0.3 * t).exp() * (w * t).cos(), (-0.3 * t).exp() * (w * t).sin()))
            .collect();
        assert_all_near(&numbers(&response["outputs"][output]["values"]), &expected, 1e-11);
    }
    warned(
        &model(&[OSCILLATOR]),
        "response",
        json!({ "excitation": "step", "outputs": ["x_ddot"] }),
        "impulse at t = 0",
    );
}

#[test]
fn small_free_motions_of_bodies_follow_the_simulation() {
    let (mut model, outputs) = (example("bicycle"), ["lean", "heading"]);
    model.set_initial("lean_dot", 1e-5).unwrap();
    let response =
        warned(&model, "response", json!({ "excitation": "free", "until": 2, "outputs": outputs }), "disturbance");
    let simulation = model.simulate(&settings(2.0, 1e-12)).unwrap();
    outputs.iter().for_each(|name| {
        assert_near(number(&response["outputs"][name]["final"]) / simulation.last(name).unwrap(), 1.0, 1e-4)
    });
}

#[test]
fn a_square_wave_gives_the_settled_motion() {
    let forced = [BLOCK, "forces.k = { type = \"joint\", coordinate = \"x\", stiffness = 18, damping = 6 }"];
    let response = analyse(&model(&forced), "response", json!({ "signal": "if(t < 1, 3, -1)", "period": 2 }));
    let simulation = simulate(
        &[
            forced[0],
            forced[1],
            "forces.f = { type = \"joint\", coordinate = \"x\", value = \"1 + 2*sign(sin(pi*t))\" }",
        ],
        20.5,
    );
    assert_near(number(&response["outputs"]["x"]["values"][1000]), simulation.last("x").unwrap(), 1e-8);
    assert_near(number(&response["outputs"]["x"]["mean"]), 1.0 / 18.0, 1e-12);
    assert_near(
        number(&response["outputs"]["x"]["amplitude"][0]),
        8.0 / PI / Complex::new(18.0 - 2.0 * PI * PI, 6.0 * PI).norm(),
        1e-9,
    );
}

/// White noise of the one-sided density S gives the variance S / (4 k d).
#[test]
fn white_noise_gives_the_closed_form_variance() {
    for damping in [1.2, 1e-4] {
        let text = OSCILLATOR.replace("[[1.2]]", &format!("[[{damping:?}]]"));
        let response =
            analyse(&model(&[&text]), "response", json!({ "input": "x", "density": 5, "frequencies": "0:2000:2" }));
        assert_near(number(&response["outputs"]["x"]["rms"]).powi(2) * 72.0 * damping / 5.0, 1.0, 1e-7);
        assert_near(number(&response["outputs"]["x"]["crossing_frequency_hz"]), 3.0 / TAU, 1e-4);
    }
}

/// A tilting disc whirls forward with its unbalance, at the amplitude u Ω² / (k − (A − C) Ω²).
#[test]
fn a_rotating_unbalance_follows_the_spin() {
    let rotor = model(&[
        "parameters.speed = 1\nlinear = { mass = [[3, 0], [0, 3]], damping = [[0, \"2*speed\"], [\"-2*speed\", 0]], stiffness = [[100, 0], [0, 100]] }",
    ]);
    let mut keys = json!({ "input": "q1", "quadrature": "q2", "unbalance": 0.1, "frequencies": "5 rad/s:25 rad/s:4" });
    warned(&rotor, "response", keys.clone(), "`spin`");
    keys["spin"] = json!("speed");
    let response = analyse(&rotor, "response", keys);
    let expected: Vec<f64> = numbers(&response["frequency_hz"])
        .iter()
        .map(|f| 0.1 * (TAU * f).powi(2) / (100.0 - (TAU * f).powi(2)))
        .collect();
    assert_all_near(&numbers(&response["outputs"]["q1"]["real"]), &expected, 1e-12);
}

#[test]
fn the_quick_route_for_many_frequencies_agrees_with_direct_solutions() {
    let (n, mut random) = (80, fastrand::Rng::with_seed(1));
    let [mass, damping, stiffness] = [1.0, 0.05, 400.0].map(|size| {
        let root = Matrix::from_fn(n, n, |_, _| random.f64() - 0.5);
        (root.adjoint_times(&root) + &Matrix::identity(n)) * size
    });
    let response = analyse(
        &crate::modes::system(&mass, &damping, &stiffness),
        "response",
        json!({ "input": "q3", "outputs": ["q7"], "frequencies": "0:20:60" }),
    );
    for (f, actual) in numbers(&response["frequency_hz"]).into_iter().zip(curve(&response, "q7")) {
        let s = Complex::new(0.0, TAU * f);
        let factors =
            Factors::new(&Matrix::from_fn(n, n, |i, j| (mass[(i, j)] * s + damping[(i, j)]) * s + stiffness[(i, j)]));
        assert_near((actual / factors.solve_vector(Matrix::identity(n).column(2))[6] - 1.0).norm(), 0.0, 1e-9);
    }
}

#[test]
fn what_has_no_number_is_refused() {
    let undamped = model(&["linear = { mass = [[2]], stiffness = [[18]] }"]);
    assert_refused(&undamped, "response", json!({ "frequencies": "3 rad/s" }), "undamped resonance");
    assert_refused(&undamped, "response", json!({ "frequencies": "0:3/pi:5" }), "undamped resonance");
    assert_refused(&undamped, "response", json!({ "signal": "sign(sin(t))", "period": "2*pi" }), "undamped resonance");
    assert_refused(&undamped, "response", json!({ "density": 1, "frequencies": "0:1" }), "unbounded");
    assert_refused(&model(&[BLOCK]), "response", json!({ "frequencies": "0:1" }), "free motion");
    assert_refused(&undamped, "response", json!({ "frequencies": "2:2" }), "empty");
    assert_refused(&undamped, "response", json!({ "until": 2 }), "no effect");
    assert_refused(&model(&[OSCILLATOR]), "response", json!({ "density": "1 - f", "frequencies": "0:2" }), "negative");
    warned(&example("mode_coupling"), "response", json!({}), "unstable");
}

#[test]
fn narrow_features_of_a_density_are_found() {
    let gain = |f: f64| 1.0 / Complex::new(18.0 - 2.0 * (TAU * f).powi(2), 1.2 * TAU * f).norm_sqr();
    for (density, frequencies, variance) in [
        ("exp(-((f - 7.3)/0.001)^2)", "0:100", gain(7.3) * 0.001 * PI.sqrt()),
        ("sign(f - 50) - sign(f - 50.02)", "0:1000", gain(50.01) * 0.04),
    ] {
        let response = analyse(
            &model(&[OSCILLATOR]),
            "response",
            json!({ "input": "x", "density": density, "frequencies": frequencies }),
        );
        assert_near(number(&response["outputs"]["x"]["rms"]).powi(2) / variance, 1.0, 1e-6);
    }
    let keys = json!({ "density": "exp(-((f - 7.3001)/1e-9)^2)", "frequencies": "0:100" });
    warned(&model(&[OSCILLATOR]), "response", keys, "zero at every frequency");
}

#[test]
fn extremes_between_the_rows_are_found() {
    let stiff = model(&[
        "linear = { mass = [[1, 0], [0, 1]], damping = [[0.01, 0], [0, 100]], stiffness = [[1, 0], [0, 1e6]] }",
    ]);
    let ratio = 0.05 / 0.9975_f64.sqrt();
    for (excitation, maximum) in
        [("step", 1e-6 * (1.0 + (-PI * ratio).exp())), ("impulse", 1e-3 * (-ratio * 0.05_f64.acos()).exp())]
    {
        let keys = json!({ "excitation": excitation, "input": "q2", "outputs": ["q2"] });
        let response = warned(&stiff, "response", keys, "miss fast motion of `q2`");
        assert_near(number(&response["outputs"]["q2"]["maximum"]) / maximum, 1.0, 2e-5);
    }
    let ringing = model(&["linear = { mass = [[1]], stiffness = [[1e12]] }"]);
    warned(&ringing, "response", json!({ "excitation": "step", "until": 100 }), "not followed to the end");
}

#[test]
fn a_tied_coordinate_takes_no_initial_value() {
    let tied = "linear = { mass = [[1, 0, 0], [0, 2, 0], [0, 0, 0]], stiffness = [[3, 0, 1], [0, 4, -1], [1, -1, 0]] }";
    assert_refused(
        &model(&[tied, "initial.q1 = 1"]),
        "response",
        json!({ "excitation": "free" }),
        "tied to other coordinates",
    );
}
