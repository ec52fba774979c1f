//! Profiles and meshes: their masses by Pappus' rule, and what is refused.

use crate::samples::*;
use kreisel_fem::Material;
use kreisel_revolution::*;
use std::f64::consts::{PI, TAU};

fn mass(regions: Vec<Region>) -> f64 {
    let mesh = Profile { regions }.mesh(Some(1.0), &[]).unwrap();
    let recipe = Recipe { has_inertia_shapes: true, has_stiffening: false, ..recipe(0, &[]) };
    mesh.reduce(&[], &recipe, MEMORY).unwrap().body.mass / STEEL.density
}

fn circle([r, z]: SectionPoint, radius: f64) -> Vec<Corner> {
    vec![Corner { via: Some([r + radius, z]), ..corner(r - radius, z) }]
}

fn square() -> Region {
    rectangle("square", [1.0, 2.0], [0.0, 1.0])
}

fn changed(mut region: Region, change: impl FnOnce(&mut Region)) -> Region {
    change(&mut region);
    region
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Fault>, words: &str) {
    let fault = result.err().unwrap_or_else(|| panic!("not refused: {words}"));
    assert!(fault.message.contains(words) && fault.is_input && !fault.remedy.is_empty(), "{fault:?}");
}

#[test]
fn arcs_holes_and_several_materials_have_their_mass() {
    let torus = Region { outline: circle([1.5, 0.5], 0.3), ..square() };
    let pierced = Region { holes: vec![circle([1.5, 0.5], 0.3)], ..square() };
    let volume = TAU * 1.5 * PI * 0.09;
    assert_near(mass(vec![torus.clone()]), volume, 2e-5);
    assert_near(mass(vec![pierced.clone()]), 3.0 * PI - volume, 2e-5);
    let heavy = Material { density: 3.0 * STEEL.density, ..STEEL };
    assert_near(mass(vec![pierced, Region { material: heavy, ..torus }]), 3.0 * PI + 2.0 * volume, 2e-5);
    // It touches a part of a slanted edge, and repeats its first corner.
    let cone = polygon("cone", &[[0.0, 0.0], [0.0, 3.0], [1.5, 0.0]]);
    let rib = polygon("rib", &[[1.0, 1.0], [2.0, 1.0], [0.5, 2.0], [1.0, 1.0]]);
    assert_near(mass(vec![cone, rib]), 2.25 * PI + TAU * 3.5 / 3.0 * 0.5, 1e-12);
}

#[test]
fn fillets_take_and_add_their_mass() {
    // The area between a corner and its fillet, and its centroid's distance from both edges.
    let (area, offset) = (0.04 * (1.0 - PI / 4.0), 0.2 * (10.0 - 3.0 * PI) / (12.0 - 3.0 * PI));
    let mut step = polygon("step", &[[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]]);
    (step.outline[1].fillet, step.outline[3].fillet) = (0.2, 0.2);
    let expected = 5.0 * PI + TAU * area * ((1.0 + offset) - (2.0 - offset));
    assert_near(mass(vec![step.clone()]), expected, 1e-6);
    assert_near(mass(vec![changed(step, |step| step.outline.reverse())]), expected, 1e-6);
    let round = changed(square(), |square| square.outline.iter_mut().for_each(|corner| corner.fillet = 0.5));
    assert_near(mass(vec![round]), TAU * 1.5 * PI * 0.25, 2e-5);
    // Between a line and an arc: a half circle whose fillets have their centres at 30° from its diameter.
    let ends = [corner(1.0, 0.0), Corner { via: Some([2.0, 1.0]), ..corner(3.0, 0.0) }];
    let dome = Region { outline: ends.map(|end| Corner { fillet: 1.0 / 3.0, ..end }).into(), ..square() };
    assert_near(mass(vec![dome]), TAU * 2.0 * (PI / 3.0 + 3_f64.sqrt() / 9.0 + 2.0 * PI / 27.0), 2e-5);
}

