use super::sweep::*;
use super::{FORCES, annulus, recipe};
use kreisel_fem::generate::Mesher;
use kreisel_fem::{Element, Point, Property, Shape, Structure};
use kreisel_revolution::{Recipe, Seat, Support, spatial};
use kreisel_symbolic::{Mat3, Vec3};

fn disc(around: usize) -> Structure {
    swept(&annulus(), &angles(around, 0.0), Shape::Brick20)
}

#[track_caller]
fn assert_refused(structure: Structure, supports: &[Support], recipe: &Recipe, words: &[&str]) {
    let Err(fault) = spatial::reduce(&part(structure), None, supports, recipe) else { panic!("accepted: {words:?}") };
    assert!(fault.is_input && words.iter().all(|word| fault.message.contains(word)), "{fault:?}");
}

#[test]
fn a_body_that_is_not_axisymmetric_is_named() {
    let refused = |structure, reason| assert_refused(structure, &[], &recipe(8, &[]), &["not axisymmetric", reason]);
    let mut holed = disc(12);
    holed.elements.retain(|element| !["13", "17", "21"].contains(&element.name.as_str()));
    refused(holed, "faces along the circumference");

    let mut patched = disc(12);
    let Property::Continuum(continuum) = &mut patched.properties[20] else { unreachable!() };
    continuum.material.density *= 1.01;
    refused(patched, "material changes");

    let mut pinned = disc(12);
    pinned.supports.push(((0, 2), 0.0));
    refused(pinned, "supports change");

    // The rim of this disc is thicker in four places.
    let is_rim = |x: Point| x[0].hypot(x[1]) > 0.125;
    let thickness = |x: Point| if is_rim(x) { 1.0 + 0.5 * (4.0 * x[1].atan2(x[0])).cos() } else { 1.0 };
    refused(moved(disc(48), |x| Vec3([x[0], x[1], x[2] * thickness(x)])), "faces along");

    // The body is round, but elements of such different lengths are unequally stiff.
    refused(swept(&annulus(), &angles(9, 0.9), Shape::Brick20), "differ by");
}

#[test]
fn a_mesh_without_rings_is_named() {
    let mut random = fastrand::Rng::with_seed(1);
    let shaken = moved(disc(12), |x| x + Vec3([0; 3].map(|_| 0.002 * random.f64())));
    assert_refused(shaken, &[], &recipe(4, &[]), &["lie on no ring"]);
    let beside = Some([Vec3([0.01, 0.0, 0.0]), Point::unit(2)]);
    let Err(fault) = spatial::reduce(&part(disc(12)), beside, &[], &recipe(4, &[])) else { panic!() };
    assert!(fault.message.contains("lie on no ring"), "{fault:?}");

    // A box's nodes do lie on circles, four or eight to each.
    let (mut block, Property::Continuum(continuum)) = (Structure::default(), disc(4).properties[0].clone()) else {
        panic!()
    };
    Mesher::new(&mut block, 1e-9).block(Point::ZERO, Vec3([1.0, 1.0, 0.2]), [4, 4, 1], "block", continuum).unwrap();
    assert_refused(block, &[], &recipe(4, &[]), &["not axisymmetric"]);
}

#[test]
fn too_few_nodes_for_a_wave_are_named() {
    for (shape, around) in [(Shape::Brick20, 8), (Shape::Brick20, 7), (Shape::Brick8, 8)] {
        let structure = swept(&annulus(), &angles(around, 0.0), shape);
        assert_refused(structure, &[], &recipe(24, &[]), &["wave number 4", &format!("only {around} nodes")]);
    }
    let recipe = Recipe { highest_wave: Some(6), ..recipe(2, &[(Seat::Ring([0.15, 0.0]), FORCES)]) };
    assert_refused(disc(12), &[], &recipe, &["`seat`", "wave number 6", "only 12 nodes"]);
}

#[test]
fn seats_and_supports_off_the_body_are_named() {
    let through_the_bore = Seat::Centre(0.0, Some([[0.0, 0.0], [0.1, 0.0]]));
    for seat in [Seat::Ring([0.152, 0.01]), Seat::Ring([-0.1, 0.0]), Seat::Centre(0.03, None), through_the_bore] {
        assert_refused(disc(8), &[], &recipe(2, &[(seat, FORCES)]), &["`seat` is off the body"]);
    }
    for line in [[[0.04, 0.0], [0.04, 0.02]], [[0.05, 0.0], [0.15, 0.02]]] {
        assert_refused(
            disc(8),
            &[Support { line, directions: FORCES }],
            &recipe(2, &[]),
            &["support 1", "does not follow"],
        );
    }
}

#[test]
fn other_elements_than_solids_are_named() {
    let mut weighted = disc(8);
    let property = weighted.add_property(Property::Mass { mass: 0.1, inertia: Mat3::ZERO });
    weighted.elements.push(Element { name: "weight".into(), property, nodes: vec![0] });
    assert_refused(weighted, &[], &recipe(2, &[]), &["only solid elements", "weight"]);
}

#[test]
fn a_sharply_curved_section_with_fine_facets_is_not_refused() {
    // Each element becomes a quarter of a tube's section, between 15 and 20 mm from the circle r = 60 mm.
    let bent = |x: Point| {
        let r = x[0].hypot(x[1]);
        let (sin, cos) = (std::f64::consts::PI * (0.15 - r) / 0.1).sin_cos();
        let factor = (0.06 + x[2] * cos) / r;
        Vec3([x[0] * factor, x[1] * factor, x[2] * sin])
    };
    let section = cells(&[50.0, 100.0, 150.0], &[15.0, 20.0], |_, _| Some(crate::samples::STEEL));
    for shape in [Shape::Brick20, Shape::Wedge15] {
        let part = part(moved(swept(&section, &angles(64, 0.5), shape), bent));
        let (revolved, _) = spatial::reduce(&part, None, &[], &recipe(2, &[])).unwrap();
        assert_eq!(revolved.modes[0].wave, 2);
    }
}
