//! The terms of the modal body against sums over the particles of the spatial field.

use crate::samples::*;
use kreisel_fem::Material;
use kreisel_numerics::dot;
use kreisel_revolution::*;
use kreisel_symbolic::{Mat3, Vec3};
use kreisel_vibration::{ModalBody, Quadratic, TENSOR_ENTRIES};
use std::array::from_fn;
use std::f64::consts::TAU;

type Vector = Vec3<f64>;

/// A ring, by its mass and the weights of the points of the fields.
struct Ring {
    mass: f64,
    weights: Vec<(usize, f64)>,
}

fn value(polynomial: &Quadratic, q: &[f64]) -> f64 {
    dot(&polynomial.linear, q) + polynomial.quadratic.as_ref().map_or(0.0, |second| 0.5 * dot(q, &second.times(q)))
}

/// s, h and J.
fn terms(body: &ModalBody, q: &[f64], rates: &[f64]) -> (Vector, Vector, Mat3<f64>) {
    let momentum = |i: usize| {
        dot(&body.turn[i].linear, rates) + body.coriolis[i].as_ref().map_or(0.0, |skew| dot(rates, &skew.times(q)))
    };
    let entry = |i: usize, j: usize| {
        let place = TENSOR_ENTRIES.iter().position(|entry| *entry == [i.min(j), i.max(j)]).unwrap();
        body.tensor[i][j] + value(&body.tensor_change[place], q)
    };
    (
        Vec3(from_fn(|i| body.moment[i] + value(&body.moment_change[i], q))),
        Vec3(from_fn(momentum)),
        Mat3::from_fn(entry),
    )
}

/// Over a rectangle of the section whose points, by rows along r, interpolate with this degree. Boole's rule is exact
/// up to the fifth.
fn rings_of(fields: &Fields, points: &[usize], degree: usize, density: f64) -> Vec<Ring> {
    let [low, high] = [points[0], points[points.len() - 1]].map(|point| fields.points[point]);
    let lagrange = |node: usize, x: f64| -> f64 {
        let others = (0..=degree).filter(|&other| other != node);
        others.map(|other| (x * degree as f64 - other as f64) / (node as f64 - other as f64)).product()
    };
    let boole = [7.0, 32.0, 12.0, 32.0, 7.0].map(|weight| weight / 90.0);
    let ring = |k: usize| {
        let [x, y] = [k % 5, k / 5].map(|step| step as f64 / 4.0);
        let weight = |n: usize| (points[n], lagrange(n % (degree + 1), x) * lagrange(n / (degree + 1), y));
        let volume = TAU * (low[0] + x * (high[0] - low[0])) * (high[0] - low[0]) * (high[1] - low[1]);
        Ring { mass: density * volume * boole[k % 5] * boole[k / 5], weights: (0..points.len()).map(weight).collect() }
    };
    (0..25).map(ring).collect()
}

/// Returns by how much the particles' J_zz exceeds the body's.
fn check_against_particles(revolved: &Revolved, rings: &[Ring], tolerance: f64) -> f64 {
    let (body, fields, steps) = (&revolved.body, &revolved.fields, 24);
    let (q, rates) = (random_coordinates(revolved, 1), random_coordinates(revolved, 2));
    let (mut mass, mut energy, mut moment, mut momentum, mut tensor) =
        (0.0, 0.0, Vector::ZERO, Vector::ZERO, Mat3::ZERO);
    for angle in (0..steps).map(|step| TAU * f64::from(step) / f64::from(steps)) {
        let [shifts, speeds] = [&q, &rates]
            .map(|q| fields.displacements.each_ref().map(|field| field.times(&turned(revolved, q, -angle))));
        for ring in rings {
            let mean = |at: &dyn Fn(usize) -> [f64; 3]| {
                about_z(angle) * ring.weights.iter().fold(Vector::ZERO, |sum, &(i, weight)| sum + Vec3(at(i)) * weight)
            };
            let place = mean(&|i| from_fn(|c| [fields.points[i][0], 0.0, fields.points[i][1]][c] + shifts[c][i]));
            let (velocity, part) = (mean(&|i| from_fn(|c| speeds[c][i])), ring.mass / f64::from(steps));
            (mass, energy) = (mass + part, energy + part * velocity.dot(velocity));
            (moment, momentum) = (moment + place * part, momentum + place.cross(velocity) * part);
            tensor = tensor + Mat3::from_fn(|i, j| part * (f64::from(i == j) * place.dot(place) - place[i] * place[j]));
        }
    }
    assert_near(body.mass, mass, 1e-10);
    assert_near(dot(&rates, &rates), energy, tolerance);
    let (own_moment, own_momentum, own_tensor) = terms(body, &q, &rates);
    assert!((own_moment - moment).length() < tolerance * (mass * energy).sqrt(), "{own_moment:?} {moment:?}");
    assert!((own_momentum - momentum).length() < tolerance * energy, "{own_momentum:?} {momentum:?}");
    for [i, j] in TENSOR_ENTRIES.into_iter().filter(|entry| *entry != [2, 2]) {
        assert!((own_tensor[i][j] - tensor[i][j]).abs() < tolerance * energy, "{own_tensor:?} {tensor:?}");
    }
    (tensor[2][2] - own_tensor[2][2]) / energy
}

