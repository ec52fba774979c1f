//! A reduced body of revolution.

use crate::SectionPoint;
use kreisel_numerics::dense::Matrix;
use kreisel_vibration::ModalBody;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// k = 0, along φ.
    Torsion,
    /// k = 0, within the section.
    Umbrella,
    /// One of a pair.
    Wave,
}

/// An eigenmode of the body at rest; a pair is one entry.
#[derive(Clone, Debug, PartialEq)]
pub struct Eigenmode {
    pub omega: f64,
    pub wave: usize,
    pub family: Family,
    /// K x − ω² M x, relative to the size of its terms.
    pub residual: f64,
    /// Of a mode from a spatial mesh, the share of its norm that its wave does not describe.
    pub misfit: Option<f64>,
    /// R, Θ and Z at the points of the [`Fields`], for unit mass.
    pub shape: Vec<[f64; 3]>,
}

/// What each coordinate gives at φ = 0, in a row for each point. At φ, the pairs count as turned by −kφ.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    pub points: Vec<SectionPoint>,
    /// The lines between points that sweep the body's surface.
    pub outline: Vec<[usize; 2]>,
    /// Along r, φ and z.
    pub displacements: [Matrix; 3],
    /// rr, φφ, zz, rφ, φz and rz.
    pub stresses: [Matrix; 6],
}

pub struct Revolved {
    /// Its coordinates are sorted by wave number, and within that by stiffness. It has a marker for each interface,
    /// whose motion is linear, and no damping.
    pub body: ModalBody,
    /// For each coordinate. Those with k > 0 stand in pairs, the cosine first.
    pub waves: Vec<usize>,
    /// Rising.
    pub modes: Vec<Eigenmode>,
    /// The free rigid motions, which the frame takes.
    pub rigid: usize,
    /// Both members of a pair count.
    pub static_shapes: usize,
    pub fields: Fields,
    /// What the user should know, such as that a pair was taken whole.
    pub notes: Vec<String>,
}
