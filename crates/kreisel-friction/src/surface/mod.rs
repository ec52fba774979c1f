//! How the points of a body's surface move with its modal coordinates.

mod mesh;
mod ring;

pub use mesh::MeshSurface;
pub use ring::RingSurface;

use kreisel_multibody::Vec3;

/// One vector for each coordinate, in the body's axes.
pub struct Sample {
    pub displacements: Vec<Vec3<f64>>,
    /// The gradient of the displacement along the outward normal.
    pub slopes: Vec<Vec3<f64>>,
    /// The velocity that a unit speed of transport adds to the material; empty where there is none.
    pub transports: Vec<Vec3<f64>>,
}

pub trait Surface: Send + Sync {
    /// `None` unless the point lies on the surface, and that faces this way.
    fn sample(&self, point: Vec3<f64>, normal: Vec3<f64>) -> Option<Sample>;
}

/// A point counts as on a surface within this share of the body's size.
pub(crate) const NEAR: f64 = 1e-6;