fn about_z(angle: f64) -> Mat3<f64> {
    let (sin, cos) = angle.sin_cos();
    Mat3([Vec3([cos, -sin, 0.0]), Vec3([sin, cos, 0.0]), Vec3::unit(2)])
}

fn two_materials() -> SectionMesh {
    let mut mesh = block([0.0, 0.3], [0.1, 0.3], [3, 2], 9);
    mesh.elements[2].1 = Material { youngs_modulus: 70e9, poissons_ratio: 0.34, density: 2700.0 };
    mesh
}

fn rotor(supports: &[Support]) -> Revolved {
    let piece = Piece { inner_diameter: 0.06, elements: Some(400), ..bar(0.8, 0.1) };
    let shaft = Shaft { start: 0.1, pieces: vec![piece], discs: vec![disc(0.6, [0.1, 0.4, 0.12], STEEL.density)] };
    shaft.reduce(supports, &recipe(12, &[Seat::Centre(0.9, None)]), MEMORY).unwrap()
}

#[test]
fn a_section_has_the_inertia_of_its_particles() {
    let mesh = two_materials();
    let pin = Support { line: [[0.0, 0.1]; 2], directions: [true, true, true, false, false, false] };
    for (supports, rigid) in [(vec![], 6), (vec![pin], 3), (vec![clamp([0.1, 0.1], [0.2, 0.1])], 0)] {
        let recipe = Recipe { has_stiffening: false, highest_wave: Some(5), ..recipe(20, &[Seat::Ring([0.3, 0.2])]) };
        let revolved = mesh.reduce(&supports, &recipe, MEMORY).unwrap();
        let mut rings = Vec::new();
        for (nodes, material) in &mesh.elements {
            let point = |k: usize| revolved.fields.points.iter().position(|at| *at == mesh.points[nodes[k]]).unwrap();
            rings.extend(rings_of(&revolved.fields, &[0, 4, 1, 7, 8, 5, 3, 6, 2].map(point), 2, material.density));
        }
        assert!(check_against_particles(&revolved, &rings, 1e-10).abs() < 1e-10);
        assert_eq!((revolved.rigid, revolved.body.is_free()), (rigid, rigid == 6));
    }
}

#[test]
fn a_shaft_has_the_inertia_of_its_particles() {
    for supports in [vec![], vec![clamp([0.0, 0.1], [0.0, 0.1])]] {
        let rotor = rotor(&supports);
        let points = &rotor.fields.points;
        let (disc, mut rings) = (points.len() - 4, Vec::new());
        let [inner, outer] = [0.03, 0.05].map(|r| (0..disc).filter(|&i| points[i][0] == r).collect::<Vec<_>>());
        for (inner, outer) in inner.windows(2).zip(outer.windows(2)) {
            rings.extend(rings_of(&rotor.fields, &[inner[0], outer[0], inner[1], outer[1]], 1, STEEL.density));
        }
        rings.extend(rings_of(&rotor.fields, &[0, 1, 3, 2].map(|k| disc + k), 1, STEEL.density));
        // The motion of second order takes particles towards the axis.
        assert!(check_against_particles(&rotor, &rings, 1e-3) > 0.0);
    }
}

