//! Eigenvalues, vectors, verdicts and sensitivities.

use crate::linearize::sprung;
use crate::*;
use fastrand::Rng;
use kreisel_numerics::dense::{Complex, Element, Matrix, inner, norm};

pub fn system(mass: &Matrix, damping: &Matrix, stiffness: &Matrix) -> Model {
    model(&[&format!(
        "linear = {{ mass = {:?}, damping = {:?}, stiffness = {:?} }}",
        mass.to_rows(),
        damping.to_rows(),
        stiffness.to_rows()
    )])
}

fn linear(keys: &str) -> Value {
    analyse(&model(&[&format!("linear = {{ {keys} }}")]), "modes", json!({}))
}

fn vector(entry: &Value) -> Vec<Complex> {
    numbers(&entry["real"]).into_iter().zip(numbers(&entry["imag"])).map(|(re, im)| Complex::new(re, im)).collect()
}

#[test]
fn an_oscillator_has_its_textbook_figures() {
    let mode = &linear("mass = [[2]], damping = [[1.2]], stiffness = [[18]]")["modes"][0];
    let expected = [-0.3, 8.91_f64.sqrt(), 0.1, 0.2 * std::f64::consts::PI / 0.99_f64.sqrt(), 0.5_f64.sqrt()];
    assert_all_near(
        &[
            fields(&json!([mode]), &["real", "imag", "damping_ratio", "logarithmic_decrement"]),
            numbers(&mode["shape"]["real"]),
        ]
        .concat(),
        &expected,
        1e-14,
    );
}

#[test]
fn random_systems_give_vectors_and_quotients_that_meet_their_equations() {
    for seed in 0..40 {
        let (random, n) = (&mut Rng::with_seed(seed), 1 + seed as usize % 9);
        let [root, damping, stiffness] = [(); 3].map(|()| Matrix::from_fn(n, n, |_, _| random.f64() - 0.5));
        let mass = root.adjoint_times(&root) + &Matrix::identity(n);
        let modes = analyse(&system(&mass, &damping, &stiffness), "modes", json!({}));
        let mut count = 0;
        for mode in modes["modes"].as_array().unwrap() {
            let (value, right, left) = (
                Complex::new(number(&mode["real"]), number(&mode["imag"])),
                vector(&mode["shape"]),
                vector(&mode["left"]),
            );
            let pencil = |weights: [Complex; 3]| {
                Matrix::from_fn(n, n, |i, j| {
                    weights[0] * mass[(i, j)] + weights[1] * damping[(i, j)] + weights[2] * stiffness[(i, j)]
                })
            };
            let at = pencil([value * value, value, Complex::ONE]);
            assert!(
                norm(&at.times(&right)) < 1e-12
                    && norm(&at.adjoint().times(&left)) < 1e-12 * norm(&left)
                    && number(&mode["residual"]) < 1e-12
            );
            assert_near(
                (inner(&left, &pencil([2.0 * value, Complex::ONE, Complex::ZERO]).times(&right)) - 1.0).norm(),
                0.0,
                1e-10,
            );
            let [m, d, g, k, c] = ["m", "d", "g", "k", "n"].map(|key| number(&mode["quotients"][key]));
            assert_near((m * value * value + Complex::new(d, g) * value + Complex::new(k, c)).norm() + m, 1.0, 1e-12);
            assert!(value.re <= 0.0 || mode["fed_by"] != json!([]), "{mode}");
            count += if value.im > 0.0 { 2 } else { 1 };
        }
        assert_eq!(count, 2 * n);

        // Coordinates in units that differ by many orders of magnitude.
        let scales: Vec<f64> = (0..n).map(|_| 10_f64.powi(random.i32(-7..7))).collect();
        let [mass, damping, stiffness] =
            [mass, damping * 1e4, stiffness * 1e8].map(|matrix| matrix.scaled(&scales, &scales));
        let graded = eigenvalues(&analyse(&system(&mass, &damping, &stiffness), "modes", json!({})));
        assert_all_near(&graded.iter().map(|part| part * 1e-4).collect::<Vec<_>>(), &eigenvalues(&modes), 1e-11);
    }
}

