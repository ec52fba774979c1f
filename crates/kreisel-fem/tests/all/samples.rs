//! Small meshes and motions that the tests of elements share.

use kreisel_fem::generate::Mesher;
use kreisel_fem::recovery::Recovery;
use kreisel_fem::{
    Continuum, Element, Field, Freedom, LoadCase, Material, Part, Point, Property, Section, Shape, Structure, Variant,
};
use kreisel_numerics::{dense::Matrix, largest};
use kreisel_symbolic::{Mat3, Vec3};
use std::ops::Range;
use std::sync::Arc;

pub const STEEL: Material = Material { youngs_modulus: 200e9, poissons_ratio: 0.3, density: 8000.0 };

pub fn point(x: f64, y: f64, z: f64) -> Point {
    Vec3([x, y, z])
}

pub fn continuum(shape: Shape, variant: Variant) -> Continuum {
    Continuum { shape, variant, material: STEEL, thickness: 0.1, is_plane_strain: false, follows_calculix: false }
}

/// Every kind of continuum element.
pub fn continua() -> Vec<Continuum> {
    let mut all = Shape::ALL.map(|shape| continuum(shape, Variant::Full)).to_vec();
    all.extend([Shape::Brick8, Shape::Brick20].map(|shape| continuum(shape, Variant::Reduced)));
    all.push(continuum(Shape::Brick8, Variant::Incompatible));
    let as_calculix: Vec<_> = all.iter().map(|&kind| Continuum { follows_calculix: true, ..kind }).collect();
    let plane_strain = [all[0], all[1]].map(|kind| Continuum { is_plane_strain: true, ..kind });
    [&all[..], &as_calculix, &plane_strain].concat()
}

pub fn block(kind: Continuum, high: Point, divisions: [usize; 3]) -> Structure {
    let mut structure = Structure::default();
    Mesher::new(&mut structure, 1e-9).block(Point::ZERO, high, divisions, "block", kind).unwrap();
    structure
}

pub fn beam(section: Section, is_shear_rigid: bool) -> Property {
    Property::Beam { section, material: STEEL, y_axis: Point::unit(1), is_shear_rigid }
}

/// Along x, with its nodes in order.
pub fn line(property: Property, length: f64, count: usize) -> Structure {
    let points: Vec<Point> = (0..=count).map(|k| Point::unit(0) * (length * k as f64 / count as f64)).collect();
    let mut structure = Structure::default();
    Mesher::new(&mut structure, 1e-9).line(&points, "line", |_, _| property.clone()).unwrap();
    structure
}

pub fn attach(structure: &mut Structure, property: Property, nodes: &[usize]) {
    let (name, property) = (format!("added.{}", structure.elements.len()), structure.add_property(property));
    structure.elements.push(Element { name, property, nodes: nodes.to_vec() });
}

pub fn nodes_where(structure: &Structure, test: impl Fn(Point) -> bool) -> Vec<usize> {
    (0..structure.points.len()).filter(|&node| test(structure.points[node])).collect()
}

pub fn random_point(random: &mut fastrand::Rng) -> Point {
    Vec3([(); 3].map(|()| 2.0 * random.f64() - 1.0))
}

/// Moves the chosen corners at random. The edges stay straight.
pub fn distort(structure: &mut Structure, shape: Shape, by: f64, is_moved: impl Fn(Point) -> bool) {
    let mut random = fastrand::Rng::with_seed(3);
    for at in structure.points.iter_mut().filter(|at| is_moved(**at)) {
        let mut shift = random_point(&mut random) * by;
        shift.0[shape.dimension()..].fill(0.0);
        *at = *at + shift;
    }
    for element in structure.elements.iter().filter(|_| shape.is_quadratic()) {
        for (&[a, b], &middle) in shape.edges().iter().zip(&element.nodes[shape.linear().node_count()..]) {
            structure.points[middle] = (structure.points[element.nodes[a]] + structure.points[element.nodes[b]]) * 0.5;
        }
    }
}

pub fn rotation(vector: Point) -> Mat3<f64> {
    let (angle, across) = (vector.length(), Mat3::crossing(vector.normalised()));
    Mat3::from_fn(|i, j| f64::from(i == j) + angle.sin() * across[i][j] + (1.0 - angle.cos()) * (across * across)[i][j])
}

/// The largest difference, over the largest expected value.
pub fn deviation(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    largest(found.iter().zip(expected).map(|(a, b)| a - b)) / largest(expected.iter().copied()).max(1e-300)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64, what: impl std::fmt::Debug) {
    let deviation = deviation(found, expected);
    println!("{what:?}: off by {deviation:.1e}");
    assert!(deviation <= tolerance, "{what:?} is off by {deviation:e}:\n{found:?}\n{expected:?}");
}

pub fn part_of(structure: Structure) -> Arc<Part> {
    Part::new(structure, 1 << 30).unwrap()
}

pub fn held(nodes: &[usize], directions: Range<usize>) -> Vec<(Freedom, f64)> {
    nodes.iter().flat_map(|&node| directions.clone().map(move |direction| ((node, direction), 0.0))).collect()
}

/// The recovery of a static solution.
pub fn solve(part: &Arc<Part>, supports: &[(Freedom, f64)], case: &LoadCase) -> Recovery {
    let motion = part.deflection(supports, case, false).unwrap().displacements;
    Recovery::new(part.clone(), Matrix::from_columns(motion.len(), [motion])).unwrap().under(case)
}

/// Its state.
pub fn at_rest(field: Field) -> Vec<f64> {
    [&[1.0, 0.0][..], &field.entries()].concat()
}
