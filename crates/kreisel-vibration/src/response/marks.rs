//! The notable frequencies of one response curve.

use crate::Ports;
use crate::modes::Mode;
use kreisel_numerics::dense::{Complex, inner};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkKind {
    /// A peak of the amplitude.
    Resonance,
    /// The frequency of a mode that this input does not excite, or this output does not show.
    Apparent,
    /// A dip at a zero of the response, where the output all but rests.
    Absorption,
}

#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub kind: MarkKind,
    pub omega: f64,
    /// `None` where it is unbounded.
    pub response: Option<Complex>,
}

/// Whether an eigenvalue, given by all its members, leaves no trace in an output when the inputs act
/// with these `weights`. `masses` make the coordinates comparable.
pub fn is_hidden(members: &[Mode], ports: &Ports, weights: &[Complex], output: usize, masses: &[f64]) -> bool {
    let (value, n) = (members[0].value, masses.len());
    let force: Vec<Complex> = (0..n)
        .map(|i| {
            (0..3)
                .flat_map(|k| {
                    weights
                        .iter()
                        .enumerate()
                        .map(move |(j, weight)| weight * value.powi(k as i32) * ports.forces[k][(i, j)])
                })
                .sum()
        })
        .collect();
    let sensor: Vec<Complex> = (0..n)
        .map(|i| (0..3).map(|k| value.powi(k as i32) * ports.outputs[k][(output, i)]).sum::<Complex>().conj())
        .collect();
    let length = |vector: &[Complex], power: i32| {
        vector.iter().zip(masses).map(|(x, mass)| x.norm_sqr() * mass.powi(power)).sum::<f64>().sqrt()
    };
    let residue: Complex = members.iter().map(|mode| inner(&sensor, &mode.right) * inner(&mode.left, &force)).sum();
    let greatest: f64 = members.iter().map(|mode| length(&mode.right, 1) * length(&mode.left, 1)).sum();
    !members[0].is_defective() && residue.norm() <= 1e-11 * greatest * length(&force, -1) * length(&sensor, -1)
}

/// The `most` highest peaks and deepest absorptions of a sampled curve, located on the `curve` itself.
/// That gives `None` at an undamped resonance; `undamped` tells one between two frequencies.
pub fn marks(
    samples: &[(f64, Complex)],
    curve: &(dyn Fn(f64) -> Option<Complex> + Sync),
    undamped: &(dyn Fn(f64, f64) -> Option<f64> + Sync),
    most: usize,
) -> Vec<Mark> {
    use rayon::prelude::*;
    let size = |k: usize| samples[k].1.norm_sqr();
    let highest = kreisel_numerics::largest((0..samples.len()).map(size));
    let extremes = |sign: f64| {
        let stands_out = |k: usize, other: usize, margin: f64| sign * (size(k) - size(other)) > margin * size(k);
        let is_extreme = |&k: &usize| {
            stands_out(k, k - 1, 1e-12)
                && stands_out(k, k + 1, -1e-12)
                && size(k - 1).max(size(k + 1)) > 1e-24 * highest
        };
        let mut found: Vec<usize> = (1..samples.len().saturating_sub(1)).filter(is_extreme).collect();
        let depth = |k: usize| if sign > 0.0 { -size(k) } else { size(k) / size(k - 1).max(size(k + 1)) };
        found.sort_by(|&a, &b| depth(a).total_cmp(&depth(b)));
        found.truncate(most);
        found
    };
    let around = |k: usize, measure: fn(f64) -> f64| [k - 1, k, k + 1].map(|k| (samples[k].0, measure(size(k))));
    let peak = |k: usize| {
        if let Some(omega) = undamped(samples[k - 1].0, samples[k + 1].0) {
            return Mark { kind: MarkKind::Resonance, omega, response: None };
        }
        let omega =
            minimum(around(k, f64::recip), |omega| curve(omega).map_or(0.0, |response| response.norm_sqr().recip()));
        // A peak that keeps growing as it is approached has no damping.
        let is_bounded = |response: &Complex| {
            curve(omega * (1.0 + 1e-9)).is_some_and(|beside| (beside / response - 1.0).norm() < 0.02)
        };
        Mark { kind: MarkKind::Resonance, omega, response: curve(omega).filter(is_bounded) }
    };
    let dip = |k: usize| {
        let omega =
            minimum(around(k, |size| size), |omega| curve(omega).map_or(f64::MAX, |response| response.norm_sqr()));
        let step = 0.01 * (samples[k + 1].0 - samples[k - 1].0);
        let (below, response, above) = (curve(omega - step)?, curve(omega)?, curve(omega + step)?);
        // Near a zero the response is linear; in a mere valley between two peaks it is flat.
        let is_zero = (response * (above + below - 2.0 * response)).norm() < 0.125 * (above - below).norm_sqr();
        is_zero.then_some(Mark { kind: MarkKind::Absorption, omega, response: Some(response) })
    };
    extremes(1.0).into_par_iter().map(peak).chain(extremes(-1.0).into_par_iter().filter_map(dip)).collect()
}

/// Successive parabolas within a bracket whose middle is lowest, guarded by golden sections.
fn minimum([mut low, mut best, mut high]: [(f64, f64); 3], function: impl Fn(f64) -> f64) -> f64 {
    let (mut others, mut moves) = ([low, high], [f64::INFINITY; 2]);
    for _ in 0..80 {
        let [(a, da), (b, db)] = others.map(|(x, y)| (x - best.0, y - best.1));
        let mut step = 0.5 * (da * b * b - db * a * a) / (da * b - db * a);
        if step.abs() <= 1e-11 * best.0 || high.0 - low.0 <= 1e-9 * best.0 {
            break;
        }
        if !(step.abs() < 0.5 * moves[0] && (low.0..high.0).contains(&(best.0 + step))) {
            step = 0.382 * if high.0 - best.0 > best.0 - low.0 { high.0 - best.0 } else { low.0 - best.0 };
        }
        moves = [moves[1], step.abs()];
        let mut trial = (best.0 + step, function(best.0 + step));
        if (trial.1 - best.1).abs() <= 1e-14 * best.1 {
            return trial.0;
        }
        if trial.1 < best.1 {
            std::mem::swap(&mut trial, &mut best);
        }
        *if trial.0 < best.0 { &mut low } else { &mut high } = trial;
        others[usize::from(others[1].1 > others[0].1)] = trial;
    }
    best.0
}
