//! Reduction to a modal body, by the four Ritz bases of Dietz and Knothe (*Reduktion der Anzahl der Freiheitsgrade
//! in Finite-Element-Substrukturen*).
//!
//! Whatever the basis, its free rigid motions are left to the floating frame, and the rest is turned into the
//! modes of the reduced free body. That changes the coordinates but not the motions that they can describe.

mod basis;
mod compare;
mod modal;
mod normal;

pub use basis::check_count;
pub use compare::{Comparison, Curves, Deviation, Diagram, Pair, Response, Trial};
pub use modal::{geometric_stiffness, modal_body};

use crate::{Fault, Held, Part, Wanted};
use kreisel_numerics::dense::Matrix;
use kreisel_vibration::ModalBody;

pub const MAX_COORDINATES: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// Free modes, with residual inertia-relief attachment modes.
    Attachment,
    /// Free modes alone.
    Free,
    /// Modes with the interfaces held, and constraint modes (Hurty, Craig and Bampton).
    Fixed,
    /// Modes on the interfaces' springs, with residual constraint modes.
    Sprung,
}

/// A node at which the body meets its mechanism.
#[derive(Clone, Debug)]
pub struct Interface {
    pub name: String,
    pub node: usize,
    /// The directions that get a static shape of their own.
    pub directions: [bool; 6],
    /// Of the springs that it will stand on.
    pub stiffness: [f64; 6],
}

#[derive(Clone, Debug)]
pub struct Recipe {
    pub basis: Basis,
    pub modes: Wanted,
    pub interfaces: Vec<Interface>,
    /// Loads that only occur together: each a list of interfaces with their force and torque.
    pub groups: Vec<Vec<(usize, [f64; 6])>>,
    /// Whether the loads from the frame's own motion, such as the centrifugal ones, get static shapes.
    pub has_inertia_shapes: bool,
    pub has_stiffening: bool,
}

/// What a basis is made of.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contents {
    /// The free rigid motions, which the frame takes.
    pub rigid: usize,
    /// The angular frequencies of the eigenmodes.
    pub modes: Vec<f64>,
    pub static_shapes: usize,
    /// Of the modes and static shapes, how many added nothing to the others and to the rigid motions.
    pub dependent: usize,
}

pub struct Reduced {
    pub body: ModalBody,
    /// Over all freedoms; absent where the body comes from a file without its mesh.
    pub shapes: Option<Matrix>,
    pub contents: Contents,
}

/// The body has a marker for each interface, in their order. The frame of a supported part is that of its supports,
/// and takes the rigid motions that they leave free.
pub fn reduce(part: &Part, recipe: &Recipe) -> Result<Reduced, Fault> {
    let held = Held::new(part, &part.structure.supports)?;
    held.check_one_piece()?;
    held.check_for_modes(recipe.modes)?;
    let loads = basis::InterfaceLoads::new(&held, recipe)?;
    if let Wanted::Count(count) = recipe.modes {
        basis::check_count(count.min(held.unknown_count()))?;
    }
    let mut pencil = held.pencil()?;
    pencil.reserve_for(recipe.modes).map_err(|failure| held.fault(failure))?;
    // All static solutions come first, since counting the modes takes the place of their factor.
    let probes = modal::Probes::new(&held, &mut pencil, recipe)?;
    let (shapes, stiffness, contents) = basis::build(&held, pencil, recipe, &loads)?;
    let body = probes.body(&held, &recipe.interfaces, &shapes, stiffness)?;
    Ok(Reduced { body, shapes: Some(shapes), contents })
}
