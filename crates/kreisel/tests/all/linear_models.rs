//! `[linear]`: files, terms, singular masses, large sparse systems and bad input.

use crate::*;
use std::f64::consts::PI;

const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric";

#[test]
fn files_and_terms_give_what_rows_do() {
    let directory = directory_with(&[
        ("m.csv", "\u{feff}mass\r\n2;0,5\r\n0,5;1\r\n"),
        ("k.mtx", &format!("{BANNER}\n2 2 3\n1 1 3\n2 1 -1\n2 2 1\n")),
        ("b.csv", "1\n2\n"),
        (
            "m.toml",
            "parameters.p = 0.2\n[linear]\nmass = \"m.csv\"\nstiffness = [{ factor = 2, matrix = \"k.mtx\" }, { factor = \"p\", matrix = [[0, 1], [\"-5*p\", 0]] }]\ninputs.u = \"b.csv\"",
        ),
    ]);
    let from_files = analyse(&Model::load(directory.path().join("m.toml")).unwrap(), "linearize", json!({}));
    let written = analyse(
        &model(&["linear = { mass = [[2, 0.5], [0.5, 1]], stiffness = [[6, -1.8], [-2.2, 2]], inputs.u = [1, 2] }"]),
        "linearize",
        json!({}),
    );
    ["M", "K", "N", "A", "B"]
        .iter()
        .for_each(|key| assert_all_near(&numbers(&from_files[key]), &numbers(&written[key]), 1e-14));
    assert_all_near(&numbers(&written["N"]), &[0.0, 0.2, -0.2, 0.0], 1e-15);
}

#[test]
fn a_singular_mass_matrix_leaves_no_spurious_eigenvalue() {
    for (keys, expected) in [
        // Two springs in series about a node without mass.
        ("mass = [[1, 0], [0, 0]], stiffness = [[6, -6], [-6, 18]]", &[0.0, 2.0][..]),
        // The same in turned coordinates.
        ("mass = [[1, 1], [1, 1]], stiffness = [[12, -12], [-12, 36]]", &[0.0, 2.0]),
        // A multiplier that ties two masses together.
        ("mass = [[1, 0, 0], [0, 3, 0], [0, 0, 0]], stiffness = [[36, 0, 1], [0, 0, -1], [1, -1, 0]]", &[0.0, 3.0]),
        // A spring and a damper alone.
        ("mass = [[0]], damping = [[2]], stiffness = [[6]]", &[-3.0, 0.0]),
    ] {
        assert_all_near(
            &eigenvalues(&analyse(&model(&[&format!("linear = {{ {keys} }}")]), "modes", json!({}))),
            expected,
            1e-12,
        );
    }
    let open =
        model(&["linear = { coordinates = [\"x\", \"y\"], mass = [[1, 0], [0, 0]], stiffness = [[1, 0], [0, 0]] }"]);
    assert_refused(&open, "modes", json!({}), "y: the equations leave");
}

/// Unit masses and springs, free at both ends, with a damping of `beta` times the stiffness.
fn chain(n: usize) -> (tempfile::TempDir, Model) {
    let mass: String = (1..=n).map(|i| format!("{i} {i} 1\n")).collect();
    let stiffness: String = (1..n).map(|i| format!("{i} {i} 1\n{0} {0} 1\n{0} {i} -1\n", i + 1)).collect();
    let directory = directory_with(&[
        ("m.mtx", &format!("{BANNER}\n{n} {n} {n}\n{mass}")),
        ("k.mtx", &format!("{BANNER}\n{n} {n} {}\n{stiffness}", 3 * (n - 1))),
        (
            "m.toml",
            "parameters.beta = 0.5\nlinear = { mass = \"m.mtx\", stiffness = \"k.mtx\", damping = [{ factor = \"beta\", matrix = \"k.mtx\" }] }",
        ),
    ]);
    let model = Model::load(directory.path().join("m.toml")).unwrap();
    (directory, model)
}

#[test]
fn a_large_sparse_chain_has_its_closed_form_modes_and_response() {
    let (n, (_directory, model)) = (5_000.0, chain(5_000));
    let modes = warned(&model, "modes", json!({ "count": 4, "sensitivities": true }), "only the lowest 4");
    let omega = |k: f64| 2.0 * (0.5 * k * PI / n).sin();
    let expected = [1.0, 2.0, 3.0, 4.0]
        .map(omega)
        .map(|omega| [-0.25 * omega * omega, omega * (1.0 - omega * omega / 16.0).sqrt()]);
    assert_all_near(&eigenvalues(&modes), expected.as_flattened(), 1e-11);
    assert_near(number(&modes["modes"][1]["sensitivities"][0]["real"]), -0.5 * omega(2.0).powi(2), 1e-11);
    assert_eq!(modes["free_motions"].as_array().unwrap().len(), 1);

    let keys = json!({ "input": "q1", "outputs": ["q5000"], "frequencies": "0.001 rad/s", "without": ["D"] });
    let wave = 2.0 * 0.0005_f64.asin();
    let receptance = -(0.5 * wave).cos() / (0.001 * (n * wave).sin());
    assert_near(
        number(&warned(&model, "response", keys, "not checked")["outputs"]["q5000"]["real"][0]) / receptance,
        1.0,
        1e-7,
    );
    assert_refused(&model, "linearize", json!({}), "2000 coordinates at most");
}

