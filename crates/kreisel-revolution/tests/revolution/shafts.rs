//! Shafts against beam theory and Friswell's rotor.

use crate::samples::*;
use kreisel_fem::Material;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::dot;
use kreisel_revolution::*;
use std::f64::consts::{PI, TAU};

/// Example 5.9.1 of Friswell, Penny, Garvey and Lees, without its bearings.
fn rotor(elements: Option<usize>) -> Revolved {
    let material = Material { youngs_modulus: 211e9, poissons_ratio: 211.0 / 162.4 - 1.0, density: 7810.0 };
    let discs = [(0.5, 0.28), (1.0, 0.35)].map(|(z, diameter)| disc(z, [0.05, diameter, 0.07], 7810.0));
    let shaft = Shaft { start: 0.0, pieces: vec![Piece { elements, material, ..bar(1.5, 0.05) }], discs: discs.into() };
    let mut recipe = recipe(16, &[Seat::Centre(0.0, None), Seat::Centre(1.5, None)]);
    recipe.interfaces.iter_mut().for_each(|bearing| bearing.directions = [true, true, false, false, false, false]);
    shaft.reduce(&[], &recipe, MEMORY).unwrap()
}

/// On its bearings, in the frame at rest. The unknowns are the rigid shifts and tilts and the pairs, all of unit mass.
fn whirl(rotor: &Revolved, spin: f64) -> Vec<f64> {
    let (body, pairs) = (&rotor.body, coordinates_of(rotor, 1));
    let (n, centre) = (4 + pairs.len(), body.moment[2] / body.mass);
    let transverse = body.tensor[0][0] - body.mass * centre * centre;
    let (shift, tilt) = (body.mass.sqrt().recip(), transverse.sqrt().recip());
    let embedded = |matrix: &Matrix| {
        Matrix::from_fn(n, n, |i, j| if i.min(j) < 4 { 0.0 } else { matrix[(pairs[i - 4], pairs[j - 4])] })
    };
    // In the frame that spins, a tilt towards x or y softens and couples as the tensor of inertia says.
    let polar = body.tensor[2][2] / transverse;
    let mut gyroscopic = embedded(body.coriolis[2].as_ref().unwrap()) * (2.0 * spin);
    let mut stiffness = embedded(&spinning_stiffness(body, spin));
    for (first, coriolis, softening) in [(0, 2.0, 1.0), (2, 2.0 - polar, 1.0 - polar)] {
        (gyroscopic[(first, first + 1)], gyroscopic[(first + 1, first)]) = (-coriolis * spin, coriolis * spin);
        (first..first + 2).for_each(|i| stiffness[(i, i)] = -softening * spin * spin);
    }
    for (j, &pair) in pairs.iter().enumerate() {
        let [xz, yz] = [5, 4].map(|entry| tilt * body.tensor_change[entry].linear[pair]);
        for (i, along, across) in [(2, xz, yz), (3, yz, -xz)] {
            (stiffness[(i, 4 + j)], stiffness[(4 + j, i)]) = (along * spin * spin, along * spin * spin);
            (gyroscopic[(i, 4 + j)], gyroscopic[(4 + j, i)]) = (across * spin, -across * spin);
        }
    }
    for (marker, c) in body.markers.iter().flat_map(|marker| [(marker, 0), (marker, 1)]) {
        let mut row: Vec<f64> = [0.0; 4].into_iter().chain(pairs.iter().map(|&j| marker.motion[c].linear[j])).collect();
        (row[c], row[2 + c]) = (shift, tilt * (marker.position[2] - centre));
        stiffness.add_scaled(1e6, &Matrix::from_fn(n, n, |i, j| row[i] * row[j]));
    }
    // Seen at rest, q' becomes Q' − Ω J Q.
    let turning = Matrix::from_fn(n, n, |i, j| if i / 2 == j / 2 { spin * (i as f64 - j as f64) } else { 0.0 });
    let at_rest = stiffness + &(&turning * &turning) - &(&gyroscopic * &turning);
    gyroscopic_frequencies(&(gyroscopic - &(turning * 2.0)), &at_rest)
}

#[test]
fn friswells_rotor_whirls_as_published() {
    for elements in [Some(6), None] {
        let rotor = rotor(elements);
        for (rpm, published) in [
            (0.0, [86.66, 86.66, 274.31, 274.31, 716.78, 716.78]),
            (4000.0, [85.39, 87.80, 251.78, 294.71, 600.18, 827.08]),
        ] {
            whirl(&rotor, rpm * TAU / 60.0).into_iter().zip(published).for_each(|(a, b)| assert_near(a, b, 1e-3));
        }
        assert_near(TAU * hertz(&rotor, 0, Family::Torsion)[0], 650.41, 1e-3);
        assert_eq!(rotor.rigid, 6);
        assert!(rotor.body.is_free());
    }
}

