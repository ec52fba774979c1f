//! Supports, couplings, deflections and modes, against closed forms and other models of the same thing.

use crate::samples::*;
use kreisel_fem::generate::Mesher;
use kreisel_fem::*;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::Symmetric;
use kreisel_symbolic::Mat3;
use std::f64::consts::PI;
use std::sync::Arc;

/// A round rod of length 1 has this bending stiffness, and this mass per length.
pub const BENDING: f64 = 200e9 * PI * 1e-8 / 64.0;
pub const LINE_MASS: f64 = 8000.0 * PI * 1e-4 / 4.0;

pub fn rod(count: usize) -> Structure {
    line(beam(Section::tube(0.01, 0.0).unwrap(), true), 1.0, count)
}

pub fn bricks(divisions: [usize; 3]) -> Structure {
    block(continuum(Shape::Brick20, Variant::Full), point(1.0, 0.2, 0.1), divisions)
}

pub fn supported(nodes: &[usize], directions: &[usize]) -> Vec<(Freedom, f64)> {
    nodes.iter().flat_map(|&node| directions.iter().map(move |&direction| ((node, direction), 0.0))).collect()
}

pub fn clamped(nodes: &[usize]) -> Vec<(Freedom, f64)> {
    supported(nodes, &[0, 1, 2, 3, 4, 5])
}

pub fn couple(structure: &mut Structure, at: Point, nodes: Vec<usize>, bond: Bond) -> usize {
    let name = format!("bond{}", structure.couplings.len());
    let reference = structure.add_node(name.clone(), at);
    structure.couplings.push(Coupling { name, reference, nodes, bond });
    reference
}

pub fn face(structure: &Structure, x: f64) -> Vec<usize> {
    nodes_where(structure, |at| (at[0] - x).abs() < 1e-9)
}

pub fn forces(forces: &[(Freedom, f64)]) -> LoadCase {
    LoadCase { forces: forces.to_vec(), ..LoadCase::default() }
}

/// The same part as matrices, rounded to so many digits.
pub fn as_matrices(structure: &Structure, digits: usize) -> Structure {
    let (part, mut entries) = (part_of(structure.clone()), [Vec::new(), Vec::new()]);
    for element in &structure.elements {
        let numbers: Vec<usize> = structure.freedoms_of(element).iter().map(|&at| part.number(at).unwrap()).collect();
        let placed = structure.place(element).unwrap();
        for (entries, block) in entries.iter_mut().zip([placed.stiffness(), placed.mass()]) {
            (0..numbers.len()).for_each(|a| entries.extend((0..=a).map(|b| (numbers[a], numbers[b], block[(a, b)]))));
        }
    }
    let n = part.freedom_count();
    let rounded = |(i, j, value): (usize, usize, f64)| (i, j, format!("{value:.0$e}", digits - 1).parse().unwrap());
    let [stiffness, mass] = entries.map(|entries| Symmetric::new(n, Symmetric::new(n, entries).entries().map(rounded)));
    let given = Given { freedoms: (0..n).map(|number| part.freedom(number)).collect(), stiffness, mass };
    Structure { elements: Vec::new(), given: Some(Arc::new(given)), ..structure.clone() }
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T, Fault>, words: &str) {
    let Err(fault) = result else { panic!("expected `{words}`") };
    assert!(format!("{}: {}", fault.message, fault.remedy).contains(words), "{fault:?}");
}

fn values(part: &Part, supports: &[(Freedom, f64)], count: usize) -> Vec<f64> {
    part.modes(supports, Wanted::Count(count), None).unwrap().values
}

#[test]
fn a_rod_has_the_free_motions_and_modes_of_its_supports() {
    let part = part_of(rod(40));
    let cases = [
        (vec![], 6, [4.730_040_745, 7.853_204_624]),
        (supported(&[0], &[0, 1, 2]), 3, [3.926_602_312, 7.068_582_746]),
        (supported(&[0, 40], &[1, 2]), 2, [PI, 2.0 * PI]),
        (clamped(&[0]), 0, [1.875_104_069, 4.694_091_133]),
    ];
    for (supports, free, roots) in cases {
        let modes = part.modes(&supports, Wanted::Count(4), None).unwrap();
        assert_eq!(modes.free_motions.len(), free);
        assert_near(&modes.values, &[0, 0, 1, 1].map(|k| roots[k].powi(4) * BENDING / LINE_MASS), 1e-5, free);
    }
    assert_eq!(
        Held::new(&part, &supported(&[0, 40], &[1, 2])).unwrap().free_motions(),
        ["translation along x", "rotation about x"]
    );
    let long = part_of(rod(1000));
    assert_near(&values(&long, &clamped(&[0]), 1), &[1.875_104_069_f64.powi(4) * BENDING / LINE_MASS], 1e-4, "long");
}

