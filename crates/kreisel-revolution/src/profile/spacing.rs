//! The nodes on the edges. Triangles of good shape carry their spacing inwards.
//!
//! No side is longer than its distance from the next edge, so a thin wall gets elements about as long as it is thick,
//! which do not lock. Sides shrink on arcs, and towards re-entrant corners, where the stress is singular.

use super::curve::turn;
use super::plan::{Edge, Plan};
use crate::plane::{describe, distance};
use crate::{Fault, MAX_SECTION_ELEMENTS, SectionPoint};
use std::f64::consts::{FRAC_PI_2, PI};

/// The most that a side turns.
const ARC: f64 = PI / 12.0;
/// By how much sides grow with their distance from an arc. From a corner they grow by all of it.
const GROWTH: f64 = 0.6;
/// By how much they shrink at a re-entrant right angle.
const AT_CORNER: f64 = 0.1;
/// In a sharp wedge they stop shrinking at this share of its length.
const AT_TIP: f64 = 0.02;

struct Spacing<'a> {
    plan: &'a Plan,
    edge: &'a Edge,
    size: f64,
    /// The edges that are close enough to matter.
    near: Vec<&'a Edge>,
}

/// For each edge the shares of its length at which it has a corner node, with 0 and 1.
pub(super) fn divide(plan: &Plan, size: f64) -> Result<Vec<Vec<f64>>, Fault> {
    let circles: Vec<_> = plan.edges.iter().map(|edge| (edge.curve.at(0.5), 0.5 * edge.curve.length())).collect();
    let spacing = |index: usize| {
        let (own, all) = (circles[index], plan.edges.iter().zip(&circles));
        let near = all.filter(|(_, other)| GROWTH * (distance(own.0, other.0) - own.1 - other.1) < size);
        Spacing { plan, edge: &plan.edges[index], size, near: near.map(|(edge, _)| edge).collect() }
    };
    let mut lengths = vec![size; plan.vertices.len()];
    for spacing in (0..plan.edges.len()).map(spacing) {
        for vertex in spacing.edge.vertices {
            lengths[vertex] = lengths[vertex].min(spacing.at(plan.vertices[vertex]));
        }
    }
    let shrunk = |(vertex, excess): (usize, f64)| (plan.vertices[vertex], lengths[vertex] * AT_CORNER.powf(excess));
    let corners: Vec<(SectionPoint, f64)> = reentrant_corners(plan).map(shrunk).collect();
    let mut budget = MAX_SECTION_ELEMENTS as f64;
    (0..plan.edges.len()).map(|index| spacing(index).shares(&corners, &mut budget)).collect()
}

/// Vertices of the boundary, each with the number of right angles, up to 1, by which its angle exceeds 180°.
fn reentrant_corners(plan: &Plan) -> impl Iterator<Item = (usize, f64)> {
    let mut tangents = vec![[None; 2]; plan.vertices.len()];
    for edge in plan.edges.iter().filter(|edge| edge.right.is_none()) {
        tangents[edge.vertices[1]][0] = Some(edge.curve.tangent(1.0));
        tangents[edge.vertices[0]][1] = Some(edge.curve.tangent(0.0));
    }
    tangents.into_iter().enumerate().filter_map(|(vertex, [arriving, leaving])| {
        let excess = -turn(arriving?, leaving?) / FRAC_PI_2;
        (excess > 0.2).then_some((vertex, excess.min(1.0)))
    })
}

impl Spacing<'_> {
    /// The length of a side at a point of the edge, but for corners.
    fn at(&self, point: SectionPoint) -> f64 {
        let mut length = self.plan.inner_points.iter().map(|inner| distance(inner.1, point)).fold(self.size, f64::min);
        for other in &self.near {
            let gap = other.curve.distance(point);
            length = length.min(other.curve.circle.map_or(f64::MAX, |(_, radius)| ARC * radius + GROWTH * gap));
            let tips = self.edge.shared_with(other).map(|vertex| distance(self.plan.vertices[vertex], point));
            match tips.reduce(f64::min) {
                None => length = length.min(gap),
                Some(tip) if gap < 0.5 * tip - self.plan.tolerance && !std::ptr::eq(*other, self.edge) => {
                    length = length.min(gap.max(AT_TIP * other.curve.length().min(self.edge.curve.length())));
                }
                Some(_) => {}
            }
        }
        length
    }

    /// Integrates the number of sides along the edge, and divides it evenly.
    fn shares(&self, corners: &[(SectionPoint, f64)], budget: &mut f64) -> Result<Vec<f64>, Fault> {
        let (curve, mut due) = (&self.edge.curve, vec![[0.0, 1.0]]);
        let (mut sums, mut count) = (vec![(0.0, 0.0)], 0.0);
        while let Some([from, to]) = due.pop() {
            let middle = 0.5 * (from + to);
            let point = curve.at(middle);
            let towards_corners = corners.iter().map(|(corner, length)| length + distance(*corner, point));
            let length = towards_corners.fold(self.at(point), f64::min);
            let sides = (to - from) * curve.length() / length;
            if length < self.plan.tolerance || count > *budget {
                return Err(Fault::new(
                    format!(
                        "the section needs more than {MAX_SECTION_ELEMENTS} elements, of {length:.1e} at {}",
                        describe(point)
                    ),
                    "thicken the wall or close the gap there, or give a mesh",
                ));
            } else if sides > 0.4 {
                due.extend([[middle, to], [from, middle]]);
            } else {
                count += sides;
                sums.push((to, count));
            }
        }
        let sides = (count - 0.1).ceil().max(1.0);
        *budget -= sides;
        let share = |k: usize| {
            let wanted = count * k as f64 / sides;
            let after = sums.partition_point(|sum| sum.1 < wanted);
            let (a, b) = (sums[after - 1], sums[after]);
            a.0 + (b.0 - a.0) * (wanted - a.1) / (b.1 - a.1)
        };
        Ok([0.0].into_iter().chain((1..sides as usize).map(share)).chain([1.0]).collect())
    }
}
