//! An elastic part of a model: its mesh, its load cases, and the body that it is reduced to.

pub(crate) mod doubts;
pub(crate) mod facts;
pub(crate) mod picture;
mod store;
pub(crate) mod worst;

use crate::file::document::Item;
use crate::{Error, Result};
use kreisel_fem::recovery::Recovery;
use kreisel_fem::reduce::{self, Contents, Recipe, Reduced};
use kreisel_fem::{Fault, Freedom, LoadCase, Part};
use kreisel_vibration::ModalBody;
use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) struct Case {
    pub name: String,
    pub supports: Vec<(Freedom, f64)>,
    pub loads: LoadCase,
    pub is_nonlinear: bool,
}

/// What a deck's frequency step asks for.
pub(crate) struct FrequencyStep {
    pub count: usize,
    pub supports: Vec<(Freedom, f64)>,
    /// Among the cases.
    pub preload: Option<usize>,
}

/// D = 2 ζ √(K M) + α M + β K
#[derive(Clone, Copy, Default, Debug)]
pub(crate) struct Damping {
    pub ratio: f64,
    pub rayleigh: [f64; 2],
}

impl Damping {
    pub fn add_to(self, body: &mut ModalBody) {
        for (damping, stiffness) in body.damping.iter_mut().zip(&body.stiffness) {
            *damping += 2.0 * self.ratio * stiffness.sqrt() + self.rayleigh[0] + self.rayleigh[1] * stiffness;
        }
    }
}

/// A part with a mesh.
pub(crate) struct Mesh {
    pub name: String,
    pub item: Item,
    pub part: Arc<Part>,
    /// False where its file's units are not declared; then its numbers are in those.
    pub is_in_si: bool,
    pub cases: Vec<Case>,
    pub frequency_step: Option<FrequencyStep>,
    pub recipe: Recipe,
    /// Whether the recipe's inertia shapes were asked for, and do not just go with its basis.
    pub inertia_shapes: Option<bool>,
    pub damping: Damping,
    pub store: Option<PathBuf>,
    /// Where they were needed as it was read. Their warnings are then the model's.
    pub facts: Option<facts::Facts>,
}

/// An elastic body of a machine.
pub(crate) struct Elastic {
    pub name: String,
    /// Its frame among the bodies.
    pub frame: usize,
    pub modal: Arc<ModalBody>,
    /// In how many ways its frame floats: six without supports.
    pub floating: usize,
    /// See [`Mesh::rigid_directions`].
    pub rigid_directions: [bool; 6],
    /// Absent for a body that came reduced.
    pub recovery: Option<Arc<Recovery>>,
    pub contents: Contents,
    /// Whether it came from the store.
    pub is_reused: bool,
}

impl Elastic {
    /// What [`Mesh::reduce`] gave for it.
    pub fn reduction(&self) -> (Reduced, bool) {
        let shapes = self.recovery.as_ref().map(|recovery| recovery.shapes().clone());
        (Reduced { body: ModalBody::clone(&self.modal), shapes, contents: self.contents.clone() }, self.is_reused)
    }
}

pub(crate) fn explain(item: &Item, fault: Fault) -> Error {
    let error = item.error(fault.message).help(fault.remedy);
    if fault.is_input { error } else { error.in_computation() }
}

pub(crate) fn lacks_units(item: &Item) -> Error {
    item.error("the units of the mesh are not declared")
        .help("give `units = \"m-kg-s\"` or `\"mm-t-s\"`; for a deck alone, --units")
}

impl Mesh {
    pub fn explain(&self, fault: Fault) -> Error {
        explain(&self.item, fault)
    }

    pub fn require_units(&self) -> Result<()> {
        self.is_in_si.then_some(()).ok_or_else(|| lacks_units(&self.item))
    }

    /// The forces and torques that a plane part takes without deforming.
    pub fn rigid_directions(&self) -> [bool; 6] {
        let (structure, mut has, mut moves) = (&self.part.structure, [false; 6], [false; 6]);
        let (held, is_carried): (HashSet<Freedom>, _) =
            (structure.supports.iter().map(|support| support.0).collect(), structure.carried_nodes());
        for freedom in
            (0..is_carried.len()).filter(|&node| is_carried[node]).flat_map(|node| (0..6).map(move |k| (node, k)))
        {
            has[freedom.1] |= self.part.number(freedom).is_some();
            moves[freedom.1] |= self.part.number(freedom).is_some() && !held.contains(&freedom);
        }
        std::array::from_fn(
            |k| if k < 3 || has[k] { !moves[k] } else { (0..3).any(|axis| axis != k - 3 && !moves[axis]) },
        )
    }

    /// With its damping, and whether it came from the store.
    pub fn reduce(&self, recipe: &Recipe, may_store: bool) -> Result<(Reduced, bool)> {
        self.require_units()?;
        let compute = || reduce::reduce(&self.part, recipe).map_err(|fault| self.explain(fault));
        let (mut reduced, is_reused) = match self.store.as_ref().filter(|_| may_store) {
            Some(path) => store::reuse_or(path, &store::digest(&self.part, recipe), compute)
                .map_err(|error| error.about(&self.item.path))?,
            None => (compute()?, false),
        };
        self.damping.add_to(&mut reduced.body);
        Ok((reduced, is_reused))
    }
}

/// The bytes that a computation may use: what the system has available, within the process's control group.
pub(crate) fn available_memory() -> u64 {
    let text = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let of_system = text("/proc/meminfo").lines().find_map(|line| {
        Some(line.strip_prefix("MemAvailable:")?.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    });
    let of_group = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .map(|path| text(path).trim().parse::<u64>().ok());
    of_group.into_iter().chain([of_system]).flatten().fold(1 << 40, u64::min)
}