#[test]
fn bad_matrices_are_refused_with_their_place() {
    let directory = directory_with(&[
        ("nan.csv", "1,0\n0,NaN\n"),
        ("header.csv", "x [g],y [g]\n1,0\n0,1"),
        ("title.csv", "mass in t\n1,0\n0,1"),
        ("points.csv", "2.000;0\n0;3.000"),
        ("three.mtx", &format!("{BANNER}\n3 3 1\n1 1 1")),
    ]);
    for (keys, words) in [
        ("mass = [[1, 0], [0, 1]], stiffness = [[1]]", "is 1 × 1, but must be 2 × 2"),
        ("mass = [[1, 0], [0, 1]], damping = \"three.mtx\"", "is 3 × 3, but must be 2 × 2"),
        ("mass = [[1, 0]]", "must be 1 × 1"),
        ("mass = []", "0 × 0"),
        ("mass = [[1, 0], [1]]", "this row has 1"),
        ("mass = [[nan]]", "not a finite number"),
        ("mass = [[\"sqrt(-1)\"]]", "no finite number"),
        ("mass = \"nan.csv\"", "nan.csv:2"),
        ("mass = \"header.csv\"", "state a unit"),
        ("mass = \"title.csv\"", "state a unit"),
        ("mass = \"points.csv\"", "may separate thousands"),
        ("mass = [[\"2 kg\"]], stiffness = [[\"3 Hz\"]]", "call for N/m"),
        ("mass = [[1]], damping = [[\"4 mm\"]], stiffness = [[\"3 N/mm\"]]", "wrong unit"),
        ("mass = [[\"2 kg\"]], damping = [{ factor = \"2 s\", matrix = [[\"3 N\"]] }]", "wrong unit"),
        ("mass = \"absent.npy\"", "cannot read"),
        ("mass = [[1]], coordinates = [\"a\", \"b\"]", "1 names"),
        ("mass = [[1]], inputs.u = [1, 2]", "must be 1 × 1"),
        ("mass = [[1]] }\noutputs = { y = \"q1^2\"", "not linear"),
        ("mass = [[1]] }\nbodies.a = { mass = 1", "beside [linear]"),
    ] {
        std::fs::write(directory.path().join("m.toml"), format!("linear = {{ {keys} }}")).unwrap();
        let error = Model::load(directory.path().join("m.toml")).err().unwrap_or_else(|| panic!("{keys}")).to_string();
        assert!(error.contains(words) && error.contains("-->"), "{error}");
    }
}

#[test]
fn units_that_agree_are_accepted() {
    let keys = r#"linear = { mass = [["2 kg m^2"]], damping = [{ factor = "0.5 s", matrix = [["16 N m/rad"]] }], stiffness = [["0.01 kN m/rad"]] }"#;
    assert_all_near(&eigenvalues(&analyse(&model(&[keys]), "modes", json!({}))), &[-2.0, 1.0], 1e-12);
}

#[test]
fn equal_parts_of_a_large_system_give_one_repeated_eigenvalue() {
    let mass: String = (1..=450).map(|i| format!("{i} {i} 1\n")).collect();
    let springs = (1..450).filter(|i| i % 90 > 0).map(|i| format!("{i} {i} 1e4\n{0} {0} 1e4\n{0} {i} -1e4\n", i + 1));
    let directory = directory_with(&[
        ("m.mtx", &format!("{BANNER}\n450 450 450\n{mass}")),
        ("k.mtx", &format!("{BANNER}\n450 450 {}\n{}", 3 * 445, springs.collect::<String>())),
        ("m.toml", "linear = { mass = \"m.mtx\", stiffness = \"k.mtx\" }"),
    ]);
    let modes =
        warned(&Model::load(directory.path().join("m.toml")).unwrap(), "modes", json!({ "count": 4 }), "lowest");
    assert_all_near(
        &fields(&modes["modes"], &["imag", "multiplicity"]),
        &[200.0 * (PI / 180.0).sin(), 5.0].repeat(4),
        1e-9,
    );
}
