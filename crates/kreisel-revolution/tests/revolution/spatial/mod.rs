//! Bodies from spatial meshes, against ring elements on the same section and against closed forms.

mod behaviour;
mod refusals;
mod sweep;

use crate::samples::{MEMORY, STEEL};
use behaviour::*;
use kreisel_fem::{Material, Point, Shape};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::dot;
use kreisel_revolution::{Family, Interface, Recipe, Revolved, Seat, SectionPoint, Support, Wanted, spatial};
use kreisel_symbolic::{Mat3, Vec3};
use std::f64::consts::TAU;
use sweep::*;

const FORCES: [bool; 6] = [true, true, true, false, false, false];

fn recipe(modes: usize, seats: &[(Seat, [bool; 6])]) -> Recipe {
    let interface =
        |(seat, directions): &(Seat, _)| Interface { name: "seat".into(), seat: seat.clone(), directions: *directions };
    let interfaces = seats.iter().map(interface).collect();
    Recipe {
        modes: Wanted::Count(modes),
        highest_wave: None,
        interfaces,
        has_inertia_shapes: true,
        has_stiffening: true,
    }
}

/// An annulus from r = 50 to 150 mm, 20 mm thick.
fn annulus() -> Vec<Cell> {
    cells(&[50.0, 70.0, 95.0, 120.0, 150.0], &[0.0, 20.0], |_, _| Some(STEEL))
}

fn bore(directions: [bool; 6]) -> [Support; 1] {
    [Support { line: [[0.05, 0.0], [0.05, 0.02]], directions }]
}

/// Turns and reflects each two neighbours at random, which mixes pairs as well as their members.
fn scrambled(mut modes: Matrix) -> Matrix {
    let mut random = fastrand::Rng::with_seed(11);
    for j in (0..3).flat_map(|_| 1..modes.columns()).collect::<Vec<_>>() {
        let ((sin, cos), sign) = ((TAU * random.f64()).sin_cos(), if random.bool() { 1.0 } else { -1.0 });
        let turned = &modes.select_columns(j - 1..=j) * &Matrix::from_rows(&[[cos, sign * -sin], [sin, sign * cos]]);
        (0..2).for_each(|k| modes.column_mut(j - 1 + k).copy_from_slice(turned.column(k)));
    }
    modes
}

/// Compares all that the two bodies hold, in the deflections under loads at their first marker.
fn assert_same_body(found: &Revolved, expected: &Revolved, point: SectionPoint, tolerance: f64) {
    assert_eq!(
        (&found.waves, found.rigid, found.static_shapes),
        (&expected.waves, expected.rigid, expected.static_shapes)
    );
    let compare = |what: &str, of: &dyn Fn(&Revolved, &[f64]) -> Vec<f64>| {
        let [found, expected] = [found, expected].map(|it| of(it, &deflection(it, 0, [1.0, 0.7, 0.2, 0.0, 0.0, 0.0])));
        if expected.iter().chain(&found).any(|x| *x != 0.0) {
            assert_close(what, &found, &expected, tolerance);
        }
    };
    compare("inertia", &|it, _| it.body.tensor.as_flattened().to_vec());
    for (marker, first) in (0..expected.body.markers.len()).flat_map(|marker| [(marker, 0), (marker, 3)]) {
        compare("marker", &|it, q| {
            it.body.markers[marker].motion[first..first + 3].iter().map(|it| value(it, q)).collect()
        });
    }
    for group in [0..3, 3..6, 6..12] {
        let changes =
            |it: &Revolved| it.body.polynomials().take(group.end).skip(group.start).cloned().collect::<Vec<_>>();
        compare("linear terms", &|it, q| changes(it).iter().map(|it| dot(&it.linear, q)).collect());
        compare("quadratic terms", &|it, q| {
            changes(it).iter().map(|it| it.quadratic.as_ref().map_or(0.0, |form| dot(q, &form.times(q)))).collect()
        });
    }
    compare("Coriolis terms", &|it, q| {
        let other = deflection(it, 0, [-0.5, 1.0, -0.3, 0.0, 0.0, 0.0]);
        it.body.coriolis.iter().map(|form| dot(&other, &form.as_ref().unwrap().times(q))).collect()
    });
    compare("displacements", &|it, q| field_at(it, &it.fields.displacements, point, q));
    compare("growth", &|it, _| field_at(it, &it.fields.displacements, point, &growth(it)));
}

