//! The force of type `bearing`, on rigid rotors.

use super::*;

/// 2 kg that move freely in space, without turning.
const POINT: &str = r#"
bodies.journal.mass = 2
joints.j = { type = "custom", from = "ground", to = "journal", coordinates = ["x", "y", "z"], translation = ["x", "y", "z"] }
"#;

fn bearing(keys: &str) -> String {
    format!("forces.b = {{ type = \"bearing\", from = \"ground\", to = \"journal\", {keys} }}")
}

/// K + N and D + G, by rows.
fn matrices(keys: &str) -> [Vec<f64>; 2] {
    let linear = analyse(&model(&[POINT, &bearing(keys)]), "linearize", json!({}));
    [["K", "N"], ["D", "G"]]
        .map(|[a, b]| numbers(&linear[a]).iter().zip(numbers(&linear[b])).map(|(a, b)| a + b).collect())
}

#[test]
fn the_coefficients_stand_across_the_axis_in_cyclic_order() {
    let keys = "stiffness = [[1, 2], [3, 4]], axial_stiffness = 5, damping = 6";
    for (axis, stiffness, damping) in [
        ("[0, 0, 1]", [1, 2, 0, 3, 4, 0, 0, 0, 5], [6, 0, 0, 0, 6, 0, 0, 0, 0]),
        ("[1, 0, 0]", [5, 0, 0, 0, 1, 2, 0, 3, 4], [0, 0, 0, 0, 6, 0, 0, 0, 6]),
        ("[0, 2, 0]", [4, 0, 3, 0, 5, 0, 2, 0, 1], [6, 0, 0, 0, 0, 0, 0, 0, 6]),
    ] {
        let [k, d] = matrices(&format!("{keys}, axis = {axis}"));
        assert_all_near(&k, &stiffness.map(f64::from), 1e-12);
        assert_all_near(&d, &damping.map(f64::from), 1e-12);
    }
    let whole = matrices("stiffness = [[9, 1, 2], [3, 8, 4], [5, 6, 7]]");
    assert_all_near(&whole[0], &[9, 1, 2, 3, 8, 4, 5, 6, 7].map(f64::from), 1e-12);
}

#[test]
fn a_bearing_between_tumbling_bodies_keeps_the_balances() {
    let text = r#"
        bodies.a = { mass = 2, inertia = [0.3, 0.4, 0.5] }
        bodies.b = { mass = 1, inertia = [0.2, 0.1, 0.25] }
        joints.a = { type = "free", from = "ground", to = "a" }
        joints.b = { type = "free", from = "ground", to = "b" }
        initial = { a_wx = 1, a_wz = -2, b_wy = 3, b_x = 0.3, b_y_dot = 0.5 }
        outputs = { h = { momentum = "angular", component = "y" }, e = { energy = "total" } }
        [forces.bearing]
        type = "bearing"
        from = { body = "a", at = [0.1, 0, 0.2] }
        to = { body = "b", at = [0, -0.1, 0] }
        axis = [1, 2, 2]
        axial_stiffness = 20
    "#;
    let coupled = simulate(&[text, "stiffness = [[50, \"10 + 5*t\"], [-4, 70]]\ndamping = [[1, 0.5], [-0.2, 2]]"], 1.0);
    assert_near(coupled.last("h").unwrap(), coupled.column("h").unwrap()[0], 1e-8);
    let symmetric = simulate(&[text, "stiffness = [[50, 10], [10, 70]]"], 1.0);
    assert_near(symmetric.last("e").unwrap(), symmetric.column("e").unwrap()[0], 1e-7);
}

/// m z'' + c z' + (k − i q) z = 0 is on the boundary where q = c √(k/m).
#[test]
fn cross_coupling_that_follows_the_spin_has_its_threshold() {
    let text = r#"
        parameters.speed = 0
        bodies.rotor.inertia = 1
        joints.spin = { type = "revolute", from = "journal", to = "rotor", axis = [0, 0, 1], motion = "speed*t" }
    "#;
    let keys = r#"stiffness = [[800, "1.5*spin_dot"], ["-1.5*spin_dot", 800]], damping = 3, axial_stiffness = 1"#;
    let scan = analyse(&model(&[POINT, text, &bearing(keys)]), "stability", json!({ "vary.speed": "-70:70:8" }));
    assert_all_near(&fields(&scan["boundaries"], &["value"]), &[-40.0, 40.0], 1e-9);
}

#[test]
fn faulty_coefficients_are_refused() {
    for (keys, words) in [
        ("stiffness = [1, 2]", "neither a 2 × 2 nor a 3 × 3"),
        ("damping = [[1, 2], [3]]", "neither a 2 × 2 nor a 3 × 3"),
        ("stiffness = [[1, 0, 0], [0, 1, 0], [0, 0, 1]], axial_stiffness = 1", "beside a 3 × 3"),
        ("stiffness = [[\"1 kg\", 0], [0, 1]]", "kg"),
        ("axis = [0, 0, 1]", "exerts no force"),
    ] {
        let error = Model::from_toml(&[POINT, &bearing(keys)].join("\n")).map(drop).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
