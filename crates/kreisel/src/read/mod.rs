//! From a model file's tree to a mechanism. Every value becomes a formula in the parameters, so
//! one derivation serves all their values.

mod bearing;
mod bodies;
mod checks;
mod constraints;
mod elastic;
mod files;
mod forces;
mod formula;
mod geometry;
mod initial;
mod joints;
mod late;
mod linear;
mod names;
mod outputs;
mod parts;
mod presence;
mod rail;
mod revolution;
mod shapes;
mod sliding;
mod spinning;
mod stiffness;
pub(crate) mod symbolic;
mod tables;
mod values;

pub(crate) use checks::Checks;
pub(crate) use elastic::basis;
pub(crate) use files::KnownFiles;
pub(crate) use joints::dimension;
pub(crate) use late::{Formula, Formulas, frequencies};
pub(crate) use parts::{Parts, deck_as_model};
pub(crate) use sliding::SlidingContact;
pub(crate) use spinning::Spinning;
pub(crate) use values::{Parameter, Values, parameter_values};

use crate::elastic::{Elastic, Mesh};
use crate::error::Location;
use crate::file::document::Item;
use crate::file::units;
use crate::matrices::Matrices;
use crate::revolution::Design;
use crate::{Error, Options, Result};
use formula::{Quantity, Scope};
use indexmap::{IndexMap, IndexSet};
use kreisel_multibody::{Builder, ElasticBody, Fault, Mechanism, Place, Vec3};
use kreisel_symbolic::{Expr, Graph, Scalar, Table, Tape};
use names::Symbol;
use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Description {
    Bodies(Arc<Definition>),
    Matrices(Arc<Matrices>),
    /// Elastic parts without joints; see [`Values::meshes`] and [`Values::designs`].
    Meshes,
}

/// A model of bodies, read and derived. Its ranges index [`Values::constants`].
pub(crate) struct Definition {
    pub name: String,
    pub mechanism: Arc<Mechanism>,
    /// For each parameter, whether it stands where no function of time could, or where its rate would count.
    pub is_timeless: Vec<bool>,
    pub initial: Vec<initial::Initial>,
    pub joints: Vec<String>,
    pub body_count: usize,
    pub elastic: Vec<Arc<Elastic>>,
    pub spinning: Vec<Spinning>,
    pub contacts: Vec<SlidingContact>,
    /// The first body that follows a track.
    pub guide: Option<usize>,
    pub wheelsets: IndexMap<String, Arc<kreisel_rail::Contact>>,
    /// Names and units.
    pub outputs: Vec<(String, String)>,
    /// The outputs that are von Mises stresses.
    pub equivalent_stresses: Vec<String>,
    pub gravity: Range<usize>,
    pub drawings: Vec<Drawing>,
    /// Where each labelled part stands in its file.
    pub locations: HashMap<String, Location>,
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
    markers: IndexMap<String, Place>,
    /// Whether it is an elastic body whose frame is fixed to none of its points.
    floats: bool,
}

struct Reader<'a> {
    parts: &'a Parts,
    /// For each of them, whether it is in the model.
    present: Vec<bool>,
    time: Expr,
    /// All maps are by full name, with the prefixes of parts.
    symbols: IndexMap<String, Symbol<'a>>,
    functions: IndexMap<String, names::Function<'a>>,
    bodies: IndexMap<String, BodyEntry>,
    elastic: IndexMap<String, (Arc<Elastic>, ElasticBody, Item)>,
    spinning: IndexMap<String, spinning::Entry>,
    bands: IndexMap<String, elastic::Running>,
    /// Each with the inputs of its element.
    contacts: Vec<(SlidingContact, Vec<(String, Expr)>)>,
    guides: rail::Guides,
    wheelsets: IndexMap<String, (Arc<kreisel_rail::Contact>, [kreisel_rail::Wheel; 2])>,
    meshes: Vec<Arc<Mesh>>,
    designs: Vec<Arc<Design>>,
    structural: BTreeMap<usize, f64>,
    warnings: Vec<String>,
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
    /// The variables of formulas that may not depend freely on time.
    timeless: HashSet<Expr>,
    tables: HashMap<String, NamedTable>,
    data_hash: Sha256,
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

