//! A command for each type of analysis, with a flag for each of its keys.

use super::arguments::assignment;
use crate::error::Source;
use crate::file::analysis_keys::ANALYSIS;
use crate::file::document::{Item, REPEATED, Value};
use crate::file::schema::{Form, Key};
use crate::{Analysis, Model};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command};
use std::path::{Path, PathBuf};

pub(super) fn commands() -> impl Iterator<Item = Command> {
    let model = Arg::new("model")
        .value_name("MODEL")
        .required(true)
        .value_parser(clap::value_parser!(PathBuf))
        .help("A model file, a URDF or a deck; its first listed analysis of this type gives the defaults");
    let variants = ANALYSIS.variants.iter().filter(|variant| variant.name != "equations");
    variants.map(move |variant| {
        Command::new(variant.name).about(variant.about).arg(model.clone()).args(variant.keys.iter().map(flag))
    })
}

fn flag(key: &Key) -> Arg {
    let flag = Arg::new(key.name).long(key.name.replace('_', "-")).help(key.about);
    let choices = |flag: Arg, form: &Form| match form {
        Form::Choice(choices) => flag.value_parser(PossibleValuesParser::new(*choices)).ignore_case(true),
        _ => flag.allow_hyphen_values(true),
    };
    match &key.form {
        Form::Flag => flag.action(ArgAction::SetTrue),
        Form::Named(_) => flag.action(ArgAction::Append).value_name("NAME=VALUE").value_parser(assignment),
        Form::List(form, _) => choices(flag, form)
            .action(ArgAction::Append)
            .value_delimiter(',')
            .value_name("NAME,…")
            .aliases(key.name.strip_suffix('s')),
        form => choices(flag, form).value_name("VALUE"),
    }
}

pub(super) fn model_path(flags: &ArgMatches) -> &Path {
    flags.get_one::<PathBuf>("model").expect("it is required")
}

/// The first listed analysis of this type, changed by the flags.
pub(super) fn analysis(kind: &str, flags: &ArgMatches, model: &Model) -> Analysis {
    let keys = ANALYSIS.variants.iter().filter(|variant| variant.name == kind).flat_map(|variant| variant.keys);
    let given = keys.filter_map(|key| Some((key.name, item(key, flags)?)));
    let analysis = given.fold(Analysis::new(kind), |analysis, (key, item)| analysis.with_item(key, item));
    let analysis = analysis.or_listed(model);
    if kind == "simulate" && analysis.get("until").is_none() {
        super::tell("note", &"simulating 1 s; choose another end with --until");
        return analysis.with("until", 1);
    }
    analysis
}

/// Shows in messages as it was typed.
fn item(key: &Key, flags: &ArgMatches) -> Option<Item> {
    let name = format!("--{}", key.name.replace('_', "-"));
    let typed = |lead: &str, text: &str, value: Value| {
        let source = Source::new("command line", format!("{name} {lead}{text}"));
        Item::new(value, &name, source.at(source.text.len() - text.len()..source.text.len()))
    };
    let text = |lead: &str, text: &String| typed(lead, text, Value::Text(text.clone()));
    Some(match key.form {
        Form::Flag => flags.get_flag(key.name).then(|| typed("", "", Value::Flag(true)))?,
        Form::List(..) => typed("", "", Value::List(flags.get_many(key.name)?.map(|entry| text("", entry)).collect())),
        Form::Named(_) => {
            let mut table = indexmap::IndexMap::new();
            for (own, value) in flags.get_many::<(String, String)>(key.name)? {
                // A name that is given twice stays visible, to be refused.
                let entry = if table.contains_key(own) { format!("{own}{REPEATED}") } else { own.clone() };
                table.insert(entry, text(&format!("{own}="), value));
            }
            typed("", "", Value::Table(table))
        }
        _ => text("", flags.get_one(key.name)?),
    })
}