#[test]
fn pieces_planes_and_soft_springs_have_their_own_free_motions() {
    let mut two = rod(10);
    let points: Vec<Point> = (0..=10).map(|k| point(0.1 * f64::from(k), 1.0, 0.0)).collect();
    let property = two.properties[0].clone();
    Mesher::new(&mut two, 1e-9).line(&points, "other", |_, _| property.clone()).unwrap();
    let (two, single) = (part_of(two), values(&part_of(rod(10)), &[], 1)[0]);
    let modes = two.modes(&[], Wanted::Count(4), None).unwrap();
    assert_eq!(modes.free_motions.len(), 12);
    assert_near(&modes.values, &[single; 4], 1e-9, "pieces");
    assert_refused(two.deflection(&clamped(&[0]), &LoadCase::default(), false), "that with node 12");

    let plane = part_of(block(continuum(Shape::Triangle6, Variant::Full), point(1.0, 0.2, 0.0), [4, 2, 1]));
    assert_eq!(Held::new(&plane, &[]).unwrap().free_motions().len(), 3);

    let mut sprung = rod(10);
    attach(&mut sprung, Property::Spring { stiffness: 1e-2, directions: Some([0, 0]) }, &[3]);
    let modes = part_of(sprung).modes(&[], Wanted::Count(2), None).unwrap();
    assert_eq!(modes.free_motions.len(), 5);
    assert_near(&[modes.values[0] * LINE_MASS / 1e-2, modes.values[1] / single], &[1.0; 2], 1e-5, "spring");

    let mut lone = Structure::default();
    lone.add_node("1".into(), Point::ZERO);
    attach(&mut lone, Property::Mass { mass: 2.0, inertia: Mat3::ZERO }, &[0]);
    assert!(values(&part_of(lone.clone()), &[], 3).is_empty());
    attach(&mut lone, Property::Spring { stiffness: 8.0, directions: Some([1, 1]) }, &[0]);
    assert_near(&values(&part_of(lone), &[], 3), &[4.0], 1e-12, "oscillator");
}

#[test]
fn a_distributing_coupling_passes_an_even_traction_either_way() {
    let mut structure = bricks([3, 2, 2]);
    let [near, far] = [0.0, 1.0].map(|x| {
        let nodes = face(&structure, x);
        couple(&mut structure, point(3.0 * x - 1.0, 0.1, 0.05), nodes, Bond::Distributing)
    });
    let part = part_of(structure);
    let pulled = part.deflection(&clamped(&[near]), &forces(&[((far, 0), 4e6)]), false).unwrap();
    assert_near(&part.translation(&pulled.displacements, far).0, &[1e-3, 0.0, 0.0], 1e-9, "stretch");
    let bent = part.deflection(&clamped(&[near]), &forces(&[((far, 2), 1.0), ((far, 3), 5.0)]), false).unwrap();
    let reactions: Vec<f64> = bent.reactions.iter().map(|reaction| reaction.1).collect();
    assert_near(&reactions, &[0.0, 0.0, -1.0, -5.0, 3.0, 0.0], 1e-8, "reactions");
}

