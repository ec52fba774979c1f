//! Dietz and Knothe's bogie side beam, reduced by each basis, against values from an independent computation.

use crate::samples::*;
use kreisel_fem::reduce::{Basis, Comparison, Interface, Recipe, Trial, reduce};
use kreisel_fem::{Field, LoadCase, Material, Point, Property, Section, Shape, Variant, Wanted};
use std::f64::consts::TAU;

/// With its number of coordinates. The primary springs at the ends are driven with a unit amplitude.
fn compare(
    basis: Basis,
    modes: usize,
    frequency: f64,
    change: impl Fn(&mut Recipe, &mut Trial),
) -> (usize, Comparison) {
    let material = Material { youngs_modulus: 2.1e11, poissons_ratio: 0.3, density: 6800.0 };
    let section = Section::hollow_box(0.24, 0.20, 0.012).unwrap();
    let mut structure =
        line(Property::Beam { section, material, y_axis: Point::unit(1), is_shear_rigid: true }, 2.5, 20);
    structure.supports = (0..=20).flat_map(|node| [0, 1, 3, 5].map(|direction| ((node, direction), 0.0))).collect();
    let interfaces = [(0, 1e6), (8, 0.25e6), (12, 0.25e6), (20, 1e6)].map(|(node, k): (usize, f64)| Interface {
        name: format!("spring {node}"),
        node,
        directions: std::array::from_fn(|direction| direction == 2),
        stiffness: [0.0, 0.0, k, 0.0, 0.0, 0.0],
    });
    let (modes, interfaces) = (Wanted::Count(modes), interfaces.into());
    let mut recipe =
        Recipe { basis, modes, interfaces, groups: Vec::new(), has_inertia_shapes: false, has_stiffening: false };
    let mut trial =
        Trial { loads: LoadCase { forces: vec![((0, 2), 1e6), ((20, 2), 1e6)], ..LoadCase::default() }, frequency };
    change(&mut recipe, &mut trial);
    let part = part_of(structure);
    let reduced = reduce(&part, &recipe).unwrap();
    (
        reduced.contents.rigid + reduced.body.coordinate_count(),
        Comparison::new(&part, &recipe, &reduced, &trial).unwrap(),
    )
}

#[test]
fn the_full_model_has_its_frequencies_and_diagrams() {
    let (_, comparison) = compare(Basis::Attachment, 3, 0.0, |_, _| ());
    for (pair, expected) in comparison.sprung.iter().zip([120.6225, 188.6978, 1582.010, 4322.533]) {
        assert_near(&[pair.full, pair.reduced], &[expected; 2], 1e-6, "sprung");
    }
    for (pair, expected) in comparison.free.iter().zip([249.234, 687.032, 1346.92]) {
        assert_near(&[pair.full / TAU, pair.reduced / TAU], &[expected; 2], 5e-6, "free");
    }
    let [diagram] = &comparison.diagrams[..] else { panic!() };
    assert_eq!((&diagram.name[..], diagram.positions.len(), diagram.positions[39]), ("line", 40, 2.5));
    for curves in [&diagram.full, &diagram.reduced] {
        assert_near(&[curves.displacements[0][2]], &[0.801780], 1e-6, "deflection");
        // The moment grows over the metre to the secondary spring, where the shear force ends.
        let forces = [curves.forces[0][2], curves.forces[15][2], curves.forces[16][2], curves.forces[20][4]];
        assert_near(&forces, &[-198_220.0, -198_220.0, 0.0, -198_220.0], 5e-6, "forces");
    }
}

