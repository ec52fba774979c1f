//! Kreisel gives the motion, vibrations and stability of machines, described in a model file or a URDF,
//! and the modes of finite element decks.
//!
//! Load a [`Model`], and [`simulate`](Model::simulate) it:
//!
//! ```
//! use kreisel::{Model, Settings};
//!
//! let mut model = Model::from_toml(r#"
//!     parameters.k = "4 N/m"
//!     bodies.block.mass = 1
//!     joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }
//!     forces.spring = { type = "joint", coordinate = "x", stiffness = "k" }
//!     initial.x = 1
//! "#)?;
//! let simulation = model.simulate(&Settings::until(1.0))?;
//! assert!((simulation.last("x").unwrap() - 2_f64.cos()).abs() < 1e-7);
//!
//! // The compiled equations serve every value of a parameter.
//! model.set_parameter("k", 9.0)?;
//! let simulation = model.simulate(&Settings::until(1.0))?;
//! assert!((simulation.last("x").unwrap() - 3_f64.cos()).abs() < 1e-7);
//! # Ok::<(), kreisel::Error>(())
//! ```
//!
//! An [`Analysis`] asks for anything else, in the words of the model file.
//!
//! All numbers are in SI units and radians. The command line calls these same functions.

#![warn(missing_docs)]

mod analysis;
mod assembly;
mod cli;
mod cycle;
mod elastic;
mod equations;
mod error;
mod examples;
mod file;
mod matrices;
mod model;
mod options;
mod output;
mod pack;
mod random;
mod reactions;
mod read;
mod report;
mod revolution;
mod scene;
mod settings;
mod simulation;
mod stepper;

pub use analysis::{Analysis, Control, Job, Results, Workers};
pub use assembly::{Assembly, Dynamics};
pub use cli::command_line;
pub use equations::{Equations, Form, Format, Request};
pub use error::{Error, ErrorKind, Result};
pub use examples::{Example, examples};
pub use file::schema::schema;
pub use kreisel_multibody::Backend;
pub use model::Model;
pub use options::Options;
pub use reactions::Reaction;
pub use settings::{Method, Settings};
pub use simulation::Simulation;
pub use stepper::{Stepper, StepperSettings};
