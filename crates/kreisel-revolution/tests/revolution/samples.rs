//! Bodies, recipes and linear analyses that the tests of shafts and cross-sections share.

use kreisel_fem::Material;
use kreisel_numerics::dense::{Matrix, eigenvalues};
use kreisel_revolution::*;
use kreisel_vibration::ModalBody;
use std::f64::consts::{PI, TAU};

pub const MEMORY: u64 = 1 << 31;
pub const STEEL: Material = Material { youngs_modulus: 210e9, poissons_ratio: 0.3, density: 7850.0 };
pub const ALL: [bool; 6] = [true; 6];

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let error = found / expected - 1.0;
    println!("{found:.6e} for {expected:.6e}: {error:.1e}");
    assert!(error.abs() <= tolerance, "{found} is not {expected}: off by {error:.2e}");
}

pub fn corner(r: f64, z: f64) -> Corner {
    Corner { at: [r, z], via: None, fillet: 0.0 }
}

pub fn polygon(name: &str, points: &[SectionPoint]) -> Region {
    let outline = points.iter().map(|&[r, z]| corner(r, z)).collect();
    Region { name: name.into(), outline, holes: Vec::new(), material: STEEL }
}

pub fn rectangle(name: &str, [inner, outer]: [f64; 2], [low, high]: [f64; 2]) -> Region {
    polygon(name, &[[inner, low], [outer, low], [outer, high], [inner, high]])
}

pub fn wheelset() -> Profile {
    let mut regions = Vec::new();
    for side in [-1e-3, 1e-3] {
        for (name, radii, along) in [
            ("axle", [0.0, 0.08], [0.0, 660.0]),
            ("hub", [0.0, 0.13], [660.0, 840.0]),
            ("collar", [0.0, 0.08], [840.0, 910.0]),
            ("journal", [0.0, 0.065], [910.0, 1090.0]),
            ("web", [0.13, 0.41], [738.0, 762.0]),
            ("rim", [0.41, 0.46], [680.0, 815.0]),
        ] {
            regions.push(rectangle(name, radii, along.map(|z| side * z)));
        }
    }
    Profile { regions }
}

pub fn bar(length: f64, diameter: f64) -> Piece {
    Piece { length, diameter, inner_diameter: 0.0, elements: None, material: STEEL }
}

pub fn disc(z: f64, [inner, outer, thickness]: [f64; 3], density: f64) -> Disc {
    let mass = density * PI / 4.0 * (outer * outer - inner * inner) * thickness;
    let axial_inertia = mass * (outer * outer + inner * inner) / 8.0;
    let transverse_inertia = 0.5 * axial_inertia + mass * thickness * thickness / 12.0;
    Disc { z, mass, axial_inertia, transverse_inertia, outline: Some([inner, outer, thickness]) }
}

pub fn recipe(modes: usize, seats: &[Seat]) -> Recipe {
    let interface =
        |(index, seat): (usize, &Seat)| Interface { name: format!("seat{index}"), seat: seat.clone(), directions: ALL };
    let interfaces = seats.iter().enumerate().map(interface).collect();
    Recipe {
        modes: Wanted::Count(modes),
        highest_wave: None,
        interfaces,
        has_inertia_shapes: false,
        has_stiffening: true,
    }
}

pub fn clamp(from: SectionPoint, to: SectionPoint) -> Support {
    Support { line: [from, to], directions: ALL }
}

/// At the default mesh.
pub fn reduced(regions: Vec<Region>, supports: &[Support], recipe: &Recipe) -> Revolved {
    let kept: Vec<SectionPoint> = supports.iter().flat_map(|support| support.line).collect();
    Profile { regions }.mesh(None, &kept).unwrap().reduce(supports, recipe, MEMORY).unwrap()
}

pub fn hertz(body: &Revolved, wave: usize, family: Family) -> Vec<f64> {
    let own = body.modes.iter().filter(|mode| mode.wave == wave && mode.family == family);
    own.map(|mode| mode.omega / TAU).collect()
}

