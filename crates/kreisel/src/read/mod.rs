//! From a model file's tree to a mechanism. Every value becomes a formula in the parameters, so
//! one derivation serves all their values.

mod analyses;
mod bodies;
mod checks;
mod constraints;
mod forces;
mod formula;
mod geometry;
mod initial;
mod joints;
mod names;
mod outputs;
mod parts;
mod shapes;
mod stiffness;
pub(crate) mod symbolic;
mod tables;

pub(crate) use checks::Checks;
pub(crate) use formula::standalone_value;
pub(crate) use joints::dimension;
pub(crate) use names::{Parameter, parameter_values};
pub(crate) use parts::{Parts, load_file};

use crate::error::Location;
use crate::file::document::Item;
use crate::file::units;
use crate::{Error, Options, Result};
use formula::{Quantity, Scope};
use indexmap::{IndexMap, IndexSet};
use kreisel_multibody::{Builder, Fault, Mechanism, Place, Vec3};
use kreisel_symbolic::{Expr, Graph, Scalar, Table, Tape};
use names::Symbol;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

/// A model, read and derived.
pub(crate) struct Definition {
    pub name: String,
    pub mechanism: Arc<Mechanism>,
    /// Each comes after those that it depends on.
    pub parameters: Vec<Parameter>,
    /// Every other value that depends on parameters alone; the ranges below index it.
    pub constants: Tape,
    pub checks: Checks,
    pub initial: Vec<initial::Initial>,
    pub joints: Vec<String>,
    pub body_count: usize,
    /// Names and units.
    pub outputs: Vec<(String, String)>,
    pub simulations: Vec<analyses::Simulation>,
    pub derivations: Vec<(String, crate::Request)>,
    pub gravity: Range<usize>,
    pub drawings: Vec<Drawing>,
    /// Where each labelled part stands in its file.
    pub locations: HashMap<String, Location>,
    pub warnings: Vec<String>,
}

/// Something to animate: a solid with its size and pose, or a line with its two points.
pub(crate) struct Drawing {
    pub form: &'static str,
    pub bodies: [usize; 2],
    pub numbers: Range<usize>,
}

/// A body's index and its markers.
struct BodyEntry {
    index: usize,
    markers: IndexMap<String, kreisel_multibody::Pose<Expr>>,
}

struct Reader<'a> {
    parts: &'a Parts,
    time: Expr,
    /// All maps are by full name, with the prefixes of parts.
    symbols: IndexMap<String, Symbol<'a>>,
    functions: IndexMap<String, names::Function<'a>>,
    bodies: IndexMap<String, BodyEntry>,
    freedoms: IndexMap<String, joints::Coordinate>,
    /// The force of each force element and constraint.
    elements: IndexMap<String, Vec<Quantity>>,
    joints: IndexMap<String, usize>,
    output_names: Vec<String>,
    custom_names: HashSet<String>,
    /// The unspecified functions of an exact graph, each with its number of arguments.
    unspecified: IndexMap<String, usize>,
    parameters: Vec<Parameter>,
    parameter_variables: IndexSet<Expr>,
    /// The definitions being evaluated, to find circles.
    resolving: Vec<String>,
    /// Outputs and states, which are declared only when what they depend on has been read.
    pending: HashSet<String>,
    depth: usize,
    effort: usize,
    builder: Option<Builder>,
    constants: Vec<Expr>,
    checks: Checks,
    drawings: Vec<Drawing>,
    locations: HashMap<String, Location>,
}

type NamedTable = (Arc<Table>, [Option<units::Dimension>; 2]);

pub(crate) fn read(parts: &Parts, options: &Options) -> Result<Definition> {
    Graph::default().record(|| Reader::new(parts).read(options))
}

/// An error about a part of the mechanism, at its place in the file.
pub(crate) fn locate(locations: &HashMap<String, Location>, fault: &Fault) -> Error {
    let part = fault.part.as_deref().unwrap_or_default();
    let error = Error::input(&fault.message).about(part).help(&fault.remedy);
    match locations.get(part) {
        Some(location) => error.at(location.clone()),
        None => error,
    }
}

