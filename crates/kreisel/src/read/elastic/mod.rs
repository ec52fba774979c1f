//! `[bodies.NAME.elastic]`: from a mesh and its markers to a body of the machine.

mod band;
mod files;
mod members;
mod nodes;
mod numbers;
mod recovery;

pub(super) use nodes::{chosen_directions, listed};

use super::formula::{Quantity, Scope};
use super::names::Meaning;
use super::{BodyEntry, Reader};
use crate::Result;
use crate::elastic::facts::Facts;
use crate::elastic::{Damping, Elastic, Mesh, available_memory, explain};
use crate::file::document::Item;
use crate::file::elastic_keys::{self as keys, BASES};
use crate::file::units::{FORCE, FREQUENCY, LENGTH, NUMBER, TIME};
use kreisel_fem::recovery::Recovery;
use kreisel_fem::reduce::{Basis, Contents, Interface, MAX_COORDINATES, Recipe, Reduced};
use kreisel_fem::{DIRECTIONS, Part, Wanted};
use kreisel_multibody::{Body, ElasticBody, Fault, Joint, Mat3, Place, Pose};
use kreisel_symbolic::Expr;
use kreisel_vibration::ModalBody;

pub(super) use band::Running;
use nodes::Draft;
use std::f64::consts::TAU;
use std::sync::Arc;

const DEFAULT_MODES: usize = 10;
const MAX_MARKERS: usize = 200;
/// What describes a mesh or its reduction.
#[rustfmt::skip]
const MESH_KEYS: [&str; 19] = [
    "mesh", "matrices", "units", "material", "materials", "beams", "blocks", "masses", "springs", "supports", "directions",
    "loads", "basis", "modes", "cutoff", "groups", "inertia_shapes", "stiffening", "store",
];

/// Markers, each with its force and torque.
type Group = Vec<(usize, [f64; 6])>;

pub(crate) fn basis(item: &Item) -> Result<Basis> {
    Ok([Basis::Attachment, Basis::Free, Basis::Fixed, Basis::Sprung][item.choice(BASES)?])
}

pub(super) fn check_marker_count(body: &Item) -> Result<()> {
    body.entries("markers")?.nth(MAX_MARKERS).map_or(Ok(()), |(_, marker)| {
        Err(marker.key_error(format!("an elastic body may have {MAX_MARKERS} markers")).help("use fewer"))
    })
}

pub(super) fn check_deforms(item: &Item, modal: &ModalBody) -> Result<()> {
    let error = || item.key_error("the reduced body has no way to deform");
    (modal.coordinate_count() > 0)
        .then_some(())
        .ok_or_else(|| error().help("give it `modes` or markers, or make it a rigid body"))
}

