//! What an animation shows. A pose is a rotation matrix by rows, then a position; body 0 is the ground.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Scene {
    pub solids: Vec<Solid>,
    pub connectors: Vec<Connector>,
    pub up: [f64; 3],
    pub times: Vec<f64>,
    /// For each time, the poses of all bodies but the ground, one after the other.
    pub frames: Vec<Vec<f32>>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Solid {
    pub body: usize,
    /// `box` (three edges), `cylinder` (radius and length, along z), `sphere` (radius), `torus` (two
    /// radii, about z), or `point`.
    pub form: &'static str,
    pub size: Vec<f64>,
    pub pose: Vec<f64>,
}

/// A line between points on two bodies, or on one.
#[derive(Clone, Debug, Serialize)]
pub struct Connector {
    pub bodies: [usize; 2],
    pub points: Vec<f64>,
    pub is_spring: bool,
}
