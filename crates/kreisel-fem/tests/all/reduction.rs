//! The four bases by what each is exact for, and the modal body by what its polynomials predict.

use crate::samples::*;
use crate::solving::*;
use kreisel_fem::reduce::{Basis, Interface, Recipe, Reduced, reduce};
use kreisel_fem::*;
use kreisel_numerics::dense::{Matrix, symmetric_eigen};
use kreisel_numerics::dot;
use kreisel_symbolic::{Mat3, Vec3};
use kreisel_vibration::{ModalBody, Quadratic, TENSOR_ENTRIES};
use std::f64::consts::PI;

type Function<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;

fn recipe(basis: Basis, count: usize, nodes: &[usize]) -> Recipe {
    let interface =
        |&node: &usize| Interface { name: format!("at{node}"), node, directions: [true; 6], stiffness: [1e4; 6] };
    let (modes, interfaces) = (Wanted::Count(count), nodes.iter().map(interface).collect());
    Recipe { basis, modes, interfaces, groups: Vec::new(), has_inertia_shapes: false, has_stiffening: true }
}

/// The eigenvalues when the potential −Σ factor · polynomial joins the strain energy.
fn loaded(body: &ModalBody, terms: &[(f64, &Quadratic)]) -> Vec<f64> {
    let n = body.coordinate_count();
    let mut stiffness = Matrix::from_fn(n, n, |i, j| f64::from(i == j) * body.stiffness[i]);
    terms.iter().for_each(|(factor, of)| of.quadratic.iter().for_each(|matrix| stiffness.add_scaled(-factor, matrix)));
    symmetric_eigen(&stiffness).unwrap().0
}

fn value(polynomial: &Quadratic, q: &[f64]) -> f64 {
    dot(&polynomial.linear, q) + polynomial.quadratic.as_ref().map_or(0.0, |matrix| 0.5 * dot(q, &matrix.times(q)))
}

/// The static coordinates under forces and torques at markers.
fn settled(body: &ModalBody, loads: &[(usize, usize, f64)]) -> Vec<f64> {
    let force =
        |k: usize| loads.iter().map(|&(at, d, force)| force * body.markers[at].motion[d].linear[k]).sum::<f64>();
    (0..body.coordinate_count()).map(|k| force(k) / body.stiffness[k]).collect()
}

/// The eigenvalues of a free body with a spring in each direction of each marker.
fn on_springs(part: &Part, reduced: &Reduced, recipe: &Recipe, spring: f64) -> Vec<f64> {
    let shapes = Held::new(part, &[]).unwrap().free_shapes().beside(reduced.shapes.as_ref().unwrap());
    let rows: Vec<usize> =
        recipe.interfaces.iter().flat_map(|at| (0..6).map(|d| part.number((at.node, d)).unwrap())).collect();
    let mut stiffness = shapes.select_rows(&rows).adjoint_times(&shapes.select_rows(&rows)) * spring;
    reduced.body.stiffness.iter().enumerate().for_each(|(k, own)| stiffness[(6 + k, 6 + k)] += own);
    symmetric_eigen(&stiffness).unwrap().0
}

/// With a rigid interface at one end and a distributing one at the other, both off their faces.
fn link() -> (Structure, [usize; 2]) {
    let mut structure = bricks([4, 1, 1]);
    let (near, far) = (face(&structure, 0.0), face(&structure, 1.0));
    let near = couple(&mut structure, point(-0.2, 0.0, 0.1), near, Bond::Rigid([true; 6]));
    let far = couple(&mut structure, point(1.3, 0.2, 0.0), far, Bond::Distributing);
    (structure, [near, far])
}

