//! The equations of motion as formulas: derived, simplified, printed and exported.

mod code;
mod draft;
mod sheet;
mod writing;

use crate::read::{self, Parts};
use crate::{Error, Result};
use kreisel_symbolic::Graph;
use kreisel_symbolic::print::Language;
use serde_json::Value;
use sheet::Sheet;

/// Dense matrices of formulas grow with the square of this, and Christoffel symbols with the cube.
const MAX_FREEDOMS: usize = 150;
/// For a model that is too large to simplify, and for one that is not.
const MAX_FREEDOMS_OF_LAGRANGE: [usize; 2] = [15, 40];
const MAX_CASES: usize = 100;

/// A way to write the equations of motion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// M, k and f of M v' + k = f.
    NewtonEuler,
    /// The metric, the Christoffel symbols of the first kind and the generalised forces.
    Lagrange,
    /// One equation for each rate.
    WrittenOut,
}

impl Form {
    /// In the order of their names in `FORMS`.
    pub(crate) const ALL: [Self; 3] = [Self::NewtonEuler, Self::Lagrange, Self::WrittenOut];
}

/// What [`Equations::print`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For the terminal.
    Text,
    /// A whole LaTeX document.
    Latex,
    /// With formulas that SymPy parses.
    Json,
    /// C99 functions.
    C,
    /// A Rust module.
    Rust,
    /// A Python module that needs NumPy only.
    Python,
    /// A function file for MATLAB and Octave.
    Octave,
}

impl Format {
    /// With their names and their files' extensions.
    pub(crate) const ALL: [(Self, &'static str, &'static str); 7] = [
        (Self::Text, "text", "txt"),
        (Self::Latex, "latex", "tex"),
        (Self::Json, "json", "json"),
        (Self::C, "c", "c"),
        (Self::Rust, "rust", "rs"),
        (Self::Python, "python", "py"),
        (Self::Octave, "octave", "m"),
    ];
}

/// What to derive.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// Where empty: all three for a model that can be simplified, and Newton-Euler's for any other.
    pub forms: Vec<Form>,
    /// Adds each body's Jacobians.
    pub jacobians: bool,
    /// Adds the joints' reactions.
    pub reactions: bool,
    /// Adds the equations linearised about these coordinates, rates and accelerations, each a formula.
    pub linearize_at: Option<Vec<(String, String)>>,
    /// Special cases by name, each with the formulas that replace parameters and unspecified functions.
    pub cases: Vec<(String, Vec<(String, String)>)>,
}

/// The equations of motion of a model, and of its special cases. As [`Results`](crate::Results), they give files.
pub struct Equations {
    pub(crate) title: String,
    general: Sheet,
    cases: Vec<(String, Sheet)>,
}

impl Equations {
    pub(crate) fn derive(title: &str, parts: &Parts, changed: &[(&str, f64)], request: &Request) -> Result<Self> {
        if request.cases.len() > MAX_CASES {
            return Err(Error::input(format!("one run takes {MAX_CASES} special cases")).help("split them up"));
        }
        let sheet = |parts: &Parts| {
            let target = request.linearize_at.as_deref().unwrap_or_default();
            Graph::exact().record(|| Sheet::new(read::symbolic::read(parts, changed, target)?, request))
        };
        let case =
            |(name, values): &(String, Vec<(String, String)>)| Ok((name.clone(), sheet(&parts.with_case(values))?));
        Ok(Self {
            title: title.to_owned(),
            general: sheet(parts)?,
            cases: request.cases.iter().map(case).collect::<Result<_>>()?,
        })
    }

    /// The general equations under no name, then each special case.
    fn sheets(&self) -> impl Iterator<Item = (Option<&str>, &Sheet)> {
        [(None, &self.general)].into_iter().chain(self.cases.iter().map(|(name, sheet)| (Some(name.as_str()), sheet)))
    }

    /// The equations in a format. Code holds the general equations only.
    pub fn print(&self, format: Format) -> String {
        let code = |language| code::write(&self.title, &self.general.program, language);
        match format {
            Format::Text => writing::text(self),
            Format::Latex => writing::latex_document(self),
            Format::Json => format!("{:#}\n", self.to_json()),
            Format::C => code(Language::C),
            Format::Rust => code(Language::Rust),
            Format::Python => code(Language::Python),
            Format::Octave => code(Language::Octave),
        }
    }

    /// What `kreisel equations --json` prints.
    pub fn to_json(&self) -> Value {
        writing::json(self)
    }

    /// What is doubtful about the model.
    pub fn warnings(&self) -> &[String] {
        &self.general.warnings
    }

    pub(crate) fn report_sections(&self) -> Vec<kreisel_report::Section> {
        writing::report_sections(self)
    }
}
