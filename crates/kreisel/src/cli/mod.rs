//! The command line.

mod arguments;
mod flags;
mod progress;
mod run;

use crate::output::{cannot_write, write_whole};
use crate::{Analysis, Error, ErrorKind, Model, Result, Results, examples, schema};
use arguments::{Arguments, Command, Common, Derive};
use clap::{ArgMatches, CommandFactory, FromArgMatches};
use kreisel_report::Table;
use run::Run;
use serde_json::{Map, Value, json};
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

const SHOWN_WARNINGS: usize = 20;
const STACK_BYTES: usize = 32 << 20;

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
    let parse = || {
        let matches = Arguments::command()
            .subcommands(flags::commands())
            .subcommand_required(true)
            .arg_required_else_help(true)
            .try_get_matches_from(arguments)?;
        Ok::<_, clap::Error>((Arguments::from_arg_matches(&matches)?, matches))
    };
    let (arguments, matches) = match parse() {
        Ok(parsed) => parsed,
        Err(error) => return error.print().map_or(1, |()| if error.use_stderr() { 2 } else { 0 }),
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = arguments.common.threads.map_or(cores, |threads| threads.get().min(4 * cores));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    let pool = pool.map_err(|error| Error::input(format!("cannot start the threads: {error}")).in_computation());
    let mut outcome = pool
        .and_then(|pool| pool.install(|| execute(&arguments, &matches)))
        .unwrap_or_else(|error| Outcome { failure: Some(error), ..Outcome::default() });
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
        tell("warning", &format!("{} more warnings (see --json)", warnings.len() - SHOWN_WARNINGS));
    }
}

fn execute(Arguments { command, common }: &Arguments, matches: &ArgMatches) -> Result<Outcome> {
    let Some(command) = command else {
        let (kind, flags) = matches.subcommand().expect("a command is required");
        let model = Model::load_with(flags::model_path(flags), &common.options())?;
        let analysis = flags::analysis(kind, flags, &model);
        return Ok(Run::new(&model, common, &[&analysis])?.one(&analysis));
    };
    match command {
        Command::Check { model } => Run::new(&Model::load_with(model, &common.options())?, common, &[])?.all(&[]),
        Command::Equations(derive) => equations_command(derive, common),
        Command::Run { model } => {
            let model = Model::load_with(model, &common.options())?;
            let listed = model.analyses();
            if listed.is_empty() {
                tell("note", &"the model lists no [analyses], so it is only checked");
            }
            Run::new(&model, common, &listed.iter().map(|entry| &entry.1).collect::<Vec<_>>())?.all(&listed)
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

fn equations_command(derive: &Derive, common: &Common) -> Result<Outcome> {
    let model = Model::load_with(&derive.model, &common.options())?;
    let listed = model.analyses().into_iter().map(|entry| entry.1).find(|analysis| analysis.kind() == "equations");
    let equations = model.equations(&derive.apply(listed.unwrap_or_else(|| Analysis::new("equations")).request()?))?;
    warn(equations.warnings());
    let outcome = match common.json {
        true => Outcome { json: equations.to_json(), ..Outcome::default() },
        false => Outcome { text: equations.print(derive.format()), ..Outcome::default() },
    };
    if let Some(directory) = &common.out {
        Results::from(equations).write(directory)?;
        tell("report", &directory.join("report.html").display());
    }
    Ok(outcome)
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
        write_whole(path, |file| file.write_all(text.as_bytes()))?;
    }
    let files: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    Ok(Outcome {
        text: format!("wrote {}\nrun it with: kreisel run {} --out out\n", files.join(", "), files[0]),
        json: json!({ "files": files }),
        failure: None,
    })
}
