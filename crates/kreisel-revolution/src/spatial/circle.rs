//! The displacement and rotation along a circle about the axis, from the elements that it passes through.
//!
//! An element's r and z are interpolated from those of its nodes. So the circle follows the facets of a swept mesh,
//! and one through a ring of nodes stays on the edges between them.

use super::rings::{Ring, Rings, foot_on, section_point};
use super::symmetry::continuum_of;
use crate::SectionPoint;
use crate::plane::{between, distance};
use kreisel_fem::{Element, Part, Point, Shape, bounds};
use kreisel_symbolic::{Mat3, Vec3};
use std::f64::consts::TAU;

/// A point may lie beyond an element by this share of it, since a mesh only comes near a curved outline.
const OVERHANG: f64 = 0.02;
pub const GAUSS_POINTS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// The motion at one point.
pub struct Gauge {
    pub angle: f64,
    /// Of the circumference.
    pub share: f64,
    pub place: Point,
    /// Nodes with their shape functions and the gradients of those.
    pub terms: Vec<(usize, f64, Point)>,
}

pub struct Locator<'a> {
    part: &'a Part,
    pub rings: &'a Rings,
    /// Each element with the corners of its box in r and z.
    boxes: Vec<(&'a Element, Shape, [Point; 2])>,
}

fn padded(points: impl Iterator<Item = Point> + Clone) -> [Point; 2] {
    let [low, high] = bounds(points);
    [low - (high - low) * 0.15, high + (high - low) * 0.15]
}

fn contains([low, high]: [Point; 2], point: Point) -> bool {
    (0..3).all(|i| (low[i]..=high[i]).contains(&point[i]))
}

/// Its rows are the gradients of the element's own coordinates.
fn inverse_jacobian(slopes: &[Point], points: &[Point]) -> Mat3<f64> {
    let [a, b, c] =
        [0, 1, 2].map(|i| points.iter().zip(slopes).fold(Point::ZERO, |sum, (&x, slope)| sum + x * slope[i]));
    Mat3([b.cross(c), c.cross(a), a.cross(b)].map(|row| row * a.dot(b.cross(c)).recip()))
}

fn interpolated(values: &[f64], points: &[Point]) -> Point {
    points.iter().zip(values).fold(Point::ZERO, |sum, (&x, &value)| sum + x * value)
}

/// The element's own coordinates of a point by Newton's method, and how far beyond the element they lie.
fn invert(shape: Shape, points: &[Point], target: Point) -> Option<(Point, f64)> {
    let mut at = Vec3([0.25; 3]);
    for _ in 0..20 {
        let step = inverse_jacobian(&shape.slopes(at), points) * (target - interpolated(&shape.values(at), points));
        at = at + step;
        if step.length() < 1e-10 {
            return Some((at, -shape.linear().values(at).into_iter().fold(0.0, f64::min)));
        }
    }
    None
}

