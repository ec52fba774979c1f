//! The axis of a mesh, and the frame whose z runs along it.
//!
//! The tensor of inertia alone does not tell: its moments may all be equal, and uneven facets shift it. So the
//! circles through a few outer nodes and their neighbours are tried too, and the axis that needs the fewest rings wins.

use super::rings::{carried_nodes, group, section_point};
use super::symmetry::continuum_of;
use kreisel_fem::{Fault, Part, Point, Structure};
use kreisel_numerics::dense::{Factors, Matrix, symmetric_eigen};
use kreisel_symbolic::{Mat3, Vec3};
use rayon::prelude::*;

/// A direction or an offset below this share is the rounding of a mesh file.
const ROUNDING: f64 = 1e-7;
const MAX_NEIGHBOURS: usize = 10;

#[derive(Clone, Copy)]
pub struct Frame {
    pub origin: Point,
    /// In its columns.
    pub axes: Mat3<f64>,
}

impl Frame {
    /// An axis along z, x or y gets the other two in their cyclic order.
    fn new(origin: Point, direction: Point) -> Self {
        let z = direction.normalised();
        let next = Point::unit((main_component(z) + 1) % 3);
        let x = (next - z * z.dot(next)).normalised();
        Self { origin, axes: Mat3([x, z.cross(x), z]).transposed() }
    }

    fn direction(&self) -> Point {
        self.axes * Point::unit(2)
    }

    pub fn points(&self, structure: &Structure) -> Vec<Point> {
        structure.points.iter().map(|&point| self.axes.transposed_times(point - self.origin)).collect()
    }

    /// One Gauss-Newton step towards the axis about which the groups scatter least in r and z.
    fn improved(self, points: &[Point], groups: &[Vec<usize>], tolerance: f64) -> Self {
        let (mut normal, mut right) = (Matrix::zeros(4, 4), vec![0.0; 4]);
        for nodes in groups.iter().filter(|nodes| nodes.len() > 2 && section_point(points[nodes[0]])[0] > tolerance) {
            // By the axis's shifts and slopes in x and y; the last entry is the value itself.
            let rows = nodes.iter().map(|&node| {
                let (Vec3([x, y, _]), [r, z]) = (points[node], section_point(points[node]));
                [[x / r, y / r, z * x / r, z * y / r, r], [0.0, 0.0, -x, -y, z]]
            });
            let mean = [0, 1].map(|c| [0, 1, 2, 3, 4].map(|i| rows.clone().map(|row| row[c][i]).sum::<f64>()));
            for (row, sum) in rows.flat_map(|rows| rows.into_iter().zip(mean)) {
                let row: [f64; 5] = std::array::from_fn(|i| row[i] - sum[i] / nodes.len() as f64);
                for i in 0..4 {
                    (0..4).for_each(|j| normal[(i, j)] += row[i] * row[j]);
                    right[i] += row[i] * row[4];
                }
            }
        }
        match Factors::new(&normal).solve_vector(&right)[..] {
            [x, y, a, b] if (x + y + a + b).is_finite() => {
                Self::new(self.origin + self.axes * Vec3([x, y, 0.0]), self.axes * Vec3([a, b, 1.0]))
            }
            _ => self,
        }
    }
}

fn main_component(direction: Point) -> usize {
    (0..3).fold(0, |best, i| if direction[i].abs() > direction[best].abs() + 1e-6 { i } else { best })
}

/// The corner nodes at the ends of each element's edges.
fn edges(structure: &Structure) -> impl Iterator<Item = [usize; 2]> + Clone {
    structure.elements.iter().flat_map(|element| {
        let edges = continuum_of(structure, element).map_or(&[][..], |continuum| continuum.shape.edges());
        edges.iter().map(|ends| ends.map(|k| element.nodes[k])).filter(|[a, b]| a != b)
    })
}

/// Far below the spacing of the nodes, but above the rounding of coordinates with six digits.
pub fn ring_tolerance(structure: &Structure) -> f64 {
    let lengths = edges(structure).map(|[a, b]| (structure.points[a] - structure.points[b]).length());
    let shortest = lengths.filter(|length| *length > 0.0).fold(structure.size(), f64::min);
    (0.01 * shortest).max(2e-5 * structure.size()).min(0.1 * shortest)
}

fn circle_through(a: Point, b: Point, c: Point) -> Option<Frame> {
    let (u, v) = (a - b, c - b);
    let normal = u.cross(v);
    let centre = b + (v * u.dot(u) - u * v.dot(v)).cross(normal) * (0.5 / normal.dot(normal));
    (normal.length() > 1e-3 * u.length() * v.length()).then(|| Frame::new(centre, normal))
}

fn candidates(part: &Part) -> Result<Vec<Frame>, Fault> {
    let (structure, properties) = (&part.structure, part.mass_properties()?);
    let (centre, tensor, points) = (properties.centre(), properties.central_tensor(), &structure.points);
    let principal = symmetric_eigen(&Matrix::from_fn(3, 3, |i, j| tensor[i][j])).map_or(Matrix::identity(3), |it| it.1);
    let mut frames = Vec::new();
    for direction in (0..3).map(|j| Vec3([0, 1, 2].map(|i| principal[(i, j)]))) {
        frames.push(Frame::new(centre, direction));
        let reach = |node: &usize| (points[*node] - centre).cross(direction).length();
        let Some(outer) = edges(structure).flatten().max_by(|a, b| reach(a).total_cmp(&reach(b))) else { continue };
        let mut neighbours: Vec<usize> =
            edges(structure).filter(|ends| ends.contains(&outer)).map(|[a, b]| a + b - outer).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        neighbours.truncate(MAX_NEIGHBOURS);
        for (k, &a) in neighbours.iter().enumerate() {
            frames.extend(neighbours[..k].iter().filter_map(|&c| circle_through(points[a], points[outer], points[c])));
        }
    }
    Ok(frames)
}

/// A found axis points along the positive coordinate that is nearest to it, and starts nearest to the mesh's origin.
pub fn frame(part: &Part, axis: Option<[Point; 2]>, tolerance: f64) -> Result<Frame, Fault> {
    if let Some([point, direction]) = axis {
        return match point.length() < 1e50 && (1e-50..1e50).contains(&direction.length()) {
            true => Ok(Frame::new(point, direction)),
            false => Err(Fault::new("the axis has no place or no direction", "give a finite point and direction")),
        };
    }
    let (structure, nodes) = (&part.structure, carried_nodes(part));
    // Each step brings more of the rings within the tolerance.
    let polished = |start: Frame, steps: usize| {
        (0..steps).fold((start, 0), |(frame, _), _| {
            let points = frame.points(structure);
            let groups = group(&points, &nodes, tolerance);
            (frame.improved(&points, &groups, tolerance), groups.len())
        })
    };
    let tried: Vec<_> = candidates(part)?.into_par_iter().map(|frame| polished(frame, 2)).collect();
    let best = tried.into_iter().min_by_key(|tried| tried.1).expect("the principal axes").0;
    let (best, _) = polished(best, 3);

    let cleaned = |vector: Point, unit: f64| Vec3(vector.0.map(|x| if x.abs() < ROUNDING * unit { 0.0 } else { x }));
    let direction = cleaned(best.direction(), 1.0).normalised();
    let direction = direction * direction[main_component(direction)].signum();
    Ok(Frame::new(cleaned(best.origin - direction * direction.dot(best.origin), structure.size()), direction))
}
