//! The best time for one step of 1 ms with a new input, in seconds. `bench/python.py` calls it with
//! MODEL INPUT STEPS REPEATS.

use kreisel::{Model, StepperSettings};
use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [model, input, steps, repeats] = arguments.as_slice() else {
        eprintln!("run this by `bench/run python`");
        return Ok(());
    };
    let (mut settings, steps, mut best) = (StepperSettings::default(), steps.parse::<u32>()?, f64::INFINITY);
    settings.inputs.push(input.clone());
    let mut stepper = Model::load(model)?.stepper(&settings)?;
    for _ in 0..repeats.parse::<u32>()? {
        let start = Instant::now();
        for k in 0..steps {
            stepper.set_inputs(&[f64::from(k % 2)])?;
            stepper.step(1e-3)?;
        }
        best = best.min(start.elapsed().as_secs_f64() / f64::from(steps));
    }
    println!("{best:e}");
    Ok(())
}