/// Under loads at the first marker, and under spin.
fn assert_same_stresses(found: &Revolved, expected: &Revolved, point: SectionPoint, tolerance: f64) {
    let [found, expected] = [found, expected].map(|it| {
        let q = deflection(it, 0, [1.0, 0.7, 0.2, 0.0, 0.0, 0.0]);
        [&q, &growth(it)].map(|q| field_at(it, &it.fields.stresses, point, q))
    });
    (0..2).for_each(|k| assert_close("stresses", &found[k], &expected[k], tolerance));
}

#[test]
fn a_wheelset_with_scrambled_modes_behaves_as_its_ring_model() {
    let (around, tolerance) = (20, 0.01);
    let (section, rim) = (wheelset(), [0.46, 0.75]);
    let recipe =
        recipe(22, &[(Seat::Ring(rim), FORCES), (Seat::Centre(-1.0, Some([[0.065, -1.09], [0.065, -0.91]])), FORCES)]);
    let part = part(swept(&section, &angles(around, 0.0), Shape::Wedge15));
    let modes = scrambled(part.modes(&[], Wanted::Count(26), None).unwrap().shapes);
    let (found, fit) = spatial::reduce_with_modes(&part, None, &[], &recipe, &modes).unwrap();
    let expected = ring_elements(&section).reduce(&[], &recipe, MEMORY).unwrap();
    println!("{} unknowns, {fit:?}", part.freedom_count());
    assert!(fit.fewest_nodes == around && fit.largest_misfit < 0.01 && fit.largest_split < 1e-7, "{fit:?}");
    assert!(found.modes.iter().any(|mode| mode.wave == 3) && found.body.is_free());
    assert_same_modes(&found, &expected, tolerance);
    assert_same_body(&found, &expected, [0.31, 0.762], tolerance);
    // At 600 rad/s the spin changes the deflection by more than the tolerance, so the test sees its terms.
    let [still, spinning] = [0.0, 600.0].map(|spin| receptances(&expected, 0, 2, spin, 0.0)[4]);
    assert!((spinning / still - 1.0).abs() > 5.0 * tolerance, "{still} {spinning}");
    for (spin, frequency) in [(600.0, 0.0), (-200.0, 250.0), (200.0, 3700.0)] {
        for direction in 0..3 {
            let [found, expected] = [&found, &expected].map(|it| receptances(it, 0, direction, spin, frequency));
            assert_close("receptances", &found, &expected, 2.0 * tolerance);
        }
    }
}

#[test]
fn scrambling_changes_nothing() {
    let (part, recipe) =
        (part(swept(&annulus(), &angles(12, 0.5), Shape::Brick20)), recipe(9, &[(Seat::Ring([0.15, 0.0]), FORCES)]));
    let modes = part.modes(&[], Wanted::Count(15), None).unwrap().shapes;
    let (found, _) = spatial::reduce_with_modes(&part, None, &[], &recipe, &scrambled(modes)).unwrap();
    let (expected, _) = spatial::reduce(&part, None, &[], &recipe).unwrap();
    assert_same_modes(&found, &expected, 1e-9);
    assert_same_body(&found, &expected, [0.095, 0.02], 1e-9);
    assert_same_stresses(&found, &expected, [0.095, 0.02], 1e-9);
}

