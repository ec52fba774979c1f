//! Printed equations against published ones, each other, and the simulator.

use crate::*;
use fastrand::Rng;
use kreisel::{Backend, Form, Format, Request};
use serde_json::{Value, json};
use std::collections::HashMap;

fn derive(model: &Model, change: impl FnOnce(&mut Request)) -> Value {
    let mut request = model
        .analyses()
        .iter()
        .find(|entry| entry.1.kind() == "equations")
        .map(|entry| entry.1.request().unwrap())
        .unwrap_or_default();
    change(&mut request);
    model.equations(&request).unwrap().to_json()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// The values of printed formulas, read back as the parameters of a model.
pub fn evaluate(equations: &Value, values: &[(String, f64)], formulas: &[&str]) -> Vec<f64> {
    let t = values.iter().find(|entry| entry.0 == "t").map_or(0.0, |entry| entry.1);
    let convert = |formula: &str| {
        let named = formula
            .replace("Derivative(u(t), t, t)", "u2")
            .replace("Derivative(u(t), t)", "u1")
            .replace("Abs(", "abs(");
        named
            .split_inclusive(|c: char| !c.is_alphanumeric() && c != '_')
            .map(|word| match word.strip_prefix('t') {
                Some(rest) if !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_') => format!("({t:?}){rest}"),
                _ => word.to_owned(),
            })
            .collect::<String>()
    };
    let mut given: indexmap::IndexMap<String, String> = values
        .iter()
        .filter(|entry| entry.0 != "t")
        .map(|(name, value)| (name.clone(), format!("{value:?}")))
        .collect();
    given.extend(
        list(&equations["definitions"]).iter().map(|entry| (text(&entry[0]).to_owned(), convert(text(&entry[1])))),
    );
    given.extend(formulas.iter().enumerate().map(|(i, formula)| (format!("result{i}"), convert(formula))));
    let entries: String = given.iter().map(|(name, formula)| format!("{name} = \"{formula}\"\n")).collect();
    let model = model(&[
        "bodies.b = {}\njoints.j = { type = \"fixed\", from = \"ground\", to = \"b\" }\n[parameters]",
        &entries,
    ]);
    let results: HashMap<_, _> = model.parameters().unwrap().into_iter().collect();
    (0..formulas.len()).map(|i| results[format!("result{i}").as_str()]).collect()
}

fn arbitrary(names: &str) -> Vec<(String, f64)> {
    names.split(' ').zip(1..).map(|(name, i)| (name.to_owned(), 1.1 + f64::from(i * i).sin())).collect()
}

fn listed(entries: &Value, letter: &str) -> Vec<(String, String)> {
    let name =
        |entry: &Value| list(&entry["indices"]).iter().fold(letter.to_owned(), |name, index| format!("{name}{index}"));
    list(entries).iter().map(|entry| (name(entry), text(&entry["value"]).to_owned())).collect()
}

/// Section 6.2 of Habelt's report. His m and h are written out.
#[test]
fn habelts_example_has_every_entry_in_a_short_form() {
    let expected = "g00 m*u1^2, g10 m*u1, g11 m, g20 h*cos(q2)*u1, g21 h*cos(q2), g22 J2+m2*R^2+m3*(R-q3)^2, g30 -m3*sin(q2)*u1, g31 -m3*sin(q2), g33 m3, \
        G100 m*u2, G122 -h*sin(q2), G132 -m3*cos(q2), G200 h*u2*cos(q2), G232 -m3*(R-q3), G300 -m3*u2*sin(q2), G322 m3*(R-q3), \
        Q1 -c1*(q1-l1), Q2 -g*h*sin(q2), Q3 -c2*(q3-l2)-k*q3_dot-g*m3*cos(q2)";
    let written_out = |formula: &str| {
        format!("{formula}*")
            .replace("m*", "(m1+m2+m3)*")
            .replace("h*", "(m2*R+m3*(R-q3))*")
            .trim_end_matches('*')
            .to_owned()
    };
    let expected: Vec<(&str, String)> = expected
        .split(", ")
        .map(|entry| entry.split_once(' ').unwrap())
        .map(|(name, formula)| (name, written_out(formula)))
        .collect();
    let all = derive(&example("habelt"), |_| ());
    for (equations, zeros) in [(&all, ""), (&all["cases"]["a"], "c1 u1 u2"), (&all["cases"]["b"], "c1 u1 u2 m3 c2 k")] {
        let lagrange = &equations["lagrange"];
        let forces = list(&lagrange["forces"])
            .iter()
            .zip(1..)
            .map(|(force, i)| (format!("Q{i}"), text(force).to_owned()))
            .filter(|force| force.1 != "0");
        let ours: Vec<_> = listed(&lagrange["metric"], "g")
            .into_iter()
            .chain(listed(&lagrange["christoffel"], "G"))
            .chain(forces)
            .collect();
        let mut values = arbitrary("g m1 m2 m3 J2 R c1 c2 k l1 l2 u1 u2 q1 q2 q3 q3_dot");
        let actual = evaluate(equations, &values, &ours.iter().map(|entry| entry.1.as_str()).collect::<Vec<_>>());
        values.iter_mut().filter(|entry| zeros.split(' ').any(|zero| zero == entry.0)).for_each(|entry| entry.1 = 0.0);
        let theirs = evaluate(equations, &values, &expected.iter().map(|entry| entry.1.as_str()).collect::<Vec<_>>());
        let nonzero: Vec<_> = expected.iter().zip(theirs).filter(|entry| entry.1 != 0.0).collect();
        assert_eq!(
            ours.iter().map(|entry| entry.0.as_str()).collect::<Vec<_>>(),
            nonzero.iter().map(|entry| entry.0.0).collect::<Vec<_>>()
        );
        let operations = |formula: &str| formula.replace("**", "^").matches(['+', '-', '*', '/', '^']).count();
        for (((_, formula), actual), ((_, published), value)) in ours.iter().zip(actual).zip(nonzero) {
            assert_near(actual, value, 1e-13);
            assert!(operations(formula) <= operations(published) + 1, "{formula} is longer than {published}");
        }
    }
    let own_damper =
        std::fs::read_to_string(example_path("habelt")).unwrap().replace("kind = \"line\"", "kind = \"point\"");
    assert!(text(&derive(&model(&[&own_damper]), |_| ())["forces"][1]).ends_with(" - k*q3**2*q2_dot"));
}

#[test]
fn the_double_pendulum_shows_a_single_cosine() {
    let absolute = derive(&example("double_pendulum"), |_| ());
    assert_eq!(absolute["mass_matrix"][0], json!(["l1**2*(m1 + m2)", "l1*l2*m2*cos(phi1 - phi2)"]));
    assert_eq!(absolute["linearized"]["K"], json!([["g*l1*(m1 + m2)", "0"], ["0", "g*l2*m2"]]));
    let relative = r#"
        gravity = [0, "-g", 0]
        parameters = { g = {}, m = {}, l = {} }
        bodies = { upper = { mass = "m", center_of_mass = [0, "-l", 0] }, lower = { mass = "m", center_of_mass = [0, "-l", 0] } }
        joints.a = { type = "revolute", from = "ground", to = "upper", axis = [0, 0, 1] }
        joints.b = { type = "revolute", from = { body = "upper", at = [0, "-l", 0] }, to = "lower", axis = [0, 0, 1] }"#;
    let relative = derive(&model(&[relative]), |_| ());
    assert_eq!(
        (text(&relative["mass_matrix"][0][0]), text(&relative["forces"][1])),
        ("l**2*m*(3 + 2*cos(b))", "-g*l*m*sin(a + b)")
    );
}

#[test]
fn the_top_has_its_textbook_equations_without_the_spin_angle() {
    let top = derive(&example("top"), |_| ());
    assert_eq!(top["mass_matrix"][0], json!(["(A + l**2*m)*sin(theta)**2 + C*cos(theta)**2", "0", "C*cos(theta)"]));
    assert_eq!(top["gyroscopic"][2], "-C*psi_dot*theta_dot*sin(theta)");
    assert_eq!(
        top["kinetic_energy"],
        "(C*(phi_dot + psi_dot*cos(theta))**2 + (A + l**2*m)*(psi_dot**2*sin(theta)**2 + theta_dot**2))/2"
    );
    assert!(!top["equations"].to_string().replace("phi_", "").contains("phi"));
}

#[test]
fn numbers_stay_exact_and_roots_of_squares_keep_their_sign() {
    let elements = r#"
        parameters = { k = {}, l = {}, d = {} }
        forces.s = { type = "spring", from = "ground", to = "block", stiffness = "k/3", length = "l", damping = "d" }
        forces.f = { type = "load", to = "block", force = ["0.1*cos(pi/6)", 0, 0] }"#;
    let equations = derive(&model(&[BLOCK, elements]), |_| ());
    assert_eq!(equations["dissipation"], "d*x_dot**2/2");
    let behind =
        [("k", 3.0), ("l", 0.5), ("d", 2.0), ("x", -2.0), ("x_dot", 1.0)].map(|(name, value)| (name.to_owned(), value));
    let values = evaluate(&equations, &behind, &[text(&equations["potential"]), text(&equations["forces"][0])]);
    assert_near(values[0], 1.125, 1e-14);
    assert_near(values[1], 1.5 - 2.0 + 0.05 * 3_f64.sqrt(), 1e-14);
    assert!(
        text(&equations["forces"][0]).contains("sqrt(3)/20") && equations["other_forces"] == json!(["forces.f"]),
        "{equations:#}"
    );
}

/// A small tree in symbols and short numbers, which the algebra can simplify.
fn small_tree(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut text = "gravity = [0, \"-g\", -1]\nparameters = { g = 9.81, m = 2, l = 0.7, c = \"3*m/l\" }\n".to_owned();
    for i in 0..random.usize(2..4) {
        let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
        let [centre, at] = [(); 2].map(|()| pick(&["[\"l\", 0, 0]", "[0, 0.5, 0]", "[0, \"l/3\", 1]"]));
        let (axis, turn) =
            (pick(&["[1, 0, 0]", "[0, 0, 1]", "[0, 0, -1]", "[1, 1, 0]"]), pick(&["0", "0", "90", "30"]));
        let kind = match pick(&["revolute", "revolute", "prismatic", "driven", "shared"]) {
            "driven" if i > 0 => format!("\"revolute\", axis = {axis}, motion = \"sin(2*t)\""),
            "shared" if i > 0 => {
                format!("\"custom\", coordinates = [\"q{i}\"], translation = [\"q{i}\", \"l*sin(q0)\", \"t^2\"]")
            }
            kind => format!("\"{}\", axis = {axis}", if kind == "prismatic" { kind } else { "revolute" }),
        };
        let parent = if i == 0 { "ground".to_owned() } else { format!("b{}", i - 1) };
        text +=
            &format!("bodies.b{i} = {{ mass = \"m\", center_of_mass = {centre}, inertia = [1, \"m*l^2\", 1.5] }}\n");
        text += &format!(
            "joints.q{i} = {{ type = {kind}, to = \"b{i}\", from = {{ body = \"{parent}\", at = {at}, rotation.cardan = [\"{turn} deg\", 0, 0] }} }}\n"
        );
    }
    text + "forces.s = { type = \"joint\", coordinate = \"q0\", stiffness = \"c\", damping = 0.1 }\nforces.p = { type = \"load\", to = \"b1\", frame = \"b1\", force = [1, \"t\", 0] }"
}

/// Parameters, state and accelerations by their printed names, after a short run with random rates.
fn simulated_point(model: &Model, seed: u64) -> (Vec<(String, f64)>, Simulation) {
    let (mut model, mut random) = (model.clone(), Rng::with_seed(seed));
    for name in
        model.assemble().unwrap().state_names().into_iter().filter(|name| name.ends_with("_dot") && !name.contains('.'))
    {
        model.set_initial(name, random.f64() - 0.5).unwrap();
    }
    let (assembly, simulation) = (model.assemble().unwrap(), model.simulate(&Settings::until(0.4)).unwrap());
    let state: Vec<f64> = assembly.state_names().iter().map(|name| simulation.last(name).unwrap()).collect();
    let mut values: Vec<_> = model
        .parameters()
        .unwrap()
        .into_iter()
        .chain([("t", 0.4)])
        .map(|(name, value)| (name.to_owned(), value))
        .collect();
    for ((name, value), rate) in assembly
        .state_names()
        .into_iter()
        .zip(&state)
        .zip(assembly.dynamics(Backend::Plain).derivative(0.4, &state).unwrap())
    {
        values.push((name.to_owned(), *value));
        values.extend(
            name.strip_suffix("_dot")
                .map(|name| format!("{name}_ddot"))
                .or_else(|| name.contains("_w").then(|| format!("{name}_dot")))
                .map(|name| (name, *rate)),
        );
    }
    values.retain(|entry| !entry.0.contains('.'));
    (values, simulation)
}

#[test]
fn all_forms_agree_with_the_simulator_on_random_models() {
    let mut simplified = 0;
    for (seed, source) in
        (0..25).map(|seed| (seed, small_tree(seed))).chain((0..12).map(|seed| (seed, random_trees::tree(seed))))
    {
        let has_angles = !source.contains("spherical") && !source.contains("free");
        let model = model(&[&source]);
        let equations = derive(&model, |request| {
            request.forms = [Form::WrittenOut, Form::Lagrange][..1 + usize::from(has_angles)].to_vec();
            request.reactions = true;
        });
        simplified += usize::from(!equations["mass_matrix"].to_string().contains('e'));
        let (rates, lagrange) = (list(&equations["rates"]), &equations["lagrange"]);
        let mut residuals: Vec<String> = list(&equations["equations"])
            .iter()
            .map(|sides| format!("{} - ({})", text(&sides[0]), text(&sides[1])))
            .collect();
        let mut second: Vec<String> =
            list(&lagrange["forces"]).iter().map(|force| format!("-({})", text(force))).collect();
        let rate = |index: usize| if index == 0 { "1" } else { text(&rates[index - 1]) };
        for entry in list(&lagrange["metric"]).iter().chain(list(&lagrange["christoffel"])) {
            let value = text(&entry["value"]);
            match list(&entry["indices"]).iter().map(|index| index.as_u64().unwrap() as usize).collect::<Vec<_>>()[..] {
                [a, j, k] => second[a - 1] += &format!(" + {}*({value})*{}*{}", 1 + u8::from(j != k), rate(j), rate(k)),
                [i, j] if j > 0 => [(i, j), (j, i)][..1 + usize::from(i != j)]
                    .iter()
                    .for_each(|&(a, j)| second[a - 1] += &format!(" + ({value})*{}", rate(j).replace("_dot", "_ddot"))),
                _ => {}
            }
        }
        residuals.extend(second);
        let (values, simulation) = simulated_point(&model, seed);
        for reaction in simulation.reactions().iter().filter(|_| !source.contains("l*sin(q0)")) {
            let printed = &equations["reactions"][&reaction.joint];
            residuals.extend((0..3).flat_map(|i| {
                [("force", reaction.force), ("torque", reaction.torque)]
                    .map(|(key, value)| format!("{} - ({:?})", text(&printed[key][i]), value[i]))
            }));
        }
        let energy = ["energy.kinetic", "energy.potential"].map(|name| simulation.last(name).unwrap());
        residuals.extend(
            ["kinetic_energy", "potential"]
                .into_iter()
                .zip(energy)
                .map(|(key, value)| format!("{} - ({value:?})", text(&equations[key]))),
        );
        let results = evaluate(&equations, &values, &residuals.iter().map(String::as_str).collect::<Vec<_>>());
        assert!(results.iter().all(|residual| residual.abs() < 1e-9), "{results:?}\n{source}");
    }
    assert!(simplified >= 15, "{simplified}");
}

#[test]
fn jacobians_give_the_velocities() {
    let jacobians = &derive(&model(&[PENDULUM]), |request| request.jacobians = true)["jacobians"]["bob"];
    assert_eq!(
        *jacobians,
        json!({ "translation": [["-cos(phi)/2"], ["0"], ["sin(phi)/2"]], "rotation": [["0"], ["1"], ["0"]] })
    );
}

/// A mass on springs in a turning frame, with a damper to the ground: every matrix is there.
#[test]
fn a_symbolic_state_and_a_target_motion_are_linearised() {
    let rotor = r#"
        parameters = { m = {}, k = {}, d = {}, W = {} }
        bodies = { frame = {}, mass.mass = "m" }
        joints.spin = { type = "revolute", from = "ground", to = "frame", axis = [0, 0, 1], motion = "W*t" }
        joints.p = { type = "custom", from = "frame", to = "mass", coordinates = ["x", "y"], translation = ["x", "y", 0] }
        forces.s = { type = "spring", from = "frame", to = "mass", stiffness = "k", length = 0 }
        forces.d = { type = "damper", kind = "point", from = "ground", to = "mass", damping = "d" }"#;
    let linear = &derive(&model(&[rotor]), |request| request.linearize_at = Some(Vec::new()))["linearized"];
    assert_eq!(
        ["D", "G", "K", "N"].map(|key| linear[key][1].clone()),
        [json!(["0", "d"]), json!(["2*W*m", "0"]), json!(["0", "k - W**2*m"]), json!(["W*d", "0"])]
    );

    let target = vec![("phi".to_owned(), "a*t^2".to_owned())];
    let linear = &derive(&model(&[PENDULUM]), |request| request.linearize_at = Some(target))["linearized"];
    assert_eq!((text(&linear["K"][0][0]), text(&linear["h"][0])), ("981*cos(a*t**2)/100", "-a - 981*sin(a*t**2)/100"));
}

#[test]
fn unspecified_forces_appear_with_their_derivatives() {
    let force = "parameters.F = { of = [\"x\", \"x_dot\"] }\nforces.f = { type = \"joint\", coordinate = \"x\", value = \"-F(x, x_dot)\" }";
    let target = vec![("x".to_owned(), "x0".to_owned())];
    let equations = derive(&model(&[BLOCK, force]), |request| request.linearize_at = Some(target));
    assert_eq!(equations["forces"][0], "-F(x, x_dot)");
    assert_eq!(
        [&equations["linearized"]["K"][0][0], &equations["linearized"]["D"][0][0]],
        ["Derivative(F(x0, 0), x0)", "Subs(Derivative(F(x0, _xi1), _xi1), _xi1, 0)"]
    );
}

#[test]
fn bad_requests_are_refused() {
    let error = |model: &Model, change: &dyn Fn(&mut Request)| {
        let mut request = Request::default();
        change(&mut request);
        model.equations(&request).map(|equations| equations.print(Format::Text)).err().unwrap().to_string()
    };
    assert!(example("habelt").assemble().err().unwrap().to_string().contains("has no value"));
    assert!(error(&example("tumbling_body"), &|request| request.forms = vec![Form::Lagrange]).contains("quaternions"));
    assert!(
        error(&example("top"), &|request| request.linearize_at = Some(vec![("tetha".into(), "0".into())]))
            .contains("did you mean `theta`")
    );
    assert!(
        error(&example("top"), &|request| request.cases = vec![("a".into(), vec![("m".into(), "-1".into())])])
            .contains("negative")
    );
    let skew = "parameters.a = {}\nbodies.b.mass = 1\njoints.j = { type = \"custom\", from = \"ground\", to = \"b\", coordinates = [\"q\"], rotation.matrix = [[\"cos(a*q)\", \"sin(a*q)\", 0], [\"sin(a*q)\", \"cos(a*q)\", 0], [0, 0, 1]] }";
    assert!(error(&model(&[skew]), &|_| ()).contains("not orthogonal"));
}

#[test]
fn a_special_case_keeps_the_coordinates_of_the_general_model() {
    let plane = r#"
        gravity = [0, 0, -9]
        parameters.a = 0.3
        bodies.b = { mass = 1, inertia = 1 }
        joints.j = { type = "planar", from = "ground", to = "b", axis = ["sin(a)", 0, "cos(a)"] }"#;
    let equations =
        derive(&model(&[plane]), |request| request.cases = vec![("upright".into(), vec![("a".into(), "pi/2".into())])]);
    assert_eq!(equations["cases"]["upright"]["coordinates"], equations["coordinates"]);
    assert_eq!(equations["cases"]["upright"]["forces"], json!(["0", "-9", "0"]));
}

#[test]
fn a_linearisation_where_a_spring_has_no_length_is_right_or_refused() {
    let mut request = Request::default();
    request.linearize_at = Some(Vec::new());
    let spring = |length: f64| {
        let element = format!(
            r#"forces.s = {{ type = "spring", from = "ground", to = "block", stiffness = 3, damping = 5, length = {length} }}"#
        );
        model(&[BLOCK, &element]).equations(&request).map(|equations| equations.to_json()["linearized"].clone())
    };
    assert_eq!(
        spring(0.0).map(|linear| [linear["K"].clone(), linear["D"].clone()]).unwrap(),
        [json!([["3"]]), json!([["5"]])]
    );
    assert!(spring(1.0).unwrap_err().to_string().contains("divides by zero"));
    assert!(
        model(&[BLOCK, "parameters.x_ddot = 1"]).equations(&request).err().unwrap().to_string().contains("`x_ddot`")
    );
}
