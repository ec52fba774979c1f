//! What a reduced body does, in numbers that do not depend on the choice of its coordinates.

use crate::samples::spinning_stiffness;
use kreisel_numerics::dense::{Complex, Factors, Matrix};
use kreisel_numerics::{dot, largest};
use kreisel_revolution::{Revolved, SectionPoint};
use kreisel_vibration::Quadratic;

pub fn value(polynomial: &Quadratic, q: &[f64]) -> f64 {
    dot(&polynomial.linear, q) + polynomial.quadratic.as_ref().map_or(0.0, |form| 0.5 * dot(q, &form.times(q)))
}

/// J, which turns each pair by k.
pub fn generator(waves: &[usize]) -> Matrix {
    let mut generator = Matrix::zeros(waves.len(), waves.len());
    for j in (waves.partition_point(|&wave| wave == 0)..waves.len()).step_by(2) {
        (generator[(j + 1, j)], generator[(j, j + 1)]) = (waves[j] as f64, -(waves[j] as f64));
    }
    generator
}

/// The amplitudes of Q under a load that stands still, while the body spins about a fixed axis. With D = d/dt − Ω J,
/// D² Q + 2 Ω A D Q + (K − ½ Ω² ∂²J_zz) Q = f.
pub fn response(revolved: &Revolved, load: &[f64], spin: f64, frequency: f64) -> Vec<Complex> {
    let body = &revolved.body;
    let mut rate = (generator(&revolved.waves) * -spin).complex();
    rate.add_to_diagonal(Complex::new(0.0, frequency));
    let coriolis = body.coriolis[2].clone().unwrap() * (2.0 * spin);
    let dynamic = &(coriolis.complex() + &rate) * &rate + &spinning_stiffness(body, spin).complex();
    Factors::new(&dynamic).solve_vector(&load.iter().map(|&force| Complex::new(force, 0.0)).collect::<Vec<_>>())
}

/// Between the translations of a marker, as real and imaginary parts.
pub fn receptances(revolved: &Revolved, marker: usize, direction: usize, spin: f64, frequency: f64) -> Vec<f64> {
    let motion = &revolved.body.markers[marker].motion;
    let q = response(revolved, &motion[direction].linear, spin, frequency);
    let moved = motion[..3].iter().map(|it| it.linear.iter().zip(&q).map(|(share, q)| q * share).sum::<Complex>());
    moved.flat_map(|it| [it.re, it.im]).collect()
}

/// At rest, under a marker's forces and torques.
pub fn deflection(revolved: &Revolved, marker: usize, load: [f64; 6]) -> Vec<f64> {
    let motion = &revolved.body.markers[marker].motion;
    let force = |j: usize| (0..6).map(|d| load[d] * motion[d].linear[j]).sum::<f64>();
    revolved.body.stiffness.iter().enumerate().map(|(j, stiffness)| force(j) / stiffness).collect()
}

/// Under a unit spin.
pub fn growth(revolved: &Revolved) -> Vec<f64> {
    let body = &revolved.body;
    body.tensor_change[2].linear.iter().zip(&body.stiffness).map(|(work, stiffness)| 0.5 * work / stiffness).collect()
}

pub fn field_at(revolved: &Revolved, field: &[Matrix], at: SectionPoint, q: &[f64]) -> Vec<f64> {
    let is_there = |point: &SectionPoint| (point[0] - at[0]).hypot(point[1] - at[1]) < 1e-5;
    let point = revolved.fields.points.iter().position(is_there).unwrap();
    field.iter().map(|rows| dot(&rows.row(point), q)).collect()
}

/// The tolerance is a share of the largest expected value.
#[track_caller]
pub fn assert_close(what: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let error = largest(found.iter().zip(expected).map(|(a, b)| a - b)) / largest(expected.iter().copied());
    println!("{what}: {error:.1e}");
    assert!(error < tolerance, "{what}: {found:?} differs by {error:.1e} from {expected:?}");
}

/// Modes of one kind are compared in their order, since those of different kinds may change places.
#[track_caller]
pub fn assert_same_modes(found: &Revolved, expected: &Revolved, tolerance: f64) {
    let [found, expected] = [found, expected].map(|revolved| {
        let mut modes: Vec<_> =
            revolved.modes.iter().map(|mode| (mode.wave, mode.family as usize, mode.omega)).collect();
        modes.sort_by_key(|mode| (mode.0, mode.1));
        modes
    });
    assert!(found.iter().map(|it| (it.0, it.1)).eq(expected.iter().map(|it| (it.0, it.1))), "{found:?} {expected:?}");
    let ratios: Vec<f64> = found.iter().zip(&expected).map(|(a, b)| a.2 / b.2).collect();
    assert_close("frequencies", &ratios, &vec![1.0; ratios.len()], tolerance);
}