#[test]
fn chains_of_couplings_and_equations_equal_the_plain_model() {
    let (mass, tip) = (Property::Mass { mass: 0.3, inertia: Mat3::ZERO }, point(1.2, 0.1, -0.3));
    let mut plain = rod(8);
    let end = couple(&mut plain, tip, vec![8], Bond::Rigid([true; 6]));
    attach(&mut plain, mass.clone(), &[end]);

    let mut chained = rod(8);
    let first = couple(&mut chained, point(0.5, 0.5, 0.5), vec![8], Bond::Distributing);
    let second = couple(&mut chained, point(2.0, 0.0, 1.0), vec![first], Bond::Rigid([true; 6]));
    let last = chained.add_node("last".into(), tip);
    chained.couplings[1].nodes.push(last);
    attach(&mut chained, mass, &[last]);
    // One coupling too many, and a clamp that is said in equations, twice.
    chained.couplings.push(Coupling {
        name: "again".into(),
        reference: 8,
        nodes: vec![second],
        bond: Bond::Rigid([true; 6]),
    });
    chained.equations = (0..12).map(|k| vec![((0, k % 6), 2.0), ((0, (k + 1) % 6), 1.0)]).collect();
    let (plain, chained) = (part_of(plain), part_of(chained));
    assert_near(&values(&chained, &[], 6), &values(&plain, &clamped(&[0]), 6), 1e-9, "free");

    let preloaded = |part: &Part, supports: &[(Freedom, f64)], node: usize| {
        let preload = part.deflection(supports, &forces(&[((node, 0), -2.0), ((node, 2), 0.1)]), false).unwrap();
        part.modes(supports, Wanted::Count(3), Some(&preload)).unwrap().values
    };
    assert_near(&preloaded(&chained, &[], last), &preloaded(&plain, &clamped(&[0]), end), 1e-8, "preloaded");
}

#[test]
fn given_displacements_and_inertia_relief_match_closed_forms() {
    let part = part_of(rod(10));
    let supports = [clamped(&[0]), vec![((10, 1), 0.01)]].concat();
    let pushed = part.deflection(&supports, &LoadCase::default(), false).unwrap();
    assert_near(&[pushed.reactions[6].1, pushed.reactions[5].1], &[0.03 * BENDING, -0.03 * BENDING], 1e-9, "push");
    assert!(pushed.relief.is_none());

    let free = part.deflection(&[], &forces(&[((10, 0), 1.0), ((10, 1), 1.0)]), false).unwrap();
    let stretch = part.translation(&free.displacements, 10)[0] - part.translation(&free.displacements, 0)[0];
    assert_near(&[stretch], &[0.5 * 8000.0 / (200e9 * LINE_MASS)], 1e-9, "stretch");
    assert_near(&(free.relief.unwrap().at(Point::unit(0)) * LINE_MASS).0, &[-1.0, -4.0, 0.0], 1e-9, "relief");
}

#[test]
fn an_end_torque_rolls_a_rod_into_an_arc() {
    let part = part_of(rod(12));
    let supports = [clamped(&[0]), supported(&Vec::from_iter(1..=12), &[2, 3, 4])].concat();
    let rolled = part.deflection(&supports, &forces(&[((12, 5), 0.5 * PI * BENDING)]), true).unwrap();
    assert_near(&part.translation(&rolled.displacements, 12).0, &[2.0 / PI - 1.0, 2.0 / PI, 0.0], 1e-4, "arc");
    let critical = PI * PI / 4.0 * BENDING;
    assert_refused(part.deflection(&supports, &forces(&[((12, 0), -2.0 * critical)]), true), "no stable equilibrium");
}

/// Without Poisson's effect, a stretch λ takes the force E λ (λ² − 1)/2 per original area.
#[test]
fn a_large_stretch_follows_the_law_of_the_material() {
    let kind =
        Continuum { material: Material { poissons_ratio: 0.0, ..STEEL }, ..continuum(Shape::Brick8, Variant::Full) };
    let structure = block(kind, point(1.0, 1.0, 1.0), [1, 1, 1]);
    let rollers = |axis: usize| supported(&nodes_where(&structure, |at| at[axis] == 0.0), &[axis]);
    let (supports, corner) = ([0, 1, 2].map(rollers).concat(), structure.elements[0].nodes[6]);
    let (moved, part) = (face(&structure, 1.0).into_iter().map(|node| ((node, 0), 0.3)), part_of(structure));
    let supports: Vec<_> = supports.into_iter().chain(moved).collect();
    // The top face grows with the stretch along x, and so does the force on it.
    let pressure = 200e9 * 0.9 * (1.0 - 0.81) / 2.0 / 1.3;
    let state = part
        .deflection(&supports, &LoadCase { pressures: vec![(0, 1, pressure)], ..LoadCase::default() }, true)
        .unwrap();
    assert_near(&part.translation(&state.displacements, corner).0, &[0.3, 0.0, -0.1], 1e-9, "stretch");
    let pull: f64 = state.reactions.iter().filter(|at| at.0.1 == 0).map(|at| at.1.max(0.0)).sum();
    assert_near(&[pull], &[200e9 * 1.3 * (1.69 - 1.0) / 2.0], 1e-9, "pull");
}

