//! The command line.

mod arguments;
mod progress;

use crate::output::{self, cannot_write};
use crate::report::{final_table, initial_table, model_table, run_table};
use crate::{Assembly, Equations, Error, ErrorKind, Format, Model, Result, Settings, Simulation, examples, schema};
use arguments::{Arguments, Command, Common, Derive, Simulate};
use clap::Parser;
use kreisel_report::Table;
use serde_json::{Map, Value, json};
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

const TABLE_ROWS: usize = 40;
const MORE: &str = "(see --json)";
const SHOWN_WARNINGS: usize = 20;

/// What a command has to say.
#[derive(Default)]
struct Outcome {
    text: String,
    json: Value,
    /// An error that came after some of the work was done.
    failure: Option<Error>,
}

/// Runs the `kreisel` command with these arguments, the program's name first, and returns its exit status.
pub fn command_line(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => return error.print().map_or(1, |()| if error.use_stderr() { 2 } else { 0 }),
    };
    let mut outcome =
        execute(&arguments).unwrap_or_else(|error| Outcome { failure: Some(error), ..Outcome::default() });
    if let Some(error) = &outcome.failure {
        outcome.json["error"] = json!(error.to_string());
    }
    let text = if arguments.common.json { format!("{:#}\n", outcome.json) } else { outcome.text };
    // A reader such as `head` may have gone, which is no fault.
    let unwritten = std::io::stdout()
        .write_all(text.as_bytes())
        .err()
        .filter(|error| error.kind() != std::io::ErrorKind::BrokenPipe);
    let Some(error) = outcome
        .failure
        .or_else(|| unwritten.map(|error| cannot_write(Path::new("standard output"), &error).in_computation()))
    else {
        return 0;
    };
    tell("error", &error);
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}

fn tell(kind: &str, message: &dyn std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{kind}: {message}");
}

fn warn(warnings: &[String]) {
    warnings.iter().take(SHOWN_WARNINGS).for_each(|warning| tell("warning", warning));
    if warnings.len() > SHOWN_WARNINGS {
        tell("warning", &format!("{} more warnings {MORE}", warnings.len() - SHOWN_WARNINGS));
    }
}

fn execute(Arguments { command, common }: &Arguments) -> Result<Outcome> {
    match command {
        Command::Check { model } => {
            let model = Model::load_with(model, &common.options())?;
            Ok(analyse(&model, Some(&assemble(&model)?), &[], &[], common)?.0)
        }
        Command::Simulate(simulate) => simulate_command(simulate, common),
        Command::Equations(derive) => equations_command(derive, common),
        Command::Run { model } => {
            let model = Model::load_with(model, &common.options())?;
            let (listed, derivations) = (model.simulations()?, model.derivations());
            if listed.is_empty() && derivations.is_empty() {
                tell("note", &"the model lists no [analyses], so it is only checked");
            }
            // Formulas need no numbers.
            let assembly = (derivations.is_empty() || !listed.is_empty()).then(|| assemble(&model)).transpose()?;
            let equations = derivations
                .iter()
                .map(|(name, request)| model.equations(request).map(|equations| (*name, equations)))
                .collect::<Result<Vec<_>>>()?;
            let (mut outcome, results) = analyse(&model, assembly.as_ref(), &listed, &equations, common)?;
            outcome.json["analyses"] = results.into();
            Ok(outcome)
        }
        Command::Example { name: None } => {
            let mut table = Table::default();
            examples().iter().for_each(|example| table.push([example.name, example.description]));
            let list: Map<_, _> =
                examples().iter().map(|example| (example.name.to_owned(), json!(example.description))).collect();
            Ok(Outcome { text: table.to_string(), json: json!({ "examples": list }), failure: None })
        }
        Command::Example { name: Some(name) } => write_example(name, common.out.as_deref().unwrap_or(Path::new(""))),
        Command::Schema => Ok(Outcome { text: format!("{:#}\n", schema()), json: schema(), failure: None }),
    }
}

fn assemble(model: &Model) -> Result<Assembly> {
    model.assemble().inspect(|assembly| warn(assembly.warnings())).inspect_err(|_| warn(&model.warnings()))
}

fn simulate_command(simulate: &Simulate, common: &Common) -> Result<Outcome> {
    let model = Model::load_with(&simulate.model, &common.options())?;
    let (assembly, listed) = (assemble(&model)?, model.simulations()?.into_iter().next());
    if listed.is_none() && simulate.until.is_none() {
        tell("note", &"simulating 1 s; choose another end with --until");
    }
    let settings = simulate.apply(listed.map_or_else(|| Settings::until(1.0), |(_, settings)| settings))?;
    let (outcome, mut results) = analyse(&model, Some(&assembly), &[("simulation", settings)], &[], common)?;
    Ok(Outcome { json: results.remove("simulation").unwrap_or_default(), ..outcome })
}

