//! Linearisation: against finite differences on random models, its invariances, and closed forms.

use crate::*;
use fastrand::Rng;
use kreisel::Backend;
use kreisel_numerics::dense::Matrix;

fn vector(random: &mut Rng, unit: &str) -> String {
    format!("{:?}", [(); 3].map(|()| format!("{:?}*{unit}", random.f64() - 0.5)))
}

/// A sprung and damped tree with a follower load and a first-order state; by the seed also with a loop
/// or with a base that spins about gravity. `L`, `M` and `T` are its units, and `turn` turns all of it.
pub fn sprung(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let spin = if seed % 3 == 1 { "0.8*t/T" } else { "0" };
    let mut text = format!(
        r#"parameters = {{ L = 1, M = 1, T = 1, turn = 0, g = 2, k = 30, d = 0.4, p = 0.7, reach = 0.3 }}
gravity = [0, "g*sin(turn)*L/T^2", "-g*cos(turn)*L/T^2"]
bodies.b0 = {{}}
joints.base = {{ type = "revolute", from = {{ body = "ground", rotation.cardan = ["turn", 0, 0] }}, to = "b0", axis = [0, 0, 1], motion = "{spin}" }}
states.lag.rate = "(s1 - lag)*3/T"
forces.lag = {{ type = "joint", coordinate = "s1", value = "-2*lag*M*L^2/T^2" }}
"#
    );
    let count = random.usize(3..5);
    for i in 1..=count {
        let (centre, at, turned) = (vector(random, "L"), vector(random, "3*reach*L"), vector(random, "2"));
        text += &format!(
            "bodies.b{i} = {{ mass = \"{:?}*M\", center_of_mass = {centre}, inertia = [\"0.2*M*L^2\", \"0.3*M*L^2\", \"0.25*M*L^2\"] }}\n",
            1.0 + random.f64()
        );
        let (kind, unit) = if i > 1 && random.u8(..3) == 0 { ("prismatic", "M") } else { ("revolute", "M*L^2") };
        let from = format!(
            "{{ body = \"b{}\", at = {at}, rotation.cardan = {turned} }}",
            if random.u8(..4) == 0 { random.usize(..i) } else { i - 1 }
        );
        text += &format!(
            "joints.s{i} = {{ type = \"{kind}\", from = {from}, to = \"b{i}\", axis = {} }}\n",
            vector(random, "1")
        );
        text += &format!(
            "forces.k{i} = {{ type = \"joint\", coordinate = \"s{i}\", stiffness = \"k*{unit}/T^2\", damping = \"d*{unit}/T\" }}\n"
        );
    }
    text += &format!(
        "forces.follower = {{ type = \"load\", to = \"b{count}\", frame = \"b{count}\", force = {} }}\n",
        vector(random, "4*p*M*L/T^2")
    );
    if seed % 3 == 2 {
        text += "bodies.link = { mass = \"M\", inertia = \"0.1*M*L^2\", center_of_mass = [0, \"0.2*L\", 0] }\n";
        text += "joints.a = { type = \"revolute\", from = { body = \"b1\", at = [\"0.5*L\", 0, 0] }, to = \"link\", axis = [1, 2, 2] }\n";
        text += "constraints.rod = { type = \"distance\", from = { body = \"link\", at = [0, \"0.6*L\", 0] }, to = { body = \"b2\", at = [0, 0, 0] }, length = \"ROD\" }\n";
        let open = model(&[
            &text.replace("constraints.rod", "#"),
            "outputs.gap.distance = [{ body = \"link\", at = [0, 0.6, 0] }, \"b2\"]",
        ]);
        let gap = open.simulate(&Settings::until(0.0)).unwrap().last("gap").unwrap();
        text = text.replace("ROD", &format!("{gap:?}*L"))
            + "forces.ka = { type = \"joint\", coordinate = \"a\", stiffness = \"k*M*L^2/T^2\" }\n";
    }
    text
}

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect()
}

