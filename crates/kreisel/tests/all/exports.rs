//! Exported code is compiled or run, and must give the simulator's accelerations.

use crate::*;
use kreisel::{Backend, Request};
use std::path::Path;
use std::process::Command;

/// Names that are keywords or constants somewhere, and every kind of function.
const AWKWARD: &str = r#"
name = "*/ %} \"\"\" \\input{x} \\"
gravity = [0, 0, "-gamma"]
parameters = { lambda = 0.5, I = 0.3, E = 20, double = 2, "länge" = 0.7, laenge = 1.1, gamma = 9.81, I_ = "2*I", "φ" = 0.2, e1 = 3 }
tables.end = { points = [[-1, -2], [0, 0], [0.3, 1], [2, 2]], interpolation = "spline", outside = "linear" }
bodies.arm = { mass = "double", inertia = ["I", "I_", "I_"], center_of_mass = [0, 0, "-länge"] }
bodies.tip = { mass = "laenge" }
joints."if-x" = { type = "revolute", from = "ground", to = "arm", axis = [0, 1, 0] }
joints.fn = { type = "prismatic", from = "arm", to = "tip", axis = [0, 0, 1] }
states.S.rate = "fn - S"
initial = { "if-x" = 0.4, fn = 0.2 }
forces.a = { type = "joint", coordinate = "fn", stiffness.curve = "end", value = "-E*fn^3 + lambda*abs(fn_dot)^1.5*sign(fn_dot) + min(t, φ) - max(fn, e1)/pi + S" }
forces.b = { type = "joint", coordinate = "if-x", value = "if(t > 0.1, atan2(fn, 2), 1) + log(2 + t)*tanh(fn)/asin(φ)^2 - exp(-t)/sqrt(1 + fn^2)" }"#;

