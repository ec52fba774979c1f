//! Section forces and stresses against equilibrium and beam theory.

use crate::samples::*;
use kreisel_fem::recovery::{Recovery, StressPoint};
use kreisel_fem::{Continuum, Field, LoadCase, Material, Point, Property, Section, Shape, Variant, Wanted};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::largest;
use kreisel_symbolic::Mat3;

fn wrench(force: Point, arm: Point) -> Vec<f64> {
    [force.0, arm.cross(force).0].concat()
}

#[test]
fn a_cut_through_a_solid_carries_the_loads_beyond_it() {
    for kind in continua() {
        let structure = block(kind, point(2.0, 0.4, 0.1), [4, 2, 2]);
        let depth = f64::from(kind.shape.dimension() == 3);
        let (root, tip) = (nodes_where(&structure, |x| x[0] == 0.0), nodes_where(&structure, |x| x[0] == 2.0)[0]);
        let (force, gravity, at) =
            (point(500.0, -200.0, 300.0 * depth), point(1.0, -9.0, 3.0 * depth), structure.points[tip]);
        let forces = (0..3).map(|k| ((tip, k), force[k])).collect();
        let case = LoadCase { forces, field: Field { uniform: gravity, gradient: Mat3::ZERO }, ..LoadCase::default() };
        let recovery = solve(&part_of(structure), &held(&root, 0..kind.shape.dimension()), &case);
        for (x, sense) in [(0.0, 1.0), (1.0, 1.0), (1.5, -1.0), (2.0, 1.0)] {
            let place = point(x, 0.13, 0.02 * depth);
            let weight = wrench(gravity * (320.0 * (2.0 - x)), point(1.0 + 0.5 * x, 0.2, 0.05 * depth) - place);
            let expected: Vec<f64> =
                weight.iter().zip(wrench(force, at - place)).map(|(a, b)| sense * (a + b)).collect();
            let found = recovery.cut(place, Point::unit(0) * sense).unwrap().times(&at_rest(case.field));
            assert_near(&found, &expected, 1e-6, (kind, x));
        }
        assert!(recovery.cut(point(5.0, 0.0, 0.0), Point::unit(0)).unwrap_err().message.contains("cuts no elements"));
        assert!(recovery.cut(Point::ZERO, Point::ZERO).is_err() && recovery.stress_at(point(9.0, 0.0, 0.0)).is_err());
    }
}

#[test]
fn a_cut_takes_one_prong_of_a_fork() {
    let kind = continuum(Shape::Tetrahedron10, Variant::Full);
    let mut structure = block(kind, point(0.2, 0.6, 0.2), [1, 3, 1]);
    let mut mesher = kreisel_fem::generate::Mesher::new(&mut structure, 1e-9);
    for y in [0.0, 0.4] {
        mesher.block(point(0.2, y, 0.0), point(1.0, y + 0.2, 0.2), [4, 1, 1], "prong", kind).unwrap();
    }
    let tips = [0.0, 0.6].map(|y| nodes_where(&structure, |x| (x - point(1.0, y, 0.0)).length() < 1e-9)[0]);
    let case = LoadCase { forces: vec![((tips[0], 2), 100.0), ((tips[1], 1), 70.0)], ..LoadCase::default() };
    let root = held(&nodes_where(&structure, |x| x[0] == 0.0), 0..3);
    // Inside a cell, where the cut is jagged.
    let place = point(0.52, 0.1, 0.1);
    let found =
        solve(&part_of(structure), &root, &case).cut(place, Point::unit(0)).unwrap().times(&at_rest(case.field));
    assert_near(&found, &wrench(point(0.0, 0.0, 100.0), Point::unit(0) - place), 1e-8, "prong");
}

#[test]
fn bending_stresses_reach_the_surface() {
    let quadratic = [Shape::Brick20, Shape::Wedge15, Shape::Tetrahedron10, Shape::Triangle6]
        .map(|shape| continuum(shape, Variant::Full));
    let bricks = [continuum(Shape::Brick20, Variant::Reduced), continuum(Shape::Brick8, Variant::Incompatible)];
    for kind in quadratic.into_iter().chain(bricks) {
        // Without Poisson's effect, a clamp does not disturb pure bending.
        let kind = Continuum { material: Material { poissons_ratio: 0.0, ..STEEL }, ..kind };
        let structure = block(kind, point(2.0, 0.4, 0.1), [3, 2, 2]);
        let mut supports = held(&nodes_where(&structure, |x| x[0] == 0.0), 0..kind.shape.dimension());
        supports.extend(
            nodes_where(&structure, |x| x[0] == 2.0).iter().map(|&n| ((n, 0), 1e-3 * (structure.points[n][1] - 0.2))),
        );
        let expected: Vec<f64> = structure.points.iter().map(|x| 1e8 * (x[1] - 0.2).abs()).collect();
        let (recovery, state) =
            (solve(&part_of(structure), &supports, &LoadCase::default()), at_rest(Field::default()));
        assert_near(&recovery.at_nodes(&state), &expected, 1e-7, kind);
        let Ok(StressPoint::Tensor(tensor)) = recovery.stress_at(point(0.7, 0.0, 0.0)) else { panic!() };
        assert_near(&tensor.times(&state), &[-2e7, 0.0, 0.0, 0.0, 0.0, 0.0], 1e-7, kind);
    }
}

