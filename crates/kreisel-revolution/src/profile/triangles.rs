//! Fills each region with triangles, by spade's Delaunay refinement. The nodes on the edges stay as they are, so that
//! neighbouring regions fit and arcs keep their shape.

use super::Profile;
use super::plan::Plan;
use crate::plane::{between, describe};
use crate::section::Element;
use crate::{Fault, MAX_SECTION_ELEMENTS, SectionMesh, SectionPoint};
use spade::handles::FixedVertexHandle;
use spade::{AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation};
use std::collections::HashMap;

const LEAST_ANGLE: f64 = 27.0;
/// The largest area over the square of the size. The mean is then about that of an equilateral triangle.
const LARGEST_AREA: f64 = 0.6;

struct Mesher {
    mesh: SectionMesh,
    /// The middle node between two corner nodes, the lower first.
    middles: HashMap<[usize; 2], usize>,
}

/// With `is_half`, only the regions above z = 0.
pub(super) fn mesh(
    profile: &Profile,
    plan: &Plan,
    shares: &[Vec<f64>],
    size: f64,
    is_half: bool,
) -> Result<SectionMesh, Fault> {
    let mesh = SectionMesh { points: plan.vertices.clone(), elements: Vec::new() };
    let mut mesher = Mesher { mesh, middles: HashMap::new() };
    // Those of each region, which lies on their left.
    let mut sides = vec![Vec::new(); profile.regions.len()];
    for (edge, shares) in plan.edges.iter().zip(shares) {
        let mut from = edge.vertices[0];
        for pair in shares.windows(2) {
            let to = if pair[1] == 1.0 { edge.vertices[1] } else { mesher.add(edge.curve.at(pair[1])) };
            mesher.middle([from, to], edge.curve.at(0.5 * (pair[0] + pair[1])));
            sides[edge.left].push([from, to]);
            edge.right.into_iter().for_each(|region| sides[region].push([to, from]));
            from = to;
        }
    }
    for (index, (region, sides)) in profile.regions.iter().zip(&sides).enumerate() {
        if is_half && !region.is_upper() {
            continue;
        }
        let inner =
            plan.inner_points.iter().filter(|inner| inner.0 == index).map(|inner| mesher.add(inner.1)).collect();
        let Some(triangles) = mesher.fill(sides, inner, size) else {
            let place = describe(mesher.mesh.points[sides[0][0]]);
            return Err(Fault::new(
                format!("region `{}`, which has a corner at {place}, cannot be meshed", region.name),
                "blunt the cusps between its arcs, or give a mesh",
            ));
        };
        if mesher.mesh.elements.len() + triangles.len() > MAX_SECTION_ELEMENTS / (1 + usize::from(is_half)) {
            let message =
                format!("with region `{}` the section has more than {MAX_SECTION_ELEMENTS} elements", region.name);
            return Err(Fault::new(message, "give a larger element size, or thicken its thinnest walls"));
        }
        for corners in triangles {
            let middles = [0, 1, 2].map(|k| {
                let ends = [corners[k], corners[(k + 1) % 3]];
                mesher.middle(ends, between(ends.map(|end| mesher.mesh.points[end]), 0.5))
            });
            mesher.mesh.elements.push(([corners, middles].concat(), region.material));
        }
    }
    mesher.unfold();
    Ok(mesher.mesh)
}

impl Mesher {
    fn add(&mut self, point: SectionPoint) -> usize {
        self.mesh.points.push(point);
        self.mesh.points.len() - 1
    }

    fn middle(&mut self, [a, b]: [usize; 2], place: SectionPoint) -> usize {
        *self.middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            self.mesh.points.push(place);
            self.mesh.points.len() - 1
        })
    }

    /// The corner nodes of the triangles on the left of the sides. `None` if the sides' chords cross.
    fn fill(&mut self, sides: &[[usize; 2]], mut nodes: Vec<usize>, size: f64) -> Option<Vec<[usize; 3]>> {
        nodes.extend(sides.iter().flatten());
        nodes.sort_unstable();
        nodes.dedup();
        let own: Vec<[usize; 2]> =
            sides.iter().map(|side| side.map(|end| nodes.partition_point(|node| *node < end))).collect();
        let points = nodes.iter().map(|&node| spade::mitigate_underflow(self.mesh.points[node].into())).collect();
        let mut is_crossed = false;
        let mut net = ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(points, own.clone(), |_| {
            is_crossed = true
        })
        .ok()?;
        (!is_crossed && net.num_vertices() == nodes.len()).then_some(())?;
        net.refine(
            RefinementParameters::new()
                .keep_constraint_edges()
                .exclude_outer_faces(true)
                .with_angle_limit(AngleLimit::from_deg(LEAST_ANGLE))
                .with_max_allowed_area(LARGEST_AREA * size * size)
                .with_max_additional_vertices(MAX_SECTION_ELEMENTS),
        );
        let mut due = Vec::new();
        for side in own {
            let [from, to] = side.map(FixedVertexHandle::from_index);
            due.push(net.get_edge_from_neighbors(from, to)?.face().as_inner()?);
        }
        let mut numbers: Vec<Option<usize>> = (0..net.num_vertices()).map(|index| nodes.get(index).copied()).collect();
        let (mut is_taken, mut triangles) = (vec![false; net.num_all_faces()], Vec::new());
        while let Some(face) = due.pop() {
            if std::mem::replace(&mut is_taken[face.index()], true) {
                continue;
            }
            for edge in face.adjacent_edges().into_iter().filter(|edge| !edge.is_constraint_edge()) {
                due.push(edge.rev().face().as_inner()?);
            }
            triangles.push(
                face.vertices()
                    .map(|vertex| *numbers[vertex.index()].get_or_insert_with(|| self.add(vertex.position().into()))),
            );
        }
        Some(triangles)
    }

    /// Flattens the curved sides of the elements that they would fold over, as in a cusp.
    fn unfold(&mut self) {
        let SectionMesh { points, elements } = &mut self.mesh;
        for pull in [0.5, 0.5, 1.0, 1.0] {
            let mut is_even = true;
            for (nodes, material) in elements.iter() {
                let places: Vec<SectionPoint> = nodes.iter().map(|&node| points[node]).collect();
                let element = Element { nodes: nodes.clone(), places, material: *material };
                if element.evenness() < 0.1 {
                    is_even = false;
                    for k in 0..3 {
                        let straight = between([element.places[k], element.places[(k + 1) % 3]], 0.5);
                        points[nodes[3 + k]] = between([element.places[3 + k], straight], pull);
                    }
                }
            }
            if is_even {
                break;
            }
        }
    }
}
