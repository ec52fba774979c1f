//! What an animation shows. A pose is a rotation matrix by rows, then a position; body 0 is the ground.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Scene {
    pub solids: Vec<Solid>,
    pub connectors: Vec<Connector>,
    pub skins: Vec<Skin>,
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

/// The surface of an elastic body. In the body's frame, a point is at `points` + Σ weight × shape.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Skin {
    pub body: usize,
    /// Three numbers a point, as in each shape.
    pub points: Vec<f32>,
    pub triangles: Vec<[u32; 3]>,
    /// Those that are sides of triangles are drawn as thin edges, the others as beams.
    pub lines: Vec<[u32; 2]>,
    pub shapes: Vec<Vec<f32>>,
    /// For each frame, of each shape.
    pub weights: Vec<Vec<f32>>,
    pub colours: Option<SkinColours>,
}

/// A value at each point of a skin. Skins with the same title and unit share one colour bar.
#[derive(Clone, Debug, Serialize)]
pub struct SkinColours {
    pub title: String,
    pub unit: String,
    /// One list for all frames, or one for each. NaN is grey.
    pub values: Vec<Vec<f32>>,
}
