//! The nodes of a mesh, grouped into rings about the z axis, and the least-squares fit of a wave to a ring.
//!
//! Each wave is fitted on its own (Kaiser, section 2.4.2), with each node weighted by its arc. That is exact for a
//! pure wave however the nodes are spaced, if there are more than 2 k of them.

use super::harmonic::Harmonic;
use crate::SectionPoint;
use crate::plane::{between, describe, distance, share_along};
use kreisel_fem::{Fault, Part, Point};
use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

/// A node on the axis is seen from so many directions, which is enough for a tensor's k = 2.
const AXIS_STATIONS: usize = 6;
/// The mean square of a wave is ½. Nodes that see less than this stand near its zeros.
const LEAST_SQUARE: f64 = 0.05;

pub struct Station {
    pub node: usize,
    pub angle: f64,
    /// Of the circumference.
    pub share: f64,
}

pub struct Ring {
    pub at: SectionPoint,
    /// By rising angle.
    pub stations: Vec<Station>,
}

pub struct Rings {
    pub list: Vec<Ring>,
    /// Nodes on no ring, as in an unstructured core, are left out of all fits.
    pub of_node: Vec<Option<usize>>,
    /// Nodes that differ by less in r and z are on one ring.
    pub tolerance: f64,
    /// For each ring; each element's mass is shared equally by its nodes.
    pub masses: Vec<f64>,
}

pub fn section_point(point: Point) -> SectionPoint {
    [point[0].hypot(point[1]), point[2]]
}

/// The share of the way along a line that leads nearest to the point, and the distance from there.
pub fn foot_on(line: [SectionPoint; 2], point: SectionPoint) -> (f64, f64) {
    let share = if line[0] == line[1] { 0.0 } else { share_along(line, point).clamp(0.0, 1.0) };
    (share, distance(between(line, share), point))
}

/// The nodes that share r and z with each other.
pub fn group(points: &[Point], nodes: &[usize], tolerance: f64) -> Vec<Vec<usize>> {
    let cell = |x: f64| (x / (8.0 * tolerance)).round() as i64;
    let (mut cells, mut groups) = (BTreeMap::<[i64; 2], Vec<(SectionPoint, usize)>>::new(), Vec::<Vec<usize>>::new());
    for &node in nodes {
        let at = section_point(points[node]);
        let [rows, columns] = at.map(|x| cell(x - tolerance)..=cell(x + tolerance));
        let near = rows.flat_map(|i| columns.clone().map(move |j| [i, j])).filter_map(|key| cells.get(&key));
        match near.flatten().find(|first| distance(first.0, at) <= tolerance) {
            Some(&(_, index)) => groups[index].push(node),
            None => {
                cells.entry(at.map(cell)).or_default().push((at, groups.len()));
                groups.push(vec![node]);
            }
        }
    }
    groups
}

impl Ring {
    /// `None` unless the nodes surround the axis or lie on it.
    fn new(points: &[Point], nodes: &[usize], tolerance: f64) -> Option<Self> {
        let mean =
            |i: usize| nodes.iter().map(|&node| section_point(points[node])[i]).sum::<f64>() / nodes.len() as f64;
        if mean(0) <= tolerance {
            let share = (AXIS_STATIONS as f64).recip();
            let station = |j| Station { node: nodes[j % nodes.len()], angle: TAU * share * j as f64, share };
            return Some(Self { at: [0.0, mean(1)], stations: (0..AXIS_STATIONS).map(station).collect() });
        }
        let mut angles: Vec<_> = nodes.iter().map(|&node| (points[node][1].atan2(points[node][0]), node)).collect();
        angles.sort_by(|a, b| a.0.total_cmp(&b.0));
        let count = angles.len();
        let gap = |j: usize| angles.get(j + 1).map_or(angles[0].0 + TAU, |next| next.0) - angles[j].0;
        let station = |j: usize| Station {
            node: angles[j].1,
            angle: angles[j].0,
            share: (gap(j) + gap((j + count - 1) % count)) / (2.0 * TAU),
        };
        (0..count)
            .all(|j| gap(j) < 0.99 * PI)
            .then(|| Self { at: [mean(0), mean(1)], stations: (0..count).map(station).collect() })
    }

    pub fn is_axis(&self) -> bool {
        self.at[0] == 0.0
    }

    /// On the axis, the waves that its stations cannot tell apart are zero.
    pub fn resolves(&self, wave: usize) -> bool {
        self.is_axis() || self.stations.len() > 2 * wave
    }

    /// The factors that take a component's values at the stations to its amplitude, and the wave's mean square.
    /// Both are zero where the ring cannot show the wave.
    pub fn fit(&self, harmonic: Harmonic, is_odd: bool) -> (Vec<f64>, f64) {
        let values: Vec<f64> = self.stations.iter().map(|station| harmonic.at(station.angle, is_odd)).collect();
        let square: f64 = values.iter().zip(&self.stations).map(|(value, station)| station.share * value * value).sum();
        if self.stations.len() <= 2 * harmonic.wave || square < LEAST_SQUARE {
            return (vec![0.0; values.len()], 0.0);
        }
        (values.iter().zip(&self.stations).map(|(value, station)| station.share * value / square).collect(), square)
    }

    pub fn too_few_nodes(&self, what: &str, wave: usize) -> Fault {
        let (place, count) = (describe(self.at), self.stations.len());
        Fault::new(
            format!("{what} has the wave number {wave}, but the ring at {place} has only {count} nodes"),
            format!(
                "give each ring more than {} nodes, or ask for fewer modes or a highest wave number of {}",
                2 * wave,
                (count - 1) / 2
            ),
        )
    }
}

impl Rings {
    pub fn new(part: &Part, tolerance: f64) -> Result<Self, Fault> {
        let (structure, nodes) = (&part.structure, carried_nodes(part));
        let (mut list, mut of_node) = (Vec::new(), vec![None; structure.points.len()]);
        for members in group(&structure.points, &nodes, tolerance) {
            if let Some(ring) = Ring::new(&structure.points, &members, tolerance) {
                members.iter().for_each(|&node| of_node[node] = Some(list.len()));
                list.push(ring);
            }
        }
        let loose: Vec<usize> = nodes.iter().copied().filter(|&node| of_node[node].is_none()).collect();
        if 2 * loose.len() > nodes.len() {
            let (count, name) = (loose.len(), &structure.node_names[loose[0]]);
            return Err(Fault::new(
                format!(
                    "{count} of the mesh's {} nodes lie on no ring about its axis, such as node {name}",
                    nodes.len()
                ),
                "mesh the whole body by sweeping its cross-section about the axis, or give the cross-section itself",
            ));
        }
        let mut masses = vec![0.0; list.len()];
        for element in &structure.elements {
            let share = structure.place(element)?.mass_properties().0 / element.nodes.len() as f64;
            element.nodes.iter().filter_map(|&node| of_node[node]).for_each(|ring| masses[ring] += share);
        }
        Ok(Self { list, of_node, tolerance, masses })
    }

    /// Of those off the axis.
    pub fn sparsest(&self, rings: impl Iterator<Item = usize>) -> Option<&Ring> {
        rings.map(|ring| &self.list[ring]).filter(|ring| !ring.is_axis()).min_by_key(|ring| ring.stations.len())
    }
}

pub fn carried_nodes(part: &Part) -> Vec<usize> {
    (0..part.structure.points.len()).filter(|&node| part.number((node, 0)).is_some()).collect()
}