#[test]
fn the_state_matrix_agrees_with_finite_differences() {
    for seed in 0..24 {
        let model = model(&[&sprung(seed)]);
        let linear = analyse(&model, "linearize", json!({}));
        let (states, point) = (names(&linear["states"]), &linear["point"]["state"]);
        let derivative = |changed: &str, step: f64| {
            let guesses: String = point
                .as_object()
                .unwrap()
                .iter()
                .filter(|entry| !entry.0.starts_with("base"))
                .map(|(name, value)| format!("initial.guess.{name} = {value}\n"))
                .collect();
            let mut moved = crate::model(&[&sprung(seed), &guesses]);
            states.iter().for_each(|&name| {
                moved.set_initial(name, number(&point[name]) + if name == changed { step } else { 0.0 }).unwrap()
            });
            let assembly = moved.assemble().unwrap();
            let all = assembly.dynamics(Backend::Plain).derivative(0.0, assembly.initial_state()).unwrap().to_vec();
            states
                .iter()
                .map(|name| all[assembly.state_names().iter().position(|own| own == name).unwrap()])
                .collect::<Vec<_>>()
        };
        assert_all_near(&derivative("", 0.0), &vec![0.0; states.len()], 1e-9);
        let size = kreisel_numerics::largest(numbers(&linear["A"]));
        for (j, name) in states.iter().enumerate() {
            let differences: Vec<f64> = derivative(name, 1e-5)
                .iter()
                .zip(derivative(name, -1e-5))
                .map(|(above, below)| (above - below) / 2e-5)
                .collect();
            assert_all_near(
                &(0..states.len()).map(|i| number(&linear["A"][i][j])).collect::<Vec<_>>(),
                &differences,
                2e-7 * size,
            );
        }
    }
}

#[test]
fn turning_a_model_or_changing_its_units_changes_no_eigenvalue() {
    for seed in 100..130 {
        let damping = if seed % 2 == 0 { 0.0 } else { 0.4 };
        let model = with(model(&[&sprung(seed)]), &[("d", damping)]);
        let plain = analyse(&model, "modes", json!({}));
        for (turn, length, mass, time) in
            [(1.1, 1.0, 1.0, 1.0), (0.0, 1e3, 1e-3, 1.0), (2.5, 1e-5, 1e-12, 1e-5), (0.0, 50.0, 1e9, 1e3)]
        {
            let changed = analyse(
                &with(model.clone(), &[("turn", turn), ("L", length), ("M", mass), ("T", time)]),
                "modes",
                json!({}),
            );
            assert_all_near(
                &eigenvalues(&changed).iter().map(|part| part * time).collect::<Vec<_>>(),
                &eigenvalues(&plain),
                1e-9,
            );
            assert_eq!(changed["stability"], plain["stability"]);
        }
    }
}

#[test]
fn a_turned_bicycle_keeps_its_eigenvalues_and_free_motions() {
    let text = std::fs::read_to_string(example_path("bicycle")).unwrap();
    let turned = text
        .replace("gravity = [0, 0, \"g\"]", "gravity = [\"g*sin(0.7)\", \"-g*cos(0.7)*sin(0.4)\", \"g*cos(0.7)*cos(0.4)\"]\nbodies.floor = {}")
        .replace("body = \"ground\"", "body = \"floor\"")
        .replace("normal = ", "plane = \"floor\", normal = ")
        .replace("[initial]", "[joints.floor]\ntype = \"fixed\"\nfrom = { body = \"ground\", at = [1, 2, 3], rotation.cardan = [0.4, 0.7, 2] }\nto = \"floor\"\n[initial]\nheading = 0.9\nrear = 0.3");
    let [plain, turned] =
        [text, turned.replace("bodies.floor = {}", "").replace("[bodies.frame]", "[bodies.floor]\n[bodies.frame]")]
            .map(|text| analyse(&model(&[&text]), "modes", json!({})));
    assert_all_near(&eigenvalues(&turned), &eigenvalues(&plain), 1e-10);
    assert_eq!(turned["stability"], "asymptotically stable");
}

#[test]
fn the_bicycle_has_the_benchmarks_matrices() {
    let linear = analyse(&example("bicycle"), "linearize", json!({}));
    let sum = |keys: &[&str]| {
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| keys.iter().map(|key| number(&linear[key][i][j])).sum::<f64>())
    };
    assert_eq!(names(&linear["coordinates"]), ["lean", "steer", "rear"]);
    assert_all_near(&sum(&["M"]), &[80.81722, 2.31941332208709, 2.31941332208709, 0.29784188199686], 1e-12);
    assert_all_near(
        &sum(&["D", "G"]),
        &[0.0, 33.86641391492494, -0.85035641456978, 1.68540397397560].map(|c| 5.0 * c),
        1e-11,
    );
    let [k0, k2] = [
        [-80.95, -2.59951685249872, -2.59951685249872, -0.80329488458618],
        [0.0, 76.59734589573222, 0.0, 2.65431523794604],
    ];
    assert_all_near(&sum(&["K", "N"]), &[0, 1, 2, 3].map(|i| 9.81 * k0[i] + 25.0 * k2[i]), 1e-10);
}