#[test]
fn each_basis_keeps_its_own_modes_and_the_static_response() {
    let (structure, [near, far]) = link();
    let part = part_of(structure);
    let balanced = [(0, 2, -1.0), (1, 2, 1.0), (0, 3, -0.2), (0, 4, 1.5)];
    let loads: Vec<_> = balanced.iter().map(|&(at, d, force)| (([near, far][at], d), force)).collect();
    let exact = part.deflection(&[], &forces(&loads), false).unwrap().displacements;
    for (basis, count, dependent) in
        [(Basis::Attachment, 17, 0), (Basis::Free, 5, 0), (Basis::Fixed, 11, 6), (Basis::Sprung, 11, 6)]
    {
        let mut recipe = recipe(basis, 5, &[near, far]);
        recipe.interfaces.iter_mut().for_each(|at| at.stiffness = [1e8; 6]);
        let reduced = reduce(&part, &recipe).unwrap();
        let (body, contents) = (&reduced.body, &reduced.contents);
        assert_eq!((body.coordinate_count(), contents.dependent, contents.rigid), (count, dependent, 6), "{basis:?}");
        assert!(body.is_free() && body.stiffness.is_sorted());
        let (found, supports, spring) = match basis {
            Basis::Attachment | Basis::Free => (body.stiffness.clone(), vec![], 0.0),
            Basis::Fixed => (on_springs(&part, &reduced, &recipe, 1e16), clamped(&[near, far]), 0.0),
            Basis::Sprung => (on_springs(&part, &reduced, &recipe, 1e8), vec![], 1e8),
        };
        let springs: Vec<_> = clamped(&[near, far]).iter().map(|at| (at.0, spring)).collect();
        let full = Held::on(&part, Mounting { supports: &supports, springs: &springs, equations: &[] }).unwrap();
        let expected = full.modes(Wanted::Count(5)).unwrap().values;
        assert_near(&found[..5], &expected, if basis == Basis::Fixed { 1e-5 } else { 1e-9 }, basis);
        if basis != Basis::Free {
            assert_near(&reduced.shapes.as_ref().unwrap().times(&settled(body, &balanced)), &exact, 1e-7, basis);
        }
    }
}

#[test]
fn a_supported_part_keeps_its_static_response() {
    let mut structure = bricks([4, 1, 1]);
    let far = face(&structure, 1.0);
    let far = couple(&mut structure, point(1.0, 0.1, 0.05), far, Bond::Distributing);
    structure.supports = clamped(&face(&structure, 0.0));
    let part = part_of(structure);
    let exact = part.deflection(&part.structure.supports, &forces(&[((far, 1), 1.0), ((far, 3), 2.0)]), false).unwrap();
    for basis in [Basis::Attachment, Basis::Fixed, Basis::Sprung] {
        let recipe = Recipe { modes: Wanted::Below(1e8), ..recipe(basis, 0, &[far]) };
        let Reduced { body, shapes: Some(shapes), contents } = reduce(&part, &recipe).unwrap() else { panic!() };
        assert!(!body.is_free() && contents.rigid == 0 && contents.modes.last().is_some_and(|last| *last < 1e4));
        assert_near(&shapes.times(&settled(&body, &[(0, 1, 1.0), (0, 3, 2.0)])), &exact.displacements, 1e-7, basis);
    }
}

#[test]
fn groups_and_inertia_shapes_are_exact_and_repetitions_are_dropped() {
    let (structure, [near, far]) = link();
    let (part, mut recipe) = (part_of(structure), recipe(Basis::Attachment, 2, &[near, far]));
    recipe.interfaces.iter_mut().for_each(|at| at.directions = [false; 6]);
    let group = |factor: f64| vec![(0, [0.0, 0.0, factor, 0.0, 0.0, 0.0]), (1, [0.0, factor, 0.0, factor, 0.0, 0.0])];
    (recipe.groups, recipe.has_inertia_shapes) = (vec![group(1.0), group(-3.0)], true);
    let Reduced { body, shapes: Some(shapes), contents } = reduce(&part, &recipe).unwrap() else { panic!() };
    // Of the twelve fields, six only accelerate a free part.
    assert_eq!((contents.static_shapes, contents.dependent, body.coordinate_count()), (14, 7, 9));
    let exact = part.deflection(&[], &forces(&[((near, 2), 1.0), ((far, 1), 1.0), ((far, 3), 1.0)]), false).unwrap();
    assert_near(
        &shapes.times(&settled(&body, &[(0, 2, 1.0), (1, 1, 1.0), (1, 3, 1.0)])),
        &exact.displacements,
        1e-7,
        "group",
    );

    let spin = point(1.0, 2.0, -1.0);
    let pull = |k: usize| {
        let entries = TENSOR_ENTRIES.iter().zip(&body.tensor_change);
        entries
            .map(|(&[a, b], change)| spin[a] * spin[b] * change.linear[k] * if a == b { 0.5 } else { 1.0 })
            .sum::<f64>()
    };
    let q: Vec<f64> = (0..9).map(|k| pull(k) / body.stiffness[k]).collect();
    let case = LoadCase { field: Field::centrifugal(Point::ZERO, spin), ..LoadCase::default() };
    assert_near(&shapes.times(&q), &part.deflection(&[], &case, false).unwrap().displacements, 1e-7, "spin");

    let all = reduce(&part_of(rod(3)), &self::recipe(Basis::Attachment, 100, &[0, 3])).unwrap();
    assert_eq!((all.body.coordinate_count(), all.contents.dependent), (18, 12));
}