#[test]
fn kept_points_become_nodes_and_corners_are_refined() {
    let kept = [[0.46, 0.7512], [0.03, 0.111], [0.13, 0.7], [5.0, 5.0]];
    let mesh = wheelset().mesh(None, &kept).unwrap();
    let sides_at = |[r, z]: SectionPoint| {
        let gap = |node: usize| (mesh.points[node][0] - r).hypot(mesh.points[node][1] - z);
        let around =
            mesh.elements.iter().map(|element| &element.0[..3]).filter(|c| c.iter().any(|&node| gap(node) < 1e-12));
        around.flatten().map(|&node| gap(node)).fold(0.0, f64::max)
    };
    assert!(kept[..3].iter().all(|&point| sides_at(point) > 0.0));
    assert!(sides_at([0.13, 0.738]) < 0.01 && mesh.elements.len() < 1500, "{}", mesh.elements.len());
}

#[test]
fn a_mirrored_profile_is_as_compliant_on_both_sides() {
    let mesh = wheelset().mesh(Some(0.1), &[[0.46, -0.75]]).unwrap();
    let seats = [0.75, -0.75].map(|z| Seat::Ring([0.46, z]));
    let body = mesh.reduce(&[], &Recipe { highest_wave: Some(2), ..recipe(0, &seats) }, MEMORY).unwrap().body;
    (0..6).for_each(|c| assert_near(compliance(&body, 0, [c, c]), compliance(&body, 1, [c, c]), 1e-7));
}

#[test]
fn all_kinds_of_elements_agree_in_either_orientation() {
    let lowest = |mesh: SectionMesh| mesh.reduce(&[], &recipe(12, &[]), MEMORY).unwrap().body.stiffness;
    let expected = lowest(block([0.0, 0.3], [0.0, 0.1], [9, 3], 9));
    for count in [3, 4, 6, 8] {
        let mut mesh = block([0.0, 0.3], [0.0, 0.1], [9, 3], count);
        if count > 4 {
            mesh.points.iter_mut().for_each(|point| point[1] *= -1.0);
        }
        let tolerance = if count % 3 == 0 { 4e-3 } else { 1e-9 };
        lowest(mesh).into_iter().zip(&expected).for_each(|(found, &expected)| assert_near(found, expected, tolerance));
    }
}

/// Corners on a coarse grid meet in all degenerate ways.
#[test]
fn random_profiles_are_refused_or_keep_their_volume() {
    let (mut random, mut meshed) = (fastrand::Rng::with_seed(1), 0);
    for trial in 0..4000 {
        let mut regions = Vec::new();
        for _ in 0..1 + trial % 2 {
            let mut point = || [f64::from(random.u8(0..5)), f64::from(random.u8(0..5))];
            let mut region = polygon("random", &(0..3 + trial % 3).map(|_| point()).collect::<Vec<_>>());
            match trial % 5 {
                0 => region.outline[0].via = Some(point()),
                1 => region.outline[1].fillet = 0.2 * point()[0],
                2 => region.holes.push(polygon("", &[point(), point(), point()]).outline),
                _ => {}
            }
            regions.push(region);
        }
        let profile = Profile { regions };
        let Ok(mesh) = profile.mesh(Some(1.0), &[]) else { continue };
        let recipe = Recipe { has_inertia_shapes: true, has_stiffening: false, ..recipe(0, &[]) };
        let body = mesh.reduce(&[], &recipe, MEMORY).unwrap_or_else(|fault| panic!("{fault:?} for {profile:?}")).body;
        let volume = |corners: &Vec<Corner>| {
            let edges = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| (a.at, b.at));
            edges.map(|(a, b)| PI / 3.0 * (a[0] + b[0]) * (a[0] * b[1] - a[1] * b[0])).sum::<f64>().abs()
        };
        let of_region = |region: &Region| volume(&region.outline) - region.holes.iter().map(volume).sum::<f64>();
        if trial % 5 > 1 {
            assert_near(body.mass / STEEL.density, profile.regions.iter().map(of_region).sum(), 1e-10);
        }
        meshed += 1;
        if meshed == 150 {
            return;
        }
    }
    panic!("only {meshed} were meshed");
}

