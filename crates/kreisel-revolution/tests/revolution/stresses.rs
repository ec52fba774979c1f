//! Static shapes, seats and stresses of cross-sections.

use crate::samples::*;
use kreisel_fem::Material;
use kreisel_numerics::dot;
use kreisel_revolution::*;
use std::f64::consts::PI;

fn nearest(fields: &Fields, [r, z]: SectionPoint) -> usize {
    let gap = |&point: &usize| (fields.points[point][0] - r).hypot(fields.points[point][1] - z);
    (0..fields.points.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap()
}

/// Under the centrifugal load at unit spin.
fn spun(body: &Revolved) -> Vec<f64> {
    body.body.tensor_change[2].linear.iter().zip(&body.body.stiffness).map(|(load, k)| 0.5 * load / k).collect()
}

#[test]
fn static_shapes_give_the_compliance_of_all_modes() {
    let seats = [Seat::Ring([0.2, 0.1]), Seat::Ring([0.0, 0.07]), Seat::Centre(0.1, Some([[0.2, 0.02], [0.2, 0.09]]))];
    let mesh = block([0.0, 0.2], [0.0, 0.1], [3, 2], 4);
    for supports in [vec![], vec![clamp([0.0; 2], [0.2, 0.0])]] {
        let few = Recipe { highest_wave: Some(2), ..recipe(4, &seats) };
        let mut all = Recipe { modes: Wanted::Count(600), ..few.clone() };
        all.interfaces.iter_mut().for_each(|interface| interface.directions = [false; 6]);
        let [few, all] = [few, all].map(|recipe| mesh.reduce(&supports, &recipe, MEMORY).unwrap());
        assert!(all.static_shapes == 0 && all.notes[0].contains("only") && few.waves.len() < 70);
        for (marker, c) in (0..18).map(|k| (k / 6, k % 6)) {
            assert_near(compliance(&few.body, marker, [c, c]), compliance(&all.body, marker, [c, c]), 1e-9);
        }
    }
}

#[test]
fn a_ring_turns_by_half_the_curl() {
    let ([r, z], step) = ([0.11, 0.03], 1e-5);
    let seats = [[r, z], [r + step, z], [r - step, z], [r, z + step], [r, z - step]].map(Seat::Ring);
    let mut recipe = recipe(30, &seats);
    recipe.interfaces.iter_mut().for_each(|interface| interface.directions = [false; 6]);
    let ring = block([0.05, 0.2], [0.0, 0.1], [2, 2], 9).reduce(&[], &recipe, MEMORY).unwrap();
    let q = random_coordinates(&ring, 1);
    let motion = |marker: usize, c: usize, q: &[f64]| dot(&ring.body.markers[marker].motion[c].linear, q);
    let by = |marker: usize, c: usize| (motion(marker, c, &q) - motion(marker + 1, c, &q)) / (2.0 * step);
    let around = |c: usize| {
        (motion(0, c, &turned(&ring, &q, -step)) - motion(0, c, &turned(&ring, &q, step))) / (2.0 * step * r)
    };
    let curl = [around(2) - by(3, 1), by(3, 0) - by(1, 2), by(1, 1) + motion(0, 1, &q) / r - around(0)];
    (0..3).for_each(|c| assert_near(motion(0, 3 + c, &q), 0.5 * curl[c], 1e-6));
}

#[test]
fn a_spinning_disc_has_the_stresses_of_plane_theory() {
    let recipe = Recipe { has_inertia_shapes: true, ..recipe(0, &[]) };
    let disc = reduced(vec![rectangle("disc", [0.0, 1.0], [0.0, 0.02])], &[], &recipe);
    assert_eq!(disc.waves, [0]);
    let [radial, hoop] = [0, 1].map(|c| disc.fields.stresses[c].times(&spun(&disc)));
    let peak = 3.3 / 8.0 * STEEL.density;
    for (point, [r, _]) in disc.fields.points.iter().enumerate() {
        assert!((radial[point] / peak - (1.0 - r * r)).abs() < 1e-3, "at {r}");
        assert!((hoop[point] / peak - (1.0 - 1.9 / 3.3 * r * r)).abs() < 1e-3, "at {r}");
    }
}

/// Hertz's solution has σ_xx = −3 P/(π a t) and σ_yy = P/(π a t) at the centre, from k = 0 and 2.
#[test]
fn a_disc_that_is_pressed_across_has_stresses_on_the_axis() {
    let mut recipe = Recipe { highest_wave: Some(4), ..recipe(0, &[Seat::Ring([1.0, 0.0])]) };
    recipe.interfaces[0].directions = [true, false, false, false, false, false];
    let disc = reduced(vec![rectangle("disc", [0.0, 1.0], [-0.02, 0.02])], &[], &recipe);
    let pulled = deflected(&disc.body, 0, 0);
    let pressed: Vec<f64> = pulled.iter().zip(turned(&disc, &pulled, PI)).map(|(a, b)| -a - b).collect();
    let centre = nearest(&disc.fields, [0.0; 2]);
    for (c, factor) in [(0, -3.0), (1, 1.0)] {
        assert_near(dot(&disc.fields.stresses[c].row(centre), &pressed), factor / (PI * 0.04), 5e-3);
    }
}

#[test]
fn a_round_bar_has_the_stresses_of_saint_venant() {
    let (a, seats) = (0.05, [Seat::Centre(0.6, None), Seat::Centre(0.5, Some([[0.05, 0.55], [0.05, 0.6]]))]);
    let mesh = Profile { regions: vec![rectangle("bar", [0.0, a], [0.0, 0.6])] }.mesh(Some(0.008), &[]).unwrap();
    let bar = mesh.reduce(&[clamp([0.0; 2], [a, 0.0])], &recipe(2, &seats), MEMORY).unwrap();
    let (area, moment) = (PI * a * a, PI / 4.0 * a.powi(4));
    let [surface, axis] = [a, 0.0].map(|r| nearest(&bar.fields, [r, 0.3]));
    for (marker, end) in [(0, 0.6), (1, 0.5)] {
        for (load, point, c, expected) in [
            (0, surface, 2, -(end - bar.fields.points[surface][1]) * a / moment),
            (0, axis, 5, 3.6 / 2.6 / area),
            (1, axis, 4, 3.6 / 2.6 / area),
            (1, surface, 4, 1.6 / 1.3 / area),
            (2, axis, 2, 1.0 / area),
            (4, surface, 2, -a / moment),
            (5, surface, 4, 0.5 * a / moment),
        ] {
            let q = deflected(&bar.body, marker, load);
            assert_near(dot(&bar.fields.stresses[c].row(point), &q), expected, 5e-3);
        }
    }
    assert_near(compliance(&bar.body, 0, [5, 5]), 0.3 / (STEEL.shear_modulus() * moment), 1e-6);
    assert_near(compliance(&bar.body, 0, [3, 3]), 0.6 / (STEEL.youngs_modulus * moment), 0.01);
    assert_near(compliance(&bar.body, 0, [1, 3]), -0.18 / (STEEL.youngs_modulus * moment), 0.01);
}

#[test]
fn the_stress_jumps_between_materials() {
    let sleeve = Region {
        material: Material { youngs_modulus: 70e9, ..STEEL },
        ..rectangle("sleeve", [0.03, 0.05], [0.0, 0.4])
    };
    let regions = vec![rectangle("core", [0.0, 0.03], [0.0, 0.4]), sleeve];
    let bar = reduced(regions, &[clamp([0.0; 2], [0.05, 0.0])], &recipe(0, &[Seat::Centre(0.4, None)]));
    let stresses = bar.fields.stresses[2].times(&deflected(&bar.body, 0, 2));
    let place = bar.fields.points[nearest(&bar.fields, [0.03, 0.2])];
    let sides: Vec<usize> = (0..stresses.len()).filter(|&point| bar.fields.points[point] == place).collect();
    let strain = 1.0 / (PI * (210e9 * 9e-4 + 70e9 * 16e-4));
    assert_eq!(sides.len(), 2);
    assert_near(stresses[sides[0]], 210e9 * strain, 1e-3);
    assert_near(stresses[sides[1]], 70e9 * strain, 1e-3);
}

#[test]
fn a_centre_follows_the_innermost_piece_of_its_cut() {
    let seats = [Seat::Centre(0.7, None), Seat::Centre(0.7, Some([[0.0, 0.7], [0.13, 0.7]]))];
    let wheel = Profile { regions: wheelset().regions.split_off(7) }.mesh(Some(0.1), &[]).unwrap();
    let wheel = wheel.reduce(&[], &recipe(4, &seats), MEMORY).unwrap();
    (0..6).for_each(|c| assert_near(compliance(&wheel.body, 0, [c, c]), compliance(&wheel.body, 1, [c, c]), 1e-9));
}