#[test]
fn a_cantilever_has_the_compliance_and_stresses_of_beam_theory() {
    let (length, outer, inner) = (0.6, 0.05, 0.03);
    let piece = Piece { inner_diameter: 2.0 * inner, ..bar(length, 2.0 * outer) };
    let shaft = Shaft { start: 0.2, pieces: vec![piece], discs: Vec::new() };
    let seats =
        [Seat::Centre(0.8, None), Seat::Ring([outer, 0.8]), Seat::Centre(0.8, Some([[inner, 0.8], [outer, 0.8]]))];
    let bent = shaft.reduce(&[clamp([0.0, 0.2], [0.0, 0.2])], &recipe(2, &seats), MEMORY).unwrap();
    let (e, g, nu) = (STEEL.youngs_modulus, STEEL.shear_modulus(), STEEL.poissons_ratio);
    let (area, moment) = (PI * (outer * outer - inner * inner), PI / 4.0 * (outer.powi(4) - inner.powi(4)));
    let m2 = (inner / outer).powi(2);
    let cowper = 6.0 * (1.0 + nu) / (7.0 + 6.0 * nu + (20.0 + 12.0 * nu) * m2 / (1.0 + m2).powi(2));
    let lateral = length.powi(3) / (3.0 * e * moment) + length / (cowper * g * area);
    let (axial, tilt, twist) = (length / (e * area), length / (e * moment), length / (2.0 * g * moment));
    for marker in [0, 2] {
        for (c, expected) in [lateral, lateral, axial, tilt, tilt, twist].into_iter().enumerate() {
            assert_near(compliance(&bent.body, marker, [c, c]), expected, 1e-8);
        }
        assert_near(compliance(&bent.body, marker, [0, 4]), 0.5 * length * tilt, 1e-8);
        assert_near(compliance(&bent.body, marker, [1, 3]), -0.5 * length * tilt, 1e-8);
    }
    assert_near(compliance(&bent.body, 1, [1, 1]), lateral + outer * outer * twist, 1e-8);
    assert_near(compliance(&bent.body, 1, [2, 2]), axial + outer * outer * tilt, 1e-8);
    assert_eq!((bent.rigid, bent.static_shapes), (0, 6));

    let point = bent.fields.points.iter().position(|p| p[0] == outer && (p[1] - 0.5).abs() < 1e-9).unwrap();
    let stress = |c: usize, load: usize| dot(&bent.fields.stresses[c].row(point), &deflected(&bent.body, 0, load));
    assert_near(stress(2, 0), -0.3 * outer / moment, 1e-6);
    assert_near(stress(2, 2), 1.0 / area, 1e-6);
    assert_near(stress(4, 5), 0.5 * outer / moment, 1e-6);
    // Q S / (I t) at the neutral axis.
    assert_near(stress(4, 1), (outer.powi(3) - inner.powi(3)) / (3.0 * moment * (outer - inner)), 1e-6);
}

#[test]
fn a_step_has_a_stress_on_each_side() {
    let shaft = Shaft { start: 0.0, pieces: vec![bar(0.3, 0.08), bar(0.2, 0.04)], discs: Vec::new() };
    let stepped =
        shaft.reduce(&[clamp([0.0; 2], [0.04, 0.0])], &recipe(4, &[Seat::Centre(0.5, None)]), MEMORY).unwrap();
    let stresses = stepped.fields.stresses[2].times(&deflected(&stepped.body, 0, 4));
    for radius in [0.04, 0.02] {
        let point = stepped.fields.points.iter().position(|point| *point == [radius, 0.3]).unwrap();
        assert_near(stresses[point], -4.0 / (PI * f64::powi(radius, 3)), 1e-6);
    }
}

#[test]
fn a_disc_on_a_massless_shaft_has_six_modes() {
    let piece = Piece { material: Material { density: 0.0, ..STEEL }, ..bar(1.0, 0.02) };
    let shaft = Shaft { start: 0.0, pieces: vec![piece], discs: vec![disc(0.5, [0.02, 0.2, 0.02], 7850.0)] };
    let pin = |z: f64| Support { line: [[0.0, z]; 2], directions: [true, true, z == 0.0, false, false, z == 0.0] };
    let rotor = shaft.reduce(&[pin(0.0), pin(1.0)], &recipe(10, &[Seat::Centre(0.5, None)]), MEMORY).unwrap();
    assert_eq!((rotor.waves.len(), rotor.static_shapes), (6, 0));
    assert!(rotor.notes[0].contains("only 6"), "{:?}", rotor.notes);
    let stiffness = 48.0 * STEEL.youngs_modulus * PI / 4.0 * 1e-8;
    assert_near(rotor.modes[0].omega, (stiffness / rotor.body.mass).sqrt(), 1e-3);
    let fault = shaft.reduce(&[pin(0.0), pin(1.0)], &recipe(10, &[Seat::Centre(0.2, None)]), MEMORY).err().unwrap();
    assert!(fault.message.contains("`seat0` has no mass"), "{fault:?}");
}

#[test]
fn a_count_that_would_split_a_pair_takes_it() {
    let shaft = Shaft { start: 0.0, pieces: vec![bar(1.0, 0.02)], discs: Vec::new() };
    let free = shaft.reduce(&[], &recipe(3, &[]), MEMORY).unwrap();
    assert_eq!(free.waves, [1; 4]);
    assert!(free.notes[0].contains("4 modes are taken"), "{:?}", free.notes);
    let cutoff = Recipe { modes: Wanted::Below(1.01 * free.body.stiffness[3]), ..recipe(0, &[]) };
    assert_eq!(shaft.reduce(&[], &cutoff, MEMORY).unwrap().waves, [1; 4]);
    let still = shaft.reduce(&[], &Recipe { highest_wave: Some(0), ..recipe(3, &[]) }, MEMORY).unwrap();
    assert_near(hertz(&still, 0, Family::Umbrella)[0], 0.5 * (STEEL.youngs_modulus / STEEL.density).sqrt(), 1e-4);
    assert_near(hertz(&still, 0, Family::Torsion)[0], 0.5 * (STEEL.shear_modulus() / STEEL.density).sqrt(), 1e-4);
}