fn equations_command(derive: &Derive, common: &Common) -> Result<Outcome> {
    let model = Model::load_with(&derive.model, &common.options())?;
    let equations = model.equations(&derive.apply(model.derivations().into_iter().next().unwrap_or_default().1))?;
    warn(equations.warnings());
    if let Some(directory) = &common.out {
        equations.write(directory)?;
        tell("report", &directory.join("report.html").display());
    }
    Ok(match common.json {
        true => Outcome { json: equations.to_json(), ..Outcome::default() },
        false => Outcome { text: equations.print(derive.format()), ..Outcome::default() },
    })
}

/// Runs the simulations, also those after one that fails, and writes the files. Returns the outcome
/// with the model's JSON, and the JSON of each simulation.
fn analyse(
    model: &Model,
    assembly: Option<&Assembly>,
    listed: &[(&str, Settings)],
    equations: &[(&str, Equations)],
    common: &Common,
) -> Result<(Outcome, Map<String, Value>)> {
    progress::catch_signals();
    common.out.as_deref().map(output::prepare).transpose()?;
    let mut outcome = Outcome { json: json!({ "name": model.name() }), ..Outcome::default() };
    if let Some(assembly) = assembly {
        (outcome.text, outcome.json) =
            (format!("{}\n{}", model.name().replace(char::is_control, " "), model_table(assembly)), assembly.to_json());
        if listed.is_empty() {
            outcome.text += &format!("\n{}", initial_table(assembly).shortened(TABLE_ROWS, MORE));
        }
    }
    equations.iter().for_each(|(_, equations)| outcome.text += &format!("\n{}", equations.print(Format::Text)));
    let mut simulations: Vec<(&str, Simulation)> = Vec::new();
    for (assembly, (name, settings)) in assembly.into_iter().cycle().zip(listed) {
        let mut settings = settings.clone();
        if common.out.is_none() && settings.validate().is_ok() {
            // Only the end is shown.
            settings.interval = (settings.until > 0.0).then_some(settings.until);
        }
        let simulation = progress::watch(settings.until, |proceed| assembly.simulate(&settings, proceed))
            .map(Some)
            .unwrap_or_else(|mut error| {
                let partial = error.take_partial();
                outcome.failure.replace(error).inspect(|earlier| tell("error", earlier));
                partial
            });
        let Some(simulation) = simulation else { continue };
        warn(simulation.warnings());
        let ending = if simulation.failure.is_some() { ", ended early" } else { "" };
        outcome.text += &format!(
            "\n{name}{ending}\n{}\n{}",
            run_table(&simulation),
            final_table(&simulation).shortened(TABLE_ROWS, MORE)
        );
        simulations.push((name, simulation));
        if progress::is_interrupted() && outcome.failure.is_some() {
            break;
        }
    }
    if let Some(directory) =
        common.out.as_deref().filter(|_| listed.is_empty() || simulations.len() + equations.len() > 0)
    {
        match output::write(directory, model.name(), assembly, &borrowed(&simulations), &borrowed(equations)) {
            Ok(report) => outcome.text += &format!("\nreport: {}\n", report.display()),
            Err(error) => drop(outcome.failure.replace(error).inspect(|earlier| tell("error", earlier))),
        }
    }
    let results = simulations
        .iter()
        .map(|(name, simulation)| (name, simulation.to_json()))
        .chain(equations.iter().map(|(name, equations)| (name, equations.to_json())));
    Ok((outcome, results.map(|(name, json)| ((*name).to_owned(), json)).collect()))
}

fn borrowed<'a, T>(named: &'a [(&'a str, T)]) -> Vec<(&'a str, &'a T)> {
    named.iter().map(|(name, value)| (*name, value)).collect()
}

fn write_example(name: &str, directory: &Path) -> Result<Outcome> {
    let example = examples().iter().find(|example| example.name == name.trim_end_matches(".toml"));
    let example = example.ok_or_else(|| {
        Error::input(format!("unknown example `{name}`")).suggest(name, examples().iter().map(|example| example.name))
    })?;
    let paths: Vec<_> = example.files.iter().map(|(file, _)| directory.join(file)).collect();
    if let Some((path, _)) = paths
        .iter()
        .zip(example.files)
        .find(|(path, (_, text))| std::fs::read(path).is_ok_and(|old| old != text.as_bytes()))
    {
        return Err(Error::input(format!("`{}` exists and differs from the example", path.display()))
            .help("move it away, or choose a directory with --out"));
    }
    std::fs::create_dir_all(directory).map_err(|error| cannot_write(directory, &error))?;
    for (path, (_, text)) in paths.iter().zip(example.files) {
        std::fs::write(path, text).map_err(|error| cannot_write(path, &error))?;
    }
    let files: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    Ok(Outcome {
        text: format!("wrote {}\nrun it with: kreisel run {} --out out\n", files.join(", "), files[0]),
        json: json!({ "files": files }),
        failure: None,
    })
}
