//! The regions as one plane graph, whose edges meet only at vertices and know the region on each side.

use super::contour::{check, contour};
use super::curve::{Curve, left_of, moved};
use super::{Corner, MAX_CORNERS, Profile, Region};
use crate::faults::{check_material, within};
use crate::plane::{COINCIDENT, bounds, describe, distance, is_finite, unreached};
use crate::{Fault, SectionPoint};
use std::collections::HashSet;
use std::f64::consts::TAU;

/// A kept point that misses a vertex or an edge by this many tolerances is meant to lie on it.
const SNAP: f64 = 200.0;

pub(super) struct Edge {
    pub curve: Curve,
    pub vertices: [usize; 2],
    /// The regions on its sides.
    pub left: usize,
    pub right: Option<usize>,
}

pub(super) struct Plan {
    pub vertices: Vec<SectionPoint>,
    pub edges: Vec<Edge>,
    /// The kept points on no edge, each with its region.
    pub inner_points: Vec<(usize, SectionPoint)>,
    pub area: f64,
    pub tolerance: f64,
}

impl Region {
    pub(super) fn contours(&self) -> impl Iterator<Item = &Vec<Corner>> {
        [&self.outline].into_iter().chain(&self.holes)
    }

    fn place(&self, fault: Fault) -> Fault {
        within(&format!("region `{}`", self.name), fault)
    }

    fn curves(&self, tolerance: f64) -> Result<Vec<Curve>, Fault> {
        let mut curves = Vec::new();
        for (index, corners) in self.contours().enumerate() {
            curves.extend(contour(corners, index > 0, tolerance)?);
        }
        match curves.iter().map(Curve::innermost).find(|point| point[0] < -tolerance) {
            Some(point) => Err(Fault::new(
                format!("the section crosses the axis and reaches {}", describe(point)),
                "draw only the half with r ≥ 0",
            )),
            None => Ok(curves),
        }
    }
}

impl Profile {
    /// The distance within which points are one.
    pub(super) fn checked_tolerance(&self) -> Result<f64, Fault> {
        let corners = || self.regions.iter().flat_map(Region::contours).flatten();
        if !(1..=MAX_CORNERS).contains(&corners().count()) {
            let message = format!("the section has {} corners", corners().count());
            return Err(Fault::new(message, format!("give regions with up to {MAX_CORNERS} in all, or a mesh")));
        }
        for region in &self.regions {
            let checked = region.contours().try_for_each(|corners| check(corners));
            checked.and(check_material(region.material)).map_err(|fault| region.place(fault))?;
        }
        let [low, high] = bounds(corners().flat_map(|corner| corner.via.into_iter().chain([corner.at])));
        let reach = low.iter().chain(&high).fold(1e-9, |reach: f64, x| reach.max(x.abs()));
        if distance(low, high) < 1e-6 * reach {
            let message = format!("the section at {} has next to no extent", describe(low));
            return Err(Fault::new(message, "check its corners and their unit"));
        }
        Ok(COINCIDENT * distance(low, high))
    }

    fn clash(&self, [a, b]: [usize; 2], point: SectionPoint) -> Fault {
        let ([first, second], place) = ([a.min(b), a.max(b)].map(|index| &self.regions[index].name), describe(point));
        match a == b {
            true => Fault::new(
                format!("region `{first}` crosses or touches itself at {place}"),
                "list the corners in their order round the outline, and keep holes inside it and apart",
            ),
            false => Fault::new(
                format!("regions `{first}` and `{second}` overlap at {place}"),
                "let them only touch, and give a region a hole for one that lies within it",
            ),
        }
    }
}

impl Plan {
    pub fn new(
        profile: &Profile,
        tolerance: f64,
        kept_points: impl Iterator<Item = SectionPoint>,
    ) -> Result<Self, Fault> {
        let mut plan = Self { vertices: Vec::new(), edges: Vec::new(), inner_points: Vec::new(), area: 0.0, tolerance };
        let mut drawn = Vec::new();
        for (index, region) in profile.regions.iter().enumerate() {
            for curve in region.curves(tolerance).map_err(|fault| region.place(fault))? {
                drawn.push((index, curve, curve.ends.map(|end| plan.vertex(end, tolerance))));
            }
        }
        let mut loose = Vec::new();
        for point in kept_points.filter(|point| is_finite(*point)) {
            match drawn.iter().find(|(_, curve, _)| curve.distance(point) <= SNAP * tolerance) {
                Some((_, curve, _)) => {
                    _ = plan.vertex(curve.at(curve.project(point).0.clamp(0.0, 1.0)), SNAP * tolerance)
                }
                None if loose.iter().all(|&other| distance(other, point) > SNAP * tolerance) => loose.push(point),
                None => {}
            }
        }
        for (region, curve, ends) in drawn {
            plan.add(profile, region, &curve, ends)?;
        }
        plan.check_crossings(profile)?;
        plan.check_pinches(profile)?;
        plan.check_coverage(profile)?;
        plan.check_one_piece(profile)?;
        for point in loose {
            let region = plan.windings(profile, point).iter().position(|winding| *winding == 1);
            plan.inner_points.extend(region.map(|region| (region, point)));
        }
        let outer = plan.edges.iter().filter(|edge| edge.right.is_none());
        plan.area = outer.map(|edge| edge.curve.area(plan.vertices[0])).sum();
        Ok(plan)
    }