impl<'a> Locator<'a> {
    pub fn new(part: &'a Part, rings: &'a Rings) -> Self {
        let structure = &part.structure;
        let boxed = |element: &'a Element| {
            let images = element.nodes.iter().map(|&node| section_point(structure.points[node]));
            Some((element, continuum_of(structure, element)?.shape, padded(images.map(|[r, z]| Vec3([r, 0.0, z])))))
        };
        Self { part, rings, boxes: structure.elements.iter().filter_map(boxed).collect() }
    }

    fn near(&self, [r, z]: SectionPoint) -> Vec<(&'a Element, Shape)> {
        self.boxes.iter().filter(|it| contains(it.2, Vec3([r, 0.0, z]))).map(|it| (it.0, it.1)).collect()
    }

    /// Where elements meet, it is the mean of theirs.
    fn gauge(&self, near: &[(&Element, Shape)], [r, z]: SectionPoint, angle: f64, share: f64) -> Option<Gauge> {
        let ((sin, cos), target) = (angle.sin_cos(), Vec3([r, 0.0, z]));
        let mut found = Vec::new();
        for &(element, shape) in near {
            let points = element.nodes.iter().map(|&node| self.part.structure.points[node]);
            let unrolled = points.clone().map(|x| Vec3([section_point(x)[0], x[1] * cos - x[0] * sin, x[2]]));
            let is_ahead = points.clone().map(|x| x[0] * cos + x[1] * sin).sum::<f64>() > 0.0;
            if is_ahead && contains(padded(unrolled.clone()), target) {
                let inverted = invert(shape, &unrolled.collect::<Vec<_>>(), target);
                found.extend(inverted.map(|(at, beyond)| (element, shape, points.collect::<Vec<_>>(), at, beyond)));
            }
        }
        let least = found.iter().map(|it| it.4).reduce(f64::min).filter(|least| *least <= OVERHANG)?;
        found.retain(|it| it.4 <= least + 1e-4);
        let (weight, mut gauge) =
            ((found.len() as f64).recip(), Gauge { angle, share, place: Point::ZERO, terms: Vec::new() });
        for (element, shape, points, at, _) in found {
            let (values, slopes) = (shape.values(at), shape.slopes(at));
            let inverse = inverse_jacobian(&slopes, &points);
            gauge.place = gauge.place + interpolated(&values, &points) * weight;
            let term = |k: usize| (element.nodes[k], values[k] * weight, inverse.transposed_times(slopes[k]) * weight);
            gauge.terms.extend((0..values.len()).map(term));
        }
        gauge.terms.iter().all(|term| term.2.length().is_finite()).then_some(gauge)
    }

    pub fn is_inside(&self, at: SectionPoint) -> bool {
        self.gauge(&self.near(at), at, 0.1, 1.0).is_some()
    }

    /// Whether a line starts and ends at rings, and runs along elements wherever it is in the body.
    pub fn follows_nodes(&self, line: [SectionPoint; 2]) -> bool {
        let Rings { list, of_node, tolerance, .. } = self.rings;
        let mut on: Vec<usize> = (0..list.len()).filter(|&ring| foot_on(line, list[ring].at).1 <= *tolerance).collect();
        on.sort_by(|&a, &b| distance(line[0], list[a].at).total_cmp(&distance(line[0], list[b].at)));
        let is_joined = |pair: &[usize]| {
            let middle = between([list[pair[0]].at, list[pair[1]].at], 0.5);
            let has = |element: &Element, ring: usize| element.nodes.iter().any(|&node| of_node[node] == Some(ring));
            !self.is_inside(middle) || self.near(middle).iter().any(|it| has(it.0, pair[0]) && has(it.0, pair[1]))
        };
        line.iter().all(|&end| distance(self.nearest_ring(end).at, end) <= *tolerance) && on.windows(2).all(is_joined)
    }

    pub fn nearest_ring(&self, at: SectionPoint) -> &'a Ring {
        let by_distance = |a: &&Ring, b: &&Ring| distance(a.at, at).total_cmp(&distance(b.at, at));
        self.rings.list.iter().min_by(by_distance).expect("most nodes lie on rings")
    }

    /// Gauss's points between the nodes of the densest ring nearby, and the sparsest such ring.
    /// `None` if the circle leaves the body.
    pub fn circle(&self, at: SectionPoint) -> Option<(Vec<Gauge>, Option<&'a Ring>)> {
        let near = self.near(at);
        let rings = near.iter().flat_map(|it| &it.0.nodes).filter_map(|&node| self.rings.of_node[node]);
        let densest =
            rings.clone().map(|ring| &self.rings.list[ring]).max_by_key(|ring| (!ring.is_axis(), ring.stations.len()));
        let stations = &densest.unwrap_or_else(|| self.nearest_ring(at)).stations;
        let mut gauges = Vec::new();
        for (j, station) in stations.iter().enumerate() {
            let arc = stations.get(j + 1).map_or(stations[0].angle + TAU, |next| next.angle) - station.angle;
            for share in GAUSS_POINTS {
                gauges.push(self.gauge(&near, at, station.angle + share * arc, 0.5 * arc / TAU)?);
            }
        }
        Some((gauges, self.rings.sparsest(rings)))
    }
}