#[test]
fn the_verdict_tells_marginal_from_defective_and_free() {
    let identity = "mass = [[1, 0], [0, 1]]";
    for (rest, verdict, free, is_defective) in [
        ("stiffness = [[2, 0], [0, 2]]", "marginally stable", 0, false),
        ("stiffness = [[2, 0], [1, 2]]", "unstable", 0, true),
        ("stiffness = [[1, -1], [-1, 1]]", "marginally stable", 1, false),
        ("stiffness = [[1, -1], [-1, 1]], damping = [[1, -1], [-1, 1]]", "asymptotically stable", 1, false),
        ("stiffness = [[1, 0], [0, 1]], damping = [[2, 0], [0, 2]]", "asymptotically stable", 0, true),
        ("stiffness = [[-1, 0], [0, -1]], damping = [[0, 3], [-3, 0]]", "marginally stable", 0, false),
        ("stiffness = [[-1, 0], [0, -1]], damping = [[1e-9, 3], [-3, 1e-9]]", "unstable", 0, false),
        ("stiffness = [[1, 0], [0, 1e12]], damping = [[-1e-9, 0], [0, 1]]", "unstable", 0, false),
        ("stiffness = [[0, 1], [0, 0]]", "unstable", 1, true),
    ] {
        let modes = linear(&format!("{identity}, {rest}"));
        assert_eq!(
            (modes["stability"].as_str().unwrap(), modes["free_motions"].as_array().unwrap().len()),
            (verdict, free),
            "{rest}"
        );
        assert_eq!(modes["modes"][0]["defective"], is_defective, "{rest}");
    }
}

#[test]
fn isotropic_rotors_give_independent_vectors() {
    for seed in 0..20 {
        let (random, n) = (&mut Rng::with_seed(seed), 2 + seed as usize % 5);
        let plane = [(); 3]
            .map(|()| Matrix::from_fn(n, n, |_, _| random.f64() - 0.5))
            .map(|root| root.adjoint_times(&root) + &(Matrix::identity(n) * 0.1));
        let [mass, damping, stiffness] = plane.map(|plane| {
            Matrix::from_fn(2 * n, 2 * n, |i, j| if i % 2 == j % 2 { plane[(i / 2, j / 2)] } else { 0.0 })
        });
        let modes = analyse(&system(&mass, &(damping * (0.05 * (seed % 3) as f64)), &stiffness), "modes", json!({}));
        for pair in modes["modes"].as_array().unwrap().chunks(2) {
            assert!(
                pair[0]["imag"] == pair[1]["imag"] && pair[0]["multiplicity"] == 2 && pair[0]["defective"] == false
            );
            let values = Complex::svd(&Matrix::from_columns(2 * n, pair.iter().map(|mode| vector(&mode["shape"]))))
                .unwrap()
                .values;
            assert!(values[1] > 0.5 * values[0]);
        }
    }
}

#[test]
fn a_free_rotor_nutates_and_its_middle_axis_is_unstable() {
    let spinning = |inertia: &str| {
        let text = format!(
            "bodies.a = {{ mass = 1, inertia = {inertia} }}\njoints.j = {{ type = \"free\", from = \"ground\", to = \"a\" }}\ninitial.j_wz = 10"
        );
        analyse(&model(&[&text]), "modes", json!({}))
    };
    assert_all_near(&eigenvalues(&spinning("[2, 2, 3]")), &[0.0, 15.0], 1e-12);
    let tumbling = spinning("[2, 4, 3]");
    assert_near(number(&tumbling["largest_real_part"]), 10.0 / 8_f64.sqrt(), 1e-9);
    assert_eq!(spinning("[3, 4, 2]")["stability"], "marginally stable");
}

fn sensitivity(mode: &Value, parameter: &str) -> [f64; 3] {
    let entry = mode["sensitivities"].as_array().unwrap().iter().find(|entry| entry["parameter"] == parameter).unwrap();
    ["order", "real", "imag"].map(|key| number(&entry[key]))
}