#[test]
fn bad_profiles_are_named() {
    let other = |radii, along| vec![square(), rectangle("other", radii, along)];
    let with = |change: fn(&mut Region)| vec![changed(square(), change)];
    for (regions, words) in [
        (vec![], "has 0 corners"),
        (with(|square| square.outline.swap(0, 1)), "`square` crosses or touches itself at r = 1.5, z = 0.5"),
        (with(|square| square.outline[0].at[0] = -0.1), "`square`, the section crosses the axis and reaches r = -0.1"),
        (with(|square| square.outline[0].via = Some([-0.5, 0.5])), "crosses the axis"),
        (with(|square| square.outline[0].via = Some([1.0, 2.0])), "no arc leads"),
        (with(|square| square.outline[2].at[1] = f64::NAN), "corner 3 has a place that is not finite"),
        (with(|square| square.outline[2].fillet = f64::NAN), "has the radius NaN"),
        (with(|square| square.outline[2].fillet = 1.1), "the fillet of radius 1.1 at r = 2, z = 1 does not fit"),
        (with(|square| square.outline.truncate(2)), "encloses no area"),
        (with(|square| square.holes.push(Vec::new())), "encloses no area"),
        (with(|square| square.holes.push(circle([3.0, 0.5], 0.2))), "`square` crosses or touches itself"),
        (with(|square| square.holes.push(circle([2.0, 0.5], 0.2))), "`square` crosses or touches itself"),
        (with(|square| square.material.poissons_ratio = 0.5), "Poisson's ratio is 0.5"),
        (other([1.5, 2.5], [0.5, 1.5]), "`square` and `other` overlap"),
        (other([1.2, 1.4], [0.2, 0.4]), "`square` and `other` overlap"),
        (other([1.0, 2.0], [0.0, 1.0]), "`square` and `other` overlap"),
        (other([2.1, 3.0], [0.0, 1.0]), "separate pieces: nothing joins region `other` to `square`"),
        (other([2.0, 3.0], [1.0, 2.0]), "separate pieces"),
        (vec![rectangle("foil", [0.0, 1.0], [0.0, 1e-6])], "more than 100000 elements"),
    ] {
        assert_refused(Profile { regions }.mesh(None, &[]), words);
    }
    for (size, words) in [(1e-4, "more than 100000 elements"), (f64::NAN, "size is NaN"), (0.0, "size is 0")] {
        assert_refused(Profile { regions: vec![square()] }.mesh(Some(size), &[]), words);
    }
}

