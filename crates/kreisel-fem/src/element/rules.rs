//! Integration rules, with the shape functions tabulated at their points.

use super::Shape::{self, *};
use crate::Point;
use kreisel_numerics::dense::{Factors, Matrix};
use kreisel_symbolic::Vec3;
use std::sync::OnceLock;

pub struct Station {
    pub at: Point,
    pub weight: f64,
    pub values: Vec<f64>,
    pub slopes: Vec<Point>,
}

/// A point on a face, with the face's two tangents in the element's own coordinates. Their product points inwards.
pub struct FaceStation {
    pub station: Station,
    pub tangents: [Point; 2],
}

pub struct Rules {
    pub full: Vec<Station>,
    /// The fewest points in use: for reduced bricks, and for CalculiX's 6-node wedge.
    pub reduced: Vec<Station>,
    /// Exact for the mass of an element with straight edges.
    pub mass: Vec<Station>,
    /// Where stresses are most accurate.
    pub stress: Vec<Station>,
    /// Nodes × stress points.
    pub extrapolation: Matrix,
    pub faces: Vec<Vec<FaceStation>>,
}

type Points = Vec<(Point, f64)>;

/// Gauss's points and weights on 0 to 1, rising.
pub fn gauss(count: usize) -> Vec<(f64, f64)> {
    // Legendre's polynomial and its slope.
    let legendre = |x: f64| {
        let step = |[before, own]: [f64; 2], n: f64| [own, ((2.0 * n - 1.0) * x * own - (n - 1.0) * before) / n];
        let [before, own] = (1..=count).map(|n| n as f64).fold([0.0, 1.0], step);
        [own, count as f64 * (x * own - before) / (x * x - 1.0)]
    };
    let point = |i: usize| {
        let guess = -(std::f64::consts::PI * (i as f64 + 0.75) / (count as f64 + 0.5)).cos();
        let x = (0..6).fold(guess, |x, _| x - legendre(x)[0] / legendre(x)[1]);
        (0.5 + 0.5 * x, 1.0 / ((1.0 - x * x) * legendre(x)[1].powi(2)))
    };
    (0..count).map(point).collect()
}

/// A rule times the interval from −1 to 1 along an axis.
fn prism(base: Points, axis: usize, count: usize) -> Points {
    let layer = |(s, w): (f64, f64)| {
        base.iter().map(move |&(at, weight)| (at + Point::unit(axis) * (2.0 * s - 1.0), 2.0 * w * weight))
    };
    gauss(count).into_iter().flat_map(layer).collect()
}

/// A rule over the axes before this one, drawn to a tip at 1.
fn cone(base: Points, axis: usize, count: usize) -> Points {
    let layer = |(s, w): (f64, f64)| {
        let shrunk = w * (1.0 - s).powi(axis as i32);
        base.iter().map(move |&(at, weight)| (at * (1.0 - s) + Point::unit(axis) * s, shrunk * weight))
    };
    gauss(count).into_iter().flat_map(layer).collect()
}

fn cube(count: usize) -> Points {
    (0..3).fold(vec![(Point::ZERO, 1.0)], |base, axis| prism(base, axis, count))
}

/// Over a triangle or tetrahedron, exact to this degree.
fn simplex(dimension: usize, degree: usize) -> Points {
    let (corners, volume) = (dimension as f64 + 1.0, if dimension == 2 { 0.5 } else { 1.0 / 6.0 });
    let centre = Vec3([0, 1, 2].map(|axis| if axis < dimension { 1.0 / corners } else { 0.0 }));
    let towards = |corner: Point| (centre + (corner - centre) * (corners + 1.0).sqrt().recip(), volume / corners);
    match degree {
        1 => vec![(centre, volume)],
        2 => (0..dimension).map(Point::unit).chain([Point::ZERO]).map(towards).collect(),
        _ => (0..dimension).fold(vec![(Point::ZERO, 1.0)], |base, axis| cone(base, axis, (degree + axis) / 2 + 1)),
    }
}

fn station(shape: Shape, (at, weight): (Point, f64)) -> Station {
    Station { at, weight, values: shape.values(at), slopes: shape.slopes(at) }
}

fn face_rule(shape: Shape, corners: &[usize]) -> Vec<FaceStation> {
    let nodes = shape.natural_nodes();
    let (origin, last) = (nodes[corners[0]], nodes[corners[corners.len() - 1]]);
    let along = nodes[corners[1]] - origin;
    let line = || cone(vec![(Point::ZERO, 1.0)], 0, 3);
    let (points, tangents) = match corners.len() {
        2 => (line(), [Point::unit(2), along]),
        3 => (simplex(2, 4), [along, last - origin]),
        _ => {
            let square = prism(line(), 1, 3).into_iter().map(|(p, w)| (Vec3([p[0], 0.5 + 0.5 * p[1], 0.0]), 0.5 * w));
            (square.collect(), [along, last - origin])
        }
    };
    let place = |(p, weight): (Point, f64)| (origin + along * p[0] + (last - origin) * p[1], weight);
    points.into_iter().map(|point| FaceStation { station: station(shape, place(point)), tangents }).collect()
}

impl Rules {
    pub fn of(shape: Shape) -> &'static Self {
        static ALL: [OnceLock<Rules>; 8] = [const { OnceLock::new() }; 8];
        ALL[shape as usize].get_or_init(|| Self::new(shape))
    }

    fn new(shape: Shape) -> Self {
        let wedge = |degree, count| prism(simplex(2, degree), 2, count);
        let of_simplex = |degree| simplex(shape.dimension(), degree);
        let [full, reduced, mass, stress] = match shape {
            Triangle3 | Tetrahedron4 => [1, 1, 2, 1].map(of_simplex),
            Triangle6 | Tetrahedron10 => [2, 2, 4, 2].map(of_simplex),
            Wedge6 => [wedge(2, 2), wedge(1, 2), wedge(4, 3), wedge(2, 2)],
            Wedge15 => [wedge(2, 3), wedge(2, 3), wedge(4, 3), wedge(2, 2)],
            Brick8 => [2, 1, 3, 2].map(cube),
            Brick20 => [3, 2, 3, 2].map(cube),
        }
        .map(|points| points.into_iter().map(|point| station(shape, point)).collect::<Vec<_>>());

        // As many points as corners fix a field of the linear shape.
        let (linear, count) = (shape.linear(), stress.len());
        let extrapolation = if count == 1 {
            Matrix::from_fn(shape.node_count(), 1, |_, _| 1.0)
        } else {
            let at_points = Matrix::from_columns(count, stress.iter().map(|station| linear.values(station.at)));
            let at_nodes = Matrix::from_columns(count, shape.natural_nodes().into_iter().map(|at| linear.values(at)));
            Factors::new(&at_points).solve(&at_nodes).adjoint()
        };
        let faces = linear.faces().iter().map(|corners| face_rule(shape, corners)).collect();
        Self { full, reduced, mass, stress, extrapolation, faces }
    }
}