impl Reader<'_> {
    /// Reads an elastic body that is not part of a machine.
    pub(super) fn read_lone_part(&mut self, scope: Scope, name: &str, body: &Item) -> Result<()> {
        let item = self.elastic_item(body)?;
        if let Some(reduced) = item.get("reduced").or(item.get("band")) {
            return Err(reduced
                .key_error("a body without a mesh is analysed as part of a machine")
                .help("give it a joint"));
        }
        self.read_mesh(scope, name, body, item).map(drop)
    }

    fn elastic_item<'b>(&self, body: &'b Item) -> Result<&'b Item> {
        body.forbid(
            &["mass", "center_of_mass", "inertia", "inertia_rotation", "shapes"],
            "on an elastic body; add `masses` to its mesh",
        )?;
        check_marker_count(body)?;
        let item = body.require("elastic")?;
        item.check(&keys::ELASTIC).map(|_| item)
    }

    /// Adds the frame and a body for each marker.
    pub(super) fn read_elastic(
        &mut self,
        scope: Scope,
        name: &str,
        body: &Item,
        bodies: &mut Vec<Body>,
    ) -> Result<BodyEntry> {
        let item = self.elastic_item(body)?;
        let frame = bodies.len();
        let elastic = Arc::new(match item.get("reduced").or(item.get("band")) {
            Some(given) => {
                item.forbid(&MESH_KEYS, "on a body without a mesh")?;
                let mut modal = if item.get("band").is_some() {
                    item.forbid(&["reduced", "damping_ratio", "rayleigh"], "on a band")?;
                    self.read_band(scope, name, given, body)?
                } else {
                    self.read_reduced(scope, given, body)?
                };
                self.modal_damping(scope, item)?.add_to(&mut modal);
                let floating = if modal.is_free() && item.get("band").is_none() { 6 } else { 0 };
                Elastic {
                    name: name.to_owned(),
                    frame,
                    modal: Arc::new(modal),
                    floating,
                    rigid_directions: [false; 6],
                    recovery: None,
                    contents: Contents::default(),
                    is_reused: false,
                }
            }
            None => self.reduce_mesh(scope, (name, frame), body, item)?,
        });
        let modal = elastic.modal.clone();
        check_deforms(item, &modal)?;
        let part = self.label(&body.header());
        bodies.extend((0..=modal.markers.len()).map(|_| Body { part: part.clone(), masses: Vec::new() }));
        let mut entry = BodyEntry { index: frame, markers: Default::default(), floats: elastic.floating > 0 };
        for (marker, body_index) in modal.markers.iter().zip(frame + 1..) {
            let written = body.entries("markers")?.find(|entry| entry.0 == marker.name);
            let rotation: Mat3<Expr> =
                self.constant_rotation(scope, written.and_then(|entry| entry.1.get("rotation")))?;
            entry
                .markers
                .insert(marker.name.clone(), Place { body: body_index, pose: Pose { rotation, ..Pose::IDENTITY } });
        }
        let formulas =
            ElasticBody { markers: (frame + 1..bodies.len()).collect(), ..ElasticBody::new(name, part, modal, frame) };
        self.elastic.insert(name.to_owned(), (elastic, formulas, body.header()));
        Ok(entry)
    }

    fn reduce_mesh(&mut self, scope: Scope, (name, frame): (&str, usize), body: &Item, item: &Item) -> Result<Elastic> {
        let mesh = self.read_mesh(scope, name, body, item)?;
        // Cases of a sweep must not fight over the one file.
        let may_store = self.parts.changed.is_empty();
        let (reduced, is_reused) = match self.parts.reductions.meshes.get(name) {
            Some((Reduced { body, shapes, contents }, is_reused)) => {
                (Reduced { body: body.clone(), shapes: shapes.clone(), contents: contents.clone() }, *is_reused)
            }
            None => self.parts.on_threads(|| mesh.reduce(&mesh.recipe, may_store))?,
        };
        let recovery = reduced.shapes.map(|shapes| Recovery::new(mesh.part.clone(), shapes)).transpose();
        let recovery = recovery.map_err(|fault| mesh.explain(fault))?.map(Arc::new);
        let floating = reduced.contents.rigid;
        if let Some(spring) = listed(item, "springs")?.iter().find(|spring| floating > 0 && spring.get("to").is_none())
        {
            let remedy = "to tie it to the ground, use a marker and a force of type `bushing`";
            self.warnings.push(
                spring
                    .error("this spring ends on the body's frame, which floats with the body")
                    .help(remedy)
                    .to_string(),
            );
        }
        let (modal, rigid_directions) = (Arc::new(reduced.body), mesh.rigid_directions());
        Ok(Elastic {
            name: name.to_owned(),
            frame,
            modal,
            floating,
            rigid_directions,
            recovery,
            contents: reduced.contents,
            is_reused,
        })
    }

    /// Warns of a joint that holds a floating frame, where a marker was probably meant.
    pub(super) fn check_floating_frames(&mut self, joints: &[Joint]) {
        for (body, ..) in self.elastic.clone().into_values() {
            let holds = |joint: &&Joint| {
                joint.freedoms.len() < body.floating && [joint.from.body, joint.to.body].contains(&body.frame)
            };
            joints.iter().filter(holds).for_each(|joint| self.warn_of_floating_frame(joint, &body.name));
        }
    }

    pub(super) fn warn_of_floating_frame(&mut self, joint: &Joint, body: &str) {
        let message =
            format!("this joint holds the floating frame of `{body}`, which is its mean motion and no point of it");
        let fault = Fault::new(&joint.part, message, "join a marker instead, or give the body `supports`");
        self.warnings.push(super::locate(&self.locations, &fault).to_string());
    }

    /// Modal coordinates are declared after the constraints, which cannot act on them.
    pub(super) fn declare_modal_coordinates(&mut self) -> Result<()> {
        let spinning = self.spinning.clone().into_values().map(|entry| (entry.formulas, entry.item.header()));
        for (body, item) in self.elastic.clone().into_values().map(|entry| (entry.1, entry.2)).chain(spinning) {
            for own in &body.coordinates {
                for (name, variable) in [(&own.name, own.position), (&own.rate_name, Some(own.rate))] {
                    self.declare(name.clone(), &item, Meaning::Known(Quantity::new(super::or_zero(variable), None)))?;
                }
            }
        }
        Ok(())
    }

    fn read_mesh(&mut self, scope: Scope, name: &str, body: &Item, item: &Item) -> Result<Arc<Mesh>> {
        let mut draft = Draft::default();
        self.read_mesh_files(scope, item, &mut draft)?;
        let has_numbers =
            ["beams", "blocks", "masses", "springs", "loads", "groups"].iter().any(|key| item.get(key).is_some());
        if !draft.is_in_si && (has_numbers || body.get("markers").is_some()) {
            return Err(crate::elastic::lacks_units(&item.header()));
        }
        self.read_members(scope, item, &mut draft.structure)?;
        let mut interfaces = Vec::new();
        for (marker_name, marker) in body.entries("markers")? {
            interfaces.push(self.interface(scope, marker_name, marker, &mut draft)?);
        }
        self.read_attachments(scope, item, &mut draft)?;
        self.read_supports(scope, item, &mut draft)?;
        self.read_load_cases(scope, item, &mut draft)?;
        let groups = self.groups(scope, item, &draft)?;

        let header = item.header();
        let part = Part::new(draft.structure, available_memory()).map_err(|fault| explain(&header, fault))?;
        for (interface, (_, marker)) in interfaces.iter().zip(body.entries("markers")?) {
            let can_turn = (3..6).any(|k| part.number((interface.node, k)).is_some());
            if !can_turn && interface.directions[3..].contains(&true) {
                return Err(marker
                    .error(format!("{} cannot turn, so this marker can carry no torque", part.structure.describe_node(interface.node)))
                    .help("couple it to several `nodes`; for a force alone, write { at = …, directions = [\"x\", \"y\", \"z\"] }"));
            }
        }
        if let [first, rest @ ..] = part.orphans().as_slice() {
            let others = if rest.is_empty() { String::new() } else { format!(", like {} more", rest.len()) };
            let message = format!("{} belongs to no element{others}", part.structure.describe_node(*first));
            self.warnings.push(
                header
                    .error(message)
                    .help("such nodes are left out; make sure that no elements are missing")
                    .to_string(),
            );
        }
        let basis = item.get("basis").map_or(Ok(Basis::Attachment), basis)?;
        let inertia_shapes = item.get("inertia_shapes").map(Item::flag).transpose()?;
        let recipe = Recipe {
            basis,
            modes: self.wanted_modes(scope, item)?,
            interfaces,
            groups,
            has_inertia_shapes: inertia_shapes.unwrap_or(basis == Basis::Attachment),
            has_stiffening: item.get("stiffening").map_or(Ok(true), Item::flag)?,
        };
        let store = item.get("store").map(|file| self.parts.file(scope.part, file)).transpose()?;
        let mut mesh = Mesh {
            name: name.to_owned(),
            item: header,
            part,
            is_in_si: draft.is_in_si,
            cases: draft.cases,
            frequency_step: draft.frequency_step,
            recipe,
            inertia_shapes,
            damping: self.modal_damping(scope, item)?,
            store: store.and_then(|path| self.parts.files.on_disk(&path)),
            facts: None,
        };
        if mesh.part.structure.given.is_some() {
            let mut facts = Facts::of(&mesh)?;
            self.warnings.append(&mut facts.warnings);
            mesh.facts = Some(facts);
        }
        let mesh = Arc::new(mesh);
        self.meshes.push(mesh.clone());
        Ok(mesh)
    }

    fn interface(&mut self, scope: Scope, name: &str, item: &Item, draft: &mut Draft) -> Result<Interface> {
        if item.is_table() {
            item.check(&keys::INTERFACE)?;
        }
        let (node, mut stiffness) = (self.attach(scope, name, item, draft)?, [0.0; 6]);
        for (key, dimension, first) in
            [("stiffness", FORCE / LENGTH, 0), ("rotational_stiffness", FORCE * LENGTH / crate::file::units::ANGLE, 3)]
        {
            let Some(values) = item.get(key) else { continue };
            let entries = if values.list().is_ok() { values.array::<3>()?.each_ref() } else { [values; 3] };
            for (k, entry) in entries.into_iter().enumerate() {
                stiffness[first + k] = self.magnitude(scope, entry, dimension)?;
            }
        }
        draft.markers.insert(name.to_owned(), node);
        Ok(Interface { name: name.to_owned(), node, directions: chosen_directions(item, &DIRECTIONS)?, stiffness })
    }

    fn groups(&mut self, scope: Scope, item: &Item, draft: &Draft) -> Result<Vec<Group>> {
        let mut groups = Vec::new();
        for group in listed(item, "groups")? {
            let mut loads = Vec::new();
            for load in group.list()? {
                let (wrench, to) = (self.wrench(scope, load)?, load.require("to")?);
                let name = to.text()?;
                let unknown = || {
                    to.error(format!("unknown marker `{name}`")).suggest(name, draft.markers.keys().map(String::as_str))
                };
                loads.push((draft.markers.get_index_of(name).ok_or_else(unknown)?, wrench));
            }
            groups.push(loads);
        }
        Ok(groups)
    }

    pub(super) fn wanted_modes(&mut self, scope: Scope, item: &Item) -> Result<Wanted> {
        match (item.get("modes"), item.get("cutoff")) {
            (None, None) => Ok(Wanted::Count(DEFAULT_MODES)),
            (None, Some(cutoff)) => Ok(Wanted::Below((TAU * self.magnitude(scope, cutoff, FREQUENCY)?).powi(2))),
            (Some(count), _) => {
                item.forbid(&["cutoff"], "beside `modes`")?;
                self.count(scope, count, 0..=MAX_COORDINATES).map(Wanted::Count)
            }
        }
    }

    pub(super) fn modal_damping(&mut self, scope: Scope, item: &Item) -> Result<Damping> {
        let mut damping = Damping::default();
        if let Some(ratio) = item.get("damping_ratio") {
            damping.ratio = self.magnitude(scope, ratio, NUMBER)?;
            if damping.ratio > 1.0 {
                return Err(ratio
                    .error("this is more than critical damping")
                    .help("give a ratio such as 0.02, not percent"));
            }
        }
        if let Some([alpha, beta]) = item.get("rayleigh").map(Item::array).transpose()? {
            damping.rayleigh = [self.magnitude(scope, alpha, FREQUENCY)?, self.magnitude(scope, beta, TIME)?];
        }
        Ok(damping)
    }
}