impl<'a> Reader<'a> {
    fn new(parts: &'a Parts) -> Self {
        Self {
            parts,
            time: Expr::variable(),
            symbols: Default::default(),
            functions: Default::default(),
            bodies: Default::default(),
            freedoms: Default::default(),
            elements: Default::default(),
            joints: Default::default(),
            output_names: Vec::new(),
            custom_names: HashSet::new(),
            unspecified: IndexMap::new(),
            parameters: Vec::new(),
            parameter_variables: Default::default(),
            resolving: Vec::new(),
            pending: HashSet::new(),
            depth: 0,
            effort: 0,
            builder: None,
            constants: Vec::new(),
            checks: Checks::default(),
            drawings: Vec::new(),
            locations: HashMap::new(),
        }
    }

    /// Reads all that bears on the equations of motion, into the builder. Returns gravity.
    fn read_mechanics(&mut self) -> Result<Vec3<Expr>> {
        let (root, top) = (&self.parts.list[0].root, Scope::of(0));
        self.declare_parameters()?;
        self.declare_functions()?;
        let gravity =
            root.get("gravity").map_or(Ok(Vec3::ZERO), |item| self.constant_vector(top, item, units::ACCELERATION))?;
        let bodies = self.read_bodies()?;

        let joints = self.read_joints()?;
        self.draw_links(&bodies, &joints);
        self.builder =
            Some(Builder::new(self.time, gravity, bodies, joints).map_err(|fault| locate(&self.locations, &fault))?);
        // Constraints come before states and outputs, which they must not use: an equation's force
        // acts on coordinates, and would give wrong reactions if it stood for one on a place.
        self.note_pending_names()?;
        self.read_constraints()?;
        self.declare_states()?;
        self.declare_outputs(false)?;
        self.resolve_parameters()?;
        let parameters = self.parameter_variables.iter().copied().collect();
        self.builder().set_parameters(parameters);
        self.read_forces()?;
        Ok(gravity)
    }

    fn read(mut self, options: &Options) -> Result<Definition> {
        let (parts, gravity) = (self.parts, self.read_mechanics()?);
        let (root, parameters) = (&parts.list[0].root, self.parameter_variables.iter().copied().collect::<Vec<_>>());
        self.declare_outputs(true)?;
        let (outputs, formulas): (Vec<_>, Vec<_>) = self.read_outputs()?.into_iter().unzip();
        let (simulations, derivations) = self.read_analyses(root)?;
        let mechanism = Arc::new(self.builder.take().expect("it was made above").finish(&formulas));
        let initial = self.read_initial(&mechanism, options)?;
        let name = root.get("name").map(Item::text).transpose()?.filter(|name| !name.is_empty());
        Ok(Definition {
            name: name.unwrap_or(&root.location.source.name).to_owned(),
            mechanism,
            gravity: self.keep(gravity.0),
            constants: Tape::new(&parameters, &[], &self.constants),
            parameters: self.parameters,
            checks: self.checks,
            initial,
            joints: self.joints.into_keys().collect(),
            body_count: self.bodies.len() - 1,
            outputs,
            simulations,
            derivations,
            drawings: self.drawings,
            locations: self.locations,
            warnings: parts.warnings.clone(),
        })
    }

    fn builder(&mut self) -> &mut Builder {
        self.builder.as_mut().expect("joints are read first")
    }

    /// The entries of a section in all parts: scope, full name and item.
    fn section(&self, keyword: &str) -> Result<Vec<(Scope<'static>, String, &'a Item)>> {
        let mut entries = Vec::new();
        for (index, part) in self.parts.list.iter().enumerate() {
            entries.extend(
                part.root
                    .entries(keyword)?
                    .map(|(name, item)| (Scope::of(index), format!("{}{name}", part.prefix), item)),
            );
        }
        Ok(entries)
    }

    /// The label under which the mechanics knows an item.
    fn label(&mut self, item: &Item) -> String {
        self.locations.insert(item.path.to_string(), item.location.clone());
        item.path.to_string()
    }

    /// Keeps formulas in the parameters, to be evaluated whenever those change.
    fn keep(&mut self, formulas: impl IntoIterator<Item = Expr>) -> Range<usize> {
        let start = self.constants.len();
        self.constants.extend(formulas);
        start..self.constants.len()
    }

    fn draw_line(&mut self, form: &'static str, from: Place, to: Place) {
        let numbers = self.keep(from.pose.origin.0.into_iter().chain(to.pose.origin.0));
        self.drawings.push(Drawing { form, bodies: [from.body, to.body], numbers });
    }
}

/// 0 where a formula is absent.
fn or_zero(formula: Option<Expr>) -> Expr {
    formula.unwrap_or(Expr::ZERO)
}