#[track_caller]
fn run(directory: &Path, program: &str, arguments: &str) -> String {
    let output = Command::new(program).current_dir(directory).args(arguments.split(' ')).output().unwrap();
    assert!(
        output.status.success(),
        "{program}: {}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// `execute` gets the exported files and a state, and prints the accelerations at t = 0.21.
fn compare(execute: impl Fn(&Path, &str) -> String) {
    let examples = ["slider_crank", "bricard", "spatial_four_bar", "rolling_disc", "half_car", "double_pendulum"];
    let texts = |name: &str| {
        if name == "slider_crank" {
            model(&[&std::fs::read_to_string(example_path(name))
                .unwrap()
                .replace("coefficient = \"mu\"", "constant = 3")])
        } else {
            example(name)
        }
    };
    for model in examples.map(texts).into_iter().chain([model(&[AWKWARD])]) {
        let (directory, assembly) = (directory_with(&[]), model.assemble().unwrap());
        Results::from(model.equations(&Request::default()).unwrap()).write(directory.path()).unwrap();
        let simulation = model.simulate(&settings(0.21, 1e-10)).unwrap();
        let names = assembly.state_names();
        let state: Vec<f64> = names.iter().map(|name| simulation.last(name).unwrap()).collect();
        let printed = (0..state.len()).filter(|&i| !names[i].contains('.'));
        let output = execute(
            directory.path(),
            &printed.clone().map(|i| format!("{:?}", state[i])).collect::<Vec<_>>().join(", "),
        );
        let mut accelerations = output.split_whitespace().map(|word| word.parse::<f64>().unwrap());
        let expected = assembly.dynamics(Backend::Plain).derivative(0.21, &state).unwrap().to_vec();
        for i in printed.filter(|&i| names[i].ends_with("_dot") || names[i].contains("_w")) {
            assert_near(accelerations.next().unwrap(), expected[i], 1e-8 * (1.0 + expected[i].abs()));
        }
    }
}

#[test]
fn c_compiles_without_warnings_and_agrees() {
    compare(|directory, state| {
        let main = format!(
            "#include \"equations.c\"\n#include <stdio.h>\nint main(void) {{\nconst double x[] = {{{state}}};\ndouble a[99];\n\
            int status = kreisel_accelerations(0.21, x, kreisel_default_parameters, 0, a);\n\
            for (int i = 0; i < KREISEL_RATES; i++) printf(\"%.17g \", a[i]);\nreturn status;\n}}\n"
        );
        std::fs::write(directory.join("main.c"), main).unwrap();
        run(directory, "cc", "-std=c99 -O1 -Wall -Wextra -pedantic -Werror main.c -o main -lm");
        run(directory, &directory.join("main").to_string_lossy(), "")
    });
}

#[test]
fn rust_compiles_without_warnings_and_agrees() {
    compare(|directory, state| {
        let call = format!("equations::accelerations(0.21, &[{state}], &equations::DEFAULT_PARAMETERS, &[])");
        std::fs::write(
            directory.join("main.rs"),
            format!("mod equations;\nfn main() {{ for a in {call}.unwrap() {{ println!(\"{{a}}\"); }} }}"),
        )
        .unwrap();
        run(directory, "rustc", "--edition 2021 -D warnings main.rs");
        run(directory, &directory.join("main").to_string_lossy(), "")
    });
}

#[test]
fn python_runs_and_agrees() {
    if is_available("python3", &["-c", "import numpy"]) {
        compare(|directory, state| {
            std::fs::write(
                directory.join("main.py"),
                format!("import equations\nprint(*equations.accelerations(0.21, [{state}]))"),
            )
            .unwrap();
            run(directory, "python3", "-W error main.py")
        });
    }
}

#[test]
fn sympy_parses_the_json() {
    if !is_available("python3", &["-c", "import sympy"]) {
        return;
    }
    let script = r#"
import json, sympy
equations = json.load(open("equations.json", encoding="utf-8"))
known = {*equations["parameters"], *equations["coordinates"], *equations["rates"], *equations["states"], "t"}
formulas = [*sum(equations["mass_matrix"], []), *equations["gyroscopic"], *equations["forces"], equations["potential"]]
for name, formula in [*equations["definitions"], *(("t", formula) for formula in formulas)]:
    assert {str(symbol) for symbol in sympy.sympify(formula).free_symbols} <= known, formula
    known.add(name)
assert all(isinstance(sympy.sympify(name), sympy.Symbol) for name in known)
print(*sorted(equations["symbols"].values()), sep=",", end="")
"#;
    for (model, renamed) in [
        (model(&[AWKWARD]), "E,I,S,gamma,if-x,if-x_ddot,if-x_dot,lambda"),
        (example("habelt"), ""),
        (example("bricard"), ""),
    ] {
        let directory = directory_with(&[("main.py", script)]);
        Results::from(model.equations(&Request::default()).unwrap()).write(directory.path()).unwrap();
        assert_eq!(run(directory.path(), "python3", "main.py"), renamed);
        assert!(!std::fs::read_to_string(directory.path().join("report.html")).unwrap().contains("<merror"));
    }
}

#[test]
#[ignore = "needs octave"]
fn octave_runs_and_agrees() {
    compare(|directory, state| {
        let main =
            format!("m = equations();\nprintf('%.17g ', m.accelerations(0.21, [{state}], m.default_parameters, []));");
        std::fs::write(directory.join("main.m"), main).unwrap();
        run(directory, "octave", "--no-gui --quiet main.m")
    });
}

#[test]
#[ignore = "needs pdflatex"]
fn latex_compiles() {
    let mut request = Request::default();
    (request.jacobians, request.reactions, request.linearize_at) = (true, true, Some(Vec::new()));
    for model in [model(&[AWKWARD]), example("habelt"), example("rolling_disc"), example("half_car")] {
        let directory = directory_with(&[]);
        Results::from(model.equations(&request).unwrap()).write(directory.path()).unwrap();
        run(directory.path(), "pdflatex", "-halt-on-error -interaction=nonstopmode equations.tex");
    }
}
