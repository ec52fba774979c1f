//! Sections of rectangular cells, as ring elements and as solids swept about z.

use crate::samples::{MEMORY, STEEL};
use kreisel_fem::generate::Mesher;
use kreisel_fem::{Continuum, Element, Material, Part, Point, Property, Shape, Structure, Variant};
use kreisel_revolution::{SectionMesh, SectionPoint};
use kreisel_symbolic::Vec3;
use std::f64::consts::TAU;
use std::sync::Arc;

/// Its lowest and highest corner.
pub type Cell = ([SectionPoint; 2], Material);

/// The cells of a grid, in millimetres, whose middles have a material.
pub fn cells(radii: &[f64], heights: &[f64], material_at: impl Fn(f64, f64) -> Option<Material>) -> Vec<Cell> {
    let all = radii.windows(2).flat_map(|r| heights.windows(2).map(move |z| (r, z)));
    let cell = |(r, z): (&[f64], &[f64])| {
        let material = material_at(0.5 * (r[0] + r[1]), 0.5 * (z[0] + z[1]))?;
        Some(([0, 1].map(|k| [1e-3 * r[k], 1e-3 * z[k]]), material))
    };
    all.filter_map(cell).collect()
}

/// A coarse grid of a wheelset with thin webs.
pub fn wheelset() -> Vec<Cell> {
    let half = [350.0, 660.0, 680.0, 738.0, 762.0, 815.0, 840.0, 910.0, 1090.0];
    let heights: Vec<f64> = half.iter().rev().map(|z| -z).chain([0.0]).chain(half).collect();
    let rectangles = [
        (0.0..80.0, 0.0..910.0),
        (0.0..130.0, 660.0..840.0),
        (0.0..65.0, 910.0..1090.0),
        (130.0..410.0, 738.0..762.0),
        (410.0..460.0, 680.0..815.0),
    ];
    cells(&[0.0, 65.0, 80.0, 130.0, 200.0, 310.0, 410.0, 460.0], &heights, |r, z| {
        rectangles.iter().any(|(radii, heights)| radii.contains(&r) && heights.contains(&z.abs())).then_some(STEEL)
    })
}

/// With the same shape functions over the section as swept wedges, apart from the cells at the axis.
pub fn ring_elements(cells: &[Cell]) -> SectionMesh {
    let (mut points, mut elements) = (Vec::<SectionPoint>::new(), Vec::new());
    for &([low, high], material) in cells {
        let pieces: &[&[usize]] = if low[0] == 0.0 { &[&[0, 1, 3, 2]] } else { &[&[0, 1, 3], &[0, 3, 2]] };
        let mut node = |&bits: &usize| {
            let at = [[low, high][bits & 1][0], [low, high][bits >> 1][1]];
            points.iter().position(|point| *point == at).unwrap_or_else(|| {
                points.push(at);
                points.len() - 1
            })
        };
        elements.extend(pieces.iter().map(|piece| (piece.iter().map(&mut node).collect(), material)));
    }
    SectionMesh { points, elements }
}

/// The angles between elements, the first of them again at the end. Their spacing varies by the given share.
pub fn angles(count: usize, unevenness: f64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(5);
    let mut angles: Vec<f64> =
        (0..count).map(|j| 0.3 + TAU * (j as f64 + unevenness * (random.f64() - 0.5)) / count as f64).collect();
    angles.push(angles[0] + TAU);
    angles
}

/// Each swept cell is a brick, or is cut into wedges or tetrahedra. At the axis it is one wedge.
pub fn swept(cells: &[Cell], angles: &[f64], shape: Shape) -> Structure {
    let mut structure = Structure::default();
    let (mut mesher, mut elements) = (Mesher::new(&mut structure, 1e-8), Vec::new());
    for (&([low, high], material), arc) in cells.iter().flat_map(|cell| angles.windows(2).map(move |arc| (cell, arc))) {
        // A corner counts r, φ and z as the bits 1, 2 and 4.
        let (shape, pieces): (_, &[&[usize]]) = match (shape.linear(), low[0] == 0.0) {
            (Shape::Brick8, false) => (shape, &[&[0, 1, 3, 2, 4, 5, 7, 6]]),
            (Shape::Wedge6, false) => (shape, &[&[0, 5, 1, 2, 7, 3], &[0, 4, 5, 2, 6, 7]]),
            (_, true) => (if shape.is_quadratic() { Shape::Wedge15 } else { Shape::Wedge6 }, &[&[0, 1, 3, 4, 5, 7]]),
            _ => (shape, &[&[0, 1, 3, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 6, 4, 7], &[0, 4, 5, 7], &[0, 5, 1, 7]]),
        };
        for piece in pieces {
            let corner = |&bits: &usize| [[low, high][bits & 1][0], arc[bits >> 1 & 1], [low, high][bits >> 2][1]];
            let mut places: Vec<[f64; 3]> = piece.iter().map(corner).collect();
            for ends in shape.edges().iter().filter(|_| shape.is_quadratic()) {
                let [a, b] = ends.map(|k| places[k]);
                let angle = if a[0] == 0.0 {
                    b[1]
                } else if b[0] == 0.0 {
                    a[1]
                } else {
                    0.5 * (a[1] + b[1])
                };
                places.push([0.5 * (a[0] + b[0]), angle, 0.5 * (a[2] + b[2])]);
            }
            let nodes = places.iter().map(|&[r, angle, z]| mesher.node(Vec3([r * angle.cos(), r * angle.sin(), z])));
            elements.push((nodes.collect(), shape, material));
        }
    }
    for (k, (nodes, shape, material)) in elements.into_iter().enumerate() {
        let variant = Variant::Full;
        let continuum =
            Continuum { shape, variant, material, thickness: 0.0, is_plane_strain: false, follows_calculix: false };
        let property = structure.add_property(Property::Continuum(continuum));
        structure.elements.push(Element { name: (k + 1).to_string(), property, nodes });
    }
    structure
}

pub fn moved(mut structure: Structure, place: impl FnMut(Point) -> Point) -> Structure {
    structure.points = structure.points.into_iter().map(place).collect();
    structure
}

pub fn part(structure: Structure) -> Arc<Part> {
    Part::new(structure, MEMORY).unwrap()
}