/// Wright, Smith, Thresher and Wang (1982). Greenhill's column buckles under its own weight at q L³ = 7.8373 E I.
#[test]
fn a_cantilever_stiffens_by_spin_and_buckles_under_load() {
    let structure = Structure { supports: clamped(&[0]), ..rod(120) };
    let (body, unit) =
        (reduce(&part_of(structure), &recipe(Basis::Attachment, 40, &[120])).unwrap().body, BENDING / LINE_MASS);
    for (speed, across) in [(3.0, [4.7973_f64, 23.3203]), (12.0, [13.1702, 37.6031])] {
        let found = loaded(&body, &[(0.5 * speed * speed * unit, &body.tensor_change[2])]);
        let expected = across.map(|across| [across * across - speed * speed, across * across].map(|x| x * unit));
        assert_near(&found[..4], expected.as_flattened(), 1e-4, speed);
    }
    let limits = [(&body.markers[0].motion[0], PI * PI / 4.0 * BENDING), (&body.moment_change[0], 7.8373 * unit)];
    for (polynomial, critical) in limits {
        assert!(loaded(&body, &[(-0.999 * critical, polynomial)])[0] > 0.0);
        assert!(loaded(&body, &[(-1.001 * critical, polynomial)])[1] < 0.0);
    }
}

/// With a rigid extension a, a cantilever buckles where k L tan k L = L / a.
#[test]
fn the_arm_of_a_coupling_lowers_the_buckling_load() {
    for bond in [Bond::Rigid([true; 6]), Bond::Distributing] {
        let mut structure = Structure { supports: clamped(&[0]), ..rod(10) };
        let tip = couple(&mut structure, point(1.0 + 4.0 / PI, 0.0, 0.0), vec![10], bond);
        let body = reduce(&part_of(structure), &recipe(Basis::Attachment, 6, &[tip])).unwrap().body;
        let lowest = |share: f64| loaded(&body, &[(-share * PI * PI / 16.0 * BENDING, &body.markers[0].motion[0])])[0];
        assert!(lowest(0.999) > 0.0 && lowest(1.001) < 0.0);
    }
}

/// A stiff part turns on a soft hinge as a rigid body does, whose motion is known to any order.
#[test]
fn the_polynomials_describe_a_finite_turn() {
    let (mut structure, [near, far]) = link();
    let inertia = Mat3::symmetric(|i, j| if i == j { 6.0 + i as f64 } else { 1.0 });
    attach(&mut structure, Property::Mass { mass: 20.0, inertia }, &[far]);
    (3..6).for_each(|d| attach(&mut structure, Property::Spring { stiffness: 0.5, directions: Some([d, d]) }, &[near]));
    structure.supports = supported(&[near], &[0, 1, 2]);
    // The hinge is the origin, so that s and J simply turn.
    let hinge = structure.points[near];
    structure.points.iter_mut().for_each(|at| *at = *at - hinge);
    let body = reduce(&part_of(structure), &recipe(Basis::Free, 3, &[near, far])).unwrap().body;

    let (q, rate) = ([0.01, -0.02, 0.015], [0.3, 0.1, -0.2]);
    let linear = |q: &[f64]| Vec3([3, 4, 5].map(|d| dot(&body.markers[0].motion[d].linear, q)));
    let vector = |q: &[f64]| Vec3([3, 4, 5].map(|d| value(&body.markers[0].motion[d], q)));
    let tensor = Mat3(body.tensor.map(Vec3));
    // The part that is even in q is the quadratic one.
    let even = |of: Function| -> Vec<f64> { of(&q).iter().zip(of(&q.map(|x| -x))).map(|(a, b)| a + b).collect() };
    let moved = |x: [f64; 3], q: &[f64]| (rotation(vector(q)) * Vec3(x) - Vec3(x)).0.to_vec();
    let turned = |q: &[f64]| {
        let turned = rotation(vector(q)) * tensor * rotation(vector(q)).transposed();
        TENSOR_ENTRIES.map(|[a, b]| turned[a][b] - tensor[a][b]).to_vec()
    };
    let cases: [(&[Quadratic], Function); 3] = [
        (&body.markers[1].motion[..3], &|q| moved(body.markers[1].position, q)),
        (&body.moment_change, &|q| moved(body.moment, q)),
        (&body.tensor_change, &turned),
    ];
    for (polynomials, exact) in cases {
        let predicted = |q: &[f64]| polynomials.iter().map(|polynomial| value(polynomial, q)).collect::<Vec<_>>();
        assert_near(&predicted(&q), &exact(&q), 1e-4, "whole");
        assert_near(&even(&predicted), &even(exact), 1e-4, "quadratic");
    }

    // h = ρ' + q'ᵀ A q, against R J Rᵀ ω.
    let slope = |of: &dyn Fn(&[f64]) -> f64, q: &[f64]| {
        let at = |sign: f64| of(&[0, 1, 2].map(|k| q[k] + sign * 1e-3 * rate[k]));
        (at(1.0) - at(-1.0)) / 2e-3
    };
    let predicted = |q: &[f64]| {
        let gyroscopic = |i: usize| dot(&rate, &body.coriolis[i].as_ref().unwrap().times(q));
        (0..3).map(|i| slope(&|q| value(&body.turn[i], q), q) + gyroscopic(i)).collect::<Vec<_>>()
    };
    let exact = |q: &[f64]| {
        let change = Vec3([0, 1, 2].map(|i| slope(&|q| vector(q)[i], q)));
        (rotation(vector(q)) * (tensor * (change - linear(q).cross(change) * 0.5))).0.to_vec()
    };
    let odd = |of: Function| -> Vec<f64> { of(&q).iter().zip(of(&q.map(|x| -x))).map(|(a, b)| a - b).collect() };
    assert_near(&predicted(&q), &exact(&q), 1e-4, "momentum");
    assert_near(&odd(&predicted), &odd(&exact), 1e-4, "gyroscopic");
}