#[test]
fn spin_does_not_soften_the_twist_of_rigid_sections() {
    let rotor = rotor(&[]);
    let still = coordinates_of(&rotor, 0);
    assert!(rotor.body.tensor_change[2].quadratic.as_ref().unwrap().select(&still, &still).is_zero());
}

#[test]
fn turning_the_pairs_turns_the_body() {
    let recipe = Recipe { has_inertia_shapes: true, ..recipe(30, &[Seat::Centre(0.2, None)]) };
    let section = two_materials().reduce(&[clamp([0.1, 0.1], [0.2, 0.1])], &recipe, MEMORY).unwrap();
    for revolved in [section, rotor(&[clamp([0.0, 0.1], [0.0, 0.1])])] {
        let (body, turn) = (&revolved.body, about_z(0.7));
        let states = [1, 2].map(|seed| random_coordinates(&revolved, seed));
        let after = states.each_ref().map(|q| turned(&revolved, q, 0.7));
        let (old, new) = (terms(body, &states[0], &states[1]), terms(body, &after[0], &after[1]));
        let is_turned = |old: Vector, new: Vector| (turn * old - new).length() < 1e-12 * old.length();
        assert!(is_turned(old.0, new.0) && is_turned(old.1, new.1));
        assert!((0..3).all(|i| is_turned(old.2[i], new.2 * (turn * Vec3::unit(i)))));
        for first in [0, 3] {
            let motion = |q: &[f64]| Vec3(from_fn(|c| value(&body.markers[0].motion[first + c], q)));
            assert!(is_turned(motion(&states[0]), motion(&after[0])));
        }
        // The selection rules hold exactly.
        let seconds = body.tensor_change.iter().map(|change| &change.quadratic).chain(&body.coriolis);
        let steps: [&[usize]; 9] = [&[0, 2], &[0, 2], &[0], &[0, 2], &[1], &[1], &[1], &[1], &[0]];
        for (matrix, steps) in seconds.zip(steps) {
            let (matrix, waves) = (matrix.as_ref().unwrap(), &revolved.waves);
            for (i, j) in (0..waves.len().pow(2)).map(|k| (k / waves.len(), k % waves.len())) {
                assert!(matrix[(i, j)] == 0.0 || steps.contains(&waves[i].abs_diff(waves[j])));
            }
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| two_materials().reduce(&[], &recipe(40, &[Seat::Ring([0.3, 0.2])]), MEMORY).unwrap().body)
    });
    assert!(one == three);
}

#[test]
fn the_outline_encloses_the_body_and_the_modes_are_those_of_the_fields() {
    let pieces = vec![bar(0.3, 0.1), Piece { inner_diameter: 0.04, ..bar(0.2, 0.06) }, bar(0.1, 0.08)];
    let shaft = Shaft { start: 0.0, pieces, discs: vec![disc(0.1, [0.1, 0.3, 0.05], STEEL.density)] };
    let section = block([0.0, 0.3], [0.1, 0.3], [3, 2], 6).reduce(&[], &recipe(8, &[]), MEMORY).unwrap();
    for Revolved { body, waves, modes, fields, .. } in [shaft.reduce(&[], &recipe(8, &[]), MEMORY).unwrap(), section] {
        let frustum = |line: &[usize; 2]| {
            let [a, b] = line.map(|point| fields.points[point]);
            TAU / 6.0 * (a[0] * a[0] + a[0] * b[0] + b[0] * b[0]) * (b[1] - a[1])
        };
        assert_near(STEEL.density * fields.outline.iter().map(frustum).sum::<f64>(), body.mass, 1e-12);
        for mode in &modes {
            let first = body.stiffness.iter().position(|stiffness| stiffness.sqrt() == mode.omega).unwrap();
            assert_eq!(waves[first], mode.wave);
            let [r, phi, z] = &fields.displacements;
            for (i, shape) in mode.shape.iter().enumerate() {
                let around = if mode.wave == 0 { phi[(i, first)] } else { -phi[(i, first + 1)] };
                assert_eq!(*shape, [r[(i, first)], around, z[(i, first)]]);
            }
        }
    }
}