pub(crate) fn read(parts: &Parts, options: &Options) -> Result<(Values, Description)> {
    Graph::default().record(|| {
        let mut reader = Reader::of_present(parts)?;
        if let Some(linear) = parts.list[1..].iter().find_map(|part| part.root.get("linear")) {
            return Err(linear.key_error("a [linear] model cannot be a part").help("analyse its file alone"));
        }
        let description = match parts.list[0].root.get("linear") {
            Some(linear) => Description::Matrices(Arc::new(reader.read_matrices(linear, options)?)),
            None if reader.has_only_meshes()? => reader.read_meshes().map(|()| Description::Meshes)?,
            None => Description::Bodies(Arc::new(reader.read_machine(options)?)),
        };
        Ok((reader.into_values(), description))
    })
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
    fn new(parts: &'a Parts, present: Vec<bool>) -> Self {
        Self {
            parts,
            present,
            guides: Default::default(),
            wheelsets: Default::default(),
            time: Expr::variable(),
            symbols: Default::default(),
            functions: Default::default(),
            bodies: Default::default(),
            elastic: Default::default(),
            spinning: Default::default(),
            bands: Default::default(),
            contacts: Vec::new(),
            meshes: Vec::new(),
            designs: Vec::new(),
            structural: BTreeMap::new(),
            warnings: Vec::new(),
            freedoms: Default::default(),
            elements: Default::default(),
            joints: Default::default(),
            output_names: Vec::new(),
            custom_names: HashSet::new(),
            unspecified: IndexMap::new(),
            parameters: Vec::new(),
            parameter_variables: Default::default(),
            timeless: HashSet::new(),
            tables: HashMap::new(),
            data_hash: Sha256::new(),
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

    fn has_only_meshes(&self) -> Result<bool> {
        let bodies = self.section("bodies")?;
        Ok(self.section("joints")?.is_empty()
            && !bodies.is_empty()
            && bodies.iter().all(|body| ["elastic", "revolution"].iter().any(|key| body.2.get(key).is_some())))
    }

    fn read_meshes(&mut self) -> Result<()> {
        for part in &self.parts.list {
            part.root.forbid(
                &["gravity", "constraints", "forces", "states", "initial", "outputs"],
                "on parts without joints",
            )?;
        }
        self.declare_parameters()?;
        self.declare_functions()?;
        self.fix_conditions()?;
        self.check_materials()?;
        self.section("bodies")?.into_iter().try_for_each(|(scope, name, item)| {
            item.check(&crate::file::keys::BODY)?;
            match item.get("revolution") {
                Some(_) => self.read_lone_revolution(scope, &name, item),
                None => self.read_lone_part(scope, &name, item),
            }
        })?;
        self.resolve_parameters()
    }

    /// Reads all that bears on the equations of motion, into the builder. Returns gravity.
    fn read_mechanics(&mut self) -> Result<Vec3<Expr>> {
        let (root, top) = (&self.parts.list[0].root, Scope::of(0));
        self.declare_parameters()?;
        self.declare_functions()?;
        self.fix_conditions()?;
        let gravity =
            root.get("gravity").map_or(Ok(Vec3::ZERO), |item| self.constant_vector(top, item, units::ACCELERATION))?;
        self.check_materials()?;
        let bodies = self.read_bodies()?;

        let joints = self.read_joints()?;
        self.draw_links(&bodies, &joints);
        self.check_floating_frames(&joints);
        self.check_guides(&joints)?;
        let spinning = self.complete_spinning(&joints)?;
        let elastic = self.elastic.values().map(|entry| entry.1.clone()).chain(spinning).collect();
        self.builder = Some(
            Builder::new(self.time, gravity, bodies, joints, elastic)
                .map_err(|fault| locate(&self.locations, &fault))?,
        );
        // Constraints come before states and outputs, which they must not use: an equation's force
        // acts on coordinates, and would give wrong reactions if it stood for one on a place.
        self.note_pending_names()?;
        self.read_constraints()?;
        self.declare_modal_coordinates()?;
        self.declare_states()?;
        self.declare_outputs(false)?;
        self.resolve_parameters()?;
        let parameters = self.parameter_variables.iter().copied().collect();
        self.builder().set_parameters(parameters);
        self.run_bands();
        self.damp_spinning()?;
        self.read_forces()?;
        Ok(gravity)
    }

    fn read_machine(&mut self, options: &Options) -> Result<Definition> {
        let gravity = self.read_mechanics()?;
        let is_timeless = self.parameter_variables.iter().map(|variable| self.timeless.contains(variable)).collect();
        self.declare_outputs(true)?;
        let (outputs, mut formulas): (Vec<_>, Vec<_>) = self.read_outputs()?.into_iter().unzip();
        formulas.extend(self.hidden_outputs());
        let contacts = self.hide_contacts(&mut formulas);
        formulas.extend(self.hidden_spins());
        let is_equivalent = |name: &&String| {
            let component = self.symbols[*name].item.get("component").and_then(|item| item.text().ok());
            component.is_some_and(|component| component.eq_ignore_ascii_case("von_mises"))
        };
        let equivalent_stresses =
            outputs.iter().map(|output: &(String, String)| &output.0).filter(is_equivalent).cloned().collect();
        let mechanism = Arc::new(self.builder.take().expect("it was made above").finish(&formulas));
        Ok(Definition {
            name: self.parts.name.clone(),
            initial: self.read_initial(&mechanism, options)?,
            spinning: self.spinning_bodies(&mechanism),
            mechanism,
            contacts,
            guide: self.guides.known.keys().copied().min(),
            wheelsets: self.wheelsets.iter().map(|(name, own)| (name.clone(), own.0.clone())).collect(),
            is_timeless,
            gravity: self.keep(gravity.0),
            joints: self.joints.keys().cloned().collect(),
            body_count: self.bodies.len() - 1,
            elastic: self.elastic.values().map(|entry| entry.0.clone()).collect(),
            outputs,
            equivalent_stresses,
            drawings: std::mem::take(&mut self.drawings),
            locations: std::mem::take(&mut self.locations),
        })
    }

    fn into_values(self) -> Values {
        Values {
            constants: Tape::new(&self.parameter_variables.into_iter().collect::<Vec<_>>(), &[], &self.constants),
            positions: self.parameters.iter().map(|parameter| parameter.name.clone()).zip(0..).collect(),
            parameters: self.parameters,
            checks: self.checks,
            warnings: [self.parts.warnings.clone(), self.warnings].concat(),
            meshes: self.meshes,
            designs: self.designs,
            structural: self.structural,
            tables: self.tables,
            present: self.present,
            data_digest: self.data_hash.finalize().to_vec(),
        }
    }

    fn builder(&mut self) -> &mut Builder {
        self.builder.as_mut().expect("joints are read first")
    }

    fn present_parts(&self) -> impl DoubleEndedIterator<Item = (usize, &'a parts::Part)> + use<'a> {
        let present = self.present.clone();
        self.parts.list.iter().enumerate().filter(move |part| present[part.0])
    }

    /// The entries of a section in all parts: scope, full name and item.
    fn section(&self, keyword: &str) -> Result<Vec<(Scope<'static>, String, &'a Item)>> {
        let mut entries = Vec::new();
        for (index, part) in self.present_parts() {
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