/// The coordinates under a unit load at a marker.
pub fn deflected(body: &ModalBody, marker: usize, direction: usize) -> Vec<f64> {
    body.markers[marker].motion[direction].linear.iter().zip(&body.stiffness).map(|(load, k)| load / k).collect()
}

/// Between two directions of one marker.
pub fn compliance(body: &ModalBody, marker: usize, [load, motion]: [usize; 2]) -> f64 {
    kreisel_numerics::dot(&deflected(body, marker, load), &body.markers[marker].motion[motion].linear)
}

/// K − ½ Ω² J_zz'', in the frame that spins.
pub fn spinning_stiffness(body: &ModalBody, spin: f64) -> Matrix {
    let count = body.coordinate_count();
    let still = Matrix::from_fn(count, count, |i, j| f64::from(i == j) * body.stiffness[i]);
    body.tensor_change[2].quadratic.iter().fold(still, |sum, second| sum - &(second.clone() * (0.5 * spin * spin)))
}

/// The rising angular frequencies of q'' + G q' + K q = 0.
pub fn gyroscopic_frequencies(gyroscopic: &Matrix, stiffness: &Matrix) -> Vec<f64> {
    let n = stiffness.rows();
    let mut state = Matrix::zeros(n, n).beside(&Matrix::identity(n)).above(&(stiffness.beside(gyroscopic) * -1.0));
    kreisel_numerics::dense::balance(&mut state);
    let mut found: Vec<f64> = eigenvalues(&state).unwrap().iter().map(|s| s.im).filter(|omega| *omega > 1e-2).collect();
    found.sort_by(f64::total_cmp);
    found
}

pub fn coordinates_of(body: &Revolved, wave: usize) -> Vec<usize> {
    (0..body.waves.len()).filter(|&j| body.waves[j] == wave).collect()
}

/// They move the particles by about a tenth of the body's size.
pub fn random_coordinates(revolved: &Revolved, seed: u64) -> Vec<f64> {
    let (mut random, body) = (fastrand::Rng::with_seed(seed), &revolved.body);
    let scale = 0.3 * body.size * (body.mass / body.coordinate_count() as f64).sqrt();
    revolved.waves.iter().map(|_| scale * (random.f64() - 0.5)).collect()
}

/// The coordinates of the same deformation, turned about z.
pub fn turned(revolved: &Revolved, q: &[f64], angle: f64) -> Vec<f64> {
    let mut turned = q.to_vec();
    for first in (coordinates_of(revolved, 0).len()..q.len()).step_by(2) {
        let (sin, cos) = (revolved.waves[first] as f64 * angle).sin_cos();
        (turned[first], turned[first + 1]) = (cos * q[first] - sin * q[first + 1], sin * q[first] + cos * q[first + 1]);
    }
    turned
}

/// A rectangle of so many cells along r and z, with elements of this number of nodes.
pub fn block(radii: [f64; 2], along: [f64; 2], cells: [usize; 2], nodes: usize) -> SectionMesh {
    let (width, height) = (2 * cells[0] + 1, 2 * cells[1] + 1);
    let between = |[a, b]: [f64; 2], step: usize, count: usize| a + (b - a) * step as f64 / (count - 1) as f64;
    let points = (0..width * height).map(|k| [between(radii, k % width, width), between(along, k / width, height)]);
    let patterns: &[&[usize]] = if nodes.is_multiple_of(3) && nodes < 9 {
        &[&[0, 2, 8, 1, 5, 4], &[0, 8, 6, 4, 7, 3]]
    } else {
        &[&[0, 2, 8, 6, 1, 5, 7, 3, 4]]
    };
    let mut elements = Vec::new();
    for first in (0..cells[0] * cells[1]).map(|cell| 2 * (cell % cells[0] + width * (cell / cells[0]))) {
        let element =
            |pattern: &&[usize]| (pattern[..nodes].iter().map(|k| first + k % 3 + width * (k / 3)).collect(), STEEL);
        elements.extend(patterns.iter().map(element));
    }
    SectionMesh { points: points.collect(), elements }
}