#[test]
fn each_basis_has_its_error_in_the_shear_force() {
    // In per cent, at rest and at 122 rad/s, with half a unit of the last digit. Two of the free modes are rigid.
    let table = [
        (Basis::Free, 38, 40, [12.0, 12.0], 0.5),
        (Basis::Free, 5, 7, [56.0, 44.0], 0.5),
        (Basis::Fixed, 1, 5, [0.0, 23.5], 0.05),
        (Basis::Fixed, 13, 17, [0.0, 2.2], 0.05),
        (Basis::Sprung, 1, 5, [0.0, 0.008], 0.0005),
        (Basis::Attachment, 1, 7, [0.0, 0.014], 0.0005),
    ];
    for (basis, modes, coordinates, errors, rounding) in table {
        for (frequency, expected) in [0.0, 122.0].into_iter().zip(errors) {
            let (count, comparison) = compare(basis, modes, frequency, |_, _| ());
            let response = &comparison.responses[0];
            let [shear, deflection] =
                [response.shear_force, response.deflection].map(|found| 100.0 * found.unwrap().error);
            println!("{basis:?} {modes} at {frequency}: shear {shear:.4} %, deflection {deflection:.4} %");
            assert!(
                (shear - expected).abs() < if expected == 0.0 { 1e-5 } else { rounding },
                "{basis:?} {modes}: {shear}"
            );
            // Ritz's frequencies lie above the true ones.
            assert!(comparison.sprung.iter().all(|pair| pair.error() > -1e-9) && comparison.sprung[0].error() < 1e-4);
            let moment = 100.0 * response.bending_moment.unwrap().error;
            println!("moment {moment:.4} %, first frequency {:.1e}", comparison.sprung[0].error());
            assert!(moment < shear.max(1e-5), "{basis:?} {modes}: {moment}");
            assert!(count == coordinates && deflection < 0.2 && response.torque.is_none(), "{count} {response:?}");
        }
    }
}

#[test]
fn attachment_modes_are_exact_for_unit_loads_on_the_free_beam() {
    let unsprung = |recipe: &mut Recipe, trial: &mut Trial| {
        recipe.interfaces.iter_mut().for_each(|interface| interface.stiffness = [0.0; 6]);
        *trial = Trial::default();
    };
    let [exact, truncated] = [Basis::Attachment, Basis::Free].map(|basis| compare(basis, 2, 0.0, unsprung).1);
    assert!(exact.sprung.is_empty() && exact.responses.len() == 4);
    assert!(exact.responses[exact.worst].largest_error() < 1e-7, "{:?}", exact.responses);
    assert!(truncated.responses[truncated.worst].largest_error() > 0.1);
    // An end force on a free beam gives a moment of 4/27 of the length, at a third of it.
    assert_near(&[exact.responses[0].bending_moment.unwrap().largest.full], &[2.5 * 4.0 / 27.0], 3e-3, "moment");
}

#[test]
fn a_solid_beam_on_springs_keeps_its_stresses_with_attachment_modes() {
    let structure = block(continuum(Shape::Brick8, Variant::Incompatible), point(2.5, 0.2, 0.2), [12, 2, 2]);
    let corners = nodes_where(&structure, |x| x[2] == 0.0 && x[0] % 2.5 == 0.0 && x[1] % 0.2 == 0.0);
    let spring = |&node: &usize| Interface {
        name: format!("spring {node}"),
        node,
        directions: std::array::from_fn(|direction| direction < 3),
        stiffness: [2e6, 2e6, 1e6, 0.0, 0.0, 0.0],
    };
    let (part, interfaces) = (part_of(structure), corners.iter().map(spring).collect::<Vec<_>>());
    let stress_error = |basis: Basis, has_inertia_shapes: bool, trial: Trial| {
        let (modes, interfaces) = (Wanted::Count(6), interfaces.clone());
        let recipe = Recipe { basis, modes, interfaces, groups: Vec::new(), has_inertia_shapes, has_stiffening: false };
        let comparison = Comparison::new(&part, &recipe, &reduce(&part, &recipe).unwrap(), &trial).unwrap();
        let error = comparison.responses[comparison.worst].stress.unwrap().error;
        println!("{basis:?}: stress {error:.1e}");
        error
    };
    let shaken = Trial { frequency: 122.0, ..Trial::default() };
    assert!(stress_error(Basis::Attachment, false, shaken.clone()) < 1e-2);
    assert!(stress_error(Basis::Free, false, shaken) > 0.1);
    let spun = LoadCase { field: Field::centrifugal(Point::ZERO, point(0.0, 3.0, 4.0)), ..LoadCase::default() };
    assert!(stress_error(Basis::Attachment, true, Trial { loads: spun, frequency: 0.0 }) < 1e-6);
}