#[test]
fn stresses_are_not_averaged_across_materials() {
    let steel =
        Continuum { material: Material { poissons_ratio: 0.0, ..STEEL }, ..continuum(Shape::Brick8, Variant::Full) };
    let soft = Continuum { material: Material { youngs_modulus: 50e9, ..steel.material }, ..steel };
    let mut structure = block(steel, point(1.0, 1.0, 1.0), [1; 3]);
    let mut mesher = kreisel_fem::generate::Mesher::new(&mut structure, 1e-9);
    mesher.block(Point::unit(1), point(1.0, 2.0, 1.0), [1; 3], "soft", soft).unwrap();
    let part = part_of(structure);
    let stretch = |i: usize, _| f64::from(part.freedom(i).1 == 0) * 1e-3 * part.structure.points[part.freedom(i).0][0];
    let recovery = Recovery::new(part.clone(), Matrix::from_fn(part.freedom_count(), 1, stretch)).unwrap();
    for (y, stress) in [(0.99, 2e8), (1.01, 5e7)] {
        let Ok(StressPoint::Tensor(tensor)) = recovery.stress_at(point(0.0, y, 0.0)) else { panic!() };
        assert_near(&[tensor[(0, 0)]], &[stress], 1e-12, y);
    }
}

#[test]
fn beams_and_bars_hold_their_own_loads() {
    let section = Section::rectangle(0.05, 0.1).unwrap();
    let field = Field { uniform: point(0.0, 0.0, -10.0), gradient: Mat3::ZERO };
    let case =
        LoadCase { field, line_loads: (0..2).map(|k| (k, point(0.0, 0.0, -600.0))).collect(), ..LoadCase::default() };
    let (recovery, state) =
        (solve(&part_of(line(beam(section, false), 2.0, 2)), &held(&[0], 0..6), &case), at_rest(field));
    for x in [0.0, 1.0] {
        let expected = wrench(point(0.0, 0.0, -1000.0 * (2.0 - x)), point(1.0 - 0.5 * x, 0.0, 0.0));
        assert_near(&recovery.cut(point(x, 0.0, 0.0), Point::unit(0)).unwrap().times(&state), &expected, 1e-9, x);
        let Ok(StressPoint::Beam { forces, .. }) = recovery.stress_at(point(x, 0.0, 0.05)) else { panic!() };
        assert_near(&forces.times(&state), &expected, 1e-9, x);
    }
    assert_near(&recovery.at_nodes(&state), &[2.4e7, 6e6, 0.0], 1e-9, "stress");

    let case =
        LoadCase { field: Field::centrifugal(point(-1.0, 0.0, 0.0), point(0.0, 0.0, 10.0)), ..LoadCase::default() };
    let bar = part_of(line(Property::Bar { area: 0.01, material: STEEL }, 2.0, 2));
    let recovery = solve(&bar, &[held(&[0], 0..1), held(&[0, 1, 2], 1..3)].concat(), &case);
    assert_near(&recovery.at_nodes(&at_rest(case.field)), &[3.2e6, 2e6, 0.0], 1e-9, "spinning bar");
}

#[test]
fn the_peak_is_the_highest_of_all_nodes_and_instants() {
    let solid = block(continuum(Shape::Brick8, Variant::Incompatible), point(2.0, 0.3, 0.2), [40, 3, 3]);
    for structure in [solid, line(beam(Section::hollow_box(0.1, 0.2, 0.01).unwrap(), false), 2.0, 8)] {
        let part = part_of(structure);
        let recovery = Recovery::new(part.clone(), part.modes(&[], Wanted::Count(4), None).unwrap().shapes).unwrap();
        let history = |phase: f64| {
            let entry =
                |i: usize, j: usize| (0.37 * ((i + 1) * j) as f64 + phase * (i + 1) as f64).sin() / (1 + i * i) as f64;
            Matrix::from_fn(recovery.state_count(), 70, entry)
        };
        let (real, imag) = (history(0.0), history(1.0));
        let peak = recovery.peak(&real).unwrap();
        let highest = largest((0..70).flat_map(|j| recovery.at_nodes(real.column(j))));
        assert_near(
            &[peak.stress, recovery.at_nodes(real.column(peak.instant))[peak.node]],
            &[highest; 2],
            1e-12,
            "peak",
        );

        let turned = |phase: f64| real.clone() * phase.cos() + &(imag.clone() * phase.sin());
        let sampled = largest((0..90).map(|k| recovery.peak(&turned(f64::from(2 * k).to_radians())).unwrap().stress));
        let harmonic = recovery.harmonic_peak(&real, &imag).unwrap().stress;
        assert!((1.0 - 1e-8..1.0002).contains(&(harmonic / sampled)), "{harmonic} {sampled}");
        assert_eq!(recovery.peak(&(real * f64::NAN)), None);
    }
}
