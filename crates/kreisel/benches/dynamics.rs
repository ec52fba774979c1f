//! Evaluates and times a model's forward dynamics, for the comparisons in `bench/`.
//!
//! Reads one JSON object from the file named as its argument: `model`, `floating_base`, `backend`,
//! `seconds`, and `states`, each by name. Prints the derivatives and the best time for one.

use kreisel::{Backend, Model, Options};
use serde_json::{Map, Value, json};
use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let Some(path) = std::env::args().nth(1).filter(|argument| !argument.starts_with('-')) else {
        println!("run this through bench/run");
        return Ok(());
    };
    let request: Value = serde_json::from_slice(&std::fs::read(path)?)?;
    let mut options = Options::default();
    options.floating_base = request["floating_base"] == true;
    let assembly = Model::load_with(request["model"].as_str().ok_or("no model")?, &options)?.assemble()?;
    let mut dynamics =
        assembly.dynamics(if request["backend"] == "plain" { Backend::Plain } else { Backend::Compiled });

    let names = assembly.state_names();
    let complete = |given: &Value| {
        names
            .iter()
            .zip(assembly.initial_state())
            .map(|(name, &initial)| given[name].as_f64().unwrap_or(initial))
            .collect()
    };
    let states: Vec<Vec<f64>> = request["states"].as_array().ok_or("no states")?.iter().map(complete).collect();
    let mut derivatives = Vec::new();
    for state in &states {
        derivatives.push(
            names
                .iter()
                .zip(dynamics.derivative(0.0, state)?)
                .map(|(&name, rate)| (name.to_owned(), json!(rate)))
                .collect::<Map<_, _>>(),
        );
    }

    let (start, mut best) = (Instant::now(), f64::INFINITY);
    while start.elapsed().as_secs_f64() < request["seconds"].as_f64().unwrap_or(0.0) {
        let round = Instant::now();
        for state in &states {
            black_box(dynamics.derivative(0.0, black_box(state))?);
        }
        best = best.min(round.elapsed().as_secs_f64() / states.len() as f64);
    }
    println!("{}", json!({ "derivatives": derivatives, "seconds": best }));
    Ok(())
}