#[test]
fn bad_meshes_seats_and_recipes_are_named() {
    let mesh = block([0.0, 0.3], [0.0, 0.2], [3, 2], 4);
    let with = |change: fn(&mut SectionMesh)| {
        let mut mesh = mesh.clone();
        change(&mut mesh);
        mesh.reduce(&[], &recipe(4, &[]), MEMORY)
    };
    assert_refused(with(|mesh| mesh.elements.clear()), "has 0 elements");
    assert_refused(with(|mesh| mesh.points[0][0] = -0.01), "crosses the axis");
    assert_refused(with(|mesh| mesh.points[0][1] = f64::NAN), "element 1 has a node that is missing or not finite");
    assert_refused(with(|mesh| mesh.elements[1].0.push(0)), "element 2 has 5 nodes");
    assert_refused(with(|mesh| mesh.elements[1].0.swap(0, 1)), "folds over");
    assert_refused(with(|mesh| mesh.elements.push(mesh.elements[0].clone())), "elements 1 and 7 overlap");
    assert_refused(with(|mesh| _ = mesh.elements.drain(1..4)), "separate pieces");
    assert_refused(with(|mesh| mesh.elements.iter_mut().for_each(|element| element.1.density = 0.0)), "has no mass");
    for (seat, words) in [
        (Seat::Ring([0.31, 0.1]), "`seat0` is off the body at r = 0.31, z = 0.1"),
        (Seat::Ring([f64::NAN, 0.1]), "`seat0` has a place that is not finite"),
        (Seat::Centre(0.25, None), "`seat0` is off the body"),
        (Seat::Centre(0.1, Some([[0.3, 0.1], [0.3, 0.3]])), "`seat0` is off the body"),
        (Seat::Centre(0.1, Some([[0.0, 0.0], [0.0, 0.1]])), "sweeps no surface"),
    ] {
        assert_refused(mesh.reduce(&[], &recipe(4, &[seat]), MEMORY), words);
    }
    for (support, words) in [
        (clamp([0.4, 0.0], [0.4, 0.2]), "support 1 from r = 0.4, z = 0 to r = 0.4, z = 0.2 is off the body"),
        (clamp([0.0, 0.0], [0.3, 0.2]), "does not follow the nodes"),
        (clamp([0.12, 0.0], [0.12, 0.0]), "does not follow the nodes"),
    ] {
        assert_refused(mesh.reduce(&[support], &recipe(4, &[]), MEMORY), words);
    }
    for (recipe, words) in [
        (recipe(601, &[]), "600 are allowed"),
        (recipe(0, &[]), "neither a mode nor a static shape"),
        (Recipe { modes: Wanted::Below(1e30), ..recipe(0, &[]) }, "600 are allowed"),
        (Recipe { modes: Wanted::Below(f64::NAN), ..recipe(0, &[]) }, "cutoff"),
        (Recipe { highest_wave: Some(301), ..recipe(4, &[]) }, "highest wave number is 301"),
        (Recipe { highest_wave: Some(100), ..recipe(4, &[Seat::Ring([0.3, 0.1])]) }, "600 are allowed"),
    ] {
        assert_refused(mesh.reduce(&[], &recipe, MEMORY), words);
    }
    [1000, 200_000]
        .into_iter()
        .for_each(|memory| assert_refused(mesh.reduce(&[], &recipe(4, &[]), memory), "of memory"));
}

#[test]
fn bad_shafts_are_named() {
    let shaft =
        Shaft { start: 0.0, pieces: vec![bar(1.0, 0.05); 2], discs: vec![disc(0.5, [0.05, 0.3, 0.04], 7850.0)] };
    let with = |change: fn(&mut Shaft)| {
        let mut shaft = shaft.clone();
        change(&mut shaft);
        shaft.reduce(&[], &recipe(4, &[]), MEMORY)
    };
    assert_refused(with(|shaft| shaft.pieces.clear()), "no pieces");
    assert_refused(with(|shaft| shaft.start = f64::NAN), "starts at z = NaN");
    assert_refused(with(|shaft| shaft.pieces[1].length = f64::NAN), "in piece 2 of the shaft, the length is NaN");
    assert_refused(with(|shaft| shaft.pieces[1].length = 1e-9), "piece 2 is shorter");
    assert_refused(with(|shaft| shaft.pieces[0].inner_diameter = 0.05), "inner diameter is 0.05");
    assert_refused(with(|shaft| shaft.pieces[0].elements = Some(0)), "has 0 elements");
    assert_refused(with(|shaft| shaft.pieces[0].elements = Some(MAX_SHAFT_ELEMENTS)), "more than 20000 elements");
    assert_refused(with(|shaft| shaft.pieces[1] = Piece { inner_diameter: 0.06, ..bar(1.0, 0.1) }), "does not touch");
    assert_refused(with(|shaft| shaft.discs[0].z = 2.5), "disc 1 at z = 2.5 is off the shaft");
    assert_refused(with(|shaft| shaft.discs[0].mass = f64::NAN), "in disc 1, the mass is NaN");
    assert_refused(with(|shaft| shaft.discs[0].axial_inertia *= 2.0), "more than twice");
    for seat in [Seat::Ring([0.03, 0.2]), Seat::Ring([0.16, 0.5]), Seat::Centre(2.1, None)] {
        assert_refused(shaft.reduce(&[], &recipe(4, &[seat]), MEMORY), "`seat0` is off the body");
    }
    assert_refused(shaft.reduce(&[clamp([0.0, -0.1], [0.0, 0.1])], &recipe(4, &[]), MEMORY), "is off the body");
    assert!(shaft.reduce(&[], &recipe(4, &[Seat::Ring([0.15, 0.52])]), MEMORY).is_ok());
}