#[test]
fn sensitivities_agree_with_finite_differences() {
    let mut models: Vec<(Model, &[&str])> =
        (200..209).map(|seed| (model(&[&sprung(seed)]), &["g", "k", "d", "p", "reach", "T"][..])).collect();
    models.extend([
        (example("bicycle"), &["speed", "trail", "tilt"][..]),
        (with(example("mathieu"), &[("a", 3.0)]), &["a", "q"]),
    ]);
    models.push((model(&["parameters = { w = 2.3, d = 0.1 }\nlinear = { mass = [[1]], damping = [[\"d\"]], stiffness = [[\"3 + cos(w*t)\"]] }"]), &["w", "d"]));
    for (model, parameters) in models {
        let modes = analyse(&model, "modes", json!({ "sensitivities": true }));
        for (name, value) in model.parameters().unwrap().into_iter().filter(|entry| parameters.contains(&entry.0)) {
            let [above, below] = [1e-5, -1e-5].map(|share| {
                eigenvalues(&analyse(&with(model.clone(), &[(name, value * (1.0 + share))]), "modes", json!({})))
            });
            let differences: Vec<f64> =
                above.iter().zip(below).map(|(above, below)| (above - below) / (2e-5 * value)).collect();
            let own: Vec<f64> = modes["modes"]
                .as_array()
                .unwrap()
                .iter()
                .flat_map(|mode| sensitivity(mode, name)[1..].to_vec())
                .collect();
            assert_all_near(&own, &differences, 1e-6 * (1.0 + kreisel_numerics::largest(own.clone())));
        }
        for mode in modes["modes"].as_array().unwrap() {
            let effects: Vec<f64> = fields(&mode["sensitivities"], &["value", "real"])
                .chunks(2)
                .map(|pair| (pair[0] * pair[1]).abs())
                .collect();
            assert!(effects.is_sorted_by(|a, b| a + 1e-7 >= *b), "{effects:?}");
        }
    }
}

#[test]
fn repeated_eigenvalues_split_linearly_or_by_a_root_law() {
    let rotor = model(&[
        "parameters.spin = 0\nlinear = { mass = [[1, 0], [0, 1]], damping = [[0, \"3*spin\"], [\"-3*spin\", 0]], stiffness = [[4, 0], [0, 4]] }",
    ]);
    let modes = analyse(&rotor, "modes", json!({ "sensitivities": true }));
    assert_all_near(
        [0, 1].map(|k| sensitivity(&modes["modes"][k], "spin")).as_flattened(),
        &[1.0, 0.0, -1.5, 1.0, 0.0, 1.5],
        1e-10,
    );
    // λ² = −2 ± √(1 − 4μ/3), so (Δλ)² = Δμ / 6.
    let modes = analyse(&with(example("mode_coupling"), &[("mu", 0.75)]), "modes", json!({ "sensitivities": true }));
    assert_all_near(&sensitivity(&modes["modes"][0], "mu"), &[2.0, 1.0 / 6.0, 0.0], 1e-9);
    assert_eq!(modes["stability"], "unstable");
}

#[test]
fn the_count_leaves_the_verdict_alone() {
    let model =
        model(&["linear = { mass = [[1, 0], [0, 1]], damping = [[1, 0], [0, -1]], stiffness = [[1, 0], [0, 100]] }"]);
    let modes = analyse(&model, "modes", json!({ "count": 1 }));
    assert_eq!((modes["modes"].as_array().unwrap().len(), &modes["stability"]), (1, &json!("unstable")));
}

