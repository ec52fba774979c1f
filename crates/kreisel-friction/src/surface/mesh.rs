//! The faces of a solid mesh, as flat triangles between all their nodes.

use super::{NEAR, Sample, Surface};
use kreisel_fem::recovery::Recovery;
use kreisel_fem::surface::outline;
use kreisel_multibody::Vec3;

pub struct MeshSurface {
    /// Anticlockwise from outside.
    triangles: Vec<[usize; 3]>,
    points: Vec<Vec3<f64>>,
    /// For each node of a triangle, its displacement in each shape.
    displacements: Vec<Vec<Vec3<f64>>>,
    reach: f64,
}

impl MeshSurface {
    pub fn new(recovery: &Recovery) -> Self {
        let (part, shapes) = (recovery.part(), recovery.shapes());
        let (triangles, points) = (outline(&part.structure).triangles, part.structure.points.clone());
        let mut displacements = vec![Vec::new(); points.len()];
        for &node in triangles.as_flattened() {
            if displacements[node].is_empty() {
                displacements[node] = (0..shapes.columns()).map(|j| part.translation(shapes.column(j), node)).collect();
            }
        }
        Self { triangles, points, displacements, reach: NEAR * part.structure.size() }
    }
}

impl Surface for MeshSurface {
    fn sample(&self, point: Vec3<f64>, normal: Vec3<f64>) -> Option<Sample> {
        let holding = |nodes: &[usize; 3]| {
            let corners = nodes.map(|node| self.points[node] - point);
            let doubled = normal.dot((corners[1] - corners[0]).cross(corners[2] - corners[0]));
            (doubled > 0.0 && corners.iter().all(|corner| corner.dot(normal).abs() <= self.reach)).then_some(())?;
            let gradients =
                [0, 1, 2].map(|k| normal.cross(corners[(k + 2) % 3] - corners[(k + 1) % 3]) * doubled.recip());
            let weights = [0, 1, 2].map(|k| -gradients[k].dot(corners[(k + 1) % 3]));
            (0..3).all(|k| weights[k] >= -self.reach * gradients[k].length()).then_some((*nodes, weights, gradients))
        };
        let (nodes, weights, gradients) = self.triangles.iter().find_map(holding)?;
        let all = |term: &dyn Fn(usize, Vec3<f64>) -> Vec3<f64>| {
            let sum = |j: usize| (0..3).fold(Vec3::ZERO, |sum, k| sum + term(k, self.displacements[nodes[k]][j]));
            (0..self.displacements[nodes[0]].len()).map(sum).collect()
        };
        Some(Sample {
            displacements: all(&|k, u| u * weights[k]),
            slopes: all(&|k, u| gradients[k] * u.dot(normal)),
            transports: Vec::new(),
        })
    }
}