#[test]
fn uneven_nodes_give_the_ring_model_on_any_supports() {
    let part = part(swept(&annulus(), &angles(32, 0.7), Shape::Wedge15));
    // The first seat lies within an element.
    let seats = [(Seat::Ring([0.141, 0.013]), [true; 6]), (Seat::Centre(0.02, None), [true; 6])];
    let recipe = Recipe { highest_wave: Some(3), ..recipe(10, &seats) };
    for directions in [FORCES, [true, false, false, false, false, false], [false, true, true, false, false, false]] {
        let (found, fit) = spatial::reduce(&part, None, &bore(directions), &recipe).unwrap();
        let expected = ring_elements(&annulus()).reduce(&bore(directions), &recipe, MEMORY).unwrap();
        println!("{fit:?}");
        assert!((1e-6..0.01).contains(&fit.largest_split) && (1e-5..0.02).contains(&fit.largest_misfit), "{fit:?}");
        assert_same_modes(&found, &expected, 0.005);
        assert_same_body(&found, &expected, [0.095, 0.02], 0.02);
        for (found, expected) in found.modes.iter().zip(&expected.modes).take(4) {
            let [found, expected] = [found, expected].map(|mode| {
                let sums = |c: usize| mode.shape.iter().map(|at| at[c] * (at[0] + at[1] + at[2])).sum::<f64>();
                [0, 1, 2].map(sums)
            });
            assert_close("shapes", &found, &expected, 0.02);
        }
    }
}

#[test]
fn the_body_is_isotropic_though_its_mesh_is_not() {
    let part = part(swept(&annulus(), &angles(20, 0.6), Shape::Brick20));
    let recipe = recipe(9, &[(Seat::Ring([0.15, 0.0]), FORCES)]);
    let (revolved, _) = spatial::reduce(&part, None, &bore(FORCES), &recipe).unwrap();
    let (body, waves, mut random) = (&revolved.body, &revolved.waves, fastrand::Rng::with_seed(3));
    let [q, rate] = [0, 1].map(|_| waves.iter().map(|_| random.f64() - 0.5).collect::<Vec<_>>());
    let (angle, (sin, cos)) = (0.7, 0.7_f64.sin_cos());
    let turn = Mat3([Vec3([cos, -sin, 0.0]), Vec3([sin, cos, 0.0]), Point::unit(2)]);
    let turned = |q: &[f64]| -> Vec<f64> {
        let across = generator(waves).times(q);
        let phase = |j: usize| waves[j] as f64 * angle;
        (0..q.len()).map(|j| q[j] * phase(j).cos() + across[j] * phase(j).sin() / waves[j].max(1) as f64).collect()
    };
    let vectors = |q: &[f64], rate: &[f64]| {
        let momentum = body.coriolis.each_ref().map(|form| dot(rate, &form.as_ref().unwrap().times(q)));
        let [moment, turn] = [&body.moment_change, &body.turn].map(|all| all.each_ref().map(|it| value(it, q)));
        [moment, turn, momentum].map(Vec3)
    };
    for (before, after) in vectors(&q, &rate).into_iter().zip(vectors(&turned(&q), &turned(&rate))) {
        assert_close("vector", &after.0, &(turn * before).0, 1e-13);
    }
    let tensor =
        |q: &[f64]| Mat3::from_fn(|i, j| value(&body.tensor_change[[[0, 3, 5], [3, 1, 4], [5, 4, 2]][i][j]], q));
    assert_close("tensor", &tensor(&turned(&q)).entries(), &turn.turn_symmetric(&tensor(&q)).entries(), 1e-13);
    let spin = body.tensor_change[2].quadratic.as_ref().unwrap();
    assert!((0..waves.len()).all(|i| (0..waves.len()).all(|j| waves[i] == waves[j] || spin[(i, j)] == 0.0)));
}