/// With a rigid extension a, a compressed cantilever has the end slope F/P · (1/(cos k L − k a sin k L) − 1).
#[test]
fn a_large_deflection_feels_the_arm_of_a_coupling() {
    let mut structure = rod(10);
    let tip = couple(&mut structure, point(1.5, 0.0, 0.0), vec![10], Bond::Rigid([true; 6]));
    let (part, push) = (part_of(structure), 0.64 * BENDING);
    let deflect =
        |share: f64| part.deflection(&clamped(&[0]), &forces(&[((tip, 0), -push), ((tip, 1), share * push)]), true);
    let slope = part.rotation(&deflect(1e-4).unwrap().displacements, tip)[2];
    assert_near(&[slope], &[1e-4 * (1.0 / (0.8_f64.cos() - 0.4 * 0.8_f64.sin()) - 1.0)], 1e-4, "slope");
    assert_refused(deflect(0.1), "`bond0` turns");
}

#[test]
fn a_preload_lowers_the_frequencies_past_buckling() {
    let (part, supports) = (part_of(rod(30)), [supported(&[0], &[0, 1, 2, 3]), supported(&[30], &[1, 2])].concat());
    for share in [-1.0, 0.5, 1.0, 1.02, 6.0] {
        let preload = part.deflection(&supports, &forces(&[((30, 0), -share * PI * PI * BENDING)]), false).unwrap();
        let found = part.modes(&supports, Wanted::Count(6), Some(&preload)).unwrap().values;
        let mut expected =
            [1.0_f64, 1.0, 4.0, 4.0, 9.0, 9.0].map(|k| k * (k - share) * PI.powi(4) * BENDING / LINE_MASS);
        expected.sort_by(f64::total_cmp);
        assert_near(&found, &expected, 3e-3, share);
    }
}

#[test]
fn a_preload_resists_free_motions_unless_the_part_floats() {
    let part = part_of(rod(20));
    let hinge = supported(&[0], &[0, 1, 2]);
    let gravity =
        LoadCase { field: Field { uniform: point(9.81, 0.0, 0.0), ..Field::default() }, ..LoadCase::default() };
    let swinging =
        part.modes(&hinge, Wanted::Count(2), Some(&part.deflection(&hinge, &gravity, false).unwrap())).unwrap();
    assert_near(&swinging.values, &[1.5 * 9.81; 2], 1e-3, "pendulum");
    assert_eq!(swinging.free_motions, ["rotation about x"]);

    let pulled = part.deflection(&[], &forces(&[((0, 0), -1e-2), ((20, 0), 1e-2)]), false).unwrap();
    assert_near(
        &part.modes(&[], Wanted::Count(4), Some(&pulled)).unwrap().values,
        &values(&part, &[], 4),
        1e-4,
        "floating",
    );

    // Wright, Smith, Thresher and Wang (1982), at a scaled speed of 6: in the plane of rotation, and across it.
    let (unit, clamp) = (BENDING / LINE_MASS, clamped(&[0]));
    let spin =
        LoadCase { field: Field::centrifugal(Point::ZERO, Point::unit(2) * 6.0 * unit.sqrt()), ..LoadCase::default() };
    for is_nonlinear in [false, true] {
        let modes =
            part.modes(&clamp, Wanted::Count(2), Some(&part.deflection(&clamp, &spin, is_nonlinear).unwrap())).unwrap();
        assert_near(&modes.values, &[(7.3604_f64.powi(2) - 36.0) * unit, 7.3604_f64.powi(2) * unit], 5e-4, "spin");
    }
}

