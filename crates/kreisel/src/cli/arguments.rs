//! The flags of every command, and the commands that are not made from the keys of an analysis.

use crate::file::analysis_keys::FORMS;
use crate::file::elastic_keys::UNIT_SYSTEMS;
use crate::{Form, Format, Options, Request};
use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// Machine dynamics from a model file, a URDF or a finite element deck
#[derive(Parser)]
#[command(name = "kreisel", version, after_help = "Exit status: 0 done, 2 bad input, 1 the computation failed.")]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Do every analysis that the model file lists, into one report
    Run {
        /// A model file, a URDF or a deck
        model: PathBuf,
    },
    /// Validate a model, and count its degrees of freedom and redundant constraints
    Check {
        /// A model file, a URDF or a deck
        model: PathBuf,
    },

    /// Print or export the equations of motion; --set puts a value in for a symbol
    Equations(Derive),
    /// List the built-in examples, or write one out (into --out, or here)
    Example {
        /// The example to write out
        name: Option<String>,
    },
    /// Print the JSON Schema of the model file, for editors
    Schema,
}

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub(super) struct Common {
    /// Change a parameter, as in --set "m=2 kg"
    #[arg(long, global = true, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Hold a coordinate, rate or state at this value at the start
    #[arg(long, global = true, value_name = "NAME=VALUE", value_parser = assignment)]
    initial: Vec<(String, String)>,
    /// Use at most this many threads; a simulation takes one
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Print one JSON object in place of the tables
    #[arg(long, global = true)]
    pub json: bool,
    /// Write data files and report.html here
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Give a URDF's root link a free joint `base`
    #[arg(long, global = true)]
    floating_base: bool,
    /// Make a URDF's joint limits act
    #[arg(long, global = true)]
    joint_limits: bool,
    /// Make a URDF's joint friction act
    #[arg(long, global = true)]
    joint_friction: bool,
    /// The units of a deck that is given as the model
    #[arg(long, global = true, value_parser = PossibleValuesParser::new(UNIT_SYSTEMS))]
    units: Option<String>,
}

pub(super) fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
        .ok_or("write NAME=VALUE")
}

impl Common {
    pub fn options(&self) -> Options {
        Options {
            set: self.set.clone(),
            initial: self.initial.clone(),
            floating_base: self.floating_base,
            joint_limits: self.joint_limits,
            joint_friction: self.joint_friction,
            units: self.units.clone(),
            files: Vec::new(),
        }
    }
}

#[derive(Args)]
pub(super) struct Derive {
    /// A model file or a URDF; its first listed `equations` give the defaults
    pub model: PathBuf,
    /// What to print; --out writes all formats
    #[arg(long, default_value = "text", value_parser = PossibleValuesParser::new(Format::ALL.map(|format| format.1).into_iter().chain(["matlab"])))]
    format: String,
    /// How to write the equations [default: all that stay readable]
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(FORMS))]
    form: Vec<String>,
    /// Add the bodies' Jacobians
    #[arg(long)]
    jacobians: bool,
    /// Add the joints' reactions
    #[arg(long)]
    reactions: bool,
    /// Add M, D, G, K and N, about zero or the state of --at
    #[arg(long)]
    linearize: bool,
    /// Linearise about this coordinate, rate or acceleration, as in --at phi=phi0
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    at: Vec<(String, String)>,
    /// Add a special case, as in --case "c1=0; u=sin(t)"
    #[arg(long, value_name = "NAME=VALUE;…", value_parser = |text: &str| text.split(';').map(assignment).collect::<std::result::Result<Vec<_>, _>>().map(|values| (text.to_owned(), values)))]
    case: Vec<(String, Vec<(String, String)>)>,
}

impl Derive {
    pub fn format(&self) -> Format {
        Format::ALL.iter().find(|format| format.1 == self.format).map_or(Format::Octave, |format| format.0)
    }

    /// The request with what the flags change.
    pub fn apply(&self, mut request: Request) -> Request {
        if !self.form.is_empty() {
            request.forms = Form::ALL
                .into_iter()
                .zip(FORMS)
                .filter(|(_, name)| self.form.iter().any(|form| form == *name))
                .map(|(form, _)| form)
                .collect();
        }
        if self.linearize || !self.at.is_empty() {
            request.linearize_at = Some(self.at.clone());
        }
        if !self.case.is_empty() {
            request.cases.clone_from(&self.case);
        }
        Request {
            jacobians: request.jacobians || self.jacobians,
            reactions: request.reactions || self.reactions,
            ..request
        }
    }
}