#[test]
fn an_oblique_axis_is_found_where_the_inertia_does_not_tell_it() {
    // A solid cylinder of √3 radii has three equal moments of inertia.
    let length = 100.0 * 3_f64.sqrt();
    let section = cells(&[0.0, 50.0, 100.0], &[0.0, length / 3.0, 2.0 * length / 3.0, length], |_, _| Some(STEEL));
    let upright = swept(&section, &angles(12, 0.5), Shape::Wedge15);
    let (direction, origin) = (Vec3([0.36, -0.48, 0.8]), Vec3([0.8, 0.6, 0.0]));
    let axes = Mat3([origin, direction.cross(origin), direction]).transposed();
    let rounded = |point: Point| Vec3(point.0.map(|x| (x * 1e6).round() / 1e6));
    let oblique = part(moved(upright.clone(), |point| rounded(origin + axes * point)));
    let recipe = recipe(12, &[(Seat::Ring([0.1, 0.0]), FORCES), (Seat::Ring([0.0, 0.1]), [false; 6])]);
    let (expected, upright) = spatial::reduce(&part(upright), None, &[], &recipe).unwrap();
    assert_eq!((upright.origin, upright.axes), (Point::ZERO, Mat3::IDENTITY));
    for axis in [None, Some([origin, direction * 3.0])] {
        let (found, fit) = spatial::reduce(&oblique, axis, &[], &recipe).unwrap();
        assert!(
            (fit.origin - origin).length() < 1e-6 && (fit.axes * Point::unit(2) - direction).length() < 1e-5,
            "{fit:?}"
        );
        assert_eq!(fit.rings, upright.rings);
        assert_same_modes(&found, &expected, 1e-4);
        assert_same_body(&found, &expected, [0.0, 0.0], 2e-4);
        assert_same_stresses(&found, &expected, [0.0, 0.0], 2e-4);
    }
    let torsion = expected.modes.iter().find(|mode| mode.family == Family::Torsion).unwrap();
    let closed_form = 0.5 * TAU / (1e-3 * length) * (STEEL.shear_modulus() / STEEL.density).sqrt();
    assert_close("torsion", &[torsion.omega], &[closed_form], 2e-3);
}

#[test]
fn tetrahedra_and_linear_bricks_give_a_thin_rings_frequencies() {
    let section = cells(&[495.0, 505.0], &[0.0, 20.0], |_, _| Some(STEEL));
    let mut bricks = swept(&section, &angles(120, 0.0), Shape::Brick8);
    for property in &mut bricks.properties {
        if let kreisel_fem::Property::Continuum(continuum) = property {
            continuum.variant = kreisel_fem::Variant::Incompatible;
        }
    }
    for structure in [bricks, swept(&section, &angles(120, 0.0), Shape::Tetrahedron10)] {
        let (revolved, _) = spatial::reduce(&part(structure), None, &[], &recipe(6, &[])).unwrap();
        let in_plane = revolved.modes.iter().filter(|mode| mode.shape[0][0].abs() > mode.shape[0][2].abs());
        assert!(in_plane.clone().map(|mode| mode.wave).eq([2, 3]));
        for mode in in_plane {
            let (k, speed) = (mode.wave as f64, (STEEL.youngs_modulus / STEEL.density).sqrt());
            let hoppe = k * (k * k - 1.0) / k.hypot(1.0) * speed * 0.01 / 12_f64.sqrt() / 0.25;
            assert_close("ring", &[mode.omega], &[hoppe], 0.02);
        }
    }
}

#[test]
fn stresses_jump_between_materials_and_the_outline_encloses_the_section() {
    let soft = Material { youngs_modulus: 70e9, ..STEEL };
    let section = cells(&[50.0, 75.0, 100.0, 125.0, 150.0], &[0.0, 10.0, 20.0], |r, _| {
        Some(if r < 100.0 { STEEL } else { soft })
    });
    let (revolved, _) =
        spatial::reduce(&part(swept(&section, &angles(12, 0.0), Shape::Brick20)), None, &[], &recipe(4, &[])).unwrap();
    let (fields, q) = (&revolved.fields, growth(&revolved));
    let is_joint = |point: &usize| (fields.points[*point][0] - 0.1).hypot(fields.points[*point][1] - 0.01) < 1e-9;
    let points: Vec<usize> = (0..fields.points.len()).filter(is_joint).collect();
    assert_eq!(points.len(), 2);
    for (point, material) in points.into_iter().zip([STEEL, soft]) {
        let [rr, hoop, zz] = [0, 1, 2].map(|c| dot(&fields.stresses[c].row(point), &q));
        let strain = (hoop - material.poissons_ratio * (rr + zz)) / material.youngs_modulus;
        assert_close("hoop strain", &[strain], &[dot(&fields.displacements[0].row(point), &q) / 0.1], 0.02);
    }
    let ends = fields.outline.iter().map(|line| line.map(|point| fields.points[point]));
    assert_close("area", &[ends.map(|[a, b]| 0.5 * (a[0] * b[1] - a[1] * b[0])).sum()], &[0.1 * 0.02], 1e-9);
}