/// All its stiffness comes from the forces of constraints, three of which are redundant.
#[test]
fn a_hanging_parallelogram_has_one_mode() {
    let model = model(&[r#"
gravity = [0, 0, -9.81]
bodies = { left = { mass = 1, center_of_mass = [0, 0, -0.5], inertia = 0.1 }, right = { mass = 1, center_of_mass = [0, 0, -0.5], inertia = 0.1 }, bar = { mass = 3, inertia = 1 } }
joints.a = { type = "revolute", from = "ground", to = "left", axis = [0, 1, 0] }
joints.b = { type = "revolute", from = { body = "left", at = [0, 0, -1] }, to = "bar", axis = [0, 1, 0] }
joints.c = { type = "revolute", from = { body = "bar", at = [2, 0, 0] }, to = { body = "right", at = [0, 0, -1] }, axis = [0, 1, 0] }
joints.d = { type = "revolute", from = { body = "ground", at = [2, 0, 0] }, to = "right", axis = [0, 1, 0] }
initial.a = 0.3"#]);
    assert_all_near(&eigenvalues(&analyse(&model, "modes", json!({}))), &[0.0, (9.81 * 4.0 / 3.7_f64).sqrt()], 1e-12);
    assert_eq!(analyse(&model, "linearize", json!({}))["states"], json!(["a", "a_dot"]));
}

#[test]
fn a_target_motion_gives_matrices_in_time_and_the_forces_that_it_needs() {
    let keys = json!({ "target.phi": "0.8*sin(2*t)", "time": 0.4 });
    let linear = warned(&model(&[PENDULUM]), "linearize", keys, "periodic in time");
    let phi = 0.8 * 0.8_f64.sin();
    assert_near(number(&linear["K"][0][0]), 9.81 * phi.cos(), 1e-12);
    assert_near(number(&linear["missing_forces"]["phi"]), 0.5 * -4.0 * phi + 9.81 * phi.sin(), 1e-12);
}

#[test]
fn inputs_and_outputs_go_by_name() {
    let pieces = [
        PENDULUM,
        "parameters = { u = 0, twice = \"2*u\" }\nforces.f = { type = \"load\", to = \"bob.centre\", force = [\"twice\", 0, 0] }",
        "outputs.side = { position = \"bob.centre\", component = \"x\" }",
    ];
    let linear = analyse(
        &model(&pieces),
        "linearize",
        json!({ "inputs": ["phi", "u"], "outputs": ["side", "phi_dot", "side_ddot"] }),
    );
    assert_all_near(&numbers(&linear["A"]), &[0.0, 1.0, -19.62, 0.0], 1e-13);
    assert_all_near(&numbers(&linear["B"]), &[0.0, 0.0, 2.0, -2.0], 1e-13);
    assert_all_near(&numbers(&linear["C"]), &[-0.5, 0.0, 0.0, 1.0, 9.81, 0.0], 1e-13);
    assert_all_near(&numbers(&linear["feedthrough"]), &[0.0, 0.0, 0.0, 0.0, -1.0, 1.0], 1e-13);
    assert_refused(&model(&pieces), "linearize", json!({ "outputs": ["sid"] }), "did you mean `side`");
    assert_refused(&example("quarter_car"), "linearize", json!({ "inputs": ["wave"] }), "cannot be an input");
}

#[test]
fn scipy_reads_the_exported_matrices() {
    if !is_available("python3", &["-c", "import scipy"]) {
        return;
    }
    let (directory, results) = (directory_with(&[]), example("bicycle").analyse(&Analysis::new("linearize")).unwrap());
    results.write(directory.path()).unwrap();
    let script = r#"
import json, numpy, scipy.io
own, npz, mat = json.load(open("linear_system.json")), numpy.load("linear_system.npz"), scipy.io.loadmat("linear_system.mat")
for name in [*"MDGKNABC", "feedthrough"]:
    for other in npz[name], mat[name], scipy.io.mmread(f"linear_system.{name}.mtx").toarray():
        assert numpy.array_equal(own[name], other), name
assert [cell[0][0] for cell in mat["states"]] == own["states"]
"#;
    let output = std::process::Command::new("python3").current_dir(&directory).args(["-c", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let a = Matrix::from_rows(&numbers(&results.to_json()["A"]).chunks(6).collect::<Vec<_>>());
    assert!(
        kreisel_numerics::dense::eigenvalues(&a).unwrap().iter().any(|value| (value.re + 14.078389692798).abs() < 1e-9)
    );
}