#[test]
fn a_free_rod_shortens_as_it_bends_and_a_hinged_one_leaves_its_swing_to_the_frame() {
    let body = reduce(&part_of(rod(20)), &recipe(Basis::Attachment, 4, &[0, 20])).unwrap().body;
    let q = settled(&body, &[(0, 5, -0.1 * BENDING), (1, 5, 0.1 * BENDING)]);
    let ends = [0, 1].map(|k| value(&body.markers[k].motion[0], &q));
    assert_near(&ends, &[0.01 / 48.0, -0.01 / 48.0], 1e-6, "chord");

    let structure = Structure { supports: supported(&[0], &[0, 1, 2, 3, 4]), ..rod(20) };
    let Reduced { body, contents, .. } = reduce(&part_of(structure), &recipe(Basis::Attachment, 4, &[20])).unwrap();
    assert!(contents.rigid == 1 && body.turn[2].is_zero() && !body.turn[1].is_zero());
}

#[test]
fn matrices_reduce_to_the_body_of_their_mesh() {
    let mesh = bricks([3, 1, 1]);
    let mut recipe = Recipe { has_stiffening: false, ..recipe(Basis::Attachment, 4, &[1]) };
    recipe.interfaces[0].directions = [true, true, true, false, false, false];
    let [own, given] = [mesh.clone(), as_matrices(&mesh, 17)].map(|it| reduce(&part_of(it), &recipe).unwrap().body);
    assert_near(&given.stiffness, &own.stiffness, 1e-7, "stiffness");
    let sizes = |body: &ModalBody| -> Vec<f64> {
        let matrices = body.tensor_change.iter().map(|change| &change.quadratic).chain(&body.coriolis).flatten();
        let linear = body.tensor_change.iter().flat_map(|change| &change.linear);
        matrices.flat_map(|matrix| matrix.entries()).chain(linear).map(|x| x.abs()).collect()
    };
    assert_near(&sizes(&given), &sizes(&own), 1e-6, "inertia");
    assert!(!given.has_stiffening);
}

#[test]
fn what_cannot_be_reduced_is_named() {
    assert_refused(
        reduce(&part_of(bricks([2, 1, 1])), &recipe(Basis::Attachment, 2, &[1])),
        "`at1` can take no load in direction rx",
    );
    assert_refused(reduce(&part_of(rod(200)), &recipe(Basis::Free, 700, &[])), "700 vectors");
    assert_refused(reduce(&part_of(rod(4)), &recipe(Basis::Sprung, 2, &[])), "springs");
    assert_refused(reduce(&part_of(rod(4)), &recipe(Basis::Fixed, 0, &[0])), "no deformation");

    let Property::Beam { section, y_axis, .. } = rod(1).properties[0] else { panic!() };
    let material = Material { density: 0.0, ..STEEL };
    let mut light = line(Property::Beam { section, material, y_axis, is_shear_rigid: true }, 1.0, 4);
    attach(&mut light, Property::Mass { mass: 1.0, inertia: Mat3::ZERO }, &[2]);
    light.supports = clamped(&[0]);
    assert_refused(reduce(&part_of(light), &recipe(Basis::Attachment, 3, &[4])), "has no mass");
}
