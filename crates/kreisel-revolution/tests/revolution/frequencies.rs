//! Cross-sections against published and closed-form frequencies, all at the default mesh.

use crate::samples::*;
use kreisel_fem::Material;
use kreisel_revolution::*;
use std::f64::consts::TAU;

const THICKNESS: f64 = 0.002;

/// The angular frequency at which Leissa's λ² is 1, for an outer radius of 1.
fn plate_unit() -> f64 {
    THICKNESS * (STEEL.youngs_modulus / (12.0 * 0.91 * STEEL.density)).sqrt()
}

#[test]
fn nafems_fv41_tube() {
    let material = Material { youngs_modulus: 200e9, poissons_ratio: 0.3, density: 8000.0 };
    let wall = Region { material, ..rectangle("wall", [1.8, 2.2], [0.0, 10.0]) };
    let tube = reduced(vec![wall], &[], &Recipe { highest_wave: Some(0), ..recipe(7, &[]) });
    let (umbrella, torsion) = (hertz(&tube, 0, Family::Umbrella), hertz(&tube, 0, Family::Torsion));
    assert_eq!((umbrella.len(), torsion.len()), (5, 2));
    let targets = [243.53, 377.41, 394.11, 397.72, 405.28, 155.04, 310.09];
    umbrella.into_iter().chain(torsion).zip(targets).for_each(|(found, target)| assert_near(found, target, 1e-3));
}

#[test]
fn a_thin_free_disc() {
    let disc = reduced(vec![rectangle("disc", [0.0, 1.0], [0.0, THICKNESS])], &[], &recipe(14, &[]));
    let kirchhoff =
        [(2, 5.3583), (0, 9.0031), (3, 12.439), (1, 20.475), (4, 21.8352), (5, 33.495), (2, 35.2601), (0, 38.443)];
    assert_eq!(disc.modes.len(), kirchhoff.len());
    for (mode, (wave, expected)) in disc.modes.iter().zip(kirchhoff) {
        assert_eq!(mode.wave, wave);
        assert_near(mode.omega / plate_unit(), expected, 0.01);
    }
}

#[test]
fn a_thin_clamped_annulus_at_rest_and_spinning() {
    let bore = clamp([0.3, 0.0], [0.3, THICKNESS]);
    let recipe = Recipe { highest_wave: Some(4), ..recipe(27, &[]) };
    let annulus = reduced(vec![rectangle("plate", [0.3, 1.0], [0.0, THICKNESS])], &[bore], &recipe);
    for (spin, kirchhoff) in [
        (0.0, [6.6604, 6.5523, 7.9565, 13.2757, 22.0738]),
        (5.0, [8.6587, 8.9713, 11.0261, 16.3661, 24.9533]),
        (10.0, [12.8257, 13.8395, 17.2004, 23.2903, 32.0678]),
    ] {
        let spin = spin * plate_unit();
        let gyroscopic = annulus.body.coriolis[2].clone().unwrap() * (2.0 * spin);
        let stiffness = spinning_stiffness(&annulus.body, spin);
        for (wave, expected) in kirchhoff.into_iter().enumerate() {
            let own = coordinates_of(&annulus, wave);
            let found = gyroscopic_frequencies(&gyroscopic.select(&own, &own), &stiffness.select(&own, &own));
            assert_near(0.5 * (found[0] + found[wave.min(1)]) / plate_unit(), expected, 0.01);
        }
    }
}