    /// One within reach, or else a new one.
    fn vertex(&mut self, [r, z]: SectionPoint, reach: f64) -> usize {
        let point = [if r <= self.tolerance { 0.0 } else { r }, z];
        self.vertices.iter().position(|&known| distance(known, point) <= reach).unwrap_or_else(|| {
            self.vertices.push(point);
            self.vertices.len() - 1
        })
    }

    /// Divides the curve at the vertices that lie on it. A piece that is there already gets its second region.
    fn add(&mut self, profile: &Profile, region: usize, curve: &Curve, ends: [usize; 2]) -> Result<(), Fault> {
        let mut stops = vec![(0.0, ends[0]), (1.0, ends[1])];
        for (vertex, &point) in self.vertices.iter().enumerate().filter(|(vertex, _)| !ends.contains(vertex)) {
            let (share, offset) = curve.project(point);
            stops.extend((share > 0.0 && share < 1.0 && offset.abs() <= self.tolerance).then_some((share, vertex)));
        }
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        for pair in stops.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
            let vertices = [pair[0].1, pair[1].1];
            let piece = Curve::new(vertices.map(|vertex| self.vertices[vertex]), (pair[1].0 - pair[0].0) * curve.sweep);
            let (middle, reach) = (piece.at(0.5), SNAP * self.tolerance);
            let is_same = |edge: &&mut Edge| {
                vertices.iter().all(|end| edge.vertices.contains(end)) && distance(edge.curve.at(0.5), middle) <= reach
            };
            let Some(edge) = self.edges.iter_mut().find(is_same) else {
                self.edges.push(Edge { curve: piece, vertices, left: region, right: None });
                continue;
            };
            let rival = if edge.vertices == vertices || edge.left == region { Some(edge.left) } else { edge.right };
            if let Some(rival) = rival {
                return Err(profile.clash([rival, region], middle));
            }
            edge.right = Some(region);
        }
        Ok(())
    }

    fn check_crossings(&self, profile: &Profile) -> Result<(), Fault> {
        for (index, a) in self.edges.iter().enumerate() {
            for b in &self.edges[..index] {
                let is_crossing = |&point: &SectionPoint| {
                    let is_shared = |end: usize| distance(self.vertices[end], point) <= SNAP * self.tolerance;
                    is_finite(point)
                        && [a, b].iter().all(|edge| edge.curve.distance(point) <= 1e-3 * self.tolerance)
                        && !a.shared_with(b).any(is_shared)
                };
                if let Some(point) = a.curve.meetings(&b.curve).into_iter().find(is_crossing) {
                    return Err(profile.clash([a.left, b.left], point));
                }
            }
        }
        Ok(())
    }

    /// A region passes each of its vertices once.
    fn check_pinches(&self, profile: &Profile) -> Result<(), Fault> {
        let mut passed = HashSet::new();
        for edge in &self.edges {
            let back = edge.right.map(|region| (region, edge.vertices[1]));
            for (region, vertex) in back.into_iter().chain([(edge.left, edge.vertices[0])]) {
                if !passed.insert((region, vertex)) {
                    return Err(profile.clash([region; 2], self.vertices[vertex]));
                }
            }
        }
        Ok(())
    }

    /// How often each region's contours go round a point.
    fn windings(&self, profile: &Profile, point: SectionPoint) -> Vec<i32> {
        let mut angles = vec![0.0; profile.regions.len()];
        for edge in &self.edges {
            let angle = edge.curve.angle_from(point);
            angles[edge.left] += angle;
            edge.right.into_iter().for_each(|region| angles[region] -= angle);
        }
        angles.iter().map(|angle| (angle / TAU).round() as i32).collect()
    }

    /// Edges that do not cross may still enclose an area twice: one region within another, or a hole outside its own.
    fn check_coverage(&self, profile: &Profile) -> Result<(), Fault> {
        for edge in &self.edges {
            let middle = edge.curve.at(0.5);
            let windings =
                self.windings(profile, moved(middle, left_of(edge.curve.tangent(0.5)), 0.1 * self.tolerance));
            if let Some(region) = (0..windings.len()).find(|&region| windings[region] != i32::from(region == edge.left))
            {
                return Err(profile.clash([region, if windings[region] == 1 { edge.left } else { region }], middle));
            }
        }
        Ok(())
    }

    fn check_one_piece(&self, profile: &Profile) -> Result<(), Fault> {
        let links: Vec<[usize; 2]> = self.edges.iter().filter_map(|edge| Some([edge.left, edge.right?])).collect();
        let Some(apart) = unreached(profile.regions.len(), &links) else { return Ok(()) };
        let [first, other] = [0, apart].map(|index| &profile.regions[index].name);
        Err(Fault::new(
            format!("the section is in separate pieces: nothing joins region `{other}` to `{first}`"),
            "let them share a part of an edge, or make each a body of its own",
        ))
    }
}

impl Edge {
    pub fn shared_with(&self, other: &Self) -> impl Iterator<Item = usize> {
        self.vertices.into_iter().filter(|vertex| other.vertices.contains(vertex))
    }
}