#[test]
fn a_multiplier_that_is_too_small_gives_a_bound() {
    let periodic = |damping: f64| {
        model(&[&format!("linear = {{ mass = [[1]], damping = [[{damping}]], stiffness = [[\"1 + 0.1*cos(2*t)\"]] }}")])
    };
    // The exponents add up to minus the damping.
    let resolved = fields(&analyse(&periodic(5.0), "modes", json!({}))["modes"], &["real"]);
    assert_near(resolved.iter().sum(), -5.0, 1e-6);
    let modes = warned(&periodic(30.0), "modes", json!({ "sensitivities": true }), "too small to be resolved");
    let [slow, fast] = [0, 1].map(|k| &modes["modes"][k]);
    assert_near(number(&slow["real"]), 224_f64.sqrt() - 15.0, 1e-5);
    assert!(slow["is_bound"] == false && fast["is_bound"] == true && fast["defective"] == false);
    assert!((-29.97..-5.0).contains(&number(&fast["real"])) && fast["imag"].is_null());
    assert_eq!(modes["stability"], "asymptotically stable");
}

#[test]
fn critical_damping_twice_is_one_defective_eigenvalue() {
    for (damping, stiffness) in [(20.0, 100.0), (0.1, 0.0025), (0.6, 0.09)] {
        let unit = Matrix::identity(2);
        let modes = analyse(&system(&unit, &(unit.clone() * damping), &(unit.clone() * stiffness)), "modes", json!({}));
        assert_all_near(&eigenvalues(&modes), &[-0.5 * damping, 0.0].repeat(4), 1e-9);
        assert!(modes["modes"][0]["multiplicity"] == 4 && modes["modes"][0]["defective"] == true);
    }
    let apart = linear("mass = [[1, 0], [0, 1]], damping = [[0.1, 0], [0, 0.1]], stiffness = [[1, 0], [0, 1.0000001]]");
    assert_eq!(apart["modes"][0]["multiplicity"], 1);
}

#[test]
fn a_zero_eigenvalue_that_is_no_free_motion_decides_nothing() {
    for (force, start) in [("-x^3", 0.0), ("-x^3", 0.3), ("(x - 1)^3", 0.3), ("-x^3 - x_dot", 0.3)] {
        warned(&pushed(force, start), "modes", json!({}), "nonlinear forces decide");
    }
    analyse(&pushed("-1e-3*x - x^3", 0.3), "modes", json!({}));
}

#[test]
fn a_conical_pendulum_is_the_same_on_a_spherical_joint_and_in_eulers_angles() {
    let bob = "gravity = [0, 0, -9.81]\nparameters.W = \"sqrt(9.81/cos(0.5))\"\nbodies.bob = { mass = 1, center_of_mass = [0, 0, -1], inertia = 0.001 }";
    let [spherical, angles] = [
        r#"joints.j = { type = "spherical", from = "ground", to = "bob" }
initial = { j = { axis = [1, 0, 0], angle = 0.5 }, j_wy = "W*sin(0.5)", j_wz = "W*cos(0.5)" }"#,
        r#"joints.j = { type = "custom", from = "ground", to = "bob", coordinates = ["a", "b", "c"], rotation = [{ axis = [0, 0, 1], angle = "a" }, { axis = [1, 0, 0], angle = "b" }, { axis = [0, 0, 1], angle = "c" }] }
initial = { b = 0.5, a_dot = "W" }"#,
    ]
    .map(|joint| analyse(&model(&[bob, joint]), "modes", json!({})));
    assert_all_near(&eigenvalues(&spherical), &eigenvalues(&angles), 1e-9);
    assert_eq!(spherical["stability"], "marginally stable");
}

#[test]
fn each_free_motion_is_named_once() {
    let text = "bodies.a = { mass = 3, inertia = [2, 2, 3] }\njoints.j = { type = \"free\", from = \"ground\", to = \"a\" }\ninitial.j_wx = 2";
    assert_eq!(analyse(&model(&[text]), "modes", json!({}))["free_motions"].as_array().unwrap().len(), 6);
}

#[test]
fn a_tiny_repeated_eigenvalue_is_accurate() {
    for stiffness in [1e-9, -1e-11, 1e-14, -2e-16, 1e-20] {
        let unit = Matrix::identity(2);
        let modes = analyse(&system(&unit, &(unit.clone() * 0.1), &(unit.clone() * stiffness)), "modes", json!({}));
        assert_near(number(&modes["modes"][1]["real"]) / stiffness, -10.0, 1e-5);
    }
}