#[test]
fn a_wheelset_with_a_thin_web() {
    let wheelset = reduced(wheelset().regions, &[], &recipe(100, &[]));
    let body = &wheelset.body;
    for (found, expected) in [(body.mass, 886.62), (body.tensor[2][2], 73.63), (body.tensor[0][0], 469.38)] {
        assert_near(found, expected, 1e-4);
    }
    for (wave, family, expected) in [
        (0, Family::Torsion, &[71.7][..]),
        (0, Family::Umbrella, &[152.4, 214.5]),
        (1, Family::Wave, &[73.6, 99.1, 196.4, 467.3]),
        (2, Family::Wave, &[312.7, 312.7]),
        (3, Family::Wave, &[907.5, 907.5]),
    ] {
        let found = hertz(&wheelset, wave, family);
        expected.iter().enumerate().for_each(|(j, &expected)| assert_near(found[j], expected, 0.01));
    }
    assert!(wheelset.waves.is_sorted() && (100..=101).contains(&wheelset.waves.len()));
    assert!(wheelset.notes.iter().all(|note| note.contains("pair")), "{:?}", wheelset.notes);
}

/// In its plane, a thin ring's mode n has the frequencies 2 n Ω/(n² + 1) ± √(ω² + n² (n² − 1)² Ω²/(n² + 1)²) (Bryan).
#[test]
fn a_spinning_ring_stiffens_and_splits() {
    let recipe = Recipe { highest_wave: Some(3), ..recipe(8, &[]) };
    let section = Profile { regions: vec![rectangle("ring", [0.995, 1.005], [0.0, 0.02])] };
    let ring = section.mesh(Some(0.005), &[]).unwrap().reduce(&[], &recipe, MEMORY).unwrap();
    for wave in [2, 3] {
        let (own, n, spin) = (coordinates_of(&ring, wave), wave as f64, 30.0);
        let bending = STEEL.youngs_modulus * 1e-4 / (12.0 * STEEL.density);
        let at_rest = bending * (n * (n * n - 1.0)).powi(2) / (n * n + 1.0);
        let gyroscopic = ring.body.coriolis[2].as_ref().unwrap().select(&own, &own) * (2.0 * spin);
        let found = gyroscopic_frequencies(&gyroscopic, &spinning_stiffness(&ring.body, spin).select(&own, &own));
        let mean = (at_rest + (n * (n * n - 1.0) / (n * n + 1.0) * spin).powi(2)).sqrt();
        assert_near(0.5 * (found[1] + found[0]), mean, 2e-3);
        assert_near(0.5 * (found[1] - found[0]), 2.0 * n * spin / (n * n + 1.0), 2e-3);
    }
}

/// A sphere twists where (l − 1) j_l(x) = x j_l+1(x) (Lamb), with 2 l + 1 modes that have k = 0 to l.
#[test]
fn a_sphere_has_one_frequency_for_several_wave_numbers() {
    let outline = vec![corner(0.0, -1.0), Corner { via: Some([1.0, 0.0]), ..corner(0.0, 1.0) }];
    let sphere = reduced(vec![Region { outline, ..polygon("sphere", &[]) }], &[], &recipe(10, &[]));
    let speed = (STEEL.shear_modulus() / STEEL.density).sqrt();
    for wave in 0..3 {
        let own: Vec<f64> = sphere.modes.iter().filter(|mode| mode.wave == wave).map(|mode| mode.omega).collect();
        assert_near(own[0], 2.501_132_6 * speed, 1e-4);
        assert_near(own[1], TAU * hertz(&sphere, 0, Family::Umbrella)[0], 1e-4);
    }
}

#[test]
fn the_lowest_modes_of_a_shell_have_a_high_wave_number() {
    let ends = [0.0, 0.5].map(|z| clamp([1.0, z], [1.004, z]));
    let mesh = Profile { regions: vec![rectangle("shell", [1.0, 1.004], [0.0, 0.5])] }.mesh(None, &[]).unwrap();
    let many = mesh.reduce(&ends, &recipe(60, &[]), MEMORY).unwrap();
    assert!(many.modes[0].wave > 10);
    let cutoff = Wanted::Below(0.5 * (many.modes[0].omega.powi(2) + many.modes[1].omega.powi(2)));
    for modes in [Wanted::Count(2), cutoff] {
        let few = mesh.reduce(&ends, &Recipe { modes, ..recipe(0, &[]) }, MEMORY).unwrap();
        assert_eq!(few.waves, [many.modes[0].wave; 2]);
    }
}