#[test]
fn a_core_without_rings_is_left_out_of_the_fit() {
    let section = cells(&[0.0, 15.0, 40.0, 80.0, 120.0, 150.0], &[0.0, 20.0], |_, _| Some(STEEL));
    let (regular, mut random) = (swept(&section, &angles(12, 0.0), Shape::Brick20), fastrand::Rng::with_seed(2));
    let paved = moved(regular.clone(), |x| {
        if x[0].hypot(x[1]) < 0.016 { x + Vec3([x[0], x[1], 0.0]) * (0.1 * random.f64()) } else { x }
    });
    let [(found, _), (expected, _)] =
        [paved, regular].map(|it| spatial::reduce(&part(it), None, &[], &recipe(7, &[])).unwrap());
    assert_same_modes(&found, &expected, 2e-3);
    assert!(found.notes.iter().any(|note| note.contains("nodes lie on no ring")), "{:?}", found.notes);
}

#[test]
fn counts_cutoffs_and_the_highest_wave_keep_pairs_whole() {
    let part = part(swept(&annulus(), &angles(10, 0.0), Shape::Wedge15));
    let reduced = |modes, highest_wave| {
        spatial::reduce(&part, None, &[], &Recipe { modes, highest_wave, ..recipe(0, &[]) }).unwrap().0
    };
    let waves = |revolved: &Revolved| revolved.modes.iter().map(|mode| mode.wave).collect::<Vec<_>>();
    let four = reduced(Wanted::Count(4), None);
    assert_eq!((waves(&four), four.notes.len()), (vec![2, 0, 3], 1));
    assert!(four.notes[0].contains("first of a pair"));
    assert_eq!(waves(&reduced(Wanted::Below(0.999 * four.modes[2].omega.powi(2)), None)), [2, 0]);
    // This passes over modes that the rings have too few nodes for.
    let recipe = Recipe { highest_wave: Some(1), ..recipe(12, &[]) };
    assert_same_modes(
        &reduced(recipe.modes, Some(1)),
        &ring_elements(&annulus()).reduce(&[], &recipe, MEMORY).unwrap(),
        0.01,
    );
}

#[test]
fn stresses_are_those_of_the_ring_model_on_the_axis_too() {
    let section = cells(&[0.0, 15.0, 30.0, 50.0, 75.0, 100.0], &[0.0, 15.0, 30.0, 45.0], |_, _| Some(STEEL));
    let recipe = Recipe {
        highest_wave: Some(2),
        ..recipe(5, &[(Seat::Ring([0.1, 0.0]), FORCES), (Seat::Ring([0.0, 0.02]), [false; 6])])
    };
    let (found, _) =
        spatial::reduce(&part(swept(&section, &angles(16, 0.4), Shape::Brick20)), None, &[], &recipe).unwrap();
    let expected = ring_elements(&section).reduce(&[], &recipe, MEMORY).unwrap();
    let [own, other] = [&found, &expected].map(|it| {
        let q = deflection(it, 0, [1.0, 0.7, 0.2, 0.0, 0.0, 0.0]);
        it.body.markers[1].motion.each_ref().map(|motion| value(motion, &q))
    });
    [0..3, 3..6]
        .into_iter()
        .for_each(|half| assert_close("marker on the axis", &own[half.clone()], &other[half], 0.01));
    // Towards the load the stresses change quickly, and the two models carry them to the nodes in different ways.
    for (point, tolerance) in [([0.0, 0.045], 0.01), ([0.0, 0.015], 0.01), ([0.03, 0.03], 0.1), ([0.05, 0.045], 0.1)] {
        assert_same_stresses(&found, &expected, point, tolerance);
    }
}
