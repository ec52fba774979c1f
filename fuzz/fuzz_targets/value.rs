//! A number, quantity or formula in a model, with its names, dimensions and derivatives.
#![no_main]

use kreisel::Model;
use kreisel_fuzz::check_finite;

const MODEL: &str = r#"
parameters = { m = "2 kg", l = "1 m", f = "2 Hz", k = 3 }
functions.ramp = { of = ["a"], value = "clamp(a, 0, 1)" }
tables.road = { points = [[0, 0], [1, 2]], units = ["m", "N"] }
bodies.block.mass = "m"
joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }
"#;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // These would end the string, and the rest could name files.
    if text.contains(['\'', '\n']) {
        return;
    }
    let force = format!("forces.push = {{ type = 'joint', coordinate = 'x', value = '{text}' }}");
    for line in [format!("initial.x_dot = '{text}'"), force] {
        match Model::from_toml(&format!("{MODEL}{line}")).and_then(|model| model.assemble()) {
            Ok(assembly) => check_finite(assembly.initial_state().iter().copied()),
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
});