#[test]
fn a_harmonic_response_is_the_sum_over_all_modes() {
    let part = part_of(rod(6));
    let held = Held::on(&part, Mounting { springs: &[((0, 1), 1e3)], ..Mounting::default() }).unwrap();
    let load = Matrix::from_fn(42, 1, |i, _| f64::from(i == 37));
    let (modes, rigid) = (held.modes(Wanted::Count(42)).unwrap(), held.free_shapes());
    let values: Vec<f64> =
        [vec![0.0; 5], modes.values].concat().iter().map(|value| 1.0 / (value - 250_000.0)).collect();
    let shapes = rigid.beside(&modes.shapes);
    let expected = &shapes * &shapes.adjoint_times(&load).scaled(&values, &[1.0]);
    assert_near(held.response(&load, 500.0).unwrap().entries(), expected.entries(), 1e-7, "response");
}

#[test]
fn matrices_behave_as_their_mesh() {
    let plane = block(continuum(Shape::Triangle6, Variant::Full), point(1.0, 0.2, 0.0), [4, 2, 1]);
    for (mesh, digits) in [(bricks([3, 1, 1]), 16), (bricks([3, 1, 1]), 9), (rod(8), 14), (plane, 14)] {
        let (given, mesh) = (part_of(as_matrices(&mesh, digits)), part_of(mesh));
        assert_near(&values(&given, &[], 8), &values(&mesh, &[], 8), 1e-5, digits);
        let [a, b] = [&given, &mesh].map(|part| part.mass_properties().unwrap());
        let listed = |of: MassProperties| [&[of.mass][..], &of.moment.0, &of.central_tensor().entries()].concat();
        assert_near(&listed(a), &listed(b), 1e-7, "mass");
        assert!(mesh.rigid_residual().unwrap().0 < 1e-14 && given.rigid_residual().unwrap().0 < 1e-8);
    }
    let mut sprung = bricks([3, 1, 1]);
    attach(&mut sprung, Property::Spring { stiffness: 1e3, directions: Some([2, 2]) }, &[5]);
    let given = part_of(as_matrices(&sprung, 14));
    assert_eq!((Held::new(&given, &[]).unwrap().free_motions().len(), given.rigid_residual().unwrap().1), (5, (5, 2)));
}

#[test]
fn faults_are_named() {
    let modes = |structure: &Structure, supports: &[(Freedom, f64)]| {
        part_of(structure.clone()).modes(supports, Wanted::Count(3), None)
    };
    let mut hinged = bricks([2, 1, 1]);
    let kind = continuum(Shape::Brick20, Variant::Full);
    Mesher::new(&mut hinged, 1e-9).block(point(1.0, 0.0, 0.1), point(1.5, 0.2, 0.2), [1, 1, 1], "flap", kind).unwrap();
    assert_refused(modes(&hinged, &clamped(&face(&hinged, 0.0))), "mechanism: nothing holds direction z");
    assert_refused(modes(&hinged, &[]), "mechanism");

    let mut edge = bricks([2, 1, 1]);
    let nodes = nodes_where(&edge, |at| at[0] + at[2] == 0.0);
    let reference = couple(&mut edge, point(0.0, 0.1, 0.0), nodes.clone(), Bond::Distributing);
    assert_refused(modes(&edge, &[]), "`bond0` are collinear");
    edge.couplings[0].bond = Bond::Rigid([true; 6]);
    assert_refused(
        part_of(edge.clone()).deflection(&[], &forces(&[((reference, 4), 1.0)]), false),
        "direction ry of node bond0",
    );
    let torn = [clamped(&[reference]), vec![((nodes[0], 0), 0.1)]].concat();
    assert_refused(modes(&edge, &torn), "`bond0` does not allow");
    edge.couplings[0].nodes.clear();
    assert_refused(Part::new(edge, u64::MAX), "`bond0` couples no nodes");

    let mut orphaned = rod(2);
    orphaned.add_node("lost".into(), Point::unit(2));
    assert_eq!(part_of(orphaned).orphans(), [3]);
    assert_refused(modes(&rod(1), &clamped(&[0, 1])), "hold all");
    for memory in [1000, 2_000_000] {
        assert_refused(
            Part::new(bricks([6, 2, 2]), memory).unwrap().modes(&[], Wanted::Count(9), None),
            "MB of memory",
        );
    }
}
